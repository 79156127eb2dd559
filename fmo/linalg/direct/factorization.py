"""The numeric factorisation: assemble each front, then eliminate it."""

from fmo.arrays import Floats, Integers
from fmo.linalg.direct.elimination import eliminate
from fmo.linalg.direct.fronts import Fronts
from fmo.linalg.direct.pointers import Pointer, address, at, load, prefetch, store
from fmo.runtime.compiled import lane_device, lane_kernel


@lane_kernel
def factorize_fronts(
    sequence: Integers,
    panel_offset: int,
    indices: Integers,
    fronts: Fronts,
    update_offsets: Integers,
    blocks: Floats,
    width: int,
    shift: float,
    workspace: Floats,
    factor: Floats,
) -> bool:
    """Eliminate the fronts of `sequence`. False on a pivot that is not positive and finite.

    `indices` is scratch for the rows of one element and the columns of one front.
    """
    work, panel = address(workspace), at(address(workspace), panel_offset)
    k, entries = fronts.rows.shape[1], blocks.shape[1]
    rows, columns = address(indices), at(address(indices), k * width)
    elements, pivots = address(fronts.elements), address(fronts.pivots)
    for front in sequence:
        p = fronts.pivot_starts[front + 1] - fronts.pivot_starts[front]
        b = fronts.place_starts[front + 1] - fronts.place_starts[front]
        _clear(work, columns, panel_offset, update_offsets[front], p, b)
        for row in range(max(p - 3, 0), p):
            if pivots[fronts.pivot_starts[front] + row] < 0:
                work[columns[row] + row] = 1.0
        for index in range(fronts.element_starts[front], fronts.element_starts[front + 1]):
            coming = elements[min(index + 4, len(fronts.elements) - 1)]
            prefetch(at(address(fronts.rows), coming * k))
            for entry in range(0, min(entries, 64), 8):
                prefetch(at(address(blocks), coming * entries + entry))
            _expand(rows, at(address(fronts.rows), elements[index] * k), k, width)
            block = at(address(blocks), elements[index] * entries)
            _add_element(work, columns, block, rows, k * width, shift)
        for index in range(fronts.child_starts[front], fronts.child_starts[front + 1]):
            child = fronts.children[index]
            places = at(address(fronts.places), fronts.place_starts[child])
            _add_update(
                work, columns, at(work, update_offsets[child]), places, fronts.boundary[child]
            )
        tiles = at(address(factor), fronts.factor_starts[front])
        if not eliminate(panel, at(work, update_offsets[front]), tiles, factor.shape[1], p, b):
            return False
    return True


@lane_device
def _clear(work: Pointer, columns: Pointer, panel: int, update: int, p: int, b: int) -> None:
    """Zero a front, and fill `columns` so that its entry (i, j) is work[columns[j] + i]."""
    for j in range(p + b):
        columns[j] = panel + j * (p + b) if j < p else update + (j - p) * b - p
    for j in range(0, p + b, 4):
        c0, c1, c2, c3 = columns[j], columns[j + 1], columns[j + 2], columns[j + 3]
        for i in range(j, p + b, 4):
            store(work, c0 + i, 0.0)
            store(work, c1 + i, 0.0)
            store(work, c2 + i, 0.0)
            store(work, c3 + i, 0.0)


@lane_device
def _expand(rows: Pointer, first_rows: Pointer, k: int, width: int) -> None:
    for case in range(width):
        for a in range(k):
            rows[a * width + case] = first_rows[a] + case if first_rows[a] >= 0 else -1


@lane_device
def _add_element(
    work: Pointer, columns: Pointer, block: Pointer, rows: Pointer, size: int, shift: float
) -> None:
    for p in range(size):
        i = rows[p]
        if i >= 0:
            diagonal = block[p]
            for q in range(p):
                j = rows[q]
                if j == i:  # a repeated dof: the entry and its mirror image are both diagonal
                    diagonal += 2.0 * block[q]
                elif j >= 0:
                    work[columns[min(i, j)] + max(i, j)] += block[q]
            work[columns[i] + i] += (1.0 + shift) * diagonal
        block = at(block, p + 1)


@lane_device
def _add_update(
    work: Pointer, columns: Pointer, update: Pointer, places: Pointer, size: int
) -> None:
    """Add a child's update to the front, a whole tile at once where its rows stay together."""
    ld = (size + 3) // 4 * 4
    for j in range(0, size, 4):
        for column in range(j, min(j + 4, size)):
            for row in range(column, min(j + 4, size)):
                work[columns[places[column]] + places[row]] += update[column * ld + row]
        if j + 4 >= size:
            break
        t0, t1 = at(work, columns[places[j]]), at(work, columns[places[j + 1]])
        t2, t3 = at(work, columns[places[j + 2]]), at(work, columns[places[j + 3]])
        source = at(update, j * ld)
        for i in range(j + 4, ld, 4):
            place = places[i]
            if places[i + 3] == place + 3:
                store(t0, place, load(t0, place) + load(source, i))
                store(t1, place, load(t1, place) + load(source, i + ld))
                store(t2, place, load(t2, place) + load(source, i + 2 * ld))
                store(t3, place, load(t3, place) + load(source, i + 3 * ld))
            else:
                for row in range(i, i + 4):
                    place = places[row]
                    t0[place] += source[row]
                    t1[place] += source[row + ld]
                    t2[place] += source[row + 2 * ld]
                    t3[place] += source[row + 3 * ld]
