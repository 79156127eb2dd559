"""Passes over whole vectors (L, size). Ranges count blocks of BLOCK entries."""

from typing import Any

from fmo.linalg.multigrid.staging import BLOCK, Array, Code, Value, staged_kernel
from fmo.runtime.compiled import lane_kernel

UNSEEN = -2
_ROWS_AT_ONCE = 512


@staged_kernel
def combine(code: Code, start: Value, stop: Value, out: Array, factors: Array, x: Array) -> None:
    for case in code.range(0, out.shape[0]):
        keep, factor = factors.entry(0, case), factors.entry(1, case)
        with code.when(keep.compare("==", 0)):  # `out` may hold anything
            for i in code.range(start * BLOCK, stop * BLOCK, code.lanes):
                out[case, i] = factor * x[case, i]
        with code.when(keep.compare("!=", 0)):
            for i in code.range(start * BLOCK, stop * BLOCK, code.lanes):
                out[case, i] = keep * out[case, i] + factor * x[case, i]


@staged_kernel
def multiply(
    code: Code, start: Value, stop: Value, out: Array, factor: Array, diagonal: Array, x: Array
) -> None:
    scale = factor.entry(0)
    for case in code.range(0, out.shape[0]):
        for i in code.range(start * BLOCK, stop * BLOCK, code.lanes):
            out[case, i] = scale * diagonal[i] * x[case, i]


@lane_kernel
def gather(start: int, stop: int, out: Any, places: Any, source: Any) -> None:
    """out[ℓ, i] = source[places[i], ℓ], or 0 where the place is the last row."""
    last = len(source) - 1
    for block in range(start, stop):
        for case in range(len(out)):
            for i in range(BLOCK * block, BLOCK * (block + 1)):
                place = places[i]
                out[case, i] = source[place, case] if place != last else 0.0


@lane_kernel
def scatter(start: int, stop: int, out: Any, places: Any, source: Any, factors: Any) -> None:
    """out[i, ℓ] += factors[ℓ]·source[ℓ, places[i]]. This range counts rows."""
    for first in range(start, stop, _ROWS_AT_ONCE):  # which stay in the cache for all cases
        for case in range(len(source)):
            factor = factors[case]
            for i in range(first, min(first + _ROWS_AT_ONCE, stop)):
                out[i, case] += factor * source[case, places[i]]


@lane_kernel
def record_dofs(entries: Any, starts: Any, offsets: Any, dofs: Any) -> bool:
    """entries[starts[i] + offsets[a]] = dofs[i, a]. False if two of these disagree."""
    for element in range(len(starts)):
        for a in range(len(offsets)):
            place = starts[element] + offsets[a]
            if entries[place] != UNSEEN and entries[place] != dofs[element, a]:
                return False
            entries[place] = dofs[element, a]
    return True
