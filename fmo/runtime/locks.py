"""One run at a time in a folder.

The system drops a lock when its process ends, so a kill leaves none. Where a file system has no
locks, the work goes ahead without.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from fmo.errors import InputError
from fmo.runtime.atomic import writing_to

# A file, as a network file system tells other machines nothing of a lock on the folder itself.
LOCK = ".fmo-lock"
_ATTEMPTS = 3

_claims: ContextVar[tuple[tuple[Path, str], ...]] = ContextVar("claims", default=())


@contextmanager
def claimed(folder: Path, role: str) -> Iterator[None]:
    """Create the folder and keep others out, or raise InputError if it is in use.

    One thread's claims nest if their roles differ: a "command" holds a "run", and then a "save".
    """
    with ExitStack() as stack:
        with writing_to(folder):
            place = folder.resolve()
            roles = [held for other, held in _claims.get() if other == place]
            if role in roles or not (roles or _hold(place / LOCK, stack)):
                raise InputError(
                    f"{folder} is in use by another run of fmo: wait for that to end, or choose "
                    "another folder"
                )
        stack.callback(_claims.reset, _claims.set((*_claims.get(), (place, role))))
        yield


@contextmanager
def claimed_to_save(folder: Path) -> Iterator[None]:
    """Saves are short, so they wait for each other. Only a run in the folder refuses one."""
    with writing_to(folder), ExitStack() as stack:
        with suppress(OSError):
            _lock(folder, os.O_RDONLY, stack, wait=True)
        with claimed(folder, "save"):
            yield


def _hold(path: Path, stack: ExitStack) -> bool:
    """Lock the file until the stack ends, and then remove it. False if another has it."""
    try:
        # The last holder may remove the file between its opening and its locking.
        for _ in range(_ATTEMPTS):
            if _is_at(path, _lock(path, os.O_RDWR | os.O_CREAT, stack, wait=False)):
                break
    except BlockingIOError:
        return False
    except PermissionError:  # the folder cannot be written, or the file is another user's
        return True
    except OSError:  # no locks here
        pass
    stack.callback(_remove_quietly, path)
    return True


def _lock(path: Path, flags: int, stack: ExitStack, wait: bool) -> int:
    if sys.platform == "win32":
        raise OSError("no locks")
    import fcntl

    descriptor = os.open(path, flags, 0o666)
    stack.callback(os.close, descriptor)
    fcntl.flock(descriptor, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
    return descriptor


def _is_at(path: Path, descriptor: int) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False


def _remove_quietly(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
