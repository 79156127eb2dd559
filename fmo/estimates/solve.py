"""The memory and time that a solve or a part will need, known before it starts."""

from fmo.estimates.factor import factor_seconds
from fmo.estimates.linear_solvers import direct_solver_bytes, solver_bytes
from fmo.problem.size import ProblemSize
from fmo.runs.settings import Settings
from fmo.runtime import memory

_PROGRAM_BYTES = 300_000_000  # the interpreter with NumPy, SciPy, Numba and the compiled kernels

# Of the interior point method.
_ELEMENT_BYTES = {2: 1600, 3: 5000}  # iterates, scalings and steps
_MAX_LOCAL_ENTRIES = 2**14  # of one array on a kernel's stack
_NEWTON_STEPS = 20

# Of the splitting method.
_ITERATIONS = 150  # more than most runs take
_SECONDS_A_STRESS = 2e-8  # for an iteration, with its share of the global step
_IRREGULAR = 4  # times slower, where each element has its own B

_PART_CELL_BYTES = 1200  # the mesh, its neighbours, the filter, the balls and the fields


def estimate_bytes(size: ProblemSize, algorithm: str | None = None) -> int:
    """The peak memory of a process that solves a problem of this size.

    With no `algorithm`, it is for the one that a solve would choose on this machine.
    """
    splits = (algorithm or default_algorithm(size)) == "splitting"
    own = _splitting_bytes(size) if splits else _interior_point_bytes(size)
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
    return _NEWTON_STEPS * factor_seconds(size.lattice, size.dimension * size.load_cases)


def splitting_seconds(size: ProblemSize) -> float:
    congruent = size.strain_bytes < 8 * size.elements * size.element_dofs
    iteration = _SECONDS_A_STRESS * size.elements * _stresses(size)
    return _ITERATIONS * iteration * (1 if congruent else _IRREGULAR)


def most_load_cases(gauss_points: int, tensor_size: int, element_dofs: int) -> int:
    """The kernels keep an element's k·L × N(N + 1)/2 matrix, and its strains, on the stack."""
    coupling = element_dofs * tensor_size * (tensor_size + 1) // 2
    return _MAX_LOCAL_ENTRIES // max(coupling, 4 * tensor_size * gauss_points)


def part_bytes(size: ProblemSize) -> int:
    own = _PART_CELL_BYTES * size.elements + 8 * _vector_bytes(size)
    return own + size.strain_bytes + solver_bytes(size)


def _interior_point_bytes(size: ProblemSize) -> int:
    # The Newton system couples the load cases; equilibrium has a solver of its own.
    solvers = sum(direct_solver_bytes(size, width) for width in {1, size.load_cases})
    return size.elements * _ELEMENT_BYTES[size.dimension] + 16 * _vector_bytes(size) + solvers


def _splitting_bytes(size: ProblemSize) -> int:
    """For the free material. The isotropic one has no directions to keep, but its E is as large.

    A long run also keeps the best τ, but only if there is room.
    """
    n, tables = size.tensor_size, size.elements * size.element_dofs * (4 + 3)  # unknowns and cells
    if size.is_extended:  # z and τ at once, and all in double precision
        doubles, vectors = 2 * _stresses(size) + n * n + 4 * n + 16, 10
    else:  # z or τ. Below a gap of 1e-4, the directions and spectra take twice as much
        doubles, vectors = _stresses(size) + (n * n + 2 * n) // 2 + 10, 7
    own = 8 * doubles * size.elements + vectors * _vector_bytes(size)
    return own + tables + size.strain_bytes + solver_bytes(size)  # with the packed copy of B


def _vector_bytes(size: ProblemSize) -> int:
    """Of one array of the size of the loads."""
    return 8 * size.load_cases * size.free_dofs


def _stresses(size: ProblemSize) -> int:
    return size.tensor_size * size.gauss_points * size.load_cases
