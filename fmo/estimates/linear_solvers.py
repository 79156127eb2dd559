"""Which linear solver suits a size, how far its multigrid coarsens, and the memory it needs."""

from math import ceil, prod
from typing import Literal

from fmo.estimates.factor import factor_bytes
from fmo.linalg.multigrid.grid.shapes import coarse_cells, vector_shape
from fmo.problem.size import ProblemSize

Backend = Literal["direct", "geometric", "algebraic"]

_BOX_STRAIN_BYTES = 8 * 8 * 6 * 24  # one B, of a trilinear hexahedron
# A factor up to these sizes is about as fast as multigrid, and never needs more than one step.
_SMALL_GRID_BYTES, _SMALL_MESH_BYTES = 15_000_000, 60_000_000
_EVEN = 1.45  # sides within this factor of the shortest are doubled together
# The coarsest grid's factor, in bytes for each cell of the finest. A solve with it then costs a
# fraction of the cycle. Thin grids get more, as long cells lock in bending, unless they are those
# of a wide plate whose lanes lie in its plane.
_FACTOR_BYTES, _THIN_FACTOR_BYTES, _THIN_CELLS, _WIDE_CELLS = 60, 1500, 2, 8
_SMALL_FACTOR_BYTES = 1_000_000
# For each block of the finest matrix, on all levels, as measured. Aggregation is the dear step,
# and quadratic elements take it on their corners alone.
_LINEAR_BLOCK_BYTES, _QUADRATIC_BLOCK_BYTES = 700, 220


def suitable_backend(size: ProblemSize) -> Backend:
    if size.dimension < 3 or 2 * size.shells > size.elements:  # a sheet's factor stays small
        return "direct"
    factor = factor_bytes(size.lattice, 3)
    if size.element_dofs == 24 and size.strain_bytes == _BOX_STRAIN_BYTES:
        return "geometric" if factor > _SMALL_GRID_BYTES else "direct"
    return "algebraic" if factor > _SMALL_MESH_BYTES else "direct"


def solver_bytes(size: ProblemSize, backend: Backend | None = None) -> int:
    """The peak of a solver of K(M), by default of the suitable one."""
    backend = backend or suitable_backend(size)
    vector = 8 * size.free_dofs * size.load_cases
    if backend == "algebraic":
        counts = size.elements, size.element_dofs, size.free_dofs, size.load_cases
        return algebraic_bytes(*counts) + vector
    if backend == "geometric":
        cells = tuple(ceil(side) for side in sorted(size.lattice))
        return grid_bytes(cells, (1.0, 1.0, 1.0), size.elements, size.load_cases) + vector
    return direct_solver_bytes(size) + 2 * size.strain_bytes + 8 * vector


def direct_solver_bytes(size: ProblemSize, width: int = 1) -> int:
    """The element matrices and their factor, with `width` unknowns for each degree of freedom."""
    order = size.element_dofs * width
    matrices = 8 * size.elements * order * (order + 1) // 2
    return matrices + factor_bytes(size.lattice, size.dimension * width)


def coarsenings(
    cells: tuple[int, ...], sides: tuple[float, ...], filled: int
) -> list[tuple[int, ...]]:
    """For each grid but the coarsest, how many cells along each axis make a cell of the next."""
    steps: list[tuple[int, ...]] = []
    share = filled / prod(cells)
    while True:
        shortest = min((s for s, count in zip(sides, cells, strict=True) if count > 1), default=0)
        ratios = tuple(
            2 if count > 1 and side <= _EVEN * shortest else 1
            for side, count in zip(sides, cells, strict=True)
        )
        steps.append(ratios)
        cells = coarse_cells(cells, ratios)
        sides = tuple(side * ratio for side, ratio in zip(sides, ratios, strict=True))
        is_plate = min(max(cells[:2]), cells[2]) >= _WIDE_CELLS
        locks = min(cells) <= _THIN_CELLS and not is_plate
        allowed = _THIN_FACTOR_BYTES if locks else _FACTOR_BYTES
        if share * factor_bytes(cells, 3) <= max(allowed * filled, share * _SMALL_FACTOR_BYTES):
            return steps


def grid_bytes(cells: tuple[int, ...], sides: tuple[float, ...], filled: int, cases: int) -> int:
    """The peak of a hierarchy, with the vectors of conjugate gradients in both precisions."""
    share = filled / prod(cells)
    total = prod(vector_shape(cells)) * (24 + cases * (5 * 4 + 4 * 8))
    total += int(4000 * prod(cells) ** (2 / 3))  # the corrections of a supported face
    for ratios in coarsenings(cells, sides, filled):
        cells = coarse_cells(cells, ratios)
        total += prod(vector_shape(cells)) * (40 + cases * 3 * 4) + prod(cells) * 8 * (27 + 24)
    return total + int(share * (factor_bytes(cells, 3) + 8 * 300 * prod(cells)))


def coarsest_bytes(blocks: int) -> int:
    """What the coarsest factor may take, for a finest matrix that stores so many blocks.

    A solve with it then costs less than the sweeps do. Small problems can afford a larger share.
    """
    return max(72 * blocks, min(3 * 72 * blocks, 100_000_000), 1_000_000)


def algebraic_bytes(elements: int, element_dofs: int, unknowns: int, cases: int) -> int:
    """The peak of a hierarchy, with the vectors of conjugate gradients in both precisions."""
    blocks = int(0.55 * element_dofs * unknowns / 3)  # from 7.5 in a row at k = 12 to 30 at k = 60
    places = 4 * elements * (element_dofs // 3) ** 2
    vectors = unknowns * (130 + cases * (4 * 4 + 4 * 8))
    each = _QUADRATIC_BLOCK_BYTES if element_dofs > 24 else _LINEAR_BLOCK_BYTES
    return each * blocks + coarsest_bytes(blocks) + places + vectors
