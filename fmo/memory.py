"""The memory that a solve will need, known before it starts, and the memory that there is."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from math import prod
from pathlib import Path

import psutil

from fmo.errors import InputError
from fmo.model.discrete import DiscreteProblem
from fmo.model.lattice import problem_lattice

_PROGRAM_BYTES = 300e6  # the interpreter with NumPy, SciPy, Numba and the compiled kernels
_ELEMENT_BYTES = {2: 1600, 3: 5000}  # iterates, scalings and steps
_VECTORS = 16  # arrays of the size of the loads
_LEAF_CELLS = 16
_PADDING = 1.15  # merged fronts, tiles and index arrays, as measured on boxes


class InsufficientMemory(InputError, MemoryError):
    """The problem is valid, but too large for this machine."""


@dataclass(frozen=True, kw_only=True)
class ProblemSize:
    """What decides the memory of a solve."""

    elements: int
    load_cases: int
    dimension: int
    free_dofs: int  # an estimate until the mesh is built
    element_dofs: int  # k
    strain_bytes: int  # of B
    lattice: tuple[float, ...]  # the sides, in cells, of a regular grid with a similar graph

    @property
    def tensor_size(self) -> int:
        return self.dimension * (self.dimension + 1) // 2

    @classmethod
    def of(cls, problem: DiscreteProblem) -> "ProblemSize":
        dimension = 2 if problem.tensor_size <= 3 else 3
        return cls(
            elements=problem.elements,
            load_cases=problem.load_cases,
            dimension=dimension,
            free_dofs=problem.free_dofs,
            element_dofs=problem.dofs.shape[1],
            strain_bytes=problem.B.nbytes,
            lattice=problem_lattice(problem, dimension),
        )


def estimate_bytes(size: ProblemSize) -> int:
    """The peak memory of a process that solves a problem of this size."""
    # The Newton system couples the load cases; equilibrium has a factor of its own.
    widths = {1, size.load_cases}
    orders = [size.element_dofs * width for width in widths]
    blocks = sum(8 * order * (order + 1) // 2 for order in orders)
    return int(
        _PROGRAM_BYTES
        + size.strain_bytes
        + size.elements * (_ELEMENT_BYTES[size.dimension] + blocks)
        + 8 * _VECTORS * size.load_cases * size.free_dofs
        + sum(factor_bytes(size, width) for width in widths)
    )


def factor_bytes(size: ProblemSize, width: int) -> int:
    """A nested-dissection Cholesky factor with d·width unknowns a node, and its work space."""
    entries, stack = _dissect(tuple((side, 0.0) for side in size.lattice))
    return int(8 * _PADDING * (size.dimension * width) ** 2 * (entries + stack))


@cache
def _dissect(axes: tuple[tuple[float, float], ...]) -> tuple[float, float]:
    """The factor's and the work space's entries for a piece of grid with one unknown a node.

    Each axis is (cells along it, how many of its two ends border on other pieces).
    """
    nodes = prod(side + 1 for side, _ in axes)
    inner = [max(side + 1 - shared, 0) for side, shared in axes]
    border = nodes - prod(inner)
    if prod(side for side, _ in axes) <= _LEAF_CELLS:
        return prod(inner) * nodes, nodes**2
    (side, shared), *others = sorted(axes, reverse=True)
    separator = prod(max(cells + 1 - ends, 0) for cells, ends in others)
    halves = [_dissect(((side / 2, 1 + end), *others)) for end in (shared > 0, shared > 1)]
    front = separator + border
    entries = separator * front + sum(entries for entries, _ in halves)
    return entries, max(front**2, border**2 + max(stack for _, stack in halves))


def require_memory(needed_bytes: int, name: str) -> None:
    """Refuse a task whose process would grow beyond the memory that it can have."""
    available = available_bytes()
    if needed_bytes > available:
        raise InsufficientMemory(
            f"{name}: this needs about {format_bytes(needed_bytes)} of memory and "
            f"{format_bytes(available)} is available: use fewer elements or load cases"
        )


def format_bytes(count: float) -> str:
    if count < 1e9:
        return f"{count / 1e6:.0f} MB"
    return f"{count / 1e9:,.1f} GB"


def available_bytes() -> int:
    """The size to which this process can grow, under the machine's and its own limits."""
    process = psutil.Process()
    own = process.memory_info()
    limits = [psutil.virtual_memory().available + own.rss, *cgroup_limits(Path("/"))]
    if hasattr(psutil, "RLIMIT_AS"):
        addresses = process.rlimit(psutil.RLIMIT_AS)[0]
        if addresses != psutil.RLIM_INFINITY:
            limits.append(addresses - (own.vms - own.rss))
    return min(limits)


def cgroup_limits(root: Path) -> Iterator[int]:
    """The memory limits of this process's control groups and their parents, version 1 or 2."""
    for line in _read(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            limit = _read(root / "sys/fs/cgroup" / controllers / folder / name).strip()
            if limit.isdigit():
                yield int(limit)


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
