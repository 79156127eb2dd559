"""Any valid problem reaches the tolerance, and the interior point method and SuperLU agree."""

import os
from dataclasses import replace
from itertools import count

import numpy as np
import pytest

import fmo
from fmo.analysis.solvers.algebraic import AlgebraicMultigrid
from fmo.analysis.solvers.choice import choose_solver
from fmo.analysis.solvers.geometric import GeometricMultigrid, may_be_grid
from fmo.checker.proof import prove
from tests.solver.random_problems import random_problem
from tests.solver.support import verified
from tests.splitting.support import direct_compliances, split

ROUNDING = 1e-8
CASES = int(os.environ.get("FMO_PROPERTY_CASES", 12))


def assert_certified(problem, objective):
    result = split(problem, objective=objective)
    assert result.status == "solved"
    assert -1e-10 <= verified(result).relative_gap <= 1e-3

    other = fmo.solve(result.problem, objective=objective, tolerance=1e-5)
    quantity = result.bounded_quantity
    assert other.lower_bound <= getattr(result, quantity) * (1 + ROUNDING)
    assert result.lower_bound <= getattr(other, quantity) * (1 + ROUNDING)
    if problem.base_material:
        assert result.solid_compliance == pytest.approx(other.solid_compliance, rel=1e-6)

    cases = direct_compliances(problem, result.E)
    assert (cases <= np.array(result.case_compliances) * (1 + ROUNDING)).all()
    if objective != "weight":
        reached = cases.max() if objective == "worst-case" else problem.weights @ cases
        assert result.lower_bound <= reached * (1 + ROUNDING)
    return result


def assert_all_objectives(problem):
    stiffest = assert_certified(problem, "compliance")
    # Where more material hardly helps, the weight is far more sensitive than the compliance.
    assert_certified(replace(problem, max_compliance=1.1 * stiffest.compliance), "weight")
    if problem.load_cases > 1:
        assert_certified(problem, "worst-case")


@pytest.mark.parametrize("seed", range(CASES))
def test_random_problem_is_solved_for_every_objective(seed, tmp_path):
    assert_all_objectives(random_problem(seed, tmp_path))


def suits_multigrid(problem, backend):
    """A solid. Strongly stretched cells are a documented limit, where a factor takes over."""
    sides = np.ptp(problem.geometry.nodes[problem.geometry.polygons], axis=1)
    is_even = (sides.max(axis=1) <= 30 * sides.min(axis=1)).all()
    return problem.tensor_size == 6 and is_even and (backend != "geometric" or may_be_grid(problem))


@pytest.mark.parametrize(
    ("backend", "kind"), [("geometric", GeometricMultigrid), ("algebraic", AlgebraicMultigrid)]
)
@pytest.mark.parametrize("seed", range(CASES // 4))
def test_random_solid_is_solved_by_multigrid(seed, backend, kind, tmp_path, monkeypatch):
    """Left to themselves, problems this small would be factorised."""
    problems = (random_problem(1000 * seed + draw, tmp_path) for draw in count())
    problem, used = next(p for p in problems if suits_multigrid(p, backend)), set()

    def multigrid(problem, tensor):
        solver = choose_solver(problem, tensor, backend)
        used.add(type(solver))
        return solver

    monkeypatch.setattr("fmo.methods.splitting.method.choose_solver", multigrid)
    assert_all_objectives(problem)
    assert used == {kind}


def test_a_small_residual_that_does_work_on_a_slender_part_is_removed(tmp_path):
    assert_certified(random_problem(215, tmp_path), "compliance")


@pytest.mark.parametrize("objective", ["compliance", "worst-case"])
@pytest.mark.parametrize("rounding", range(4))
def test_a_factor_with_hardly_a_correct_digit(tmp_path, objective, rounding):
    """Another scale of B changes only the rounding, on which the factor's error depends."""
    problem = random_problem(329, tmp_path)
    result = assert_certified(replace(problem, B=problem.B * (1 + rounding / 17)), objective)
    assert result.iterations < 50


def test_load_weights_that_swing_come_to_rest(tmp_path):
    """While they swing, the run amplifies rounding, and takes 400 to 1000 iterations or stalls."""
    problem = random_problem(279, tmp_path)
    first, second = (
        assert_certified(replace(problem, B=scale * problem.B), "worst-case") for scale in (1, 1.1)
    )
    assert first.iterations == second.iterations


def test_a_worst_case_that_takes_hundreds_of_iterations(tmp_path):
    assert_certified(random_problem(407, tmp_path), "worst-case")


SLENDER = """
domain: {size: [100, 1], elements: [100, 2]}
supports: [{where: {x: 0}}]
load_cases: [{loads: [{where: {x: 100}, force: [0, -1]}]}]
material: {youngs_modulus: 1, min_density: 0.1}
"""


def test_the_checker_rejects_stresses_with_such_a_residual(tmp_path):
    """They balance a slightly smaller load. At the softest element the rest is negligible."""
    (tmp_path / "slender.yaml").write_text(SLENDER)
    result, share = split(fmo.load_problem(tmp_path / "slender.yaml")), 1 - 2e-6
    compliance = share**2 * result.compliance
    forged = replace(
        result,
        stresses=share * result.stresses,
        compliance=compliance,
        case_compliances=(compliance,),
        relative_gap=1 - result.lower_bound / compliance,
    )
    assert prove(forged).upper.is_proven
    fmo.save_result(forged, tmp_path / "forged", views=False)
    assert "does not balance" in " ".join(fmo.verify(tmp_path / "forged").failures)


@pytest.mark.parametrize("seed", [169, 347])
def test_solid_regions_that_are_nearly_incompressible_or_nearly_everything(seed, tmp_path):
    assert_certified(random_problem(seed, tmp_path), "compliance")
