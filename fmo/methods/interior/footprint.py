"""The memory that the interior point method needs, known before it starts."""

from fmo.analysis.footprint import direct_solver_bytes
from fmo.problem.size import ProblemSize

_ELEMENT_BYTES = {2: 1600, 3: 5000}  # iterates, scalings and steps
_VECTORS = 16  # arrays of the size of the loads
_MAX_LOCAL_ENTRIES = 2**14  # of one array on a kernel's stack


def interior_point_bytes(size: ProblemSize) -> int:
    # The Newton system couples the load cases; equilibrium has a solver of its own.
    solvers = sum(direct_solver_bytes(size, width) for width in {1, size.load_cases})
    vectors = 8 * _VECTORS * size.load_cases * size.free_dofs
    return size.elements * _ELEMENT_BYTES[size.dimension] + vectors + solvers


def most_load_cases(gauss_points: int, tensor_size: int, element_dofs: int) -> int:
    """The kernels keep an element's k·L × N(N + 1)/2 matrix, and its strains, on the stack."""
    coupling = element_dofs * tensor_size * (tensor_size + 1) // 2
    return _MAX_LOCAL_ENTRIES // max(coupling, 4 * tensor_size * gauss_points)
