"""Files written by Gmsh itself."""

import struct

import gmsh
import numpy as np
import pytest

from fmo import InputError, InputNotice
from fmo.io.meshes import read_mesh
from tests.problem.builders import KINDS, assert_same, cantilever, dimension_of, load, vtu
from tests.readers.oracles import write

pytestmark = pytest.mark.usefixtures("gmsh_session")

FORMATS = {
    "2.2": ("msh", {"MshFileVersion": 2.2}),
    "2.2 binary": ("msh", {"MshFileVersion": 2.2, "Binary": 1}),
    "2.2 parametric": ("msh", {"MshFileVersion": 2.2, "SaveParametric": 1}),
    "2.2 binary parametric": ("msh", {"MshFileVersion": 2.2, "Binary": 1, "SaveParametric": 1}),
    "4.0": ("msh", {"MshFileVersion": 4.0}),
    "4.0 parametric": ("msh", {"MshFileVersion": 4.0, "SaveParametric": 1}),
    "4.1 parametric": ("msh", {"MshFileVersion": 4.1, "SaveParametric": 1}),
    "4.1 binary parametric": ("msh", {"MshFileVersion": 4.1, "Binary": 1, "SaveParametric": 1}),
    "4.1": ("msh", {"MshFileVersion": 4.1}),
    "4.1 binary": ("msh", {"MshFileVersion": 4.1, "Binary": 1}),
    "4.1 with everything": ("msh", {"MshFileVersion": 4.1, "SaveAll": 1}),
    "abaqus": ("inp", {}),
    "abaqus with node sets": ("inp", {"SaveGroupsOfNodes": 1}),
}


def mesh_plate(kind):
    """A graded 2 × 1 plate of two surfaces with a round hole, and with groups that overlap."""
    occ, d = gmsh.model.occ, dimension_of(kind)
    left, right = occ.addRectangle(0, 0, 0, 1, 1), occ.addRectangle(1, 0, 0, 1, 1)
    holed, _ = occ.cut([(2, left)], [(2, occ.addDisk(0.5, 0.5, 0, 0.2, 0.2))])
    surfaces, _ = occ.fragment(holed, [(2, right)])
    if d == 3:
        occ.extrude(surfaces, 0, 0, 0.3, [1], recombine=kind == "hexahedron")
    occ.synchronize()
    for _, tag in {"quad": surfaces, "hexahedron": surfaces, "mixed": surfaces[:1]}.get(kind, []):
        gmsh.model.mesh.setRecombine(2, tag)
    gmsh.model.mesh.setSizeCallback(lambda _, __, x, *___: 0.15 + 0.15 * x)

    def group(name, dimension, low, high, **tag):
        found = gmsh.model.getEntitiesInBoundingBox(
            low - 0.01, -1, -1, high + 0.01, 2, 2, dimension
        )
        gmsh.model.addPhysicalGroup(dimension, [item for _, item in found], name=name, **tag)

    group("body", d, 0, 2)
    group("half", d, 1, 2)
    group("outline", d - 1, 0, 2)
    group("wall", d - 1, 0, 0)
    group("tip", d - 1, 2, 2)
    group("", d - 1, 2, 2, tag=77)
    gmsh.model.mesh.generate(d)


def save(folder, name):
    suffix, options = FORMATS[name]
    write(folder / f"plate.{suffix}", **options)
    return {"mesh": f"plate.{suffix}"}


def from_memory(folder, dimension):
    """Gmsh's cells, taken through its API and so past every file reader under test."""
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    points = np.zeros((int(tags.max()) + 1, 3))
    points[tags] = coordinates.reshape(-1, 3)
    types, _, nodes = gmsh.model.mesh.getElements(dimension)
    names = {2: ("triangle", 3), 3: ("quad", 4), 4: ("tetra", 4), 5: ("hexahedron", 8)}
    pairs = zip(map(names.get, types), nodes, strict=True)
    return vtu(folder, points, [(name, row.reshape(-1, k).astype(int)) for (name, k), row in pairs])


def by_groups(folder, domain, dimension, level=1, tip="tip"):
    loads = [({"group": tip}, (0.2, -1, 0.3)[:dimension])]
    return load(folder, domain, [{"group": "wall"}], loads, level=level)


@pytest.mark.parametrize("kind", KINDS)
def test_every_format_gives_the_same_problem(tmp_path, kind):
    mesh_plate(kind)
    d = dimension_of(kind)
    expected = cantilever(tmp_path, from_memory(tmp_path, d), d)
    assert expected.volumes.sum() == pytest.approx((2 - np.pi * 0.04) * 0.3 ** (d - 2), rel=0.01)
    nodes = gmsh.model.mesh.getNodes()[0]
    gmsh.model.mesh.renumberNodes(nodes, 5000 - 3 * nodes)
    for name, (suffix, _) in FORMATS.items():
        domain = save(tmp_path, name)
        assert_same(by_groups(tmp_path, domain, d), expected)
        if suffix == "msh":
            assert_same(by_groups(tmp_path, domain, d, tip=77), expected)


@pytest.mark.parametrize("kind", KINDS)
def test_groups_are_refined_with_the_mesh(tmp_path, kind):
    mesh_plate(kind)
    domain, d = save(tmp_path, "4.1"), dimension_of(kind)
    named, placed = by_groups(tmp_path, domain, d, 2), cantilever(tmp_path, domain, d, 2)
    assert named.elements == 2**d * cantilever(tmp_path, domain, d).elements
    np.testing.assert_array_equal(named.dofs, placed.dofs)
    np.testing.assert_allclose(named.loads, placed.loads, atol=1e-14)


@pytest.mark.parametrize("name", ["2.2", "4.1"])
def test_points_reversed_curves_and_accents_in_groups(tmp_path, name):
    geo = gmsh.model.geo
    corners = [geo.addPoint(x, y, 0, 0.5) for x, y in [(0, 0), (0, 1), (2, 1), (2, 0)]]
    lines = [geo.addLine(corners[i], corners[(i + 1) % 4]) for i in range(4)]
    surface = geo.addPlaneSurface([geo.addCurveLoop(lines)])
    geo.synchronize()
    gmsh.model.addPhysicalGroup(2, [surface], 1)
    gmsh.model.addPhysicalGroup(1, [-lines[0]], 1, name="côté gauche")
    gmsh.model.addPhysicalGroup(0, corners[2:], 1, name="Corners")
    gmsh.model.mesh.generate(2)
    domain = save(tmp_path, name)
    named = load(tmp_path, domain, [{"group": "côté gauche"}], [({"group": "corners"}, [0, 2])])
    halves = [({"x": 2, "y": y}, [0, 1]) for y in (0, 1)]
    assert_same(named, load(tmp_path, domain, [{"x": 0}], halves))


def test_an_unknown_group_lists_the_known_ones(tmp_path):
    mesh_plate("quad")
    cause = r"where: unknown group 'tipp': .*77, body, half, outline, tip, wall; did you mean 'tip'"
    with pytest.raises(InputError, match=cause):
        by_groups(tmp_path, save(tmp_path, "4.1"), 2, tip="tipp")


@pytest.mark.parametrize("name", FORMATS)
def test_a_truncated_file_is_refused(tmp_path, name):
    mesh_plate("triangle")
    domain = save(tmp_path, name)
    path = tmp_path / domain["mesh"]
    whole = path.read_bytes()
    # Nothing marks the end of a deck, so a cut in its last sets cannot be seen.
    for share in (0.01, 0.3, 0.5, 0.7 if "abaqus" in name else 1 - 16 / len(whole)):
        path.write_bytes(whole[: int(share * len(whole))])
        with pytest.raises(InputError, match=r"plate\.|unknown group"):
            by_groups(tmp_path, domain, 2)


@pytest.mark.parametrize("name", ["2.2", "4.1", "abaqus"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_meshes_saved_by_a_windows_editor(tmp_path, name, encoding):
    mesh_plate("mixed")
    domain = save(tmp_path, name)
    expected, path = by_groups(tmp_path, domain, 2), tmp_path / domain["mesh"]
    path.write_text(path.read_text(), encoding=encoding, newline="\r\n")
    assert_same(by_groups(tmp_path, domain, 2), expected)


def test_format_2_with_everything_has_no_groups_and_says_why(tmp_path):
    mesh_plate("triangle")
    write(tmp_path / "all.msh", MshFileVersion=2.2, SaveAll=1)
    assert_same(
        cantilever(tmp_path, {"mesh": "all.msh"}), by_groups(tmp_path, save(tmp_path, "4.1"), 2)
    )
    with pytest.raises(InputError, match=r"SaveAll stores no groups: use format 4\.1 or turn"):
        by_groups(tmp_path, {"mesh": "all.msh"}, 2)


def test_a_body_outside_the_groups_gets_advice(tmp_path):
    mesh_plate("triangle")
    gmsh.model.removePhysicalGroups(gmsh.model.getPhysicalGroups(2))
    with pytest.raises(InputError, match=r"no plane or solid cells .*physical group"):
        cantilever(tmp_path, save(tmp_path, "4.1"))


def test_a_surface_that_stands_off_the_solid_is_named(tmp_path):
    gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
    gmsh.model.occ.addRectangle(2, 0, 0, 1, 1)
    gmsh.model.occ.synchronize()
    gmsh.option.setNumber("Mesh.MeshSizeMin", 1)
    gmsh.model.mesh.generate(3)
    count = len(gmsh.model.mesh.getElementsByType(2, 7)[0])
    with pytest.warns(InputNotice, match=f"{count} surface cells do not lie on the solid"):
        read_mesh(write(tmp_path / "fin.msh"))


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("version", ["2.2", "4"])
def test_binary_files_that_gmsh_no_longer_writes(tmp_path, order, version):
    """Either byte order, format 4.0, and format 2 with several elements under one header."""

    def packed(layout, *values):
        return struct.pack(order + layout, *values)

    corners = {10: (0, 0), 2_000_000_000: (2, 0), 7: (2, 1), 5: (0, 1)}
    nodes = b"".join(packed("i3d", number, *point, 0) for number, point in corners.items())
    cells = [(31, 10, 2_000_000_000, 7), (17, 10, 7, 5)]
    if version == "2.2":
        rows = b"".join(packed("6i", number, 9, 1, *row) for number, *row in cells)
        sections = {"Nodes": b"4\n" + nodes, "Elements": b"2\n" + packed("3i", 2, 2, 2) + rows}
    else:
        rows = b"".join(packed("4i", *row) for row in cells)
        sections = {
            "Entities": packed("4Qi6dQiQ", 0, 0, 1, 0, 1, *[0] * 6, 1, 9, 0),
            "Nodes": packed("2Q3iQ", 1, 4, 1, 2, 0, 4) + nodes,
            "Elements": packed("2Q3iQ", 1, 2, 1, 2, 2, 2) + rows,
        }
    sections = {"MeshFormat": f"{version} 1 8\n".encode() + packed("i", 1), **sections}
    parts = (
        b"$%s\n%s\n$End%s\n" % (key.encode(), body, key.encode()) for key, body in sections.items()
    )
    (tmp_path / "old.msh").write_bytes(b"".join(parts))
    mesh = read_mesh(tmp_path / "old.msh")
    np.testing.assert_array_equal(mesh.nodes, list(corners.values()))
    assert mesh.cells.tolist() == mesh.groups["9"][0].nodes.tolist() == [[0, 1, 2], [0, 2, 3]]
    assert mesh.source.cell_numbers.tolist() == [31, 17]
