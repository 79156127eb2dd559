"""Limits that cannot be met, runs that are cut short, and problems that are refused."""

from functools import partial

import numpy as np
import pytest

import fmo
from fmo.results.rows import outcome_rows
from tests.limits import plain
from tests.limits.support import (
    TIP,
    arm,
    assert_honest,
    block,
    case,
    compliances,
    eigenvalue,
    solved,
)
from tests.solver.support import verified

PLATE, FREE = partial(arm, elements=(8, 4)), {"model": "free"}
MIXED = [*compliances(200, 25), {"von_mises": 22}, eigenvalue(0.0105)]
HEAVY = [case(TIP, [0, -1], acceleration=[0, -0.3]), case(TIP, [2, 0])]
RUNS = {
    "plate": lambda folder: PLATE(folder, *MIXED, load_cases=HEAVY),
    "mirror": lambda folder: PLATE(folder, *MIXED, manufacture={"mirror": {"y": 0.5}}),
    "free": lambda folder: PLATE(folder, *compliances(40, 6), eigenvalue(0.025), material=FREE),
    "fraction": lambda folder: PLATE(folder, load_cases=HEAVY, material={"volume_fraction": 0.4}),
    "solid": lambda folder: block(folder, {"von_mises": 16}, eigenvalue(0.006), elements=(4, 2, 2)),
}


def infeasible(problem):
    result = fmo.solve(problem)
    assert result.status == "infeasible" and result.volume_fraction == pytest.approx(1)
    assert result.lower_bound == result.relative_gap == np.inf
    verified(result)
    return result, " ".join([*outcome_rows(result).values(), *result.notes])


@pytest.mark.parametrize("limit", [{"von_mises": 4}, {"compliance": 30}, eigenvalue(0.04)], ids=str)
def test_a_limit_out_of_reach_is_named_with_what_the_envelope_reaches(tmp_path, limit):
    problem = arm(tmp_path, {"compliance": 1e4, "cases": [2]}, limit, elements=(4, 2))
    result, text = infeasible(problem)
    loose, failing = result.limits
    assert failing.binds and not failing.met and loose.met and not loose.binds
    assert "no design in this envelope meets limit 2," in text and text.count("OUT OF REACH") == 1
    reached = {
        "compliance": plain.response(problem, plain.solid(problem))[1][0],
        "frequency": plain.frequencies(problem, plain.solid(problem))[0],
        "von_mises": result.von_mises.max(),
    }
    assert failing.value == pytest.approx(reached[failing.kind], rel=1e-5)
    assert (failing.at is not None) == (failing.kind == "von_mises")


@pytest.mark.parametrize(
    ("where", "allowed", "cause", "place"),
    [({"x": 2, "y": 0}, 12, "a load", (2, 0)), ({"x": 2}, 7, "a support", (0, None))],
)
def test_a_peak_stress_gets_advice_that_works(tmp_path, where, allowed, cause, place):
    build = partial(arm, tmp_path, load_cases=[case(where, [0, -1])], elements=(24, 12))
    result, text = infeasible(build({"von_mises": allowed}))
    assert f"lies at {cause}" in text and "except: [{around: {x: " in text
    x, y = result.limits[0].at
    assert abs(x - place[0]) < 0.05 and abs(y - 0.5) > 0.45
    peaks = [{"around": {"x": x, "y": at}, "radius": 0.45} for at in (y, 1 - y)]
    solved(build({"von_mises": allowed, "except": peaks}), tolerance=1e-2)


@pytest.mark.parametrize("name", RUNS)
def test_a_resumed_run_gives_the_same_bits(tmp_path, name):
    problem = RUNS[name](tmp_path)
    whole = solved(problem)
    stops = sorted({1, whole.iterations // 2, whole.iterations - 1})
    for number, last in enumerate([*stops, np.inf]):
        seen = []
        result = fmo.solve(
            problem,
            progress=lambda latest, seen=seen: seen.append(latest.iteration),
            stop=lambda seen=seen, last=last: seen[-1] >= last,
            checkpoint=tmp_path / "run",
            resume=number > 0,
        )
        assert result.status == ("interrupted" if last in stops else "solved")
    assert (result.resumes, result.iterations) == (len(stops), whole.iterations)
    for field in ("E", "u", "stresses", "modes", "prices", "lower_bound"):
        assert np.array_equal(getattr(result, field), getattr(whole, field)), field
    assert result.limits == whole.limits


@pytest.mark.parametrize("name", RUNS)
def test_a_run_that_is_cut_short_claims_only_what_holds(tmp_path, name):
    problem = RUNS[name](tmp_path)
    whole = solved(problem)
    quantity = whole.bounded_quantity
    for most in (most for most in (0, 1, 2, 5, 11, 23) if most < whole.iterations):
        result = fmo.solve(problem, max_iterations=most)
        assert result.status == "iteration-limit" or result.relative_gap <= whole.settings.tolerance
        assert_honest(result)
        verified(result)
        assert result.lower_bound <= getattr(whole, quantity)
        assert result.relative_gap == np.inf or getattr(result, quantity) >= whole.lower_bound
        assert outcome_rows(result)["status"].startswith(result.status)


STIFF = {"compliance": 80}
REFUSALS = [
    ([STIFF], {}, {"algorithm": "paper"}, "'paper' does not take limits"),
    ([], {"load_cases": HEAVY}, {"algorithm": "predictor-corrector"}, "not take self-weight"),
    ([], {"manufacture": {"mirror": {"y": 0.5}}}, {"algorithm": "paper"}, "a mirror plane"),
    ([STIFF], {}, {"objective": "worst-case"}, "the objective is 'weight', not 'worst-case'"),
    ([], {"load_cases": HEAVY}, {"objective": "weight"}, "needs 'max_compliance' or 'limits'"),
    ([{"von_mises": 9}], {"material": FREE}, {}, "free material takes no limit on von_mises"),
    ([STIFF], {"material": FREE, "manufacture": {"mirror": {"y": 0.5}}}, {}, "takes no mirror"),
    ([STIFF], {"manufacture": {"mirror": {"y": 0.1}}}, {}, "not symmetric about y = 0.1"),
    ([{"deflection": 9, "where": {"x": 1}}], {}, {}, "no limit is left to design for"),
    ([eigenvalue(0.01)], {"masses": []}, {}, "nothing but the structure's own mass"),
    ([{"von_mises": 9, "except": [{"x": [0, 2]}]}], {}, {}, "'except' takes every cell"),
    ([{"compliance": 9, "cases": ["lift"]}], {}, {}, "there is no load case 'lift'"),
    ([{"frequency": 1, "cases": [1]}], {}, {}, "a limit on frequency takes no 'cases'"),
    ([{"cases": [1]}], {}, {}, "give one of von_mises, deflection, compliance, frequency"),
    ([{"von_mises": "9 MPa"}], {}, {}, "units"),
    ([{"von_mises": 0}], {}, {}, "positive"),
]


@pytest.mark.parametrize(("limits", "content", "settings", "message"), REFUSALS)
def test_what_cannot_be_done_is_refused_by_name(tmp_path, limits, content, settings, message):
    with pytest.raises(fmo.InputError, match=message):
        fmo.solve(PLATE(tmp_path, *limits, **content), **settings)
