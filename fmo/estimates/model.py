"""The memory that building and drawing a problem will need, without solving it."""

from fmo.problem.size import ProblemSize

_PROGRAM_BYTES = 200_000_000
_BYTES_AN_ELEMENT_UNKNOWN = 24  # the tables of cells and unknowns, and of the cells' faces


def model_bytes(size: ProblemSize) -> int:
    tables = _BYTES_AN_ELEMENT_UNKNOWN * size.elements * size.element_dofs
    return _PROGRAM_BYTES + size.strain_bytes + tables + 8 * size.free_dofs * (size.load_cases + 8)
