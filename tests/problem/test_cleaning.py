"""Plates, collapsed cells and cells that do not conform."""

import warnings

import numpy as np
import pytest

from fmo import InputError, InputNotice
from fmo.elements.shapes import HEXAHEDRON, SHAPES, TRIANGLE
from fmo.mesh.cleaning.clean import clean
from fmo.mesh.mesh import CellSet, RawMesh, label_sets
from fmo.problem.rigidity import require_held
from tests.problem.cells import (
    block,
    dimension_of,
    mesh_of,
    require_closed,
)

pytestmark = pytest.mark.filterwarnings("error::fmo.InputNotice")


@pytest.mark.parametrize(("plane", "across"), [("xy", 2), ("xz", 1), ("yz", 0)])
def test_a_plate_lies_in_any_plane_of_the_axes(plane, across):
    points, cells = block("plane mix", order=2)
    points[:, 1] += 0.1 * points[:, 0] ** 2
    mesh = mesh_of(np.insert(points, across, 5, axis=1), cells, 2)
    assert (mesh.axes, mesh.offset) == (plane, 5)
    assert (mesh.nodes == mesh_of(points, cells, 2).nodes).all()
    with pytest.raises(InputError, match=f"can slide along {plane[1]}"):
        require_held(mesh, np.broadcast_to([True, False], mesh.nodes.shape), "p")


@pytest.mark.parametrize(
    ("kind", "columns"),
    [
        ("triangle", "0122"),
        ("wedge", "01223455"),
        ("wedge", "03412552"),
        ("pyramid", "01234444"),
        ("tetra", "01223333"),
    ],
)
def test_collapsed_cells_are_read_by_their_true_shape(kind, columns):
    (points, cells), d = block(kind, distortion=0.15), dimension_of(kind)
    collapsed = CellSet(SHAPES[d, 2**d], cells[kind][:, list(map(int, columns))])
    with pytest.warns(InputNotice, match=f"name a node twice.* as {kind}"):
        mesh = clean(RawMesh(points, [collapsed], {"some": [collapsed.take(slice(3))]}), "m")
    require_closed(mesh, 2, 6 if d == 2 else 10)
    assert (mesh.groups["some"][0].nodes == mesh.cells[:3]).all()


def test_a_cell_that_collapses_to_no_shape_is_refused():
    with pytest.raises(InputError, match="two of its corners coincide"):
        mesh_of(HEXAHEDRON.corners, {"hexahedron": np.array([[0, 1, 2, 3, 4, 5, 6, 6]])})


@pytest.mark.parametrize("kind", ["wedge", "pyramid", "solid mix"])
def test_a_misplaced_node_among_any_cells_is_refused(kind):
    points, cells = block(kind)
    points[np.linalg.norm(points - (2 / 3, 0.5, 0.5), axis=1).argmin()] = (1.9, 0.95, 0.9)
    with pytest.raises(InputError, match="tangled"):
        mesh_of(points, cells)


def side_by_side(left, right):
    """Two blocks that share the nodes which coincide on x = 2."""
    points = np.vstack([left[0], right[0] + np.eye(right[0].shape[1])[0] * 2])
    points, numbers = np.unique(points, axis=0, return_inverse=True)
    tables = [*left[1].values(), *(rows + len(left[0]) for rows in right[1].values())]
    d = points.shape[1]
    return RawMesh(points, [CellSet(SHAPES[d, t.shape[1]], numbers[t]) for t in tables])


@pytest.mark.parametrize("ratio", [2, 3])
@pytest.mark.parametrize("kind", ["triangle", "quad", "tetra", "hexahedron", "wedge"])
def test_hanging_nodes_get_a_notice(kind, ratio):
    raw = side_by_side(block(kind, (1, 1, 1)), block(kind, (1, ratio, ratio)))
    with pytest.warns(InputNotice, match=r"hanging nodes, as at \(2, "):
        clean(raw, "m")


@pytest.mark.parametrize("kind", ["triangle", "quad", "tetra", "hexahedron"])
def test_a_large_bodys_hanging_nodes_are_found_at_its_folds(kind, monkeypatch):
    monkeypatch.setattr("fmo.mesh.cleaning.hanging._MOST_FACETS", 0)
    (left, cells), (right, others) = block(kind, (1, 3, 1)), block(kind, (1, 3, 1))
    clean(side_by_side((left, cells), (right, others)), "m")
    # The lowest third of the joint still matches, so that there is one body.
    right[right[:, 1] == 2 / 3, 1] = 0.8
    with pytest.warns(InputNotice, match="hanging nodes"):
        assert clean(side_by_side((left, cells), (right, others)), "m").bodies.max() == 0


def test_a_corner_that_hangs_on_a_curved_edge_gets_a_notice():
    points = np.array([(0, 0), (1, 0), (1, 1), (1.1, 0.5), (2, 0.5)])
    curved = CellSet.of(TRIANGLE, [[0, 1, 2, -1, 3, -1]])
    with pytest.warns(InputNotice, match=r"hanging nodes, as at \(1.1, 0.5\)"):
        clean(RawMesh(points, [curved, CellSet.of(TRIANGLE, [[1, 4, 3], [3, 4, 2]])]), "m")


def test_tetrahedra_on_a_hexahedron_get_a_notice():
    with pytest.warns(InputNotice, match="no pyramid between"):
        clean(side_by_side(block("hexahedron"), block("tetra")), "m")


def test_a_thin_wall_has_no_hanging_nodes():
    points, cells = block("tetra", (4, 3, 1), distortion=0.3)
    with warnings.catch_warnings(action="error"):
        assert len(mesh_of(points * (1, 1, 1e-4), cells).cells) == 72


@pytest.mark.parametrize("width", [2, 4, 8])
def test_sets_of_large_numbers_are_told_apart(width):
    rows = np.random.default_rng(5).choice([0, 1, 7, 2**21, 2**30 - 1, 2**30], (3000, width))
    _, first, labels = np.unique(np.sort(rows)[:, ::-1], True, True, axis=0)
    ours = label_sets(rows)
    assert (ours[0].tolist(), ours[1].tolist()) == (labels.tolist(), first.tolist())


def test_no_advice_is_given_that_the_reader_did_not_supply():
    beam = [CellSet(SHAPES[1, 2], np.array([[0, 1]]))]
    with pytest.raises(InputError, match=r"no plane or solid cells$"):
        clean(RawMesh(TRIANGLE.corners, beam), "m")
