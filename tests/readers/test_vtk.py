"""Files written by VTK itself, in every encoding."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkFiltersCore import vtkAppendFilter, vtkStripper, vtkTriangleFilter
from vtkmodules.vtkFiltersParallel import vtkExtractUnstructuredGridPiece
from vtkmodules.vtkFiltersSources import vtkCellTypeSource, vtkPlaneSource
from vtkmodules.vtkIOLegacy import vtkPolyDataWriter, vtkStructuredPointsWriter

import fmo
from fmo import InputError, InputNotice
from fmo.io.meshes import read_mesh
from fmo.io.meshes.vtk import legacy, xml
from tests.problem.builders import assert_same, cantilever, grid
from tests.readers.oracles import add_array, tagged_plate, vtk_grid, write_vtk, write_vtu

ENCODINGS = [
    ("Ascii", "None", 32, "Little"),
    *product(
        ["Binary", "Appended", "Raw"], ["None", "ZLib", "LZ4", "LZMA"], [32, 64], ["Little", "Big"]
    ),
]


def assert_is_the_plate(raw, data, points, sides):
    np.testing.assert_allclose(raw.points[:, :2], points, atol=1e-10)
    cells = [
        [data.GetCell(cell).GetPointId(i) for i in range(data.GetCell(cell).GetNumberOfPoints())]
        for cell in range(data.GetNumberOfCells())
    ]

    def rows(blocks):
        return [row for block in blocks for row in block.nodes.tolist()]

    assert rows(raw.cell_sets) == [cells[number] for number in raw.cell_numbers]
    assert sorted(raw.cell_numbers) == list(range(len(cells)))
    for name, chosen in sides.items():
        np.testing.assert_array_equal(raw.node_sets[name], np.flatnonzero(chosen))
    assert sorted(rows(raw.groups["tag=-1"])) == sorted(cells[::3])
    assert sorted(rows(raw.groups["part=left end"])) == sorted(cells[:2])
    assert sorted(rows(raw.groups["part=" + "r" * 70])) == sorted(cells[2:])


@pytest.mark.parametrize("encoding", ENCODINGS, ids=str)
def test_every_xml_encoding(tmp_path, encoding):
    plate = tagged_plate()
    assert_is_the_plate(xml.read(write_vtu(tmp_path / "a.vtu", plate[0], *encoding)), *plate)


@pytest.mark.parametrize("version", [42, 51])
@pytest.mark.parametrize("binary", [False, True])
def test_every_legacy_encoding(tmp_path, binary, version):
    plate = tagged_plate()
    path = write_vtk(tmp_path / "a.vtk", plate[0], binary, version)
    assert_is_the_plate(legacy.read(path), *plate)


def test_a_raw_grid_whose_groups_were_once_swapped():
    result = fmo.solve(fmo.load_problem(Path(__file__).parent / "raw-appended/problem.yaml"))
    assert result.compliance == pytest.approx(51.26, abs=0.005)


def test_raw_arrays_keep_their_names_whatever_their_sizes(tmp_path):
    """One array's offset may equal another's after re-encoding, which has swapped groups."""
    for counts in product(range(2, 20, 2), range(1, 8)):
        plate = tagged_plate(counts)
        assert_is_the_plate(xml.read(write_vtu(tmp_path / "a.vtu", plate[0])), *plate)


@pytest.mark.parametrize("version", ["0.1", "1.0", "2.2", "2.3"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_any_version_saved_by_any_editor(tmp_path, version, encoding):
    plate = tagged_plate()
    path = write_vtu(tmp_path / "a.vtu", plate[0], "Appended")
    head, rest = path.read_text(encoding="utf-8").split('Grid" version="', 1)
    path.write_text(f'{head}Grid" version="{version}{rest[3:]}', encoding=encoding, newline="\r\n")
    assert_is_the_plate(xml.read(path), *plate)


@pytest.mark.parametrize("d", [2, 3])
def test_pixels_and_voxels(tmp_path, d):
    image, unstructured = vtkImageData(), vtkAppendFilter()
    image.SetDimensions(5, 3, 3 if d == 3 else 1)
    image.SetSpacing(0.5, 0.5, 0.5)
    unstructured.AddInputData(image)
    unstructured.Update()
    write_vtu(tmp_path / "a.vtu", unstructured.GetOutput())
    expected = cantilever(tmp_path, {"size": [2, 1, 1][:d], "elements": [4, 2, 2][:d]}, d)
    assert_same(cantilever(tmp_path, {"mesh": "a.vtu"}, d), expected)
    with pytest.raises(InputError, match=r"'STRUCTURED_POINTS' is not supported: .*Append"):
        read_mesh(write_vtk(tmp_path / "a.vtk", image, writer=vtkStructuredPointsWriter))


@pytest.mark.parametrize("pieces", [2, 3])
def test_pieces_are_joined_without_their_ghosts(tmp_path, pieces):
    points, [(_, cells)] = grid("hexahedron", (4, 4, 2))
    data, splitter = (
        vtk_grid(points, [(12, row) for row in cells]),
        vtkExtractUnstructuredGridPiece(),
    )
    splitter.SetInputData(data)
    write_vtu(tmp_path / "whole.vtu", data)
    write_vtu(tmp_path / "split.vtu", splitter.GetOutputPort(), pieces=pieces)
    assert (tmp_path / "split.vtu").read_bytes().count(b"<Piece") == pieces
    with pytest.warns(InputNotice, match="joined pieces"):
        split = cantilever(tmp_path, {"mesh": "split.vtu"}, 3)
    assert_same(split, cantilever(tmp_path, {"mesh": "whole.vtu"}, 3))


@pytest.mark.parametrize("strips", [False, True])
@pytest.mark.parametrize("version", [42, 51])
def test_a_plate_as_polygons_or_strips(tmp_path, strips, version):
    source, triangles, stripper = vtkPlaneSource(), vtkTriangleFilter(), vtkStripper()
    source.SetResolution(4, 2)
    triangles.SetInputConnection(source.GetOutputPort())
    stripper.SetInputConnection(triangles.GetOutputPort())
    stripper.Update()
    data = (stripper if strips else source).GetOutput()
    mesh = read_mesh(write_vtk(tmp_path / "a.vtk", data, True, version, vtkPolyDataWriter))
    assert mesh.cells.shape == ((16, 3) if strips else (8, 4))
    np.testing.assert_array_equal(mesh.nodes, vtk_to_numpy(data.GetPoints().GetData())[:, :2])


def block_of(code, order=2, complete=False):
    source = vtkCellTypeSource()
    source.SetCellType(code)
    source.SetCellOrder(order)
    source.SetCompleteQuadraticSimplicialElements(complete)
    source.SetBlocksDimensions(2, 1, 1)
    source.Update()
    return source.GetOutput()


def assert_middles_are_between_their_corners(raw):
    [(shape, nodes)] = raw.cell_sets
    positions = raw.points[nodes]
    assert shape.order == 2
    middles = positions[:, len(shape.corners) :]
    np.testing.assert_allclose(middles, positions[:, shape.edges].mean(axis=2), atol=1e-6)


@pytest.mark.parametrize("code", [22, 23, 24, 25, 26, 27, 28, 29, 37, 69, 70, 71, 72, 73])
def test_second_order_cells_keep_their_nodes(tmp_path, code):
    path = write_vtu(tmp_path / "a.vtu", block_of(code, complete=code == 69))
    assert_middles_are_between_their_corners(xml.read(path))
    assert read_mesh(path).source.order == 2


def test_lagrange_hexahedra_from_before_vtk_9(tmp_path):
    data = block_of(72)
    cells = vtk_to_numpy(data.GetCells().GetConnectivityArray()).reshape(-1, 27)
    cells[:, [18, 19]] = cells[:, [19, 18]]
    assert_middles_are_between_their_corners(xml.read(write_vtu(tmp_path / "a.vtu", data)))


@pytest.mark.parametrize(("code", "order"), [(69, 3), (70, 4), (71, 3), (72, 3), (73, 3), (79, 2)])
def test_other_orders_are_reduced_with_a_notice(tmp_path, code, order):
    with pytest.warns(InputNotice, match="higher-order cells .* reduced to their corners"):
        mesh = read_mesh(write_vtu(tmp_path / "a.vtu", block_of(code, order)))
    assert len(mesh.nodes) in (6, 12) or code == 71
    assert mesh.source.order == 1


@pytest.mark.parametrize(("code", "cause"), [(15, "pentagonal prisms"), (16, "hexagonal prisms")])
def test_other_cells_are_refused_by_name(tmp_path, code, cause):
    with pytest.raises(InputError, match=f"{cause} are not supported"):
        read_mesh(write_vtu(tmp_path / "a.vtu", block_of(code)))


def test_hidden_cells_are_named(tmp_path):
    data = block_of(12)
    add_array(data.GetCellData(), "vtkGhostType", np.array([0, 32], dtype="u1"))
    with pytest.warns(InputNotice, match="1 cells that vtkGhostType hides"):
        assert len(read_mesh(write_vtu(tmp_path / "a.vtu", data)).cells) == 2


@pytest.mark.parametrize("compressor", ["ZLib", "LZ4", "LZMA", "None"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, compressor):
    path = write_vtu(tmp_path / "a.vtu", tagged_plate()[0], "Raw", compressor)
    whole = path.read_bytes()
    for end in range(50, whole.rindex(b"</AppendedData") - 4, 97):
        path.write_bytes(whole[:end])
        with pytest.raises(InputError, match="cut short"):
            read_mesh(path)
