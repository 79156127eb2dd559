"""Machine code on disk. Whatever is wrong with the disk costs time, and never the solve.

A file's name holds everything that its content depends on, and it starts with a checksum. So there
is no index to keep consistent, and any number of machines and installations can share a folder.

Numba's public cache has such an index, misses edits to called functions, and fails on a damaged
file. So this one uses private parts of Numba, and a change in those too costs only time.
"""

import hashlib
import logging
import os
import pickle
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite import binding

from fmo.runtime.atomic import write_files

_CHECKSUM_BYTES = 32
# Numba's settings that change the code that it makes.
_CODE_SETTINGS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")

_watchers: list[Callable[[], None]] = []


def attach_cache(dispatcher: Any, sources: str) -> None:
    """`sources` is a hash of the files that the kernel's code comes from."""
    ours = _KernelCache(dispatcher.py_func, sources)
    with _private_numba():
        theirs = dispatcher._cache  # keeps nothing, and answers whatever else Numba may ask
        theirs.load_overload, theirs.save_overload = ours.load, ours.save


@contextmanager
def watching_misses(watcher: Callable[[], None]) -> Iterator[None]:
    """Call `watcher` before each kernel that has to be compiled."""
    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.remove(watcher)


@contextmanager
def _private_numba() -> Iterator[None]:
    """Around each use of what Numba may change. The kernel is then compiled, as if never kept."""
    try:
        yield
    except MemoryError:
        raise
    except Exception:
        logging.getLogger("fmo").debug("The kernel cache failed.", exc_info=True)
        _say_once(
            f"The kernel cache does not work with Numba {numba.__version__}, so every process "
            "compiles again. An older Numba, or a newer fmo, avoids that."
        )


class _KernelCache:
    """The cache of one kernel. Numba's arguments are unpacked where a change in them is caught."""

    def __init__(self, function: Callable[..., Any], sources: str) -> None:
        self._function, self._sources = function, sources

    def load(self, *arguments: Any, **options: Any) -> Any:
        with _private_numba():
            return self._load(*arguments, **options)
        return None

    def save(self, *arguments: Any, **options: Any) -> None:
        is_movable, file = True, None
        with _private_numba():
            is_movable, file = self._pack(*arguments, **options)
        if not is_movable:
            raise TypeError(f"{self._function.__qualname__} holds an address of this process")
        if file:
            self._write(*file)

    def _load(self, signature: Any, context: Any) -> Any:
        entry = self._entry(signature, context.codegen())
        for folder in cache_folders():
            try:
                payload = pickle.loads(_read_checked(folder / entry))
            except Exception:  # unpickling can raise anything, and compiling again is always right
                continue
            return _rebuilt(context, *payload)
        _say_once("Compiling for this processor. That is done once, and takes 10 to 20 s.")
        for watcher in tuple(_watchers):
            watcher()
        return None

    def _pack(self, signature: Any, compiled: Any) -> tuple[bool, tuple[Path, bytes] | None]:
        """Whether the code can run in another process, and if so its file's name and content."""
        if compiled.library.has_dynamic_globals:
            return False, None
        return True, (self._entry(signature, compiled.codegen), _dumps(compiled._reduce()))

    def _write(self, entry: Path, content: bytes) -> None:
        failure, outcome = None, "so every process compiles again"
        for folder in cache_folders(create=True):
            try:
                write_files({folder / entry: hashlib.sha256(content).digest() + content})
            except OSError as error:
                failure = failure or f"Compiled code cannot be kept in {folder} ({error.strerror})"
            else:
                outcome = f"so it goes to {folder}"
                break
        if failure:
            _say_once(f"{failure}, {outcome}. XDG_CACHE_HOME names another place.")

    def _entry(self, signature: Any, codegen: Any) -> Path:
        function, target = self._function, codegen.magic_tuple()  # system, CPU and its features
        versions = (sys.implementation.cache_tag, getattr(sys, "abiflags", ""))
        libraries = [library.__version__ for library in (numba, llvmlite, np)]
        settings = [getattr(numba.config, name, None) for name in _CODE_SETTINGS]
        machine = f"{target[1] or 'generic'}-{_digest(target, versions, libraries, settings)}"
        variant = _digest(
            function.__module__,
            function.__code__.co_firstlineno,
            [_dumps(cell.cell_contents) for cell in function.__closure__ or ()],
            _layout(signature),
        )
        return Path(machine, self._sources, f"{function.__name__}-{variant}")


def _rebuilt(context: Any, library: Any, descriptor: Any, *rest: Any) -> Any:
    """Beside the machine code lies its bitcode, which takes most of the time to load.

    Only a kernel that calls this one needs that. Python needs just the name of the entry point.
    """
    from numba.core.compiler import CompileResult
    from numba.core.runtime import rtsys

    name, kind, (code, bitcode) = library
    if b"NRT_" in code:  # Numba compiles this runtime anew in each process
        rtsys.initialize(context)
    entry = f'define void @"{descriptor.llvm_cpython_wrapper_name}"() {{ unreachable }}'
    library = name, kind, (code, binding.parse_assembly(entry).as_bitcode())
    compiled = CompileResult._rebuild(context, library, descriptor, *rest)
    compiled.library._get_module_for_linking = partial(binding.parse_bitcode, bitcode)
    return compiled


def cache_folders(create: bool = False) -> Iterator[Path]:
    """The user's cache, and then a temporary one."""
    with suppress(RuntimeError):  # a user without a home
        yield Path(
            numba.config.CACHE_DIR
            or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "fmo")
        )
    with suppress(OSError):
        user = os.getuid() if hasattr(os, "getuid") else None
        folder = Path(tempfile.gettempdir(), "fmo-kernels" + ("" if user is None else f"-{user}"))
        if create:
            folder.mkdir(mode=0o700, exist_ok=True)
        # Its files are run, so nobody else may have put them there. Windows has one for each user.
        found = folder.lstat()
        if user is None or (
            stat.S_ISDIR(found.st_mode) and found.st_uid == user and not found.st_mode & 0o022
        ):
            yield folder


def _layout(kind: Any) -> Any:
    """A description of argument types. Numba's own leaves out the names of a tuple's fields."""
    if isinstance(kind, numba.types.BaseNamedTuple):
        return repr(kind.instance_class), kind.fields, [_layout(member) for member in kind]
    if isinstance(kind, tuple | numba.types.BaseTuple):
        return [_layout(member) for member in kind]
    return str(kind)


def _dumps(value: Any) -> bytes:
    from numba.core.serialize import dumps

    return bytes(dumps(value))


def _digest(*values: Any) -> str:
    return hashlib.sha256(repr(values).encode()).hexdigest()[:16]


def _read_checked(path: Path) -> bytes:
    stored = path.read_bytes()
    content = stored[_CHECKSUM_BYTES:]
    if hashlib.sha256(content).digest() != stored[:_CHECKSUM_BYTES]:
        raise ValueError(f"{path} is damaged")
    return content


@cache
def _say_once(message: str) -> None:
    """As a warning, which Python prints on stderr unless the program has set up logging."""
    logging.getLogger("fmo").warning(message)
