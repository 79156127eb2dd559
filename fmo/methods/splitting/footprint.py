"""The memory and time that the splitting method needs, known before it starts."""

from fmo.analysis.scaled_stiffness.footprint import scaled_stiffness_bytes
from fmo.problem.size import ProblemSize

_SCALARS = 16  # doubles an element: the metric, densities, bounds, the knapsack
_SPECTRA = 4  # arrays of N doubles an element
_VECTORS = 10  # arrays of the size of the loads
_ITERATIONS = 150  # more than most runs take
_SECONDS_A_STRESS = 2e-8  # for an iteration, with its share of the global step
_IRREGULAR = 4  # times slower, where each element has its own B


def splitting_bytes(size: ProblemSize) -> int:
    """For the free material. The isotropic one has no directions to keep, but its E is as large."""
    n = size.tensor_size
    # z, τ and their directions. A long run also keeps the best τ, but only if there is room.
    fields = 2 * _stresses(size) + n * n
    doubles = size.elements * (fields + _SPECTRA * n + _SCALARS)
    tables = size.elements * size.element_dofs * (4 + 4 + 3)  # the unknowns twice, and the cells
    vectors = 8 * _VECTORS * size.load_cases * size.free_dofs
    strains = size.strain_bytes  # the packed copy of B
    return 8 * doubles + tables + vectors + strains + scaled_stiffness_bytes(size)


def splitting_seconds(size: ProblemSize) -> float:
    congruent = size.strain_bytes < 8 * size.elements * size.element_dofs
    iteration = _SECONDS_A_STRESS * size.elements * _stresses(size)
    return _ITERATIONS * iteration * (1 if congruent else _IRREGULAR)


def _stresses(size: ProblemSize) -> int:
    return size.tensor_size * size.gauss_points * size.load_cases
