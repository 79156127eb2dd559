"""The memory that making a part needs, known before it starts."""

from fmo.analysis.scaled_stiffness.footprint import scaled_stiffness_bytes
from fmo.problem.size import ProblemSize

_BYTES_A_CELL = 1200  # the mesh, its neighbours, the filter, the brushes and the fields
_VECTORS = 8  # arrays of the size of the loads


def part_bytes(size: ProblemSize) -> int:
    vectors = 8 * _VECTORS * size.load_cases * size.free_dofs
    own = _BYTES_A_CELL * size.elements + vectors
    return own + size.strain_bytes + scaled_stiffness_bytes(size)
