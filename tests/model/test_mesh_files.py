"""Files written by Gmsh and VTK themselves, and Abaqus decks."""

import re

import gmsh
import numpy as np
import pytest
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkFiltersCore import vtkAppendFilter
from vtkmodules.vtkFiltersGeneral import vtkImageDataToPointSet
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

from fmo import InputError, InputNotice
from tests.model.builders import KINDS, assert_same, cantilever, dimension_of, grid, load, vtu

FORMATS = {
    "2.2": ("msh", {"MshFileVersion": 2.2}),
    "2.2 binary": ("msh", {"MshFileVersion": 2.2, "Binary": 1}),
    "4.1": ("msh", {"MshFileVersion": 4.1}),
    "4.1 binary": ("msh", {"MshFileVersion": 4.1, "Binary": 1}),
    "4.1 with everything": ("msh", {"MshFileVersion": 4.1, "SaveAll": 1}),
    "abaqus": ("inp", {}),
    "abaqus with node sets": ("inp", {"SaveGroupsOfNodes": 1}),
}


@pytest.fixture(autouse=True)
def session():
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    yield
    gmsh.finalize()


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
    for option in {"Binary": 0, "SaveAll": 0, "SaveGroupsOfNodes": 0, **options}.items():
        gmsh.option.setNumber(f"Mesh.{option[0]}", option[1])
    gmsh.write(str(folder / f"plate.{suffix}"))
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


@pytest.mark.parametrize("incomplete", [0, 1])
@pytest.mark.parametrize("kind", ["mixed", "tetra", "hexahedron"])
def test_second_order_cells_are_reduced_with_a_notice(tmp_path, kind, incomplete):
    mesh_plate(kind)
    d = dimension_of(kind)
    expected = cantilever(tmp_path, from_memory(tmp_path, d), d)
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", incomplete)
    gmsh.model.mesh.setOrder(2)
    for name in ("2.2", "4.1 binary", "abaqus"):
        with pytest.warns(InputNotice, match="second-order .* reduced to their corners"):
            assert_same(by_groups(tmp_path, save(tmp_path, name), d), expected)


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


def write_with_vtk(folder, dimension, mode="Binary", voxels=False, pieces=1):
    image, curvilinear, unstructured = vtkImageData(), vtkImageDataToPointSet(), vtkAppendFilter()
    image.SetDimensions(5, 3, 3 if dimension == 3 else 1)
    image.SetSpacing(0.5, 0.5, 0.5)
    curvilinear.SetInputData(image)
    curvilinear.Update()
    unstructured.AddInputData(image if voxels else curvilinear.GetOutput())
    writer = vtkXMLUnstructuredGridWriter()
    writer.SetInputConnection(unstructured.GetOutputPort())
    writer.SetFileName(str(folder / "grid.vtu"))
    writer.SetNumberOfPieces(pieces)
    writer.SetEncodeAppendedData(mode != "Raw")
    getattr(writer, f"SetDataModeTo{mode.replace('Raw', 'Appended')}")()
    writer.Write()
    return {"mesh": "grid.vtu"}


@pytest.mark.parametrize("mode", ["Ascii", "Binary", "Appended", "Raw"])
@pytest.mark.parametrize("d", [2, 3])
def test_grids_written_by_vtk(tmp_path, mode, d):
    expected = cantilever(tmp_path, {"size": [2, 1, 1][:d], "elements": [4, 2, 2][:d]}, d)
    assert_same(cantilever(tmp_path, write_with_vtk(tmp_path, d, mode), d), expected)


@pytest.mark.parametrize(
    ("d", "options", "cause"),
    [
        (2, {"voxels": True}, "'pixel'"),
        (3, {"voxels": True}, "voxels"),
        (2, {"pieces": 2}, "2 pieces"),
    ],
)
def test_grids_that_meshio_would_misread_are_refused(tmp_path, d, options, cause):
    with pytest.raises(InputError, match=cause):
        cantilever(tmp_path, write_with_vtk(tmp_path, d, **options), d)


DECK = """\
*Heading
** Two squares, as a preprocessor would write them
*Part, name=Plate
*Node
  10, 0., 0.
  20, 1., 0.
** A comment among the data
  30, 2., 0.
*Node, nset=Top
  11, 0., 1.
  21, 1., 1.
  31, 2.D0, 1.
*Element, type=cpe4r
1, 10, 20,
   21, 11
*Element, type=CPS4, elset=Right
7, 20, 30, 31, 21
*End Part
*Assembly, name=Assembly
*Instance, name=Plate-1, part=Plate
*End Instance
*Nset, nset=Wall, instance=Plate-1
10,
*Nset, nset=WALL, generate
11, 19, 4
*Elset, elset=Wall, instance=Plate-1
1,
*Surface, type=ELEMENT, name=Tip
Plate-1.Right, S2
*End Assembly
*Material, name=Steel
*Elastic
210000., 0.3
"""


@pytest.mark.parametrize("level", [1, 2])
def test_an_abaqus_deck_with_sets_and_a_surface(tmp_path, level):
    (tmp_path / "deck.inp").write_text(DECK)
    expected = cantilever(tmp_path, {"size": [2, 1], "elements": [2, 1]}, level=level)
    assert_same(by_groups(tmp_path, {"mesh": "deck.inp"}, 2, level), expected)


@pytest.mark.parametrize(
    ("kind", "element", "faces"),
    [
        ("tetra", "C3D4", ["123", "142", "243", "341"]),
        ("hexahedron", "C3D8R", ["1234", "5876", "1562", "2673", "3784", "4851"]),
    ],
)
def test_abaqus_face_numbers(tmp_path, kind, element, faces):
    points, [(_, cells)] = grid(kind, (1, 1, 1))
    rows = [f"{i}, {x}, {y}, {z}" for i, (x, y, z) in enumerate(points[cells[0]], start=1)]
    corners = ", ".join(str(i + 1) for i in range(len(rows)))
    for number, face in enumerate(faces, start=1):
        deck = ["*NODE", *rows, f"*ELEMENT, TYPE={element}", f"1, {corners}"]
        (tmp_path / "one.inp").write_text("\n".join([*deck, "*SURFACE, NAME=f", f"1, S{number}"]))
        loads = [({"x": [0, 2]}, [1, 1, 1])]
        problem = load(tmp_path, {"mesh": "one.inp"}, [{"group": "f"}], loads)
        fixed = np.flatnonzero(problem.geometry.node_dofs[:, 0] < 0) + 1
        assert fixed.tolist() == sorted(map(int, face))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("CPS4", "CAX4", "*ELEMENT on line 16: elements of type 'CAX4' are not supported"),
        ("31, 21\n", "31\n", "*ELEMENT on line 16: each element needs its number and 4 nodes"),
        ("31, 21\n", "31, 99\n", "a node that the file does not define"),
        ("  11, 0.", "  10, 0.", "node 10 is defined twice"),
        ("*End Instance", "1., 0., 0.\n*End Instance", "moved or multiple parts"),
        ("*End Part", "*Include, input=more.inp", "*INCLUDE on line 18: not supported"),
        ("1.Right", "1.Left", "unknown set 'Plate-1.Left'"),
    ],
)
def test_faulty_decks(tmp_path, old, new, cause):
    (tmp_path / "deck.inp").write_text(DECK.replace(old, new))
    with pytest.raises(InputError, match=re.escape(cause)):
        by_groups(tmp_path, {"mesh": "deck.inp"}, 2)
