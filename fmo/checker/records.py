"""Whether a result's files agree with each other. The proof does not rest on any of this."""

import math
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from fmo.io.npz import open_arrays
from fmo.io.results.design import MESH_ARRAYS, checksum, design_arrays
from fmo.io.results.folder import DESIGN, HISTORY, SUMMARY
from fmo.io.results.layout import Stored
from fmo.io.results.summary import DERIVED_FIGURES
from fmo.results.result import Result
from fmo.results.score import Part

_ERRORS = ("optimality_error", "feasibility_error")


def record_faults(stored: Stored[Result]) -> Iterator[str]:
    yield from changed_files(stored, DESIGN, stored.arrays)
    yield from _false_arrays(stored)
    yield from _false_copies(stored)
    if stored.summary["format_version"] > 1:
        yield from _false_figures(stored)


def unusable_evidence(result: Result) -> Iterator[str]:
    problem = result.problem
    yield from unusable_numbers(result, ("E", "u", "displacements", "stresses"), DESIGN, SUMMARY)
    if result.settings.objective == "weight" and problem.max_compliance is None:
        yield "the objective is weight, but the problem has no max_compliance"
    if result.solid_compliance is not None and problem.base_material is None:
        yield f"{SUMMARY} gives a solid_compliance, but the problem has no Young's modulus"


def unusable_numbers(
    claims: Result | Part, arrays: Iterable[str], arrays_file: str, summary_file: str
) -> Iterator[str]:
    for name in arrays:
        array = getattr(claims, name)
        if array is not None and not np.isfinite([array.min(), array.max()]).all():
            yield f"'{name}' in {arrays_file} holds a number that is not finite"
    for name in ("load_weights", "case_compliances"):
        if len(getattr(claims, name)) != claims.problem.load_cases:
            yield f"{name} in {summary_file} does not have one number for each load case"
    if not all(0 <= weight <= 1 for weight in claims.load_weights) or not any(claims.load_weights):
        yield f"load_weights in {summary_file} are not weights between 0 and 1"


def changed_files(
    stored: Stored[Result] | Stored[Part], arrays_file: str, arrays: Mapping[str, np.ndarray]
) -> Iterator[str]:
    """Checksums show the changes that are too small to move the certificate."""
    with open_arrays(stored.problem_path) as problem:
        found = {arrays_file: checksum(arrays), stored.problem_path.name: checksum(problem)}
    for name, value in found.items():
        if value != stored.summary["checksums"].get(name):
            yield f"{name} was changed after it was written: its checksum differs"


def _false_arrays(stored: Stored[Result]) -> Iterator[str]:
    expected = design_arrays(stored.content)
    faults = dict.fromkeys(MESH_ARRAYS, "is not the problem's mesh")
    faults |= dict.fromkeys(("u", "displacements"), "moves a support")
    faults["density"] = "does not follow from E"
    for name, fault in faults.items():
        if name in expected and not _same(stored.arrays.get(name), expected[name], name):
            yield f"'{name}' in {DESIGN} {fault}"


def _same(array: np.ndarray | None, expected: np.ndarray, name: str) -> bool:
    if array is None or array.shape != expected.shape or array.dtype.kind not in "fiu":
        return False
    if name == "density":
        return np.allclose(array, expected, rtol=1e-12, atol=0)
    return np.array_equal(array, expected, equal_nan=array.dtype.kind == "f")


def _false_copies(stored: Stored[Result]) -> Iterator[str]:
    result, names = stored.content, ["elements", "free_dofs", "load_cases", "max_compliance"]
    if stored.summary["format_version"] > 1:
        names.append("material_model")
    for name in names:
        claimed, actual = stored.summary.get(name), getattr(result.problem, name)
        if claimed != actual:
            yield f"{name} is {claimed} in {SUMMARY}, but {actual} in the problem"
    # A run that broke down at its starting point has no rows.
    last = result.history[-1] if result.history else {"iteration": 0}
    recorded = {"iterations": last.get("iteration")}
    recorded |= {name: last.get(name, math.inf) for name in _ERRORS}
    for name, actual in recorded.items():
        claimed = getattr(result, name)
        # JSON holds a NaN as null, which loads as infinity.
        if claimed != actual and not (claimed == math.inf and actual != actual):
            yield f"{name} is {claimed} in {SUMMARY}, but {actual} in {HISTORY}"


def _false_figures(stored: Stored[Result]) -> Iterator[str]:
    for name in DERIVED_FIGURES:
        claimed, actual = stored.summary.get(name), getattr(stored.content, name)
        if actual is None or not math.isfinite(actual):
            agrees = claimed is None
        else:
            agrees = isinstance(claimed, int | float) and math.isclose(
                claimed, actual, rel_tol=1e-6
            )
        if not agrees:
            yield f"{name} is {claimed} in {SUMMARY}, but recomputed {actual}"
