"""Every solver of K(M) against SciPy's assembled matrix and factorisation."""

from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from scipy.sparse.linalg import splu

from fmo.analysis.elements import to_nodal
from fmo.analysis.solvers import algebraic
from fmo.analysis.solvers.algebraic import AlgebraicMultigrid
from fmo.analysis.solvers.choice import choose_solver
from fmo.analysis.solvers.direct import DirectSolver
from fmo.analysis.solvers.geometric import GeometricMultigrid
from fmo.analysis.solvers.interface import LinearSolver
from fmo.estimates import linear_solvers
from fmo.linalg.multigrid import vectors
from fmo.runtime.threads import use_threads
from tests.multigrid.support import CASES, assembled, awkward_grid, grid_problem, isotropic
from tests.solver.random_problems import random_problem

KINDS = {
    "direct": DirectSolver,
    "geometric": GeometricMultigrid,
    "algebraic": AlgebraicMultigrid,
}


@pytest.fixture(autouse=True)
def many_levels(monkeypatch):
    """Small problems then have as many levels as large ones."""
    for name in ("_FACTOR_BYTES", "_THIN_FACTOR_BYTES"):
        monkeypatch.setattr(linear_solvers, name, 0)
    monkeypatch.setattr(linear_solvers, "_SMALL_FACTOR_BYTES", 200_000)
    monkeypatch.setattr(algebraic, "coarsest_bytes", lambda blocks: 200_000)


def ready(problem, backend, seed=0, contrast=100):
    rng = np.random.default_rng(seed)
    tensor = isotropic(rng.choice([0, 0.3, -0.4, 0.45]), 10 ** rng.uniform(-20, 20))
    stiffness = choose_solver(problem, tensor, backend)
    assert type(stiffness) is KINDS[backend]
    assert stiffness.update(rng.uniform(1, 2, problem.elements))  # a renewal leaves no trace
    scales = 10 ** rng.uniform(-20, 20) * contrast ** rng.random(problem.elements)
    assert stiffness.update(scales)
    return stiffness, assembled(problem, tensor, scales)


def energy_errors(matrix, u, exact):
    error = u[:-1] - exact
    return np.sqrt((error * (matrix @ error)).sum(0) / (exact * (matrix @ exact)).sum(0))


def cycle_eigenvalues(stiffness, matrix, asymmetry):
    root = np.linalg.cholesky(matrix.toarray())
    preconditioned = root.T @ stiffness.precondition(to_nodal(root.T))[:-1]
    assert np.abs(preconditioned - preconditioned.T).max() < asymmetry
    return np.linalg.eigvalsh(preconditioned)


def check_against_scipy(problem, stiffness, matrix, accuracy=1e-7):
    force = to_nodal(problem.loads)
    force[-1] = np.nan  # ignored
    image = stiffness.times(force)
    sizes = np.abs(matrix).sum(axis=1)[:, None] * np.abs(force[:-1]).max(axis=0)
    assert (np.abs(image[:-1] - matrix @ force[:-1]) <= 1e-12 * sizes).all()

    exact = splu(matrix).solve(force[:-1])
    solution = stiffness.solve(force, 1e-10, max_steps=5000)
    assert solution.converged
    assert energy_errors(matrix, solution.u, exact).max() < accuracy

    u = stiffness.approximate(force, 2)
    before = energy_errors(matrix, u, exact)
    stiffness.improve(u, force, 3)
    assert (before < 1).all()
    assert (energy_errors(matrix, u, exact) < np.maximum(before, accuracy)).all()

    u = np.zeros_like(force)
    gained = stiffness.gain(u, force, 1) / (exact * force[:-1]).sum(axis=0)
    np.testing.assert_allclose(gained, 1 - energy_errors(matrix, u, exact) ** 2, atol=1e-3)
    assert not (image[-1].any() or solution.u[-1].any() or u[-1].any())


@pytest.mark.parametrize("backend", KINDS)
@pytest.mark.parametrize("seed", range(CASES))
def test_awkward_grids(seed, backend):
    problem = awkward_grid(seed)
    check_against_scipy(problem, *ready(problem, backend, seed))


@pytest.mark.parametrize("backend", ["geometric", "algebraic"])
def test_a_contrast_of_a_billion(backend):
    problem = grid_problem((16, 8, 7))
    centres = problem.geometry.nodes[problem.geometry.cells].mean(axis=1)
    solid = (np.abs(centres[:, 2] - 3.5) > 2) | (np.abs(centres[:, 1] - 4) < 1)
    scales, tensor = np.where(solid, 1, 1e-9), isotropic(0.3)
    stiffness = choose_solver(problem, tensor, backend)
    assert stiffness.update(scales)
    check_against_scipy(problem, stiffness, assembled(problem, tensor, scales))


def is_within_reach(problem):
    """A solid. Cells stretched over 1000-fold can take more than 5000 steps: a documented limit."""
    sides = np.ptp(problem.geometry.nodes[problem.geometry.polygons], axis=1)
    return problem.tensor_size == 6 and (sides.max(axis=1) <= 1000 * sides.min(axis=1)).all()


@pytest.mark.parametrize("seed", range(CASES))
def test_meshes_of_every_cell_and_order(seed, tmp_path):
    problems = (random_problem(1000 * seed + draw, tmp_path) for draw in count())
    problem = next(filter(is_within_reach, problems))
    check_against_scipy(problem, *ready(problem, "algebraic", seed), accuracy=1e-4)  # SciPy's own


@pytest.mark.parametrize("backend", ["geometric", "algebraic"])
@pytest.mark.parametrize("contrast", [1, 1e6])
def test_the_cycle_is_symmetric_and_positive_definite(backend, contrast):
    kept = np.ones((9, 5, 4), bool)
    kept[3:6, 2:, 1:] = False
    problem = grid_problem(kept, (1, 1, 2))
    stiffness, matrix = ready(problem, backend, 1, contrast)
    eigenvalues = cycle_eigenvalues(stiffness, matrix, asymmetry=1e-3)
    # Galerkin levels and smoothers that converge never overshoot.
    assert eigenvalues[0] > 0
    assert 0.99 < eigenvalues[-1] < 1.001


@pytest.mark.parametrize("seed", range(CASES))
def test_awkward_plates(seed):
    problem = awkward_grid(seed, [(33, 20, 1), (18, 35, 2), (25, 24, 3)], [0.2, 1, 1.3, 4], 0.02)
    check_against_scipy(problem, *ready(problem, "geometric", seed))


@pytest.mark.parametrize("cells", [(1, 13, 18), (13, 2, 18), (18, 13, 1)])
def test_a_plates_cycle_is_symmetric_and_positive_definite(cells, monkeypatch):
    monkeypatch.setattr(linear_solvers, "_SMALL_FACTOR_BYTES", 60_000)
    kept, thin = np.ones(cells, bool), int(np.argmin(cells))
    np.moveaxis(kept, thin, 0)[:, 4:7, 5:] = False

    def on_one_face(indices):
        is_held = (indices[:, thin] == 0) & (indices.sum(axis=1) < 3)
        return np.repeat(is_held[:, None], 3, axis=1)

    problem = grid_problem(kept, np.where(np.arange(3) == thin, 0.4, 1), on_one_face)
    stiffness, matrix = ready(problem, "geometric", 1, 10)
    eigenvalues = cycle_eigenvalues(stiffness, matrix, asymmetry=1e-2)
    # The softened grids overshoot a little.
    assert eigenvalues[0] > 0
    assert 1.01 < eigenvalues[-1] < 4


@pytest.mark.parametrize("backend", KINDS)
def test_load_cases_do_not_disturb_each_other(backend):
    problem = grid_problem((9, 6, 5), cases=6)
    stiffness = ready(problem, backend)[0]
    force = to_nodal(problem.loads) * [1, 0, 1e-30, 1e30, 1, 1]
    together, solution = stiffness.approximate(force, 3), stiffness.solve(force, 1e-9)
    assert solution.converged
    for case in range(6):
        own = force[:, [case]]
        for found, alone in (
            (together, stiffness.approximate(own, 3)),
            (solution.u, stiffness.solve(own, 1e-9).u),
        ):
            assert np.abs(found[:, [case]] - alone).max() <= 1e-5 * np.abs(alone).max()


@pytest.mark.parametrize("backend", KINDS)
def test_bad_numbers_are_reported_and_forgotten(backend):
    problem = grid_problem((9, 6, 5))
    stiffness, force = choose_solver(problem, None, backend), to_nodal(problem.loads)
    for bad in (-1.0, np.nan):
        assert not stiffness.update(np.full(problem.elements, bad))
    assert stiffness.update(np.ones(problem.elements))
    expected = stiffness.solve(force, 1e-9).u
    with np.errstate(all="ignore"):
        assert not stiffness.solve(np.nan * force, 1e-9, 3).converged
        assert np.isnan(stiffness.approximate(np.nan * force, 2)).any()
    assert not stiffness.solve(force, 0.0, 2).converged
    assert stiffness.update(np.ones(problem.elements))
    np.testing.assert_array_equal(stiffness.solve(force, 1e-9).u, expected)


@pytest.mark.parametrize("backend", ["geometric", "algebraic"])
def test_threads_and_the_global_random_state_change_nothing(backend, monkeypatch):
    monkeypatch.setattr(vectors, "_LEAST_SHARE", 1)
    problem, results = grid_problem((13, 7, 6), cases=2), []
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    for threads in (1, 1, 3):
        with use_threads(threads):
            results.append(ready(problem, backend)[0].solve(to_nodal(problem.loads), 0, 4).u)
    np.testing.assert_array_equal(results[0], results[1])
    np.testing.assert_allclose(results[2], results[0], atol=1e-6 * np.abs(results[0]).max())
    np.testing.assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002


def test_a_problem_without_a_mesh():
    problem = replace(grid_problem((12, 6, 5)), geometry=None)
    check_against_scipy(problem, *ready(problem, "algebraic"))


class Jacobi(LinearSolver):
    def __init__(self, problem):
        self.problem, self.matrix = problem, None

    def update(self, scales):
        self.matrix = assembled(self.problem, isotropic(0.3), scales)
        return True

    def times(self, u):
        return to_nodal((self.matrix @ u[:-1]).T)

    def precondition(self, force):
        return to_nodal(force[:-1].T / self.matrix.diagonal())


def test_three_methods_make_a_solver():
    problem = grid_problem((5, 4, 3), cases=2)
    solver = Jacobi(problem)
    assert solver.update(np.linspace(1, 3, problem.elements))
    check_against_scipy(problem, solver, solver.matrix)


@pytest.mark.parametrize("backend", KINDS)
def test_a_rescaled_solver_has_the_new_matrix(backend):
    problem = grid_problem((5, 4, 3))
    stiffness, force = choose_solver(problem, backend=backend), to_nodal(problem.loads)
    update, rescale = stiffness.update, stiffness.rescale
    for take, factor in ((update, 2), (rescale, 0.03), (rescale, 5), (update, 7)):
        scales = factor * np.linspace(1, 2, problem.elements)
        assert take(scales)
        exact = splu(assembled(problem, np.eye(6), scales)).solve(problem.loads.T)
        found = stiffness.approximate(force, 40)[:-1]
        assert abs(found - exact).max() < 1e-3 * abs(exact).max()
    assert not rescale(-scales)


def test_coarsening_ends_even_if_no_factor_is_small_enough(monkeypatch):
    monkeypatch.setattr(algebraic, "coarsest_bytes", lambda blocks: 0)
    problem = grid_problem((5, 4, 3))
    check_against_scipy(problem, *ready(problem, "algebraic"))
