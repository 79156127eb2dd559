"""The memory that each linear solver needs, known before it is built."""

from fmo.linalg.direct.footprint import factor_bytes
from fmo.problem.size import ProblemSize


def direct_solver_bytes(size: ProblemSize, width: int = 1) -> int:
    """The element matrices and their factor, with `width` unknowns for each degree of freedom."""
    order = size.element_dofs * width
    matrices = 8 * size.elements * order * (order + 1) // 2
    return matrices + factor_bytes(size.lattice, size.dimension * width)
