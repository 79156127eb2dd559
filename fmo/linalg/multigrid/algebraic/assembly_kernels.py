"""The kernels that assemble Σ_i scale_i Σ_g B_igᵀ D B_ig into a lower triangle of blocks."""

from itertools import product
from typing import Any

from fmo.linalg.multigrid.staging import Array, Code, Value, Variable, staged_kernel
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
def find_places(places: Any, order: Any, nodes: Any, starts: Any, columns: Any) -> None:
    """`places` (m, nodes, nodes) gets each block's index, or −1 if it is not stored."""
    for element in order:
        for a in range(nodes.shape[1]):
            row = nodes[element, a]
            for b in range(nodes.shape[1]):
                column, place = nodes[element, b], -1
                if 0 <= column <= row:
                    place = starts[row]
                    for k in range(starts[row], starts[row + 1]):
                        place += columns[k] < column
                places[element, a, b] = place
