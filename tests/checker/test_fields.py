"""No field of a summary can be falsified, and no unknown kind passes."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import fmo
from fmo.checker import kinds
from fmo.checker.result import check_result
from fmo.io.results.folder import read_stored
from fmo.problem.limits import Limit
from tests.checker.limited import solved

STORED = Path(__file__).parents[1] / "releases/second"
NOT_RECOMPUTABLE = {
    *("cpu_seconds", "wall_seconds", "phase_seconds", "peak_memory_mb", "work", "resumes"),
    *("format_version", "settings", "machine", "min_size"),
}


def saved_anew(name, folder):
    """So that a field which is added to the summaries is tried too."""
    if "part" in name:
        fmo.save_part(fmo.load_part(STORED / name), folder, views=False)
        return folder / "part.json"
    fmo.save_result(fmo.load_result(STORED / name), folder, views=False)
    return folder / "summary.json"


def holds_numbers(value):
    if isinstance(value, dict | list):
        return any(map(holds_numbers, value.values() if isinstance(value, dict) else value))
    return not isinstance(value, str)


def falsified(value):
    if isinstance(value, list):
        # The largest entry: the others may be zero to rounding.
        place = int(np.argmax(value))
        return [[*value[:place], each, *value[place + 1 :]] for each in falsified(value[place])]
    if isinstance(value, int):
        return [value - 1, value + 1]
    return [1.0] if value is None else [0.999 * value - 2e-6, 1.001 * value + 2e-6, 10**400]


def falsified_in_row(field, value):
    if isinstance(value, bool):
        return [not value]
    if field in ("kind", "case"):
        return sorted({"1", "deflection", "compliance"} - {value})
    return [[0.1, 0.2], [1.0]] if field == "at" else falsified(value)


def complaints(path, summary):
    path.write_text(json.dumps(summary))
    try:
        return " ".join(fmo.verify(path.parent).failures)
    except fmo.InputError as error:
        return str(error)


@pytest.mark.parametrize(
    ("name", "version"),
    [("plate", 2), ("plate", 1), ("block", 2), ("block", 1), ("part", 1), ("worst-case-part", 1)],
)
def test_each_false_number_is_named(name, version, tmp_path):
    path = saved_anew(name, tmp_path)
    honest = json.loads(path.read_text()) | {"format_version": version}
    path.write_text(json.dumps(honest))
    assert fmo.verify(tmp_path).failures == ()
    fields = {field for field, value in honest.items() if holds_numbers(value)} - NOT_RECOMPUTABLE
    assert fields >= {"largest_deflection", "load_weights", "solid_compliance", "max_compliance"}
    for field in fields:
        for false in falsified(honest[field]):
            assert field in complaints(path, honest | {field: false}), (field, false)


@pytest.mark.parametrize("name", ["mixed", "worst-case", "too-weak"])
def test_each_false_claim_about_limits_is_named(name, tmp_path):
    fmo.save_result(solved(name), tmp_path, views=False)
    honest = json.loads((path := tmp_path / "summary.json").read_text())
    # Prices are evidence: others may prove as much.
    others = {*NOT_RECOMPUTABLE, "prices", "limits"}
    fields = {field for field, value in honest.items() if holds_numbers(value)} - others
    assert fields >= {"mass", "solid_compliance", "lower_bound"}
    for field in fields:
        for false in falsified(honest[field]):
            assert field in complaints(path, honest | {field: false}), (field, false)
    assert "units" in complaints(path, honest | {"units": "in-lbf-psi"})
    for number, row in enumerate(rows := honest.get("limits", [])):
        for field, value in row.items():
            for false in falsified_in_row(field, value):
                changed = [*rows[:number], row | {field: false}, *rows[number + 1 :]]
                found = complaints(path, honest | {"limits": changed})
                assert "limits" in found and field in found, (number, field, false)


@pytest.mark.parametrize("claim", [{"prices": [1, 1]}, {"units": "m-N-Pa"}, {"mass": 1}])
def test_a_result_without_limits_cannot_claim_their_figures(claim, tmp_path):
    path = saved_anew("plate", tmp_path)
    assert next(iter(claim)) in complaints(path, json.loads(path.read_text()) | claim)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    "claim", [{"largest_von_mises": 1.0}, {"mass_saved": 0.5}, {"material_model": "isotropic"}]
)
def test_a_free_design_cannot_claim_a_real_materials_figures(claim, version, tmp_path):
    path = saved_anew("block", tmp_path)
    path.write_text(json.dumps(json.loads(path.read_text()) | claim | {"format_version": version}))
    (failure,) = fmo.verify(tmp_path).failures
    assert failure.startswith(*claim)


@pytest.mark.parametrize("name", ["plate", "part"])
def test_an_unknown_field_is_said_to_be_unchecked(name, tmp_path):
    path = saved_anew(name, tmp_path)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"cost": 3}))
    with pytest.warns(fmo.InputNotice, match=f"has not checked, cost in {path.name}"):
        assert fmo.verify(tmp_path)


def test_a_parts_deflection_cannot_come_from_a_node_that_it_lacks(tmp_path):
    part = fmo.load_part(STORED / "part")
    moved = np.where(part.displacements == 0, 1.0, part.displacements)
    fmo.save_part(replace(part, displacements=moved), tmp_path, views=False)
    assert "not the part's response" in " ".join(fmo.verify(tmp_path).failures)


@pytest.mark.parametrize(
    ("name", "table", "kind", "key"),
    [
        ("plate", kinds.MATERIALS, "material", "isotropic"),
        ("block", kinds.MATERIALS, "material", "free"),
        ("block", kinds.OBJECTIVES, "objective", "weight"),
        ("block", kinds.STOPPING_TESTS, "algorithm", "splitting"),
        ("block", kinds.LIMITS, "limit", "compliance"),
        ("part", kinds.MATERIALS, "material", "isotropic"),
        ("worst-case-part", kinds.OBJECTIVES, "objective", "worst-case"),
    ],
)
def test_a_kind_that_only_the_solver_knows_is_refused(monkeypatch, name, table, kind, key):
    monkeypatch.delitem(table, key)
    (failure,) = fmo.verify(STORED / name).failures
    assert f"does not know the {kind} '{key}'" in failure


@pytest.mark.parametrize("cases", [None, (0,)])
def test_an_unknown_limit_is_not_passed_over(cases):
    stored, limit = read_stored(STORED / "plate"), Limit("buckling", 2.0, cases)
    problem = replace(stored.content.problem, limits=(*stored.content.problem.limits, limit))
    faults, _ = check_result(replace(stored, content=replace(stored.content, problem=problem)))
    assert faults == ["the checker does not know the limit 'buckling'"]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("{weight: 3,", "{acceleration: [0, -9810], weight: 3,"),
        ("regions:", "manufacture: {mirror: {y: 0.5}}\nregions:"),
    ],
)
def test_a_load_or_a_rule_that_the_proof_leaves_out_is_refused(tmp_path, old, new):
    text = (STORED / "plate.yaml").read_text().replace("model:", "mass_density: 7.8e-9, model:")
    (tmp_path / "plate.yaml").write_text(text.replace(old, new))
    result = replace(
        fmo.load_result(STORED / "plate"), problem=fmo.load_problem(tmp_path / "plate.yaml")
    )
    fmo.save_result(result, tmp_path, views=False)
    assert "prices in summary.json must have one number" in " ".join(fmo.verify(tmp_path).failures)
