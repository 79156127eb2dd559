"""Every cell that Gmsh makes, in every format that it writes, against its own geometry."""

import gmsh
import numpy as np
import pytest

from fmo import InputError, InputNotice
from fmo.io.meshes import mesh_files, read_mesh
from fmo.mesh.order import at_order
from tests.readers.oracles import write

pytestmark = pytest.mark.usefixtures("gmsh_session")

FORMATS = {
    "4.1": ("msh", {}),
    "2.2 binary": ("msh", {"MshFileVersion": 2.2, "Binary": 1}),
    "vtk": ("vtk", {}),
    "vtk binary": ("vtk", {"Binary": 1}),
    "free fields": ("bdf", {"BdfFieldFormat": 0}),
    "small fields": ("bdf", {"BdfFieldFormat": 1}),
    "large fields": ("bdf", {"BdfFieldFormat": 2}),
    "medit": ("mesh", {}),
}
TYPES = {"triangle": 2, "quad": 3, "tetra": 4, "hexahedron": 5, "wedge": 6, "pyramid": 7}
# Gmsh leaves wedges and pyramids out of a Medit file.
WRITTEN = [(k, name) for k in TYPES for name in FORMATS if name != "medit" or TYPES[k] < 6]


def one_cell(kind, order=1, incomplete=0):
    """The reference cell as element 42, with each further node moved by its own amount."""
    _, d, _, count, corners, _ = gmsh.model.mesh.getElementProperties(TYPES[kind])
    corners = np.pad(corners.reshape(count, d), ((0, 0), (0, 3 - d))) + 2
    entity, tags = gmsh.model.addDiscreteEntity(d), np.arange(1, count + 1)
    gmsh.model.mesh.addNodes(d, entity, tags, corners.ravel())
    gmsh.model.mesh.addElementsByType(entity, TYPES[kind], [42], tags)
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", incomplete)
    if order > 1:
        gmsh.model.mesh.setOrder(order)
    tags, straight, _ = gmsh.model.mesh.getNodes()
    straight, curved = straight.reshape(-1, 3), straight.reshape(-1, 3).copy()
    curved[count:, :d] += 0.001 * np.arange(1, len(tags) - count + 1)[:, None]
    for tag, point in zip(tags, curved, strict=True):
        gmsh.model.mesh.setNode(tag, point, [])
    return corners[:, :d], straight[:, :d], curved[:, :d]


def saved(folder, name):
    suffix, options = FORMATS[name]
    return write(folder / f"cell.{suffix}", **options)


@pytest.mark.parametrize(("kind", "name"), WRITTEN)
def test_first_order_cells(tmp_path, kind, name):
    corners, _, _ = one_cell(kind)
    mesh = read_mesh(saved(tmp_path, name))
    assert sorted(mesh.nodes[mesh.cells[0]].tolist()) == sorted(corners.tolist())
    assert mesh.source.cell_numbers.tolist() == [42] or name not in ("4.1", "free fields")


@pytest.mark.parametrize("incomplete", [0, 1])
@pytest.mark.parametrize(("kind", "name"), WRITTEN)
def test_second_order_cells_keep_each_node_on_its_edge(tmp_path, kind, name, incomplete):
    _, straight, curved = one_cell(kind, 2, incomplete)
    mesh = at_order(read_mesh(saved(tmp_path, name)), 2)
    [(shape, [nodes])] = mesh.cell_sets
    middles = mesh.nodes[nodes][list(map(list, shape.edges)), :].mean(axis=1)
    rows = np.linalg.norm(middles[:, None] - straight, axis=2).argmin(axis=1)
    np.testing.assert_allclose(mesh.nodes[nodes[len(shape.corners) :]], curved[rows], atol=1e-6)


@pytest.mark.parametrize("incomplete", [0, 1])
@pytest.mark.parametrize("order", [3, 4, 6])
@pytest.mark.parametrize("kind", TYPES)
def test_higher_orders_are_reduced_with_a_notice(tmp_path, kind, order, incomplete):
    corners, _, _ = one_cell(kind, order, incomplete)
    for name in ("4.1", "2.2 binary"):
        with pytest.warns(InputNotice, match="higher-order cells .* reduced to their corners"):
            np.testing.assert_allclose(read_mesh(saved(tmp_path, name)).nodes, corners)


MEDIT = """\
MeshVersionFormatted 2
# Triangles 5
Dimension
2
Vertices
5
0 0 1  1. 0 0  1 1e0 0  0 1 1  2 0.5 7
Corners 1 5
Edges 2
1 4 3
2 5 0
Quadrilaterals 1  1 2 3 4 8
Triangles 1  2 5 3 8
End
"""


def test_medit_references_are_groups(tmp_path):
    (tmp_path / "a.mesh").write_text(MEDIT)
    groups = read_mesh(tmp_path / "a.mesh").groups
    nodes = {name: {int(n) for own in groups[name] for n in own.nodes.flat} for name in groups}
    assert nodes == {
        "edges=3": {0, 3},
        "faces=8": {*range(5)},
        "vertices=1": {0, 3},
        "vertices=7": {4},
    }
    assert mesh_files(tmp_path / "a.mesh") == [tmp_path / "a.mesh"]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.mesh", MEDIT.replace("2 5 3 8", "2 5"), "Triangles does not hold the whole rows"),
        ("a.mesh", MEDIT.replace("Corners", "Polygons"), "'Polygons' is not supported"),
        ("a.mesh", "MFEM mesh v1.0\n", "not a Medit text mesh: it starts with 'MFEM mesh v1.0'"),
        ("a.msh", '(0 "grid")', "Fluent"),
        ("a.msh", "$NOD\n", "format 1 is not supported"),
        ("a.vtu", "# vtk DataFile Version 2.0", "must end in .vtk"),
        ("a.vtk", "<VTKFile/>", "must end in .vtu"),
        ("a.vtu", '<VTKFile type="PolyData"/>', "holds VTK's 'PolyData'"),
        ("a.step", "ISO-10303-21;", "give it as 'shape'"),
        ("a.iges", "S      1", "mesh it with Gmsh"),
    ],
)
def test_advice_fits_the_format(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        read_mesh(tmp_path / name)
