"""A run that does not converge still ends in a status and a certified design."""

import itertools

import numpy as np
import pytest

import fmo
from fmo.analysis.solvers.direct import ElementMatrix
from fmo.methods.interior import newton
from tests.solver.support import verified


def assert_honest(result, status):
    assert result.status == status
    objective = result.settings.objective
    assert np.isfinite(result.relative_gap)
    assert verified(result).relative_gap == pytest.approx(result.relative_gap, abs=1e-10)
    optimum = fmo.solve(result.problem, objective=objective)
    assert result.lower_bound <= getattr(optimum, optimum.bounded_quantity)


@pytest.mark.parametrize("algorithm", ["predictor-corrector", "paper"])
@pytest.mark.parametrize("objective", ["compliance", "worst-case"])
@pytest.mark.parametrize("limit", [0, 1, 6])
def test_iteration_limit(beam, limit, objective, algorithm):
    result = fmo.solve(beam, max_iterations=limit, objective=objective, algorithm=algorithm)
    assert result.iterations == limit
    assert_honest(result, "iteration-limit")


def test_unfinished_weight_run_is_made_feasible(beam):
    assert_honest(fmo.solve(beam, objective="weight", max_iterations=5), "iteration-limit")


def test_time_limit_and_stop(beam):
    assert_honest(fmo.solve(beam, time_limit=1e-9), "time-limit")
    seen = []
    result = fmo.solve(beam, progress=seen.append, stop=lambda: len(seen) > 4)
    assert [row.iteration for row in seen] == [0, 1, 2, 3, 4]
    assert_honest(result, "interrupted")


def test_unreachable_tolerance_stalls_with_the_best_design(beam):
    result = fmo.solve(beam, tolerance=1e-300)
    assert_honest(result, "stalled")
    assert result.relative_gap < 1e-8


@pytest.mark.parametrize("fault", ["breaks down", "gives NaN", "gives noise"])
def test_faulty_factorisation_stalls(beam, fault):
    factorize, solve, count = ElementMatrix.factorize, ElementMatrix.solve, itertools.count()
    rng, broken = np.random.default_rng(0), set()

    def faulty_factorize(matrix):
        if next(count) == 9:
            broken.add(matrix)
        return factorize(matrix) and not (matrix in broken and fault == "breaks down")

    def faulty_solve(matrix, sides):
        if matrix not in broken:
            return solve(matrix, sides)
        return rng.normal(size=sides.shape) * (np.nan if fault == "gives NaN" else 1)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ElementMatrix, "factorize", faulty_factorize)
        patch.setattr(ElementMatrix, "solve", faulty_solve)
        patch.setattr(newton, "_MAX_KRYLOV_STEPS", 5)
        result = fmo.solve(beam)
    assert result.iterations == 8
    assert result.relative_gap < 0.1
    assert_honest(result, "stalled")


def test_start_that_overflows_stalls(beam):
    assert_honest(fmo.solve(beam, algorithm="paper", initial_multiplier=1e308), "stalled")


def test_mechanism_is_refused():
    problem = fmo.problem_from_arrays(
        B=(np.eye(3, 4) - np.eye(3, 4, 1))[None, None],  # differences: blind to a common shift
        dofs=[[0, 1, 2, 3]],
        loads=[[0, 0, 0, 1.0]],
        max_weight=0.5,
        min_trace=0,
        max_trace=1,
    )
    with pytest.raises(fmo.InputError, match="singular"):
        fmo.solve(problem)
