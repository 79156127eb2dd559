"""The memory that this process can have."""

import ctypes
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from fmo.errors import InputError

# A control group's files of its limit and its usage, and how its statistics name its whole tree.
_VERSION_1 = ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_")
_VERSION_2 = ("memory.max", "memory.current", "")


class InsufficientMemory(InputError, MemoryError):
    """The problem is valid, but too large for this machine."""


def require_memory(needed_bytes: int, name: str) -> None:
    """Refuse a task whose process would grow beyond the memory that it can have."""
    available = available_bytes()
    if needed_bytes > available:
        raise InsufficientMemory(
            f"{name}: this needs about {format_bytes(needed_bytes)} of memory and "
            f"{format_bytes(available)} is available: use fewer elements or load cases"
        )


def return_freed_memory() -> None:
    """glibc keeps freed arrays of up to 32 MB for reuse, and they count in the process's peak."""
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


def format_bytes(count: float) -> str:
    if count < 1e9:
        return f"{count / 1e6:.0f} MB"
    return f"{count / 1e9:,.1f} GB"


def available_bytes() -> int:
    """The size to which this process can grow, under the machine's and its own limits."""
    process = psutil.Process()
    own = process.memory_info()
    # A group's usage counts what the process has allocated, but seldom the libraries that it maps.
    allocated = own.rss - getattr(own, "shared", 0)
    limits = [psutil.virtual_memory().available + own.rss]
    limits += [min(free + allocated, limit) for limit, free in cgroup_room(Path("/"))]
    if hasattr(psutil, "RLIMIT_AS"):
        # `ulimit -v` counts every mapping, and `ulimit -d` the private, writable ones.
        for kind, used in ((psutil.RLIMIT_AS, own.vms), (psutil.RLIMIT_DATA, own.data)):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                limits.append(limit - used + own.rss)
    return min(limits)


def cgroup_room(root: Path) -> Iterator[tuple[int, int]]:
    """The limit of each of this process's control groups and their parents, and what is left of it.

    Cached files count as free, because the system drops them before it ends a process.
    """
    for line in _read(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        limit_file, usage_file, prefix = _VERSION_1 if controllers else _VERSION_2
        own = Path(group.lstrip("/"))
        for name in (own, *own.parents):
            folder = root / "sys/fs/cgroup" / controllers / name
            limit = _read(folder / limit_file).strip()
            if limit.isdigit():
                statistics = _read(folder / "memory.stat")
                cached = re.findall(rf"^{prefix}(?:in)?active_file (\d+)", statistics, re.MULTILINE)
                used = int(_read(folder / usage_file) or 0) - sum(map(int, cached))
                yield int(limit), max(int(limit) - max(used, 0), 0)


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
