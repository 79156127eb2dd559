"""The product with K on a grid, fused with what follows it. A SIMD lane is a cell of a grid row.

Vectors are (L, planes, rows, blocks, 3, BLOCK). A cell's data lie at its first corner, so the last
plane, row and node hold no cell, and their scale is zero, like that of a cutout. The last row may
be left out of `cells`: in a plate it would be half of what is read.

Sums and differences along each axis turn a cell's corner values into modes: the coefficients of 1,
ξ₂, ξ₁, ξ₁ξ₂, ξ₀ and so on, times 8. Bit 4 of a mode's number stands for ξ₀, as in a corner's. A
translation is mode 0 alone, so it loses no digits. On the way back, what a cell adds to the next
row, lane and plane is carried there, so each node is written once and threads share nothing.
"""

from collections.abc import Callable, Iterable
from functools import reduce
from itertools import product
from operator import add
from typing import Any

from fmo.linalg.simd.staging import BLOCK, Array, Code, Value, Variable, staged_kernel

# What is written to `out`. D⁻¹ is zero where there is no unknown, and so is `out`.
PRODUCT = 0  # Kx, and x·Kx is summed
RESIDUAL = 1  # b − Kx
SMOOTH = 2  # α·x − β·out + γ·D⁻¹(b − Kx), and its product with b is summed

Modes = dict[tuple[int, int], Value]  # by mode and component
Response = Callable[[Modes, Callable[[int], Value], Array], Modes]

_BITS = (4, 2, 1)
_AXES = range(3)
_AHEAD = 4  # blocks


def _total(terms: Iterable[Value]) -> Value:
    return reduce(add, terms)


def _uniform_response(modes: Modes, cell: Callable[[int], Value], matrix: Array) -> Modes:
    """M·K̂·modes. Reflections split K̂ into eight 3 × 3 blocks, with 45 entries in all."""
    forces, scale, matrix = {}, cell(0), matrix.as_list(3, 8, 3)
    for parity in range(8):
        block = [(parity ^ _BITS[c], c) for c in _AXES if parity != _BITS[c]]
        for row in block:
            # In a shear block, the mode ξ₀ξ₁ξ₂ is orthogonal to the other two.
            columns = [column for column in block if (column[0] == 7) == (row[0] == 7)]
            terms = (
                matrix.entry(*min(row + column, column + row)) * modes[column] for column in columns
            )
            forces[row] = scale * _total(terms)
    return forces


def _graded_response(modes: Modes, cell: Callable[[int], Value], moduli: Array) -> Modes:
    """The forces of a cell with 27 moments. A strain or a stress is a polynomial, by term."""
    forces: Modes = {}
    moduli = moduli.as_list(3)

    def terms(axis: int) -> list[int]:
        """Those of a derivative along this axis."""
        return [term for term in range(8) if not term & _BITS[axis]]

    def polynomial(*derivatives: tuple[Value, int, int]) -> dict[int, Value]:
        """Σ factor·∂u_component/∂ξ_axis."""
        total: dict[int, Value] = {}
        for factor, component, axis in derivatives:
            for term in terms(axis):
                _add_to(total, term, factor * modes[term | _BITS[axis], component])
        return total

    def work(term: int, stress: dict[int, Value]) -> Value:
        """mean(M·term·stress)."""
        return _total(cell(_moment(term, other)) * value for other, value in stress.items())

    for c in _AXES:
        stress = polynomial(*((moduli.entry(c, d), d, d) for d in _AXES))
        for term in terms(c):
            forces[term | _BITS[c], c] = work(term, stress)
    for c, i, j in ((0, 1, 2), (1, 0, 2), (2, 0, 1)):
        derivatives = (moduli.entry(3, c), i, j), (moduli.entry(4, c), j, i)
        strain = polynomial(*derivatives)
        works = {term: work(term, strain) for term in strain}
        for factor, component, axis in derivatives:
            for term in terms(axis):
                _add_to(forces, (term | _BITS[axis], component), factor * works[term])
    return forces


def _add_to(sums: dict[Any, Value], key: Any, value: Value) -> None:
    sums[key] = sums[key] + value if key in sums else value


def _moment(first: int, second: int) -> int:
    """The number of the moment that goes with the product of two terms."""
    powers = (bool(first & bit) + bool(second & bit) for bit in _BITS)
    return reduce(lambda number, power: 3 * number + power, powers)


def _modes(code: Code, corner: Callable[[int, int, int], tuple[Value, Value]]) -> Modes:
    """`corner(p, q, c)` gives a component of the nodes p planes and q rows on, and those after."""
    modes = {}
    for c in _AXES:
        lines = [corner(p, q, c) for p, q in product((0, 1), repeat=2)]
        values = [
            v for own, after in lines for v in (own, own.pick(range(1, code.lanes + 1), after))
        ]
        for bit in _BITS:
            values = [
                values[m] - values[m ^ bit] if m & bit else values[m] + values[m ^ bit]
                for m in range(8)
            ]
        modes.update({(mode, c): value for mode, value in enumerate(values)})
    return modes


def _sweep(
    respond: Response,
    moments: int,
    code: Code,
    start: Value,
    stop: Value,
    x: Array,
    cells: Array,
    constants: Array,
    inverse_diagonal: Array,
    task: Value,
    factors: Array,
    b: Array,
    out: Array,
    sums: Array,
    carry_to_row: Array,
    carry_to_plane: Array,
) -> None:
    """The planes from `start` to `stop`. The carries start as zeros, private to the thread."""
    cases, planes, rows, blocks, _, _ = x.shape
    stored = cells.shape[1] * blocks  # of a plane's cells
    x, inverse_diagonal, b, out, carry_to_plane = (
        array.as_list(3, BLOCK) for array in (x, inverse_diagonal, b, out, carry_to_plane)
    )
    cells, carry_to_row = cells.as_list(moments, BLOCK), carry_to_row.as_list(12, BLOCK)

    def row_forces(own: Value, cell: Value, block: Value, lane: int) -> Modes:
        """The forces on this row of nodes, still as modes along the two other axes."""
        keys = product((0, 1, 4, 5), _AXES)
        slots = {key: (block, slot, lane) for slot, key in enumerate(keys)}
        forces = {key: Variable(code.zero) for key in slots}

        def corner(p: int, q: int, c: int) -> tuple[Value, Value]:
            at, (further, after) = own + (p * rows + q) * blocks, divmod(lane + code.lanes, BLOCK)
            return x[at, c, lane], x[at + further, c, after]

        with code.either(cells[cell, 0, lane].compare("!=", 0)) as (filled, empty):
            with filled:
                response = respond(_modes(code, corner), lambda k: cells[cell, k, lane], constants)
                for (mode, c), slot in slots.items():
                    mean, slope = response.get((mode, c)), response[mode | 2, c]
                    forces[mode, c].value = (
                        carry_to_row[slot] + mean if mean else carry_to_row[slot]
                    ) - slope
                    carry_to_row[slot] = mean + slope if mean else slope
            with empty:
                for key, slot in slots.items():
                    forces[key].value, carry_to_row[slot] = carry_to_row[slot], code.zero
        return {key: force.value for key, force in forces.items()}

    def node_forces(
        forces: Modes, carry_to_lane: dict[Any, Variable], in_plane: Value, lane: int
    ) -> list[Value]:
        shifted, nodal = range(code.lanes - 1, 2 * code.lanes - 1), []
        for (mode, c), carry in carry_to_lane.items():
            mean, slope = forces[mode, c], forces[mode | 1, c]
            onward = mean + slope
            forces[mode, c] = mean - slope + carry.value.pick(shifted, onward)
            carry.value = onward
        for c in _AXES:
            nodal.append(forces[0, c] - forces[4, c] + carry_to_plane[in_plane, c, lane])
            carry_to_plane[in_plane, c, lane] = forces[0, c] + forces[4, c]
        return nodal

    def finish(forces: list[Value], own: Value, shared: Value, lane: int, total: Variable) -> None:
        places = [((own, c, lane), inverse_diagonal[shared, c, lane], forces[c]) for c in _AXES]
        with code.when(task.compare("==", PRODUCT)):
            for at, inverse, force in places:
                out[at] = force.where(inverse)
            total.value += _total(force * x[at] for at, _, force in places)
        with code.when(task.compare("==", RESIDUAL)):
            for at, inverse, force in places:
                out[at] = (b[at] - force).where(inverse)
        with code.when(task.compare("==", SMOOTH)):
            alpha, beta, gamma = map(factors.entry, range(3))
            for at, inverse, force in places:
                side = b[at]
                new = alpha * x[at] + (
                    gamma * inverse * (side - force) - beta * out[at].where(beta)
                )
                out[at], total.value = new, total.value + new * side

    def prefetch(own: Value, shared: Value, cell: Value, lane: int) -> None:
        """A turn of the loop is too long for the processor to see the next one's loads."""
        for c in _AXES:
            x.prefetch(own + (rows + 1) * blocks, c, lane)
            inverse_diagonal.prefetch(shared, c, lane)
            b.prefetch(own, c, lane)
            out.prefetch(own, c, lane)
        for k in range(moments):
            cells.prefetch(cell + 2 * _AHEAD, k, lane, far=True)

    first = Variable(start)
    with code.when(start.compare(">", 0)):  # the cells before the range, only for their carries
        first.value = start - 1
    for plane in code.range(first.value, stop):
        for case in code.range(0, cases):
            total, block = Variable(code.zero), Variable(0 * case)
            carry_to_lane = {key: Variable(code.zero) for key in product((0, 4), _AXES)}
            for index in code.range(0, rows * blocks):
                shared, own = ((k * rows * blocks) + index for k in (plane, case * planes + plane))
                cell = Variable(plane * stored + index)
                with code.when(index.compare(">=", stored)):
                    cell.value = (planes - 1) * stored
                for lane in range(0, BLOCK, code.lanes):
                    prefetch(own + _AHEAD, shared + _AHEAD, cell.value + _AHEAD, lane)
                    forces = row_forces(own, cell.value, block.value, lane)
                    nodal = node_forces(forces, carry_to_lane, case * rows * blocks + index, lane)
                    with code.when(plane.compare(">=", start)):
                        finish(nodal, own, shared, lane, total)
                block.value += 1
                with code.when(block.value.compare("==", blocks)):
                    block.value = 0 * case
            with code.when(plane.compare(">=", start)):
                sums[case, plane, 0] = total.value


@staged_kernel
def sweep_uniform(*arguments: Any) -> None:
    """`cells` holds one scale for each, and `constants` is a box's mode matrix."""
    _sweep(_uniform_response, 1, *arguments)


@staged_kernel
def sweep_graded(*arguments: Any) -> None:
    """`cells` holds 27 moments for each, and `constants` is a box's moduli."""
    _sweep(_graded_response, 27, *arguments)
