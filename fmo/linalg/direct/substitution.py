"""Forward and backward substitution, front by front.

Each front has its own short vector, which it exchanges with its children only. Subtrees are
therefore independent, and the result does not depend on how threads share them. The time goes
into reading the factor, so each sweep reads it once, in one direction, for all right sides.
"""

from fmo.arrays import Floats, Integers
from fmo.linalg.direct.fronts import Fronts
from fmo.linalg.direct.pointers import Pointer, address, at, load, store
from fmo.linalg.direct.tiles import tile_offset
from fmo.linalg.simd.lanes import Quad, lane
from fmo.runtime.compiled import lane_device, lane_kernel


@lane_kernel
def forward(
    sequence: Integers,
    fronts: Fronts,
    offsets: Integers,
    factor: Floats,
    vectors: Floats,
    values: Floats,
) -> None:
    """Solve L y = b in place. `values` (r, pivots) is in pivot order, and `vectors` scratch."""
    for front in sequence:
        start = fronts.pivot_starts[front]
        p = fronts.pivot_starts[front + 1] - start
        size = p + fronts.place_starts[front + 1] - fronts.place_starts[front]
        for side in range(len(values)):
            stack = at(address(vectors), side * vectors.shape[1])
            w, y = at(stack, offsets[front]), at(address(values), side * values.shape[1] + start)
            for i in range(0, size, 4):
                store(w, i, load(y, i) if i < p else 0.0)
            for index in range(fronts.child_starts[front], fronts.child_starts[front + 1]):
                child = fronts.children[index]
                places = at(address(fronts.places), fronts.place_starts[child])
                skipped = fronts.pivot_starts[child + 1] - fronts.pivot_starts[child]
                update = at(stack, offsets[child] + skipped)
                for i in range(fronts.boundary[child]):
                    w[places[i]] += update[i]
        tiles = at(address(factor), fronts.factor_starts[front])
        for j in range(0, p, 4):
            column = at(tiles, tile_offset(j // 4, j // 4, size // 4))
            for side in range(len(values)):
                w = at(address(vectors), side * vectors.shape[1] + offsets[front] + j)
                y = at(address(values), side * values.shape[1] + start + j)
                _forward_column(column, factor.shape[1], w, y, size - j)


@lane_device
def _forward_column(L: Pointer, plane: int, w: Pointer, y: Pointer, size: int) -> None:
    """Solve for four unknowns `y` with a column of tiles, and remove them from the rest of `w`."""
    c0, c1, c2, c3 = L, at(L, plane), at(L, 2 * plane), at(L, 3 * plane)
    y0 = w[0] * c0[0]
    y1 = (w[1] - c0[1] * y0) * c1[1]
    y2 = (w[2] - c0[2] * y0 - c1[2] * y1) * c2[2]
    y3 = (w[3] - c0[3] * y0 - c1[3] * y1 - c2[3] * y2) * c3[3]
    y[0], y[1], y[2], y[3] = y0, y1, y2, y3
    for i in range(4, size, 4):
        rest = load(w, i) - load(c0, i) * y0 - load(c1, i) * y1
        store(w, i, rest - load(c2, i) * y2 - load(c3, i) * y3)


@lane_kernel
def backward(
    sequence: Integers,
    fronts: Fronts,
    offsets: Integers,
    factor: Floats,
    vectors: Floats,
    values: Floats,
) -> None:
    """Solve Lᵀ x = y in place, taking `sequence` from its end."""
    for step in range(len(sequence) - 1, -1, -1):
        front = sequence[step]
        start = fronts.pivot_starts[front]
        p = fronts.pivot_starts[front + 1] - start
        size = p + fronts.place_starts[front + 1] - fronts.place_starts[front]
        tiles = at(address(factor), fronts.factor_starts[front])
        for j in range(p - 4, -4, -4):
            column = at(tiles, tile_offset(j // 4, j // 4, size // 4))
            for side in range(len(values)):
                w = at(address(vectors), side * vectors.shape[1] + offsets[front] + j)
                y = at(address(values), side * values.shape[1] + start + j)
                _backward_column(column, factor.shape[1], w, y, size - j)
        for index in range(fronts.child_starts[front], fronts.child_starts[front + 1]):
            child = fronts.children[index]
            places = at(address(fronts.places), fronts.place_starts[child])
            skipped = fronts.pivot_starts[child + 1] - fronts.pivot_starts[child]
            for side in range(len(values)):
                stack = at(address(vectors), side * vectors.shape[1])
                w, known = at(stack, offsets[front]), at(stack, offsets[child] + skipped)
                for i in range(fronts.place_starts[child + 1] - fronts.place_starts[child]):
                    known[i] = w[places[i]]


@lane_device
def _backward_column(L: Pointer, plane: int, w: Pointer, y: Pointer, size: int) -> None:
    """Solve for the first four entries of `w`, given the others. They also replace `y`."""
    c0, c1, c2, c3 = L, at(L, plane), at(L, 2 * plane), at(L, 3 * plane)
    s0 = s1 = s2 = s3 = 0.0
    for i in range(size - 4, 0, -4):
        x = load(w, i)
        s0, s1 = s0 + load(c0, i) * x, s1 + load(c1, i) * x
        s2, s3 = s2 + load(c2, i) * x, s3 + load(c3, i) * x
    x3 = (y[3] - _total(s3)) * c3[3]
    x2 = (y[2] - _total(s2) - c2[3] * x3) * c2[2]
    x1 = (y[1] - _total(s1) - c1[3] * x3 - c1[2] * x2) * c1[1]
    x0 = (y[0] - _total(s0) - c0[3] * x3 - c0[2] * x2 - c0[1] * x1) * c0[0]
    w[0], w[1], w[2], w[3] = y[0], y[1], y[2], y[3] = x0, x1, x2, x3


@lane_device
def _total(value: Quad) -> float:
    return (lane(value, 0) + lane(value, 2)) + (lane(value, 1) + lane(value, 3))


@lane_kernel
def gather(start: int, stop: int, indices: Integers, source: Floats, target: Floats) -> None:
    """target[:, i] = source[:, indices[i]] for start ≤ i < stop, and zero for an index of −1."""
    for side in range(len(source)):
        old = at(address(source), side * source.shape[1])
        new = at(address(target), side * target.shape[1])
        for i in range(start, stop):
            index = address(indices)[i]
            new[i] = old[index] if index >= 0 else 0.0
