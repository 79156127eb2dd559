"""Single precision, and the short forms of B, against dense matrices and the checker."""

import numpy as np
import pytest

import fmo
from fmo.analysis.elements import to_nodal
from fmo.analysis.solvers.choice import choose_solver
from fmo.elements.strain import gradients_of
from fmo.materials.choice import material_of
from fmo.methods.splitting import scaled_problem
from fmo.methods.splitting.design import into_stresses
from fmo.methods.splitting.kernels import Affine
from fmo.methods.splitting.scaled_problem import ScaledProblem
from tests.decks.writing import HELD, PULL, Bar, quietly, step
from tests.multigrid.support import grid_problem
from tests.solver.support import verified
from tests.splitting.support import split
from tests.splitting.test_endings import assert_restored_runs_agree

pytestmark = pytest.mark.filterwarnings("ignore::fmo.InputNotice")

BLOCK = """
domain: {{size: [{length}, {width}, {width}], elements: [5, 3, 37]}}
supports: [{{where: {{x: 0}}}}]
regions: [{{where: {{x: [{pad}, {length}]}}, fill: solid}}]
load_cases: [{{loads: [{{where: {{x: {length}, z: 0}}, force: [0, {force}, -{force}]}}]}}]
material: {{youngs_modulus: 7e4, model: {model}, volume_fraction: 0.5}}
"""


def block(folder, model="free", unit=1.0):
    sizes = {"length": 5 * unit, "width": 3 * unit, "pad": 4 * unit, "force": 1 / unit}
    (folder / "block.yaml").write_text(BLOCK.format(model=model, **sizes))
    return fmo.load_problem(folder / "block.yaml")


def tetrahedra(folder, model="free", kind="C3D10"):
    bar = Bar(kind, bend=lambda p: np.add(p, [0, 0.05 * p[0] ** 2, 0]))
    steps = step(PULL) + step("*CLOAD\nTip, 3, 4\n")
    return quietly(folder, bar.model + HELD + steps, material={"model": model})


def turned_bricks(folder, model):
    """Congruent, but their nodes are not in a grid's order."""
    problem = block(folder, model)
    order = np.roll(np.arange(24), 3)
    return problem.changed(B=problem.B[..., order], dofs=problem.dofs[:, order], geometry=None)


def bent_bricks(folder, model):
    return tetrahedra(folder, model, "C3D8")


@pytest.fixture
def single(monkeypatch):
    monkeypatch.setattr(scaled_problem, "_SINGLE_ELEMENTS", 0)


@pytest.mark.parametrize("model", ["free", "isotropic"])
@pytest.mark.parametrize(("precision", "error"), [(np.float64, 1e-13), (np.float32, 2e-6)])
@pytest.mark.parametrize("make", [block, turned_bricks, tetrahedra, bent_bricks])
def test_strains_and_forces_are_those_of_b(tmp_path, make, model, precision, error):
    problem = make(tmp_path, model)
    scaled = ScaledProblem(material_of(problem), 1e-3, precision)
    assert (0 < scaled.B.bricks.is_run.mean() < 1) == (make is block)
    assert bool(len(scaled.B.gradients)) == (make in (tetrahedra, bent_bricks))
    u = np.random.default_rng(0).normal(size=problem.loads.shape)
    z, shares, zero = scaled.new_field(), scaled.new_spectra(), Affine(0.0, 0.0, scaled.least)
    scaled.advance(z, shares, zero, zero._replace(constant=1.0), to_nodal(u), problem.weights, 1.0)
    forces = (scaled.loads - scaled.imbalance(z, shares, zero))[:-1].T
    stresses = into_stresses(scaled, scaled.in_double_precision(z)) / scaled.load_unit

    B = np.broadcast_to(problem.B, (problem.elements, *problem.B.shape[1:]))
    tensor = scaled.root @ scaled.root.T
    expected = np.einsum("ab,igbk,lik->liga", tensor, B, problem.dof_map.gather(u))
    assert abs(stresses - expected).max() < error * abs(expected).max()
    expected = problem.dof_map.scatter(np.einsum("igak,liga->lik", B, expected))
    assert abs(forces - expected).max() < error * abs(expected).max()


@pytest.mark.parametrize("seed", range(12))
def test_rounding_does_not_hide_a_grids_bricks(seed):
    sides = 10 ** np.random.default_rng(seed).uniform(-3, 0, 3)
    problem = grid_problem((2, 2, 2), sides, origin=sides * seed)
    assert len(ScaledProblem(material_of(problem), 1e-3, np.float64).B.bricks.rows)


def test_gradients_assemble_the_matrix_of_b(tmp_path):
    problem, rng = tetrahedra(tmp_path), np.random.default_rng(0)
    root = rng.normal(size=(6, 6))
    scales, u = rng.uniform(0.1, 1, problem.elements), rng.normal(size=problem.loads.shape)
    solver = choose_solver(problem, tensor := root @ root.T + np.eye(6), "algebraic")
    assert solver.update(scales)
    blocks = scales[:, None, None] * (problem.B.mT @ tensor @ problem.B).sum(axis=1)
    expected = problem.dof_map.scatter(np.einsum("ikj,lij->lik", blocks, problem.dof_map.gather(u)))
    assert pytest.approx(expected, abs=1e-12 * expected.max()) == solver.times(to_nodal(u))[:-1].T
    diagonal = problem.dof_map.scatter(np.square(problem.B).sum(axis=(1, 2))[None])[0]
    assert problem.stiffness_scales() == pytest.approx(diagonal, rel=1e-13)


def test_gradients_are_found_only_in_the_matrices_of_plain_solids(tmp_path):
    problem = tetrahedra(tmp_path)
    B = problem.B.copy()
    assert np.array_equal(gradients_of(B), problem.gradients)
    B[-1, 2, 4, 1] += 1e-9
    assert gradients_of(B) is None
    edited = tetrahedra(tmp_path)
    edited.B[0] *= 2
    assert np.array_equal(edited.gradients[0], 2 * problem.gradients[0])


@pytest.mark.parametrize("objective", ["compliance", "weight", "worst-case"])
@pytest.mark.parametrize("make", [block, tetrahedra])
def test_single_precision_proves_the_same_optimum(tmp_path, monkeypatch, make, objective):
    problem = make(tmp_path)
    double = split(problem, objective=objective)
    monkeypatch.setattr(scaled_problem, "_SINGLE_ELEMENTS", 0)
    result = split(problem, objective=objective)
    assert result.status == "solved" and verified(result).relative_gap <= 1e-3
    assert result.lower_bound == pytest.approx(double.lower_bound, rel=1e-3)
    assert result.iterations <= 1.3 * double.iterations


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_single_precision_does_not_depend_on_the_units(tmp_path, single, unit):
    result = split(block(tmp_path, unit=unit))
    assert result.status == "solved" and verified(result).relative_gap <= 1e-3


def test_stresses_whose_squares_underflow_leave_a_feasible_design(tmp_path, single):
    """Beyond the load, they fall by a factor of ten with every few cells."""
    text = """
domain: {size: [60, 2, 2], elements: [60, 2, 2]}
supports: [{where: {x: 0}}, {where: {y: 0}}]
load_cases: [{loads: [{where: {x: 1, y: 2, z: 2}, force: [1, 2, 3]}]}]
material: {max_trace: 1, min_trace: 0.001, volume_fraction: 0.1}
"""
    (tmp_path / "long.yaml").write_text(text)
    assert verified(split(fmo.load_problem(tmp_path / "long.yaml"))).relative_gap <= 1e-3


def test_a_run_in_single_precision_is_restored_to_the_bit(tmp_path, single):
    states = assert_restored_runs_agree(block(tmp_path))
    kinds = {state["loop"]["iterate"]["values"].dtype.itemsize for state in states}
    assert kinds == {4, 8}
