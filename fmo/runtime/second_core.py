"""A second process, which compiles some kernels into the cache while this one compiles others.

Numba compiles under one lock, so a thread would not help. Whatever becomes of that process costs
only time: a kernel that it did not leave in the cache is compiled here on first use.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

from fmo.runtime.kernel_cache import cache_folders, watching_misses
from fmo.runtime.memory import available_bytes

_BOTH_BYTES = 1_000_000_000  # each process grows to under half of it

# Its input closes when this process ends, in whatever way, and so it is never left behind.
_PROGRAM = """
import gc, os, sys, threading
gc.disable()
threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()
module, function, *sys.path = sys.argv[1:]
getattr(__import__(module, fromlist=[function]), function)()
os._exit(0)
"""


@contextmanager
def compiling_meanwhile(share: Callable[[], None]) -> Iterator[None]:
    """If the block has to compile, another process calls `share`, a function of a module.

    That process ends with the block, which must itself call every kernel that it needs.
    """
    with ExitStack() as stack:

        @cache
        def start() -> None:
            with suppress(OSError):
                if _can_run_another() and (folder := _writable_cache()):
                    stack.callback(stack.enter_context(_process(share, folder)).kill)

        with watching_misses(start):
            yield


def _process(share: Callable[[], None], folder: Path) -> "subprocess.Popen[bytes]":
    arguments = [share.__module__, share.__name__, *map(str, sys.path)]
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _PROGRAM, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"NUMBA_CACHE_DIR": str(folder)},
    )


def _can_run_another() -> bool:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # A program that embeds Python may name itself as the interpreter.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    return is_python and (cores or 1) > 1 and available_bytes() > _BOTH_BYTES


def _writable_cache() -> Path | None:
    for folder in cache_folders(create=True):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None
