"""Results and discrete problems of format 3 open whole, or say what is damaged."""

import json
from dataclasses import fields

import numpy as np
import pytest

import fmo
from fmo.io.problems.discrete import stored_arrays
from tests.checker.limited import PROBLEMS, material, solve, solved


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_result_saves_and_loads_whole(name, tmp_path):
    result = solved(name)
    fmo.save_result(result, tmp_path, views=False)
    loaded = fmo.load_result(tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text())["format_version"] == 3
    for field in {each.name for each in fields(result)} - {"problem"}:
        np.testing.assert_equal(getattr(loaded, field), getattr(result, field), field)
    np.testing.assert_equal(stored_arrays(loaded.problem), stored_arrays(result.problem))
    assert stored_arrays(loaded.problem)["format_version"] == 3
    pairs = zip(loaded.problem.stated_limits, result.problem.stated_limits, strict=True)
    for own, first in pairs:
        for field in ("response", "allowed", "cases", "cells", "nodes", "along"):
            np.testing.assert_equal(getattr(own, field), getattr(first, field), field)


def test_a_result_that_needs_nothing_new_keeps_format_2(plate, tmp_path):
    fmo.save_result(plate, tmp_path, views=False)
    assert json.loads((tmp_path / "summary.json").read_text())["format_version"] == 2


def row(**changes):
    return lambda summary: {"limits": [summary["limits"][0] | changes, *summary["limits"][1:]]}


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda summary: {"prices": 3}, "'prices' must be a list"),
        (lambda summary: {"prices": ["a", 1]}, "'prices' holds 'a'"),
        (lambda summary: {"limits": 3}, "'limits' must list objects"),
        (lambda summary: {"limits": [{}]}, "'limits' must list objects"),
        (row(met="yes"), "'limits' must list objects"),
        (row(kind="buckling"), "'limits' must list objects"),
        (row(value="9"), "'value in limits' holds '9'"),
        (row(at=0), "'at in limits' must be a list"),
    ],
)
def test_a_damaged_summary_gets_one_message(damage, message, tmp_path):
    fmo.save_result(solved("mixed"), tmp_path, views=False)
    summary = json.loads((path := tmp_path / "summary.json").read_text())
    path.write_text(json.dumps(summary | damage(summary)))
    with pytest.raises(fmo.InputError, match=message):
        fmo.load_result(tmp_path)


@pytest.mark.parametrize("part", [np.s_[:0], np.s_[0], np.s_[:, 1:], np.s_[0, 0, 0]])
def test_misshapen_modes_get_one_message(part, tmp_path):
    fmo.save_result(solved("frequency"), tmp_path, views=False)
    arrays = dict(np.load(tmp_path / "design.npz"))
    np.savez(tmp_path / "design.npz", **arrays | {"modes": arrays["modes"][part]})
    with pytest.raises(fmo.InputError, match="'modes' must hold real numbers in shape"):
        fmo.verify(tmp_path)


@pytest.fixture(scope="module")
def arrays():
    changes = PROBLEMS["mixed"][0] | PROBLEMS["mirror"][0] | PROBLEMS["heavy"][0] | material()
    limits = [
        *PROBLEMS["stress"][0]["limits"],
        {"deflection": 99, "where": {"x": 2}},
        {"frequency": 0.01},
    ]
    return stored_arrays(solve(changes | {"limits": limits}, max_iterations=1).problem)


COLUMNS = ("kinds", "values", "cases", "axes", "works")
NEEDED = ("mass_density", "attached_mass", "mass_values", "mass_places")
NEEDED += tuple(f"limit_{column}" for column in COLUMNS)
OTHERS = ("units", "case_names", "accelerations", "mirror", "limit_cells", "limit_nodes")


def refusal(arrays, folder):
    np.savez(folder / "damaged.npz", **arrays)
    with pytest.raises(fmo.InputError) as error:
        fmo.load_problem(folder / "damaged.npz")
    assert "\n" not in str(error.value)
    return str(error.value)


@pytest.mark.parametrize("name", NEEDED)
def test_a_missing_array_is_named(arrays, name, tmp_path):
    rest = {key: array for key, array in arrays.items() if key != name}
    assert f"'{name}' is missing" in refusal(rest, tmp_path)


@pytest.mark.parametrize("name", NEEDED + OTHERS)
def test_an_array_of_the_wrong_shape_or_type_is_named(arrays, name, tmp_path):
    honest = arrays[name]
    for damaged in (np.array([honest, honest]), np.full(honest.shape, np.nan)):
        assert f"'{name}'" in refusal(arrays | {name: damaged}, tmp_path)


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("limit_values", np.negative),
        ("limit_works", lambda works: works - 1),
        ("limit_cases", np.zeros_like),
        ("limit_cases", np.ones_like),
        ("limit_cells", np.zeros_like),
        ("limit_nodes", np.zeros_like),
        ("limit_axes", lambda axes: axes + 3),
        ("limit_kinds", lambda kinds: np.char.add(kinds, "s")),
        ("mass_values", np.negative),
        ("mass_values", np.cumsum),
        ("mass_places", lambda places: places + 10**6),
        ("mirror", lambda planes: planes + 1),
        ("mirror", lambda planes: np.vstack([planes, planes])),
        ("max_compliance", lambda absent: 1.0),
    ],
)
def test_an_array_that_makes_no_sense_is_named(arrays, name, damage, tmp_path):
    assert f"'{name}'" in refusal(arrays | {name: damage(arrays.get(name))}, tmp_path)
