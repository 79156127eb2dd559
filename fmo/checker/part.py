"""Checking a stored part's compliance and bound against its own arrays."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fmo.arrays import Floats
from fmo.checker.feasibility import ROUNDING
from fmo.checker.lower import lower_bound
from fmo.checker.proof import MOST_SLACK, SOLID_SLACK, response_bound
from fmo.checker.records import changed_files, unusable_numbers
from fmo.io.results.folder import PART_ARRAYS, PART_SUMMARY
from fmo.io.results.layout import Stored
from fmo.io.results.part_record import DERIVED_FIGURES, part_arrays
from fmo.problem.subproblem import subproblem
from fmo.results.score import Part


def check_part(stored: Stored[Part]) -> tuple[list[str], dict[str, Any]]:
    """A sentence for each claim that fails, and the recomputed numbers."""
    part, problem = stored.content, stored.content.problem
    faults = list(_altered_files(stored))
    if unusable := list(_unusable_evidence(part)):
        return faults + unusable, {}
    is_worst = part.objective == "worst-case"
    weights = np.array(part.load_weights) / sum(part.load_weights) if is_worst else problem.weights
    fraction = float(problem.volumes[part.solid].sum() / problem.volumes.sum())
    every_part = problem.changed(material_model="isotropic", min_trace=0.0)
    lower, cases = lower_bound(every_part, part.u, weights), _compliances(part)
    compliance = float(cases.max() if is_worst else weights @ cases)
    found = {
        "compliance": compliance,
        "volume_fraction": fraction,
        "lower_bound": lower.least_compliance(fraction),
    }
    if math.isinf(compliance):
        faults.append(f"'displacements' in {PART_ARRAYS} is not the part's response to the loads")
    for name, value in (found | {"case_compliances": cases}).items():
        if not np.allclose(getattr(part, name), value, rtol=MOST_SLACK, atol=0):
            faults.append(
                f"{name} is {getattr(part, name)} in {PART_SUMMARY}, but recomputed {value}"
            )
    for name in DERIVED_FIGURES:
        claimed, actual = stored.summary[name], getattr(part, name)
        if not math.isclose(claimed, actual, rel_tol=MOST_SLACK):
            faults.append(f"{name} is {claimed} in {PART_SUMMARY}, but recomputed {actual}")
    low, high = lower.least_compliance(1) * (1 - SOLID_SLACK), compliance * (1 + SOLID_SLACK)
    if not low <= part.solid_compliance <= high:
        faults.append(f"solid_compliance in {PART_SUMMARY} lies outside [{low:.9g}, {high:.9g}]")
    faults += _violations(part, fraction, compliance)
    return faults, found | {"relative_gap": float(1 - np.divide(found["lower_bound"], compliance))}


def _compliances(part: Part) -> Floats:
    """(L,): of the solid cells alone, and inf unless the displacements prove them."""
    problem, unknowns = subproblem(part.problem, part.solid)
    unproven = np.full(problem.load_cases, math.inf)
    if np.count_nonzero(problem.loads) < np.count_nonzero(part.problem.loads):
        return unproven
    E = np.broadcast_to(problem.base_tensor, (problem.elements, *problem.base_tensor.shape))
    upper = response_bound(problem, E, part.displacements[:, unknowns])
    holds = upper.is_proven and (upper.residual_work <= MOST_SLACK).all()
    return upper.compliances if holds else unproven


def _violations(part: Part, fraction: float, compliance: float) -> Iterator[str]:
    problem = part.problem
    if problem.solid is not None and (problem.solid & ~part.solid).any():
        yield "the part leaves out cells of a solid region"
    if part.objective != "weight":
        if not fraction * problem.full_weight <= problem.max_weight * (1 + ROUNDING):
            yield "the part uses more material than allowed"
    elif not compliance <= (problem.max_compliance or 0):
        yield "the compliance exceeds max_compliance"


def _unusable_evidence(part: Part) -> Iterator[str]:
    if part.objective not in ("compliance", "weight", "worst-case"):
        yield f"the objective '{part.objective}' is unknown"
    if not part.solid.any():
        yield "the part has no cells"
    yield from unusable_numbers(part, ("u", "displacements"), PART_ARRAYS, PART_SUMMARY)


def _altered_files(stored: Stored[Part]) -> Iterator[str]:
    yield from changed_files(stored, PART_ARRAYS, stored.arrays)
    for name, expected in part_arrays(stored.content).items():
        if not np.array_equal(stored.arrays.get(name, ()), expected):
            yield f"'{name}' in {PART_ARRAYS} does not fit the problem's mesh and supports"
    if stored.summary.get("max_compliance") != stored.content.problem.max_compliance:
        yield f"max_compliance in {PART_SUMMARY} is not the problem's"
