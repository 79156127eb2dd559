"""A block matrix from the matrices of elements."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fmo.arrays import Booleans, Floats, Integers
from fmo.linalg.direct.incidence import node_graph
from fmo.linalg.multigrid.algebraic.assembly_kernels import add_elements, add_solids, find_places
from fmo.linalg.multigrid.algebraic.blocks import lower_triangle
from fmo.linalg.multigrid.vectors import on_threads
from fmo.linalg.simd.batches import aligned


class Assembly:
    """`nodes` (m, k / 3) are each element's, −1 if absent. `free` (nodes, 3) marks the unknowns."""

    def __init__(self, nodes: Integers, free: Booleans, further: Any = None) -> None:
        """The matrix also gets room for the blocks of a `further` pattern."""
        graph = node_graph(nodes, len(free))
        self.matrix = matrix = lower_triangle(graph if further is None else graph + further)
        self._order = np.argsort(nodes.max(axis=1), kind="stable")  # keeps the blocks in cache
        ordered = nodes[self._order]
        self._first = np.where(ordered < 0, len(free), ordered).min(axis=1)
        self._last = ordered.max(axis=1)
        self._places = np.empty((*nodes.shape, nodes.shape[1]), np.int32)
        scratch = np.zeros(len(free), np.int32)
        find_places(self._places, self._order, nodes, matrix.starts, matrix.columns, scratch)
        partly, rows = free.sum(axis=1) < 3, matrix.rows
        self._held = np.flatnonzero(partly[rows] | partly[matrix.columns])
        self._kept = free[rows[self._held], :, None] & free[matrix.columns[self._held], None]

    def assemble(self, B: Floats, tensor: Floats, scales: Floats) -> None:
        def add(*data: Any) -> None:
            add_elements(*data, scales, B, tensor, aligned(B.shape[1:]), aligned(B.shape[3:] * 2))

        self._fill(add)

    def assemble_solids(self, gradients: Floats, moduli: Floats, scales: Floats) -> None:
        """As for `add_solids`."""
        inputs: tuple[Any, ...] = scales, gradients, moduli
        self._fill(lambda *data: add_solids(*data, *inputs))

    def _fill(self, add: Callable[..., None]) -> None:
        """Each thread fills some rows, from the elements that reach them."""
        values, starts = self.matrix.values, self.matrix.starts

        def on_rows(start: int, stop: int) -> None:
            elements = self._order[(self._last >= start) & (self._first < stop)]
            values[starts[start] : starts[stop]] = 0.0
            add(int(starts[start]), int(starts[stop]), values, self._places, elements)

        on_threads(on_rows, self.matrix.height, 10 * values.size)
        values[self._held] *= self._kept
