"""Searching the libraries' objects for garbage, above all at exit, would slow a small run."""

import atexit
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event

_is_command = Event()


def end_with_command() -> None:
    """Declare that the process ends with the command. A user's program keeps its collector."""
    _is_command.set()
    atexit.register(gc.freeze)


@contextmanager
def importing_for_good() -> Iterator[None]:
    """In a command, nothing that exists after these imports is searched again."""
    if not (_is_command.is_set() and gc.isenabled()):
        yield
        return
    modules = len(sys.modules)
    gc.disable()
    try:
        yield
    finally:
        if len(sys.modules) > modules:
            gc.freeze()
        gc.enable()
