"""The one way that functions are compiled, and where their machine code is cached."""

import hashlib
import os
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE_PARENT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from (fmo[\w.]*) import (\([^)]*|.*)", re.MULTILINE)
# Fused multiply-add is the only liberty taken: NaN must survive to signal a breakdown.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}


def kernel(function: Function, **options: Any) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    # Numba reads the cache folder once, when it wraps the function.
    config: Any = numba.config
    users_folder = config.CACHE_DIR
    root = Path(users_folder or _default_cache())
    config.CACHE_DIR = str(root / _dependency_hash(function.__module__))
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS, **options)(function))
    finally:
        config.CACHE_DIR = users_folder


def device(function: Function, **options: Any) -> Function:
    """Compile a function that only kernels call. It is cached as part of them."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS, **options)(function))


def lane_kernel(function: Function) -> Function:
    """A `kernel` that makes no array, so that threads do not contend for reference counts."""
    return kernel(function, _nrt=False)


def lane_device(function: Function) -> Function:
    """A `device` function for `lane_kernel`s."""
    return device(function, _nrt=False)


def _default_cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "fmo"


@cache
def _dependency_hash(module: str) -> str:
    """Hash of a module and all that it imports from this package.

    Numba notices edits only in a kernel's own file, not in the functions that it calls.
    """
    sources: dict[str, bytes] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        path = _PACKAGE_PARENT.joinpath(*name.split(".")).with_suffix(".py")
        if name in sources or not path.is_file():
            continue
        sources[name] = path.read_bytes()
        for parent, members in _IMPORT.findall(sources[name]):
            pending.append(parent.decode())
            pending += [(parent + b"." + item).decode() for item in re.findall(rb"\w+", members)]
    return hashlib.sha256(b"".join(sources[name] for name in sorted(sources))).hexdigest()[:16]
