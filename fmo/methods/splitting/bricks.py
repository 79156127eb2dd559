"""The B of a grid's bricks, which takes a third of the operations in sums and differences.

Those of the 8 nodes are the modes of the displacement, and each term of a strain has at most three.
Along a row of a grid, a chunk's nodes also follow each other in memory. Their modes are then found
as they lie, in triples, and parted into components in the precision of the strains.
"""

from collections.abc import Callable
from functools import partial, reduce
from itertools import product
from operator import add
from typing import NamedTuple

import numpy as np
from scipy.linalg import hadamard

from fmo.analysis.gather import gather, scatter
from fmo.arrays import Booleans, Floats, Integers
from fmo.linalg.simd.batches import chunk_count
from fmo.linalg.simd.instructions import CACHE_LINE
from fmo.linalg.simd.lanes import LANES, Block, scratch, scratch_like
from fmo.linalg.simd.staging import Array, Code, Value, Variable, staged
from fmo.runtime.compiled import lane_device, lane_kernel
from fmo.runtime.threads import over_ranges

_ROUNDING = 1e-14
_AXES, _NODES = range(3), range(8)
# The powers of x, y and z in each mode, as bits. Nodes and Gauss points go round a face.
_POWERS = (0, 3, 2, 1, 4, 7, 6, 5)
# The displacement's derivatives (component, axis) that each strain may hold.
_STRETCHES, _SHEARS = ((0, 0), (1, 1), (2, 2)), ((1, 2), (0, 2), (0, 1))
_DERIVATIVES = (*[_STRETCHES] * 3, *((pair, pair[::-1]) for pair in _SHEARS))
# For each term of each strain, the 3·mode + component that it may depend on.
_PATTERN = [
    [3 * _POWERS.index(term | 1 << axis) + c for c, axis in strain if not term >> axis & 1]
    for term in _POWERS
    for strain in _DERIVATIVES
]
_staged = partial(staged, lanes=LANES)


class Bricks(NamedTuple):
    rows: Integers  # of B, for each line of the pattern, or −1. Empty for other elements
    values: Floats  # (lines, 24)
    is_run: Booleans  # for each chunk: whether none is held, and each stands on the one before


def bricks_of(B: Floats, dofs: Integers) -> Bricks:
    """For the rows B (m or 1, rows, k)."""
    rows, values = np.zeros(0, np.int64), np.zeros((0, 24))
    is_run = np.zeros(chunk_count(len(dofs)), dtype=bool)
    if (len(B), B.shape[2]) == (1, 24) and B.any():  # zeros stand in for `gradients`
        modal = B[0] @ np.kron(hadamard(8), np.eye(3)) / 8
        modal[abs(modal) <= _ROUNDING * abs(modal).max()] = 0.0
        if len(rows := _rows_in_pattern(modal)):
            values = np.where(rows[:, None] < 0, 0.0, modal[rows])
    over_ranges(_find_runs, len(dofs) // LANES if len(rows) else 0, dofs, is_run)
    return Bricks(rows, values, is_run)


def _rows_in_pattern(modal: Floats) -> Integers:
    """Each row takes the next line that has room for it. Empty if one finds none."""
    rows, row = np.full(len(_PATTERN), -1, np.int64), 0
    for line, columns in enumerate(_PATTERN):
        if row < len(modal) and not np.delete(modal[row], columns).any():
            rows[line], row = row, row + 1
    return rows if row == len(modal) else rows[:0]


@lane_kernel
def _find_runs(start: int, stop: int, dofs: Integers, is_run: Booleans) -> None:
    for chunk in range(start, stop):
        first, differences = dofs[chunk * LANES], 0
        for index in range(LANES):
            for a in range(24):
                expected = max(first[a % 12 - a % 3], 0) + 3 * (index + a // 12) + a % 3
                differences |= dofs[chunk * LANES + index, a] ^ expected
        is_run[chunk] = differences == 0


@lane_device
def write_brick_strains(
    out: Block, bricks: Bricks, dofs: Integers, chunk: int, u: Floats, case: int
) -> None:
    """The modes are summed in double precision, so that a translation costs no digits."""
    local, modes = scratch(24, 1), scratch_like(out, 24, 1)
    if bricks.is_run[chunk] and u.shape[1] == 1:
        _modes_of_run((u, dofs, chunk * LANES, modes))
        _into_components((modes,))
    else:
        gather(local, dofs, chunk, u, case)
        _modes_of_nodes((local, modes))
    _strains((out, bricks.rows, bricks.values, modes))


@lane_device
def add_brick_forces(
    force: Floats, bricks: Bricks, dofs: Integers, chunk: int, stresses: Block, case: int
) -> None:
    local, modes = scratch(24, 1), scratch_like(stresses, 24, 1)
    _modal_forces((modes, bricks.rows, bricks.values, stresses))
    if bricks.is_run[chunk] and force.shape[1] == 1:
        _into_triples((modes,))
        _add_to_run((force, dofs, chunk * LANES, modes))
    else:
        _nodal_forces((local, modes))
        scatter(force, dofs, chunk, local, case)


def _hadamard(values: list[Value]) -> list[Value]:
    """The sums and differences of 8 entries. The matrix is symmetric."""
    for bit in (1, 2, 4):
        values = [
            values[a ^ bit] - values[a] if a & bit else values[a] + values[a ^ bit] for a in _NODES
        ]
    return values


def _write_hadamard(out: Array, entry: Callable[[int, int], Value]) -> None:
    for c in _AXES:
        for a, value in enumerate(_hadamard([entry(c, a) for a in _NODES])):
            out[3 * a + c, 0] = value


@_staged
def _modes_of_nodes(code: Code, local: Array, modes: Array) -> None:
    _write_hadamard(modes, lambda c, a: local[3 * a + c, 0])


@_staged
def _nodal_forces(code: Code, local: Array, modes: Array) -> None:
    _write_hadamard(local, lambda c, a: modes[3 * a + c, 0])


def _lines(vector: Array, dofs: Array, element: Value) -> list[Value]:
    """Where the four lines of a run's nodes start. It fetches those of a later one."""
    later = (element + 2 * LANES).clip(0, dofs.shape[0] - 1)
    dofs.prefetch(later + 2 * LANES, 0, far=True)
    for a, entry in product(range(4), range(0, 3 * LANES, CACHE_LINE)):
        vector.prefetch(dofs.entry(later, 3 * a) + entry, far=True)
    return [dofs.entry(element, 3 * a) for a in range(4)]


@_staged
def _modes_of_run(code: Code, u: Array, dofs: Array, element: Value, modes: Array) -> None:
    lines = _lines(u := u.as_list(), dofs, element)
    _write_hadamard(modes, lambda third, a: u[lines[a % 4] + 3 * (a // 4) + third * LANES])


@_staged
def _add_to_run(code: Code, force: Array, dofs: Array, element: Value, modes: Array) -> None:
    """An entry is written once, as a load that straddles two recent stores must wait for both."""
    lines = _lines(force := force.as_list(), dofs, element)
    before, shifted = [code.zero] * 8, range(LANES - 3, 2 * LANES - 3)
    for third in _AXES:
        nodes = _hadamard([modes[3 * mode + third, 0] for mode in _NODES])
        for a, line in enumerate(lines):
            force[line + third * LANES] += nodes[a] + before[a + 4].pick(shifted, nodes[a + 4])
        before = nodes
    for (a, line), c in product(enumerate(lines), _AXES):
        last = line + 3 * LANES + c
        force[last] = force.load(last, lanes=1) + before[a + 4].pick([shifted[c]])


def _shuffle(modes: Array, sources: list[int]) -> None:
    """Reorder the 3·LANES values of each mode but the translation, which no strain holds."""
    for mode in _NODES[1:]:
        first, second, third = (modes[3 * mode + c, 0] for c in _AXES)
        for c in _AXES:
            own = sources[c * LANES : (c + 1) * LANES]
            most = first.pick([source % (2 * LANES) for source in own], second)
            rest = [k if source < 2 * LANES else source - LANES for k, source in enumerate(own)]
            modes[3 * mode + c, 0] = most.pick(rest, third)


@_staged
def _into_components(code: Code, modes: Array) -> None:
    _shuffle(modes, [3 * lane + c for c in _AXES for lane in range(LANES)])


@_staged
def _into_triples(code: Code, modes: Array) -> None:
    _shuffle(modes, [c * LANES + lane for lane in range(LANES) for c in _AXES])


@_staged
def _strains(code: Code, out: Array, rows: Array, values: Array, modes: Array) -> None:
    values, own = values.as_list(24), [modes[column, 0] for column in range(24)]
    for line, columns in enumerate(_PATTERN):
        with code.when(rows.entry(line).compare(">=", 0)):
            terms = [values.entry(line, column) * own[column] for column in columns]
            out[rows.entry(line), 0] = reduce(add, terms or [code.zero])


@_staged
def _modal_forces(code: Code, modes: Array, rows: Array, values: Array, stresses: Array) -> None:
    values, totals = values.as_list(24), [Variable(code.zero) for _ in range(24)]
    for line, columns in enumerate(_PATTERN):
        with code.when(rows.entry(line).compare(">=", 0)):
            stress = stresses[rows.entry(line), 0]
            for column in columns:
                totals[column].value += values.entry(line, column) * stress
    for column, total in enumerate(totals):
        modes[column, 0] = total.value
