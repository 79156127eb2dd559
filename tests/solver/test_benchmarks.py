"""The four benchmarks, against optima from an independent code and against the paper's Table 3."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import fmo

NAMES = ["cantilever", "michell", "l-shape", "two-loads"]
OPTIMA = {
    1: dict(zip(NAMES, [5.0809655, 1.8316787, 2.1777038, 0.42167336], strict=True)),
    2: dict(zip(NAMES, [5.0796483, 1.8333215, 2.1810539, 0.42491339], strict=True)),
}
TABLE_3 = {
    1: dict(zip(NAMES, [5.0816, 1.8331, 2.1780, 0.4220], strict=True)),
    2: dict(zip(NAMES, [5.0802, 1.8349, 2.1814, 0.4253], strict=True)),
}
LAST_DIGIT = 3e-8  # the optima have eight digits


def assert_brackets(result, optimum):
    assert result.status == "solved"
    assert result.lower_bound <= optimum * (1 + LAST_DIGIT)
    assert result.compliance >= optimum * (1 - LAST_DIGIT)


@pytest.mark.parametrize(("name", "level"), list(itertools.product(NAMES, [1, 2])))
def test_predictor_corrector_reaches_the_optimum(name, level):
    result = fmo.solve(fmo.load_problem(name, level=level))
    assert_brackets(result, OPTIMA[level][name])
    assert result.compliance == pytest.approx(OPTIMA[level][name], rel=2e-6)
    assert result.relative_gap <= 1e-6
    assert result.iterations <= 25


@pytest.mark.parametrize(("name", "level"), list(itertools.product(NAMES, [1, 2])))
def test_paper_algorithm_matches_table_3(name, level):
    result = fmo.solve(fmo.load_problem(name, level=level), algorithm="paper")
    assert_brackets(result, OPTIMA[level][name])
    assert result.compliance == pytest.approx(TABLE_3[level][name], rel=0.005)
    assert result.iterations <= 55
    assert result.optimality_error <= 1e-7
    assert result.feasibility_error <= 1e-8


@pytest.mark.parametrize("name", NAMES)
def test_units_do_not_matter(name):
    problem = fmo.load_problem(name)
    bounds = {key: 1e11 * getattr(problem, key) for key in ("min_trace", "max_trace", "max_weight")}
    plain, scaled = (
        fmo.solve(problem),
        fmo.solve(replace(problem, loads=1e6 * problem.loads, **bounds)),
    )
    assert_brackets(scaled, 1e6**2 / 1e11 * OPTIMA[1][name])
    assert abs(scaled.iterations - plain.iterations) <= 1


@pytest.mark.parametrize("name", NAMES)
def test_minimum_weight_inverts_minimum_compliance(name):
    problem = replace(fmo.load_problem(name), max_compliance=OPTIMA[1][name])
    result = fmo.solve(problem, objective="weight")
    assert result.status == "solved"
    assert result.volume_fraction == pytest.approx(1 / 3, rel=1e-5)
    assert result.compliance <= problem.max_compliance * (1 + 1e-12)


def test_default_compliance_bound_is_that_of_section_5():
    problem = fmo.load_problem("l-shape")
    start = fmo.solve(problem, algorithm="paper", formulation="nested", max_iterations=0)
    result = fmo.solve(problem, objective="weight", max_iterations=0)
    assert result.problem.max_compliance == pytest.approx(start.history[0]["objective"] / 4)


def test_threads_and_linear_solvers_agree():
    problem = fmo.load_problem("multi-load-2")
    first = fmo.solve(problem)
    assert first.compliance == pytest.approx(2.055503, rel=2e-6)
    np.testing.assert_array_equal(fmo.solve(problem).E, first.E)
    for settings in ({"threads": 2}, {"linear_solver": "cholmod"}):
        other = fmo.solve(problem, **settings)
        assert other.iterations == first.iterations
        assert other.compliance == pytest.approx(first.compliance, rel=1e-9)
