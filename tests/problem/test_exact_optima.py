"""The model and the solver together, against optima known in closed form."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import fmo
from tests.problem.builders import KINDS, cantilever, dimension_of, dirtied, grid, load, mandel, vtu

SIZE = np.array([2, 1, 1])


def tractions(stress):
    """The total force on each side of the box under a uniform stress."""
    size = SIZE[: len(stress)]
    return [
        ({"xyz"[axis]: end}, sign * stress[axis] * size.prod() / length)
        for axis, length in enumerate(size.tolist())
        for sign, end in ((-1, 0), (1, length))
    ]


def optimum(problem):
    result = fmo.solve(problem, tolerance=1e-7)
    assert result.status == "solved"
    return result.compliance


@pytest.mark.parametrize("cases", [1, 3])
@pytest.mark.parametrize("kind", KINDS)
def test_uniform_stress(tmp_path, kind, cases):
    # With S = Σ w σσᵀ and mean trace t, the best material is t S^½ / tr S^½ everywhere.
    d = dimension_of(kind)
    stresses = [a + a.T for a in np.random.default_rng(3).normal(size=(cases, d, d))]
    # Just enough supports to stop rigid motions, so that they carry no force.
    corners = [((0, 0, 0), "xyz"[:d]), ((2, 0, 0), "yz"[: d - 1]), ((0, 1, 0), "z")][:d]
    supports = [(dict(zip("xyz"[:d], at, strict=False)), axes) for at, axes in corners]
    domain = vtu(tmp_path, *grid(kind, distortion=0.2))
    problem = load(tmp_path, domain, supports, *map(tractions, stresses), volume_fraction=0.3)
    roots = np.linalg.svdvals([mandel(stress) / np.sqrt(cases) for stress in stresses])
    assert optimum(problem) == pytest.approx(2 * roots.sum() ** 2 / 0.3, rel=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_turning_and_moving_the_problem_changes_nothing(tmp_path, kind):
    (points, cells), d = grid(kind, distortion=0.2), dimension_of(kind)
    ends = {"wall": (points[:, 0] == 0).astype(int), "tip": (points[:, 0] == 2).astype(int)}
    turn = Rotation.from_rotvec([0.4 * (d - 2), -0.9 * (d - 2), 0.7]).as_matrix()[:d, :d]
    upright = cantilever(tmp_path, vtu(tmp_path, points, cells), d)
    domain = vtu(tmp_path, points @ turn.T + 1000, cells, point_data=ends)
    force = turn @ (0.2, -1, 0.3)[:d]
    turned = load(tmp_path, domain, [{"group": "wall"}], [({"group": "tip"}, force)])
    assert optimum(turned) == pytest.approx(optimum(upright), rel=2e-7)


@pytest.mark.parametrize("kind", KINDS)
def test_a_dirty_mesh_has_the_clean_optimum(tmp_path, kind):
    mesh, d = grid(kind, distortion=0.2), dimension_of(kind)
    clean = cantilever(tmp_path, vtu(tmp_path, *mesh), d)
    dirty = cantilever(tmp_path, vtu(tmp_path, *dirtied(*mesh)), d)
    assert optimum(dirty) == pytest.approx(optimum(clean), rel=2e-7)
