"""Problems with limits, and what must hold of any result."""

import warnings

import numpy as np
import pytest
import yaml

import fmo
from tests.limits import plain
from tests.problem.builders import load_text

UNIT = {"youngs_modulus": 1, "poisson_ratio": 0.3, "mass_density": 1}
TIP = {"x": 2, "y": [0.4, 0.6]}
PATCH = {"x": 2, "y": [0.25, 0.75], "z": [0.25, 0.75]}


def problem_of(folder, **content):
    """By default of the unit material, and held at x = 0."""
    content = {"supports": [{"where": {"x": 0}}], **content}
    content["material"] = UNIT | content.get("material", {})
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*no limit holds", fmo.InputNotice)
        return load_text(folder, yaml.safe_dump(content))


def case(where, force, **keys):
    return {"loads": [{"where": where, "force": force}], **keys}


def arm(folder, *limits, elements=(20, 10), order=1, **content):
    defaults = {
        "domain": {"size": [2, 1], "elements": list(elements), "order": order},
        "load_cases": [case(TIP, [0, -1]), case(TIP, [2, 0])],
        "masses": [{"where": TIP, "mass": 1}],
    }
    return problem_of(folder, **defaults | _stated(limits) | content)


def block(folder, *limits, elements=(8, 4, 4), **content):
    defaults = {
        "domain": {"size": [2, 1, 1], "elements": list(elements)},
        "load_cases": [case(PATCH, [0, 0, -1])],
        "masses": [{"where": PATCH, "mass": 1}],
    }
    return problem_of(folder, **defaults | _stated(limits) | content)


def bracket(folder, *limits):
    return problem_of(
        folder,
        domain={"size": [1, 1], "elements": [50, 50]},
        regions=[{"where": {"x": [0.4, 1], "y": [0.4, 1]}, "fill": "void"}],
        supports=[{"where": {"y": 1}}],
        load_cases=[case({"x": 1, "y": [0.34, 0.4]}, [0, -1])],
        limits=list(limits),
    )


def _stated(limits):
    return {"limits": list(limits)} if limits else {}


def compliances(*allowed):
    return [{"compliance": each, "cases": [number]} for number, each in enumerate(allowed, 1)]


def eigenvalue(squared):
    return {"frequency": float(np.sqrt(squared) / (2 * np.pi))}


def assert_honest(result):
    """What it says of its design is so, by SciPy's solvers."""
    problem = result.problem
    own = plain.response(problem, result.E)[1]
    assert (own <= np.array(result.case_compliances) * (1 + 1e-6)).all()
    fraction = problem.volumes @ plain.shares(problem, result.E) / problem.volumes.sum()
    assert result.volume_fraction == pytest.approx(fraction, rel=1e-10)
    if not np.isfinite(result.relative_gap):
        return
    assert result.relative_gap >= 0
    for limit, value in zip(problem.stated_limits, result.limits, strict=True):
        assert value.met or value.kind == "deflection"
        if value.kind == "compliance":
            assert own[list(limit.cases)].max() <= value.allowed * (1 + 1e-6)
        if value.kind == "frequency":
            assert plain.frequencies(problem, result.E)[0] >= value.allowed * (1 - 1e-7)
        if value.kind == "von_mises":
            judged = True if limit.cells is None else limit.cells
            largest = result.von_mises[list(limit.cases)].max(where=judged, initial=0)
            assert largest <= value.allowed * (1 + 1e-6)


def solved(problem, **settings):
    result = fmo.solve(problem, **settings)
    assert result.status == "solved", result
    assert result.relative_gap <= result.settings.tolerance
    assert_honest(result)
    return result


def assert_brackets(result, optimum, accuracy=1e-5):
    reached = getattr(result, result.bounded_quantity)
    assert result.lower_bound * (1 - accuracy) <= optimum <= reached * (1 + accuracy)
