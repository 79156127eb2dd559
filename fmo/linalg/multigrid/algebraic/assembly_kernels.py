"""The kernels that assemble Σ_i scale_i Σ_g B_igᵀ D B_ig into a lower triangle of blocks."""

from itertools import product
from typing import Any

import numpy as np

from fmo.linalg.simd.fetching import fetch_entry
from fmo.linalg.simd.instructions import CACHE_LINE
from fmo.linalg.simd.lanes import LANES, scratch
from fmo.linalg.simd.staging import Array, Code, Value, Variable, staged_kernel
from fmo.runtime.compiled import lane_kernel

_AXES, _STRAINS = range(3), range(6)


def _element_matrix(
    code: Code, B: Array, element: Value, coming: Value, tensor: Array, DB: Array, out: Array
) -> None:
    """The last vector of a row overlaps the one before, so that none reads past the row's end."""
    _, points, _, k = B.shape
    for g in code.range(0, points):
        for first in code.range(0, k, code.lanes):
            column = first.clip(0, k - code.lanes)
            strains = [B[element, g, s, column] for s in _STRAINS]
            for s in _STRAINS:
                B.prefetch(coming, g, s, column)
                terms = [tensor.entry(s, t) * strains[t] for t in _STRAINS]
                DB[g, s, column] = sum(terms[1:], terms[0])
    for row in code.range(0, k, 3):
        for first in code.range(0, k, 2 * code.lanes):
            columns = [(first + half * code.lanes).clip(0, k - code.lanes) for half in (0, 1)]
            totals = {key: Variable(code.zero) for key in product(_AXES, (0, 1))}
            for g in code.range(0, points):
                for s, ((c, half), total) in product(_STRAINS, totals.items()):
                    total.value += B.entry(element, g, s, row + c) * DB[g, s, columns[half]]
            for (c, half), total in totals.items():
                out[row + c, columns[half]] = total.value


@staged_kernel
def add_elements(
    code: Code,
    first_block: Value,
    end_block: Value,
    values: Array,
    places: Array,
    elements: Array,
    scales: Array,
    B: Array,
    tensor: Array,
    DB: Array,
    matrix: Array,
) -> None:
    """Add to a range of the blocks. B is (m or 1, n_G, 6, k ≥ 8); `DB` and `matrix` are scratch."""
    values, nodes, count = values.as_list(3, 3), places.shape[1], elements.shape[0]
    done = Variable(0 * count - 1)  # the B whose matrix is at hand
    for index in code.range(0, count):
        element, coming = (elements.entry((index + k).clip(0, count - 1)) for k in (0, 1))
        own = element.clip(0, B.shape[0] - 1)
        with code.when(own.compare("!=", done.value)):
            _element_matrix(code, B, own, coming, tensor, DB, matrix)
            done.value = own
        scale = scales.entry(element)
        for a in code.range(0, nodes):
            places.prefetch(coming, a, 0)
            for b in code.range(0, nodes):
                place = places.entry(element, a, b)
                with code.when(place.clip(first_block, end_block - 1).compare("==", place)):
                    for c in _AXES:
                        term = (scale * matrix[3 * a + c, 3 * b]).pick(_AXES)
                        values[place, c, 0] = values.load((place, c, 0), lanes=3) + term


@lane_kernel
def add_solids(
    first_block: int,
    end_block: int,
    values: Any,
    places: Any,
    elements: Any,
    scales: Any,
    gradients: Any,
    moduli: Any,
) -> None:
    """The same from gradients (m, n_G, 3, nodes), in a quarter of the operations.

    A pair of nodes has the block `moduli` (9, 9) times the nine products of their gradients.
    """
    _, points, _, nodes = gradients.shape
    own, products, pair = scratch(nodes, 3 * points), scratch(9, 1), scratch(18, 1)
    factors = scratch(1, 1)
    for first in range(0, len(elements), LANES):
        live = min(len(elements) - first, LANES)
        for index in range(LANES):
            element = elements[first + min(index, live - 1)]
            source, factors[0, 0, index] = gradients[element], scales[element]
            coming = elements[min(first + index + LANES, len(elements) - 1)]
            for entry in range(0, source.size, CACHE_LINE):
                fetch_entry(gradients, coming * source.size + entry)
            for entry in range(0, nodes * nodes, 2 * CACHE_LINE):
                fetch_entry(places, coming * nodes * nodes + entry)
            for g in range(points):
                for j in range(3):
                    for a in range(nodes):
                        own[a, 3 * g + j, index] = source[g, j, a]
        for a in range(nodes):
            for b in range(a + 1):
                for index in range(live):  # the blocks arrive while their values are computed
                    element = elements[first + index]
                    place = max(places[element, a, b], places[element, b, a])
                    fetch_entry(values, 9 * place)
                    fetch_entry(values, 9 * place + 8)
                for k in range(9):
                    products[k, 0] = 0.0
                for g in range(points):
                    for k in range(9):
                        products[k, 0] += own[a, 3 * g + k // 3] * own[b, 3 * g + k % 3]
                for entry in range(9):
                    total = 0.0
                    for k in range(9):
                        total += moduli[entry, k] * products[k, 0]
                    pair[entry, 0] = factors[0, 0] * total
                for entry in range(9):  # the block and its transpose, so as to need no branch
                    pair[9 + 3 * (entry % 3) + entry // 3, 0] = pair[entry, 0]
                for index in range(live):
                    element = elements[first + index]
                    across = places[element, b, a]
                    place = max(places[element, a, b], across)
                    if first_block <= place < end_block:
                        block, start = values[place], 9 * (place == across)
                        for entry in range(9):
                            block[entry // 3, entry % 3] += pair[start + entry, 0, index]


@lane_kernel
def find_places(places: Any, order: Any, nodes: Any, starts: Any, columns: Any, found: Any) -> None:
    """`places` (m, nodes, nodes) gets each block's index, or −1 if it is not stored.

    `found` is scratch, with an entry for each node.
    """
    for element in order:
        own = nodes[element]
        for a in range(len(own)):
            row = own[a]
            for k in range(starts[max(row, 0)], starts[row + 1]):
                found[np.uint32(columns[np.uint32(k)])] = k
            for b in range(len(own)):
                place = found[np.uint32(max(own[b], 0))]
                places[element, a, b] = place if (own[b] >= 0) & (own[b] <= row) else -1
