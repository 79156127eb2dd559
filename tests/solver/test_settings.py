import warnings
from dataclasses import asdict, fields

import numpy as np
import pytest

import fmo
from fmo.methods.interior import sand
from fmo.runs.settings import Settings


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"objective": "weight", "formulation": "dual"}, "no minimum-weight form"),
        ({"objective": "worst-case", "formulation": "nested"}, "'sand' formulation only"),
        ({"tolerence": 1e-3}, "did you mean 'tolerance'"),
        ({"direction": "NT"}, "did you mean 'nt'"),
        ({"sigma": 1}, "sigma must be a positive number below 1"),
        ({"tolerance": float("nan")}, "tolerance must be"),
        ({"threads": True}, "threads must be a whole number"),
        ({"max_iterations": 2.5}, "max_iterations must be a whole number"),
        ({"line_search": "no"}, "true or false"),
    ],
)
def test_bad_settings_are_refused(beam, settings, message):
    with pytest.raises(fmo.InputError, match=message):
        fmo.solve(beam, **settings)


def path(problem, **settings):
    result = fmo.solve(problem, algorithm="paper", **settings)
    assert result.status == "solved"
    return result, [(row["objective"], row["optimality_error"]) for row in result.history]


SEARCH, GEOMETRIC = {"line_search": True}, {"barrier_rule": "geometric"}
CHANGES = {
    "reading": ("sigma-twice", {}),
    "barrier_rule": ("geometric", {}),
    "sigma": (0.2, {}),
    "barrier_factor": (0.3, GEOMETRIC),
    "initial_barrier": (2.0, {}),
    "min_barrier": (5e-8, GEOMETRIC),
    "optimality_tolerance": (1e-4, {}),
    "feasibility_tolerance": (1e-12, {"optimality_tolerance": 1e-3}),
    "max_inner_iterations": (1, {}),
    "boundary_fraction": (0.8, {}),
    "line_search": (True, {}),
    "backtrack_factor": (0.7, SEARCH),
    "sufficient_decrease": (0.1, SEARCH),
    "initial_stiffness": (0.2, {}),
    "initial_slack": (2.0, {}),
    "initial_multiplier": (2.0, {}),
}


def test_every_paper_setting_is_tried():
    names = [setting.name for setting in fields(Settings)]
    assert {*CHANGES, "max_backtracks"} == set(names[names.index("barrier_rule") :])


def test_line_search_without_enough_trials_stalls(beam):
    result = fmo.solve(beam, algorithm="paper", line_search=True, max_backtracks=2)
    assert result.status == "stalled"
    assert result.relative_gap < 1


@pytest.mark.parametrize("name", CHANGES)
def test_paper_setting_changes_the_path_but_not_the_optimum(beam, name):
    value, context = CHANGES[name]
    before, first = path(beam, **context)
    after, second = path(beam, **context, **{name: value})
    assert first != second
    assert after.lower_bound <= before.compliance
    assert before.lower_bound <= after.compliance


def test_barrier_follows_its_rules(beam):
    # At the start of Section 5, tr(EZ)/3 is 0.1 and each of the 2m + 1 scalar products is 1.
    m = beam.elements
    result, _ = path(beam, barrier_rule="geometric", barrier_factor=0.25)
    barriers = np.array(list(dict.fromkeys(row["barrier"] for row in result.history[1:])))
    assert barriers[0] == pytest.approx(0.4 * (0.1 * m + 2 * m + 1) / (3 * m + 1))
    np.testing.assert_allclose(barriers[1:] / barriers[:-1], 0.25)


@pytest.mark.parametrize("direction", ["nt", "aho", "hkm", "dual-hkm"])
def test_further_correctors_save_iterations(direction, monkeypatch):
    problem = fmo.load_problem("multi-load-2")
    plain = fmo.solve(problem, direction=direction)
    monkeypatch.setattr(sand, "_COSTLY_FACTORISATION", 0)
    corrected = fmo.solve(problem, direction=direction)
    assert corrected.iterations < plain.iterations
    assert corrected.compliance == pytest.approx(plain.compliance, rel=1e-6)


@pytest.mark.parametrize(
    ("settings", "ignored"),
    [
        ({"sigma": 0.4, "line_search": True}, "'predictor-corrector' ignores sigma, line_search"),
        ({"algorithm": "paper", "tolerance": 1e-6}, "'paper' ignores tolerance"),
        (asdict(Settings(sigma=0.2)), "ignores sigma$"),
    ],
)
def test_an_ignored_setting_gives_a_notice(beam, settings, ignored):
    with pytest.warns(fmo.InputNotice, match=ignored):
        fmo.solve(beam, **settings | {"max_iterations": 0})


def test_the_settings_of_a_result_give_no_notice(beam):
    with warnings.catch_warnings(action="error"):
        result = fmo.solve(beam, tolerance=1e-3, direction="hkm")
        stored = asdict(result.settings)
        assert fmo.solve(beam, **stored).compliance == result.compliance
        del stored["reading"]  # as in a summary of format 1
        assert fmo.solve(beam, **stored).compliance == result.compliance


def test_help_lists_every_setting():
    for setting in fields(Settings):
        assert f"{setting.name} : " in fmo.solve.__doc__
