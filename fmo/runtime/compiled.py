"""The one way that functions are compiled."""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from fmo.runtime.compiler import StoppableCompiler, paused_collector
from fmo.runtime.kernel_cache import attach_cache
from fmo.runtime.signals import holding_ctrl_c
from fmo.runtime.sources import content_hash, with_imports
from fmo.runtime.stack import call_with_room

Function = TypeVar("Function", bound=Callable[..., Any])

_NEWEST_TRIED = (0, 68)  # of Numba, with the lean compiler


def _compiler_class() -> type:
    if numba.version_info.short > _NEWEST_TRIED:
        return StoppableCompiler
    from fmo.runtime.lean_compiler import LeanCompiler

    return LeanCompiler


# Fused multiply-add is the only liberty taken: NaN must survive to signal a breakdown.
_OPTIONS: dict[str, Any] = {
    "_nrt": False,  # a kernel makes no array, so threads do not contend for reference counts
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
    "pipeline_class": _compiler_class(),
}


def lane_kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    if compiled is not function:  # NUMBA_DISABLE_JIT
        attach_cache(compiled, _dependency_hash(function.__code__.co_filename))
        compiled.compile = partial(_compile, compiled.compile)
    return cast(Function, compiled)


def lane_device(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as part of them."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined_device(function: Function) -> Function:
    """A `lane_device` with so many arguments that passing them would take long."""
    options = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(**options)(function))


def _compile(compile_or_load: Callable[[Any], Any], signature: Any) -> Any:
    with holding_ctrl_c(), paused_collector():
        return call_with_room(partial(compile_or_load, signature))


@cache
def _dependency_hash(file: str) -> str:
    """Of a kernel's file and all that it imports: it may call functions from any of them."""
    return content_hash(with_imports([Path(file)], _shapes_machine_code))


def _shapes_machine_code(path: Path) -> bool:
    if path.parent == Path(__file__).parent:
        return path.name in ("compiled.py", "compiler.py", "lean_compiler.py")
    return path.is_file()
