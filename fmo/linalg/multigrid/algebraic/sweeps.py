"""Passes over a block matrix. Vectors are (nodes, 3, GROUP): a SIMD lane is a load case.

K = L + D + Lᵀ is stored as L + D. Each pass reads that once, and uses every block twice.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from fmo.linalg.simd.staging import Array, Code, Value, Variable, staged_kernel
from fmo.runtime.compiled import lane_kernel

GROUP = 4

Node = list[Value]  # its three components
_Visit = Callable[[Value], None]  # of a block, while it is in registers

_AXES = range(3)
_AHEAD = 96
_kernel = partial(staged_kernel, lanes=GROUP)


def _load(x: Array, node: Value) -> Node:
    return [x.as_list(3, GROUP)[node, c, 0] for c in _AXES]


def _store(x: Array, node: Value, components: Node) -> None:
    for c in _AXES:
        x.as_list(3, GROUP)[node, c, 0] = components[c]


def _block_times(values: Array, k: Value, x: Node) -> Node:
    entry = partial(values.as_list(3, 3).entry, k)
    return [entry(a, 0) * x[0] + entry(a, 1) * x[1] + entry(a, 2) * x[2] for a in _AXES]


class _Row(NamedTuple):
    """Some consecutive blocks of one row."""

    code: Code
    values: Array
    columns: Array
    first: Value
    end: Value
    ahead: int  # the distance to the block to prefetch

    def _blocks(self) -> Iterator[Value]:
        """In the direction of the sweep, so that memory is read in one stream."""
        for k in self.code.range(self.first, self.end):
            yield self.first + self.end - 1 - k if self.ahead < 0 else k

    def gather(self, start: Node, sign: int, x: Array, meanwhile: _Visit | None = None) -> Node:
        """start + sign·row·x."""
        totals = [Variable(component) for component in start]
        for k in self._blocks():
            self.values.prefetch(k + self.ahead, 0, 0)
            self.values.prefetch(k + self.ahead, 1, 1)
            if self.ahead < 0:  # in reverse, a node is first read from afar, in no order
                x.prefetch(self.columns.entry((k + self.ahead).clip(0, k)), 1, 0)
            image = _block_times(self.values, k, _load(x, self.columns.entry(k)))
            for total, term in zip(totals, image, strict=True):
                total.value += sign * term
            if meanwhile:
                meanwhile(k)
        return [total.value for total in totals]

    def scatter(self, out: Array, own: Node) -> None:
        """out += rowᵀ·own."""
        for k in self._blocks():
            if self.ahead < 0:
                out.prefetch(self.columns.entry((k + self.ahead).clip(0, k)), 1, 0)
            self.scatter_block(out, own, k)

    def scatter_block(self, out: Array, own: Node, k: Value) -> None:
        j = self.columns.entry(k)
        totals = _load(out, j)
        for b in _AXES:
            totals = [totals[a] + self.values.entry(k, b, a) * own[b] for a in _AXES]
        _store(out, j, totals)


def _row(
    code: Code, matrix: tuple[Array, ...], i: Value, left_out: int = 0, ahead: int = _AHEAD
) -> _Row:
    values, starts, columns = matrix
    return _Row(
        code,
        values.as_list(3, 3),
        columns,
        starts.entry(i),
        starts.entry(i + 1) - left_out,
        ahead,
    )


@_kernel
def forward(code: Code, inverses: Array, b: Array, x: Array, r: Array, *matrix: Array) -> None:
    """Gauss-Seidel from zero: x = (L + D)⁻¹b, whose residual is r = −Lᵀx."""
    for i in code.range(0, x.shape[0]):
        row = _row(code, matrix, i, left_out=1)
        own = _block_times(inverses, i, row.gather(_load(b, i), -1, x))
        _store(x, i, own)
        _store(r, i, [code.zero] * 3)
        row.scatter(r, [-1 * component for component in own])


@_kernel
def backward(code: Code, inverses: Array, b: Array, x: Array, *matrix: Array) -> None:
    """Gauss-Seidel in reverse: x ← (D + Lᵀ)⁻¹(b − Lx). It overwrites b."""
    for done in code.range(0, x.shape[0]):
        i = x.shape[0] - 1 - done
        row = _row(code, matrix, i, left_out=1, ahead=-_AHEAD)
        own = _block_times(inverses, i, row.gather(_load(b, i), -1, x))
        _store(x, i, own)
        row.scatter(b, [-1 * component for component in own])


@_kernel
def product(code: Code, out: Array, x: Array, *matrix: Array) -> None:
    """out = Kx, in the precision of `out`."""
    for i in code.range(0, x.shape[0]):
        row, own = _row(code, matrix, i, left_out=1), _load(x, i)
        diagonal = _block_times(row.values, row.end, own)
        _store(out, i, row.gather(diagonal, 1, x, partial(row.scatter_block, out, own)))


@_kernel
def quadratic_form(code: Code, out: Array, x: Array, *matrix: Array) -> None:
    """out = x·Kx = x·(2L + D)x, which uses each block once."""
    total = Variable(code.zero)
    for i in code.range(0, x.shape[0]):
        row, own = _row(code, matrix, i, left_out=1), _load(x, i)
        lower, diagonal = row.gather([code.zero] * 3, 1, x), _block_times(row.values, row.end, own)
        for c in _AXES:
            total.value += own[c] * (2 * lower[c] + diagonal[c])
    out[0] = total.value


@_kernel
def restrict(code: Code, coarse: Array, fine: Array, *matrix: Array) -> None:
    """coarse += Pᵀ·fine."""
    for i in code.range(0, fine.shape[0]):
        _row(code, matrix, i).scatter(coarse, _load(fine, i))


@_kernel
def interpolate(code: Code, fine: Array, coarse: Array, *matrix: Array) -> None:
    """fine += P·coarse."""
    for i in code.range(0, fine.shape[0]):
        _store(fine, i, _row(code, matrix, i).gather(_load(fine, i), 1, coarse))


@lane_kernel
def interleave(out: Any, cases: Any) -> None:
    """From up to GROUP load cases (count, size) to (size, GROUP)."""
    for i in range(len(out)):
        for lane in range(GROUP):
            out[i, lane] = cases[lane, i] if lane < len(cases) else 0.0


@lane_kernel
def separate(cases: Any, source: Any) -> None:
    """The reverse of `interleave`."""
    for i in range(len(source)):
        for lane in range(GROUP):
            if lane < len(cases):
                cases[lane, i] = source[i, lane]
