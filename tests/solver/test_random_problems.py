"""Any valid problem ends solved, with a certificate that holds when recomputed."""

import os
from dataclasses import replace
from functools import partial

import pytest

import fmo
from fmo.methods.interior import method, starts
from tests.solver.random_problems import random_problem
from tests.solver.support import verified


def assert_certified(problem, objective):
    result = fmo.solve(problem, objective=objective)
    assert result.status == "solved"
    assert -1e-10 <= verified(result).relative_gap <= 1e-6
    return result


def assert_all_objectives(problem):
    mean, worst = assert_certified(problem, "compliance"), assert_certified(problem, "worst-case")
    assert mean.lower_bound <= worst.compliance * (1 + 1e-10)
    assert worst.lower_bound <= max(mean.case_compliances) * (1 + 1e-10)
    light = assert_certified(replace(problem, max_compliance=1.001 * mean.compliance), "weight")
    assert light.lower_bound <= mean.volume_fraction
    if problem.material_model == "isotropic":
        assert mean.solid_compliance <= mean.compliance * (1 + 1e-10)


@pytest.mark.parametrize("seed", range(int(os.environ.get("FMO_PROPERTY_CASES", 30))))
def test_random_problem_is_solved_for_every_objective(seed, tmp_path):
    assert_all_objectives(random_problem(seed, tmp_path))


@pytest.mark.parametrize("seed", [2, 3])
def test_weight_run_that_jams_far_from_feasibility_is_restarted(seed, tmp_path, monkeypatch):
    """A first μ that is far too small jams a run whatever the processor's rounding."""
    problem = random_problem(seed, tmp_path)
    problem = replace(problem, max_compliance=1.001 * fmo.solve(problem).compliance)
    usual = assert_certified(problem, "weight")

    monkeypatch.setitem(
        starts.STARTS, "predictor-corrector", partial(starts.balanced_start, mu_factor=1e-9)
    )
    restarted = assert_certified(problem, "weight")
    assert restarted.volume_fraction == pytest.approx(usual.volume_fraction, rel=2e-6)

    monkeypatch.setattr(method.InteriorPoint, "_is_jammed", lambda _: False)
    jammed = fmo.solve(problem, objective="weight")
    assert jammed.status == "stalled" and jammed.relative_gap > 1e-4
    assert jammed.iterations < restarted.iterations


@pytest.mark.parametrize("seed", [170, 767])
def test_weight_run_that_rounding_may_jam_is_solved(seed, tmp_path):
    assert_all_objectives(random_problem(seed, tmp_path))


def test_weight_that_hangs_on_the_last_digits_of_the_compliance(tmp_path):
    assert_all_objectives(random_problem(1366, tmp_path))


@pytest.mark.parametrize("seed", [124, 270])
def test_problem_on_which_plain_mehrotra_steps_jam(seed, tmp_path):
    assert_all_objectives(random_problem(seed, tmp_path, plain=True))
