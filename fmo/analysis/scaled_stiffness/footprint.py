"""Which solver of K(M) suits a size, and the memory that it needs, known before it is built."""

from math import ceil
from typing import Literal

from fmo.analysis.footprint import direct_solver_bytes
from fmo.linalg.direct.footprint import factor_bytes
from fmo.linalg.multigrid.algebraic.footprint import algebraic_bytes
from fmo.linalg.multigrid.grid.footprint import grid_bytes
from fmo.problem.size import ProblemSize

Backend = Literal["direct", "geometric", "algebraic"]

_BOX_STRAIN_BYTES = 8 * 8 * 6 * 24  # one B, of a trilinear hexahedron
# A factor up to these sizes is about as fast as multigrid, and never needs more than one step.
_SMALL_GRID_BYTES, _SMALL_MESH_BYTES = 15_000_000, 60_000_000


def suitable_backend(size: ProblemSize) -> Backend:
    if size.dimension < 3:
        return "direct"
    factor = factor_bytes(size.lattice, 3)
    if size.element_dofs == 24 and size.strain_bytes == _BOX_STRAIN_BYTES:
        return "geometric" if factor > _SMALL_GRID_BYTES else "direct"
    return "algebraic" if factor > _SMALL_MESH_BYTES else "direct"


def scaled_stiffness_bytes(size: ProblemSize) -> int:
    """The peak of the solver that `scaled_stiffness` chooses."""
    return backend_bytes(suitable_backend(size), size)


def backend_bytes(backend: Backend, size: ProblemSize) -> int:
    vector = 8 * size.free_dofs * size.load_cases
    if backend == "algebraic":
        counts = size.elements, size.element_dofs, size.free_dofs, size.load_cases
        return algebraic_bytes(*counts) + vector
    if backend == "geometric":
        cells = tuple(ceil(side) for side in sorted(size.lattice))
        return grid_bytes(cells, (1.0, 1.0, 1.0), size.elements, size.load_cases) + vector
    return direct_solver_bytes(size) + 2 * size.strain_bytes + 8 * vector
