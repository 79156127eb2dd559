"""What becomes of a file's points, cells and groups in cleaning, at each order and level."""

import numpy as np
import pytest

from fmo import InputError, InputNotice
from fmo.elements.shapes import QUADRILATERAL
from fmo.mesh.cleaning.clean import clean
from fmo.mesh.domains.box import grid_mesh
from fmo.mesh.integration import quadrature
from fmo.mesh.mesh import CellSet, RawMesh
from fmo.mesh.order import at_order, chosen_order
from fmo.mesh.refinement import refine, refined_counts
from fmo.mesh.strain import strain_matrices
from fmo.mesh.submesh import submesh
from fmo.mesh.topology import on_boundary
from tests.problem.cells import (
    KINDS,
    block,
    dimension_of,
    mesh_of,
    raw_mesh,
    require_closed,
    with_middles,
)

pytestmark = pytest.mark.filterwarnings("error::fmo.InputNotice")


def nodes_of(mesh, group):
    return np.unique(np.concatenate([nodes.ravel() for _, nodes in mesh.groups[group]]))


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("kind", KINDS)
def test_the_files_points_and_cells_can_be_traced(kind, order):
    (points, cells), rng = block(kind, distortion=0.15, order=2), np.random.default_rng(1)
    numbers = 7 + 3 * np.arange(sum(map(len, cells.values())))
    centres = np.vstack(
        [points[part.corners].mean(1) for part in raw_mesh(points, cells).cell_sets]
    )
    shuffle = rng.permutation(len(points) + 1)
    points = np.vstack([points, 9 + points[0]])[shuffle]
    points[:, 0] *= -1  # turns every cell inside out
    cells = {name: np.argsort(shuffle)[rows] for name, rows in cells.items()}
    mesh = mesh_of(points, cells, order, cell_numbers=numbers)
    assert mesh.source.order == 2
    np.testing.assert_allclose(np.abs(mesh.centres), centres[mesh.source.cells])

    fine = refine(mesh)
    half = submesh(fine, fine.centres[:, 0] > -1)
    for each in (mesh, fine, half):
        source = each.source
        known = source.ends[:, 0] >= 0
        np.testing.assert_allclose(
            each.nodes[source.ends[known]].mean(1), points[known], atol=1e-14
        )
        assert known[(points[:, 0] > -0.3) & (points[:, 0] < 1)].all()
        assert (source.cell_numbers == numbers[source.cells]).all()
    assert (fine.source.ends[:, 0] < 0).sum() == 1
    np.testing.assert_allclose(
        np.bincount(fine.source.cells, strain_matrices(fine)[1])[mesh.source.cells],
        strain_matrices(mesh)[1],
    )


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("kind", KINDS)
def test_refined_cells_conform_and_keep_their_groups(kind, order):
    (points, cells), d = block(kind, (3, 1, 1), distortion=0.15), dimension_of(kind)
    raw = raw_mesh(points, cells, node_sets={"top": np.flatnonzero(points[:, 1] == 1)})
    raw.groups["all"] = raw.cell_sets
    coarse = at_order(clean(raw, "m"), order)
    mesh = refine(refine(coarse))
    require_closed(mesh, 2, 6 if d == 2 else 10)
    assert sum(refined_counts(coarse, 2).values()) == len(mesh.cells)
    assert nodes_of(mesh, "top").tolist() == np.flatnonzero(mesh.nodes[:, 1] > 1 - 1e-9).tolist()
    top = quadrature(mesh, [part for part in mesh.groups["top"] if part.shape.dimension == d - 1])
    np.testing.assert_allclose(top.weights @ top.normals, [0, 2, 0][:d], atol=1e-12)
    half = submesh(mesh, mesh.centres[:, 0] < 1)
    assert sum(len(nodes) for _, nodes in half.groups["all"]) == len(half.cells)


def test_second_order_keeps_the_corners_and_their_numbers():
    linear, quadratic = (mesh_of(*block("solid mix", order=2), order) for order in (1, 2))
    assert (linear.cells == quadratic.cells).all()
    assert (linear.nodes == quadratic.nodes[: len(linear.nodes)]).all()
    assert set((quadratic.element_nodes >= 0).sum(axis=1)) == {10, 13, 15, 20}


@pytest.mark.parametrize(
    ("kind", "file_order", "default"),
    [("triangle", 1, 2), ("plane mix", 1, 2), ("quad", 1, 1), ("wedge", 1, 1), ("tetra", 2, 2)],
)
def test_default_order(kind, file_order, default):
    mesh = mesh_of(*block(kind, order=file_order))
    assert [chosen_order(mesh, asked, "p") for asked in (None, 1, 2)] == [default, 1, 2]


def test_linear_tetrahedra_get_a_notice_unless_asked_for():
    mesh = mesh_of(*block("tetra"))
    assert chosen_order(mesh, 1, "p") == 1
    with pytest.warns(InputNotice, match="'order: 2'"):
        assert chosen_order(mesh, None, "p") == 1


def test_centre_nodes_absent_middles_and_linear_neighbours_change_nothing():
    points, cells = block("quad", order=2)
    rows = cells["quad"]
    centres = np.column_stack([rows[:2], len(points) + np.arange(2)])
    tables = [centres, np.where(np.arange(8) == 5, -1, rows[2:4]), rows[4:, :4]]
    with_centres = np.vstack([points, points[rows[:2, :4]].mean(axis=1)])
    raw = RawMesh(with_centres, [CellSet.of(QUADRILATERAL, table) for table in tables])
    mesh, whole = at_order(clean(raw, "m"), 2), mesh_of(points, cells, 2)
    assert (mesh.element_nodes == whole.element_nodes).all()
    np.testing.assert_allclose(mesh.nodes, whole.nodes)


@pytest.mark.parametrize("kind", KINDS)
def test_a_cell_that_its_curve_folds_is_straightened(kind):
    points, cells = block(kind, order=2)
    bent = points.copy()
    middle = np.linalg.norm(points - (1, 0, 0)[: points.shape[1]], axis=1).argmin()
    bent[middle, 1] = -0.05
    assert strain_matrices(mesh_of(bent, cells, 2))[1].sum() > 2.001
    bent[middle, 1] = 0.6
    with pytest.warns(InputNotice, match="straightened the edges of .* inside out"):
        mesh = mesh_of(bent, cells, 2)
    np.testing.assert_allclose(mesh.nodes, mesh_of(points, cells, 2).nodes)


def test_a_quarter_point_cell_is_kept():
    points, cells = with_middles(
        np.array([(0, 0), (1, 0), (0, 1.0)]), {"triangle": np.array([[0, 1, 2]])}
    )
    points[[3, 5]] /= 2
    mesh = mesh_of(points, cells, 2)
    np.testing.assert_allclose(mesh.nodes[mesh.source.nodes], points)


@pytest.mark.parametrize(
    ("offset", "outcome"),
    [
        ((0, 0, 0), pytest.warns(InputNotice, match="coincident mid-side nodes of 1 edge")),
        ((0.1, 0, 0), pytest.raises(InputError, match="one edge two mid-side nodes")),
        ((0, 0, 0.1), pytest.raises(InputError, match="off the plate's plane")),
        ((np.nan, 0, 0), pytest.raises(InputError, match="not finite")),
    ],
)
def test_a_second_mid_side_node_on_an_edge(offset, outcome):
    points, cells = block("quad", (2, 1), order=2)
    points = np.pad(points, ((0, 0), (0, 1)))
    points = np.vstack([points, points[cells["quad"][0, 5]] + offset])
    cells["quad"][0, 5] = len(points) - 1
    with outcome:
        mesh_of(points, cells, 2)


@pytest.mark.parametrize("file_order", [1, 2])
@pytest.mark.parametrize("kind", KINDS)
def test_a_node_set_holds_the_nodes_between_its_own(kind, file_order):
    points, cells = block(kind, order=file_order)
    tests = {
        "face": lambda p: p[:, 0] == 0,
        "inner": lambda p: p[:, 1] == 0.5,
        "edge": lambda p: (p[:, 1:] == 0).all(axis=1),
        "slab": lambda p: p[:, 0] < 0.7,
        "point": lambda p: (p == 0).all(axis=1),
    }
    sets = {name: np.flatnonzero(test(points)) for name, test in tests.items()}
    mesh = mesh_of(points, cells, 2, node_sets=sets)
    for name, test in tests.items():
        assert nodes_of(mesh, name).tolist() == np.flatnonzero(test(mesh.nodes)).tolist(), name
    assert on_boundary(mesh.cell_sets, mesh.groups["face"][-1]).all()
    assert not on_boundary(mesh.cell_sets, mesh.groups["inner"][-1]).any()


def test_a_set_that_leaves_out_the_files_mid_side_nodes_stays_without_them():
    points, cells = block("tetra", order=2)
    corners = np.intersect1d(cells["tetra"][:, :4], np.flatnonzero(points[:, 0] == 0))
    assert len(nodes_of(mesh_of(points, cells, 2, node_sets={"s": corners}), "s")) == len(corners)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("d", [2, 3])
def test_cutting_a_grid_gives_the_grid_of_the_mask(d, order):
    mask = np.random.default_rng(4).random((6, 5, 4)[:d]) < 0.5
    origin, size = np.array([3.0, -1, 2][:d]), np.array([3.0, 1, 2][:d])
    masked = at_order(grid_mesh(origin, size, mask), order)
    cut = submesh(at_order(grid_mesh(origin, size, mask | True), order), mask.ravel())
    np.testing.assert_allclose(
        masked.centres, origin + (np.argwhere(mask) + 0.5) * size / mask.shape
    )
    assert (cut.nodes == masked.nodes).all()
    assert (cut.element_nodes == masked.element_nodes).all()
    assert cut.congruent
    assert cut.bodies.max() > 0
    general = clean(RawMesh(masked.nodes, list(masked.cell_sets)), "m")
    assert cut.bodies.tolist() == masked.bodies.tolist() == general.bodies.tolist()
