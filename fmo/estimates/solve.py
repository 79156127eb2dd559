"""The memory and time that a solve will need, known before it starts."""

from fmo.linalg.direct.footprint import factor_operations
from fmo.methods.interior.footprint import interior_point_bytes, most_load_cases
from fmo.methods.splitting.footprint import splitting_bytes
from fmo.problem.size import ProblemSize
from fmo.runs.settings import Settings
from fmo.runtime import memory

_PROGRAM_BYTES = 300_000_000  # the interpreter with NumPy, SciPy, Numba and the compiled kernels
_NEWTON_STEPS, _OPERATIONS_A_SECOND = 20, 3e10


def estimate_bytes(size: ProblemSize, algorithm: str | None = None) -> int:
    """The peak memory of a process that solves a problem of this size.

    With no `algorithm`, it is for the one that a solve would choose on this machine.
    """
    splits = (algorithm or default_algorithm(size)) == "splitting"
    own = splitting_bytes(size) if splits else interior_point_bytes(size)
    return _PROGRAM_BYTES + size.strain_bytes + own


def default_algorithm(size: ProblemSize) -> str:
    return "splitting" if factorisation_obstacle(size) else Settings.algorithm


def factorisation_obstacle(size: ProblemSize) -> str | None:
    """Why the interior point algorithms cannot take a problem that splitting takes better."""
    most = most_load_cases(size.gauss_points, size.tensor_size, size.element_dofs)
    if size.load_cases > most:
        return f"the Newton system takes at most {most} load cases with these elements"
    needed, available = estimate_bytes(size, Settings.algorithm), memory.available_bytes()
    if needed > max(available, estimate_bytes(size, "splitting")):
        return (
            f"the factorisation needs about {memory.format_bytes(needed)} of memory and "
            f"{memory.format_bytes(available)} is available"
        )
    return None


def factorisation_seconds(size: ProblemSize) -> float:
    """What an interior point run spends in factorising, on one thread of a recent processor."""
    operations = factor_operations(size.lattice, size.dimension * size.load_cases)
    return _NEWTON_STEPS * operations / _OPERATIONS_A_SECOND
