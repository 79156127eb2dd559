"""The element-based multifrontal Cholesky factorisation. No global matrix is ever formed."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from typing import Any

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.linalg.direct.factorization import factorize_fronts
from fmo.linalg.direct.fronts import TILE, Fronts
from fmo.linalg.direct.incidence import offsets
from fmo.linalg.direct.interface import checked_blocks, checked_right_sides
from fmo.linalg.direct.schedule import plan, stack_offsets
from fmo.linalg.direct.substitution import backward, forward, gather
from fmo.linalg.simd.batches import aligned
from fmo.runtime.threads import run_together, split, threaded_blas
from fmo.runtime.work import count_work

_PAGE = 512  # in doubles
_LEAST_GATHER = 50_000  # entries worth a thread of their own


class Storage:
    """Where everything lies, for a number of threads. Nothing large is allocated here."""

    def __init__(self, fronts: Fronts, threads: int) -> None:
        p, b = np.diff(fronts.pivot_starts), np.diff(fronts.place_starts)
        self.fronts = fronts
        self.schedule = plan(fronts, threads)
        self.largest_front = int((p + b).max())
        self.update_offsets, updates = stack_offsets(fronts, self.schedule, b * b)
        self.vector_offsets, self.vector_size = stack_offsets(fronts, self.schedule, p + b)
        # The branches each have a panel after the updates, and the trunk then reuses that space.
        panels = p * (p + b)
        starts = offsets(np.array([panels[branch].max() for branch in self.schedule.branches]))
        self.panel_offsets = [updates + int(start) for start in starts[:-1]]
        self.workspace_size = updates + int(max(starts[-1], panels.max()))
        # A quarter of a page more than whole pages, so that the four planes share no cache sets.
        self.plane = -(-int(fronts.factor_starts[-1]) // _PAGE) * _PAGE + _PAGE // TILE

    @property
    def bytes(self) -> int:
        vectors = self.vector_size + 2 * len(self.fronts.pivots)
        indices = sum(array.nbytes for array in self.fronts)
        return 8 * (TILE * self.plane + self.workspace_size + vectors) + indices


class FrontalCholesky:
    """See `Cholesky`. The work is divided for the number of threads that `storage` has."""

    def __init__(self, storage: Storage, width: int) -> None:
        self._storage, self._width = storage, width
        self._factor = aligned((TILE, storage.plane))
        self._workspace = aligned((storage.workspace_size,))
        fronts = storage.fronts
        scratch = fronts.rows.shape[1] * width + storage.largest_front
        self._indices = [np.empty(scratch, np.int64) for _ in storage.schedule.branches]
        real = np.flatnonzero(fronts.pivots >= 0)
        self._pivot_rows = np.empty_like(real)
        self._pivot_rows[fronts.pivots[real]] = real
        self._vectors = self._values = np.empty((0, 0))

    def factorize(self, blocks: Floats, shift: float = 0.0) -> bool:
        count_work("factorizations")
        storage, (m, k) = self._storage, self._storage.fronts.rows.shape
        blocks = checked_blocks(blocks, m, k * self._width)
        shared = (storage.fronts, storage.update_offsets, blocks, self._width, float(shift))
        arguments: tuple[Any, ...] = (*shared, self._workspace, self._factor)
        branches, trunk, heavy_trunk = storage.schedule
        shares = zip(branches, storage.panel_offsets, self._indices, strict=True)
        if not all(run_together([partial(factorize_fronts, *own, *arguments) for own in shares])):
            return False
        with threaded_blas() if heavy_trunk else nullcontext():
            return factorize_fronts(trunk, storage.panel_offsets[0], self._indices[0], *arguments)

    def solve(self, right_sides: Floats) -> Floats:
        count_work("substitutions")
        storage = self._storage
        right_sides = checked_right_sides(right_sides, len(self._pivot_rows))
        count = len(right_sides)
        if count > len(self._values):
            self._vectors = aligned((count, storage.vector_size))
            self._values = np.empty((count, len(storage.fronts.pivots)))
        values = self._values[:count]
        arguments = (storage.fronts, storage.vector_offsets, self._factor, self._vectors, values)
        branches, trunk, _ = storage.schedule

        def on_branches(sweep: Callable[..., None]) -> None:
            run_together([partial(sweep, branch, *arguments) for branch in branches])

        _permute(storage.fronts.pivots, right_sides, values)
        on_branches(forward)
        if len(trunk):
            forward(trunk, *arguments)
            backward(trunk, *arguments)
        on_branches(backward)
        return _permute(self._pivot_rows, values, np.empty(right_sides.shape))


def _permute(indices: Integers, source: Floats, target: Floats) -> Floats:
    spans = split(len(indices), _LEAST_GATHER)
    run_together([partial(gather, *span, indices, source, target) for span in spans])
    return target
