"""The memory and work of a factorisation, estimated before there is a mesh to order."""

from functools import cache
from math import prod

_OPERATIONS_A_SECOND = 3e10  # on one thread of a recent processor
_LEAF_CELLS = 16
_PADDING = 1.15  # merged fronts, tiles and index arrays, as measured on boxes


def factor_bytes(lattice: tuple[float, ...], node_unknowns: int) -> int:
    """A nested-dissection Cholesky factor and its work space, on a grid with these sides."""
    entries, stack, _ = _dissect(tuple((side, 0.0) for side in lattice))
    return int(8 * _PADDING * node_unknowns**2 * (entries + stack))


def factor_operations(lattice: tuple[float, ...], node_unknowns: int) -> float:
    """The floating-point operations of that factorisation."""
    return node_unknowns**3 * _dissect(tuple((side, 0.0) for side in lattice))[2]


def factor_seconds(lattice: tuple[float, ...], node_unknowns: int) -> float:
    return factor_operations(lattice, node_unknowns) / _OPERATIONS_A_SECOND


@cache
def _dissect(axes: tuple[tuple[float, float], ...]) -> tuple[float, float, float]:
    """The factor's entries, the work space's, and the operations, with one unknown a node.

    Each axis is (cells along it, how many of its two ends border on other pieces).
    """
    nodes = prod(side + 1 for side, _ in axes)
    inner = [max(side + 1 - shared, 0) for side, shared in axes]
    border = nodes - prod(inner)
    if prod(side for side, _ in axes) <= _LEAF_CELLS:
        return prod(inner) * nodes, nodes**2, (nodes**3 - border**3) / 3
    (side, shared), *others = sorted(axes, reverse=True)
    separator = prod(max(cells + 1 - ends, 0) for cells, ends in others)
    halves = [_dissect(((side / 2, 1 + end), *others)) for end in (shared > 0, shared > 1)]
    front = separator + border
    entries, stacks, operations = zip(*halves, strict=True)
    stack = max(front**2, border**2 + max(stacks))
    return separator * front + sum(entries), stack, (front**3 - border**3) / 3 + sum(operations)
