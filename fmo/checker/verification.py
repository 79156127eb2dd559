"""Checking what a stored result claims against what its own arrays prove."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fmo.arrays import Floats
from fmo.checker.feasibility import ROUNDING
from fmo.checker.part import check_part
from fmo.checker.proof import (
    AGREEMENT,
    MOST_SLACK,
    RESPONSE_ERROR,
    SOLID_SLACK,
    Proof,
    combined,
    prove,
)
from fmo.checker.records import record_faults, unusable_evidence
from fmo.io.results.folder import DESIGN, SUMMARY, read_stored
from fmo.io.results.part_folder import holds_part, read_stored_part
from fmo.results.result import Result, notice_wide_gap
from fmo.runs.status import Status


@dataclass(frozen=True, kw_only=True)
class Verification:
    """True if every claim of the result holds. The numbers are recomputed, or else NaN."""

    failures: tuple[str, ...]  # a sentence for each claim that does not hold
    status: str  # as claimed, or "part"
    compliance: float = math.nan
    volume_fraction: float = math.nan
    bounded_quantity: str = "compliance"
    lower_bound: float = math.nan
    relative_gap: float = math.nan
    notes: tuple[str, ...] = ()  # those of the result

    @property
    def ok(self) -> bool:
        return not self.failures

    def __bool__(self) -> bool:
        return self.ok


def verify(directory: str | os.PathLike[str]) -> Verification:
    """Recompute the certificate of a saved result or part. Unreadable files raise InputError.

    A solved result whose gap exceeds 1% verifies, with an InputNotice.
    """
    if holds_part(Path(directory)):
        return _verify_part(Path(directory))
    stored = read_stored(Path(directory))
    result = stored.content
    with np.errstate(all="ignore"):  # every test fails on a NaN
        faults = list(record_faults(stored))
        if unusable := list(unusable_evidence(result)):
            return Verification(failures=(*faults, *unusable), status=result.status)
        proof = prove(result)
        for check in (_false_numbers, _false_response, _false_solid_compliance, _false_status):
            faults += check(result, proof)
        gap = proof.relative_gap
    if not faults:
        notice_wide_gap(result.status, gap)
    return Verification(
        failures=tuple(faults),
        status=result.status,
        compliance=proof.compliance,
        volume_fraction=proof.volume_fraction,
        bounded_quantity=proof.bounded_quantity,
        lower_bound=proof.lower_bound,
        relative_gap=gap,
        notes=result.notes,
    )


def _verify_part(folder: Path) -> Verification:
    stored = read_stored_part(folder)
    with np.errstate(all="ignore"):
        faults, found = check_part(stored)
    return Verification(failures=tuple(faults), status="part", notes=stored.content.notes, **found)


def _false_numbers(result: Result, proof: Proof) -> Iterator[str]:
    if result.bounded_quantity != proof.bounded_quantity:
        yield f"the lower bound is on {proof.bounded_quantity}, not on {result.bounded_quantity}"
    recomputed: dict[str, tuple[float | Floats, float | Floats]] = {
        "compliance": (proof.compliance, proof.slack),
        "case_compliances": (proof.case_compliances, proof.case_slacks),
        "load_weights": (proof.weights, AGREEMENT),
        "volume_fraction": (proof.volume_fraction, AGREEMENT),
        "lower_bound": (proof.lower_bound, proof.bound_slack),
        "relative_gap": (proof.relative_gap, 0),
    }
    for name, (found, slack) in recomputed.items():
        claimed, absolute = getattr(result, name), proof.bound_slack * (name == "relative_gap")
        if not np.allclose(claimed, found, rtol=slack, atol=absolute):
            yield f"{name} is {_listed(claimed)} in {SUMMARY}, but recomputed {_listed(found)}"
    if not proof.relative_gap >= -proof.bound_slack:
        yield f"the lower bound lies above the design's own {proof.bounded_quantity}"


def _false_response(result: Result, proof: Proof) -> Iterator[str]:
    if (upper := proof.upper) is None:
        return
    fault = f"'displacements' in {DESIGN} is not the design's response to the loads"
    if result.stresses is None:
        allowed = (RESPONSE_ERROR + 10 * proof.case_slacks**2) * upper.compliances
        exact = (upper.mismatch <= allowed) & (upper.residual_work <= proof.case_slacks)
        if not (upper.is_proven and exact.all()):
            work = combined(result, np.vecdot(result.problem.loads, result.displacements))
            yield f"{fault} (the compliance is {result.compliance:.9g}, their work {work:.9g})"
    elif not (upper.is_proven and (upper.residual_work <= MOST_SLACK).all()):
        yield f"'stresses' in {DESIGN} does not balance the loads closely enough for this design"
    else:
        # The mismatch is the sum of the two fields' errors in energy (Prager and Synge).
        reached = proof.weights @ (upper.compliances - upper.mismatch)
        if not reached >= proof.least_at_this_weight * (1 - MOST_SLACK):
            yield f"{fault}, not even within the gap"


def _false_solid_compliance(result: Result, proof: Proof) -> Iterator[str]:
    if (claimed := result.solid_compliance) is None or proof.upper is None:
        return
    low, high = (combined(result, bounds) for bounds in proof.upper.solid_range)
    if not low * (1 - SOLID_SLACK) <= claimed <= high * (1 + SOLID_SLACK):
        yield f"solid_compliance is {claimed:.9g} in {SUMMARY}, but lies in [{low:.9g}, {high:.9g}]"


def _false_status(result: Result, proof: Proof) -> Iterator[str]:
    settings, status = result.settings, result.status
    if status not in list(Status):
        yield f"the status '{status}' is not one that a solve ends with"
    # Only a run that was cut short, and that claims no gap, may hold an infeasible design.
    if status in (Status.SOLVED, Status.INFEASIBLE) or math.isfinite(result.relative_gap):
        yield from proof.violations
    if status == Status.INFEASIBLE and not proof.infeasible:
        yield "the status is infeasible, but 'u' does not prove max_compliance out of reach"
    if status != Status.SOLVED:
        return
    if proof.infeasible:
        yield "the status is solved, but 'u' proves max_compliance out of reach"
    gap = max(proof.relative_gap - proof.bound_slack, result.relative_gap - ROUNDING)
    reached = {"tolerance": gap}
    if settings.algorithm == "paper":
        reached = {
            "optimality_tolerance": result.optimality_error,
            "feasibility_tolerance": result.feasibility_error,
        }
    for name, value in reached.items():
        if not value <= (limit := getattr(settings, name)):
            yield f"the status is solved, but {value:.3g} exceeds the {name} of {limit:.3g}"


def _listed(values: float | Floats) -> str:
    return ", ".join(f"{value:.12g}" for value in np.ravel(values))
