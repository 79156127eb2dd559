"""How many steps multigrid takes, and which solver a problem gets."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse.linalg import spsolve

import fmo
from fmo.analysis.elements import to_nodal
from fmo.analysis.solvers.algebraic import AlgebraicMultigrid
from fmo.analysis.solvers.choice import choose_solver, compile_kernels
from fmo.analysis.solvers.direct import DirectSolver
from fmo.analysis.solvers.geometric import GeometricMultigrid, find_grid
from fmo.analysis.solvers.nodes import find_nodes, node_positions
from fmo.analysis.solvers.positions import recovered_positions
from fmo.estimates.factor import factor_bytes
from fmo.estimates.linear_solvers import solver_bytes
from fmo.linalg.direct.analysis import Analysis
from fmo.problem.size import ProblemSize
from fmo.runtime import memory
from tests.multigrid.support import assembled, grid_problem, isotropic, steps_needed
from tests.problem.builders import load
from tests.solver.random_meshes import write_grid

pytestmark = pytest.mark.filterwarnings("ignore::fmo.InputNotice")


def on_three_points(indices):
    top = indices.max(axis=0)
    at = [(indices == top * corner).all(axis=1) for corner in ((0, 0, 0), (1, 0, 0), (0, 1, 0))]
    return np.column_stack([at[0], at[0] | at[1], at[0] | at[1] | at[2]])


def mesh_problem(folder, kind, order, count, grading=1.0):
    lines = [np.linspace(0, 1, k * count + 1) ** grading * k for k in (2, 1, 1)]
    write_grid(folder / "grid.vtu", lines, kind, "xyz")
    return load(folder, {"mesh": "grid.vtu", "order": order}, [{"x": 0}], [({"x": 2}, [0, 0, 1])])


GRIDS = {
    "even": lambda n: grid_problem((2 * n, n, n)),
    "odd": lambda n: grid_problem((2 * n + 1, n - 1, n + 1)),
    "flat cells": lambda n: grid_problem((n, n, 2 * n), (4, 4, 1)),
    "point supports": lambda n: grid_problem((2 * n, n, n), fix=on_three_points),
    "plate": lambda n: grid_problem((4 * n, 4 * n, 2)),
    "beam": lambda n: grid_problem((25 * n, 3, 3)),
}


@pytest.mark.parametrize("name", GRIDS)
def test_steps_on_a_grid_do_not_grow_with_its_size(name):
    problems = [GRIDS[name](n) for n in (8, 24)]
    few, many = (steps_needed(choose_solver(p, isotropic(0.3), "geometric"), p) for p in problems)
    assert many <= min(few + 5, 22)


@pytest.mark.parametrize(
    ("kind", "order", "counts"),
    [("hexahedron", 1, (6, 14)), ("tetrahedron", 2, (3, 7)), ("with wedges", 2, (3, 6))],
)
def test_steps_on_a_mesh_hardly_grow_with_its_size(kind, order, counts, tmp_path):
    problems = [mesh_problem(tmp_path, kind, order, count) for count in counts]
    few, many = (steps_needed(choose_solver(p, isotropic(0.3), "algebraic"), p) for p in problems)
    assert many <= min(few + 6, 30)


@pytest.mark.parametrize(("kind", "order"), [("tetrahedron", 1), ("with wedges", 2)])
def test_positions_are_recovered_from_the_strain_matrices(kind, order, tmp_path):
    problem = mesh_problem(tmp_path, kind, order, 3, grading=1.5)
    nodes = find_nodes(problem)
    found = recovered_positions(replace(problem, geometry=None), nodes)
    assert np.ptp(found - node_positions(problem.geometry, nodes), axis=0).max() < 1e-4


def test_each_kind_of_problem_gets_its_solver(tmp_path):
    def chosen(problem):
        stiffness = choose_solver(problem)
        return type(getattr(stiffness, "solver", stiffness))

    frame = np.zeros((60, 60, 60), bool)
    frame[:, :5, :5] = frame[-5:, :, :5] = frame[-5:, -5:] = True
    assert chosen(fmo.load_problem("cantilever")) is DirectSolver
    assert chosen(grid_problem((8, 4, 4))) is DirectSolver
    assert chosen(grid_problem((24, 12, 12))) is GeometricMultigrid
    assert type(choose_solver(grid_problem(frame), backend="geometric")) is AlgebraicMultigrid
    assert chosen(mesh_problem(tmp_path, "tetrahedron", 2, 9)) is AlgebraicMultigrid


def test_only_a_true_grid_is_taken_for_one():
    problem, tensor = grid_problem((5, 4, 3), (1, 2, 3), origin=(1e5, 0, 0)), isotropic(0.3)
    assert find_grid(problem, tensor)
    coupled = tensor + 0.01
    tied, twisted, slit = (problem.dofs.copy() for _ in range(3))
    tied[tied == 7] = 40
    twisted[-1, :6] = twisted[-1, [3, 4, 5, 0, 1, 2]]
    slit[-1, 0] = -1
    assert not find_grid(problem, coupled)
    assert not find_grid(replace(problem, B=problem.B[:, :1]), tensor)
    assert not any(find_grid(replace(problem, dofs=d), tensor) for d in (tied, twisted, slit))
    assert not find_nodes(replace(problem, dofs=tied))
    assert not find_nodes(replace(problem, dofs=slit))


@pytest.mark.parametrize("room", [True, False])
@pytest.mark.parametrize("by_steps", [True, False])
def test_slow_multigrid_gives_way_to_a_factorisation_that_fits(room, by_steps, monkeypatch):
    problem, tensor = grid_problem((20, 10, 10)), isotropic(0.49999)
    monkeypatch.setattr(memory, "available_bytes", lambda: 10**10 if room else 6 * 10**7)
    stiffness, force = choose_solver(problem, tensor), to_nodal(problem.loads)
    scales = np.linspace(1, 100, problem.elements)
    assert stiffness.update(scales)
    assert type(stiffness.solver) is GeometricMultigrid
    u = np.zeros_like(force)
    if by_steps:
        for _ in range(4):
            stiffness.improve(u, force, 150)
    else:
        u = stiffness.solve(force, 1e-9, 600).u
    assert type(stiffness.solver) is (DirectSolver if room else GeometricMultigrid)
    if room:
        exact = spsolve(assembled(problem, tensor, scales), force[:-1])
        np.testing.assert_allclose(u[:-1, 0], exact, atol=1e-6 * np.abs(exact).max())


def test_a_rough_solve_gives_way_sooner_than_an_accurate_one(monkeypatch):
    problem, solve, steps = grid_problem((20, 10, 10)), GeometricMultigrid.solve, []

    def counted(*arguments):
        steps.append((solution := solve(*arguments)).steps)
        return solution

    monkeypatch.setattr(GeometricMultigrid, "solve", counted)
    for tolerance in (1e-2, 1e-8):
        stiffness = choose_solver(problem, isotropic(0.49999))
        assert stiffness.update(np.ones(problem.elements))
        assert stiffness.solve(to_nodal(problem.loads), tolerance, 5000).converged
        assert type(stiffness.solver) is DirectSolver
    assert steps[0] == steps[1] // 4


@pytest.mark.parametrize(
    ("kind", "order", "count"), [(None, 1, 32), ("tetrahedron", 1, 14), ("tetrahedron", 2, 8)]
)
def test_the_memory_estimate_covers_the_peak(kind, order, count, tmp_path):
    problem = mesh_problem(tmp_path, kind, order, count) if kind else GRIDS["even"](count)
    backend, force = "algebraic" if kind else "geometric", to_nodal(problem.loads)
    compile_kernels(problem)
    tracemalloc.start()
    try:
        stiffness = choose_solver(problem, backend=backend)
        for _ in range(2):
            assert stiffness.update(np.ones(problem.elements))
            stiffness.improve(stiffness.solve(force, 0.1).u, force, 1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < solver_bytes(ProblemSize.of(problem), backend) < 2 * peak


@pytest.mark.parametrize("cells", [(32, 32, 2), (128, 96, 2), (96, 1, 128), (4, 96, 64)])
def test_a_plate_of_flat_cells_takes_few_more_steps_than_a_block(cells):
    thin = int(np.argmin(cells))
    sides = np.where(np.arange(3) == thin, 1 / cells[thin], 2)

    def along_an_edge(indices):
        return np.repeat(indices[:, [(thin + 1) % 3]] == 0, 3, axis=1)

    problem = grid_problem(cells, sides, along_an_edge)
    assert steps_needed(choose_solver(problem, isotropic(0.3), "geometric"), problem) <= 30


def test_the_factor_of_a_sheet_is_estimated_from_its_own_nodes(tmp_path):
    lines = [np.linspace(0, 1, 41) ** 1.1, np.linspace(0, 1, 31), np.array([0, 0.01])]
    write_grid(tmp_path / "grid.vtu", lines, "tetrahedron", "xyz")
    problem = load(tmp_path, {"mesh": "grid.vtu", "order": 2}, [{"x": 0}], [({"x": 1}, [0, 0, 1])])
    lattice = ProblemSize.of(problem).lattice
    nodes = np.prod(np.add(lattice, 1))
    assert nodes == pytest.approx(len(problem.geometry.nodes), rel=0.1)
    actual = Analysis(problem.dofs, problem.free_dofs).factor_bytes(1)
    assert actual < factor_bytes(lattice, 3) < 2 * actual
