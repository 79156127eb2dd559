"""The interpolations and the coarse matrices, against exact fields and dense products."""

import numpy as np
import pytest
from scipy.sparse import bsr_array

from fmo.analysis.solvers import algebraic
from fmo.analysis.solvers.choice import choose_solver
from fmo.linalg.multigrid.grid.bending import Bending
from fmo.linalg.multigrid.grid.box import Box
from fmo.linalg.multigrid.grid.hierarchy import _Transfer
from fmo.linalg.multigrid.grid.layout import into_blocks
from fmo.linalg.multigrid.grid.shapes import coarse_cells, vector_shape
from fmo.linalg.simd.batches import aligned
from tests.multigrid.support import grid_problem


def on_grid(cells, values):
    """Two load cases, from `values` (2, 3, planes, rows, nodes)."""
    vector = aligned((2, *vector_shape(cells)), np.float32)
    for case, own in zip(vector, values, strict=True):
        into_blocks(case, np.moveaxis(own, 0, 2))
    return vector


def bent(cells, sides, axis):
    """Pure bending about each axis of the plane: w = x²/2, and u = −z·x."""
    x = np.indices(np.add(cells, 1)) * np.reshape(sides, (3, 1, 1, 1))
    fields = np.zeros((2, *x.shape))
    for field, along in zip(fields, (1 - axis, 2), strict=True):
        field[axis], field[along] = x[along] ** 2 / 2, -(x[axis] - sides[axis] / 2) * x[along]
    return on_grid(cells, fields)


@pytest.mark.parametrize("lanes", [7, 16, 31, 34])
@pytest.mark.parametrize("halved", [(1, 2), (2, 1), (2, 2)])
@pytest.mark.parametrize("axis", [0, 1])
def test_a_plates_interpolation_bends_exactly_and_restriction_is_its_transpose(axis, halved, lanes):
    cells, ratios = tuple(np.insert([5, lanes], axis, 1)), tuple(np.insert(halved, axis, 1))
    sides, few = np.insert([0.3, 0.2], axis, 0.5), coarse_cells(cells, ratios)
    coarse = Box(sides * ratios, np.eye(3), np.ones(3))
    transfer = _Transfer(cells, ratios, Bending(coarse, ratios, axis))
    mask = on_grid(cells, np.ones((2, 3, *np.add(cells, 1))))[0]

    def interpolated(vector):
        transfer.interpolate(fine := aligned((2, *mask.shape), np.float32), vector, mask)
        return fine

    exact = bent(cells, sides, axis)
    assert interpolated(bent(few, coarse.sides, axis)) == pytest.approx(exact, abs=1e-5)
    rng = np.random.default_rng(0)
    force, u = (on_grid(own, rng.normal(size=(2, 3, *np.add(own, 1)))) for own in (cells, few))
    work = np.vdot(force, interpolated(u))
    assert np.vdot(transfer.restrict(force), u) == pytest.approx(work, abs=1e-3)


def dense(blocks):
    table = blocks.values[blocks.sources], blocks.columns, blocks.starts
    return bsr_array(table, (3 * blocks.height, 3 * blocks.width)).toarray()


def whole(lower):
    triangle = np.tril(dense(lower))
    return triangle + np.tril(triangle, -1).T


def test_each_coarse_matrix_of_a_mesh_is_galerkins(monkeypatch):
    monkeypatch.setattr(algebraic, "coarsest_bytes", lambda blocks: 200_000)
    problem = grid_problem((11, 10, 9))
    solver = choose_solver(problem, backend="algebraic")
    assert solver.update(np.random.default_rng(0).uniform(0.01, 1, problem.elements))
    levels = solver._levels._levels
    assert len(levels) > 1
    for level in levels:
        P, coarse = dense(level._coarsening.interpolation), whole(level._coarsening.coarse)
        assert abs(P.T @ whole(level._matrix) @ P - coarse).max() < 1e-13 * coarse.max()
