"""Passes over whole vectors (L, size). Ranges count blocks of BLOCK entries."""

from typing import Any

import numpy as np

from fmo.linalg.simd.fetching import fetch_entry
from fmo.linalg.simd.staging import BLOCK, Array, Code, Value, staged_kernel
from fmo.runtime.compiled import lane_device, lane_kernel

UNSEEN = -2
_AHEAD = 12  # blocks
_NEAR = 16 * BLOCK  # rows, over which the processor fetches ahead by itself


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
def gather(start: int, stop: int, out: Any, dofs: Any, source: Any, keep: float) -> None:
    """out[ℓ, i] = keep·out[ℓ, i] + source[dofs[i], ℓ], or 0 where that is the last row."""
    last = len(source) - 1
    for block in range(start, stop):
        _fetch_rows(source, dofs, block)
        for case in range(len(out)):
            for i in range(BLOCK * block, BLOCK * (block + 1)):
                row, kept = dofs[np.uint64(i)], keep * out[case, np.uint64(i)] if keep else 0.0
                out[case, np.uint64(i)] = kept + source[row, case] if row != last else 0.0


@lane_kernel
def scatter(start: int, stop: int, out: Any, dofs: Any, source: Any, factors: Any) -> None:
    """out[dofs[i], ℓ] += factors[ℓ]·source[ℓ, i], unless that is the last row."""
    last = len(out) - 1
    for block in range(start, stop):
        _fetch_rows(out, dofs, block)
        for case in range(len(source)):
            factor = factors[case]
            for i in range(BLOCK * block, BLOCK * (block + 1)):
                if dofs[np.uint64(i)] != last:
                    out[dofs[np.uint64(i)], case] += factor * source[case, np.uint64(i)]


@lane_device
def _fetch_rows(nodal: Any, dofs: Any, block: int) -> None:
    """Those of a later block. A mesher's nodes lie in no order."""
    first = min(BLOCK * (block + _AHEAD), len(dofs) - BLOCK)
    if not 0 < np.int64(dofs[first + BLOCK - 1]) - dofs[first] < _NEAR:  # as in a grid's row
        for i in range(first, first + BLOCK):
            fetch_entry(nodal, dofs[np.uint64(i)] * nodal.shape[1])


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
