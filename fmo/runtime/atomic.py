"""Replacing a file whole, or a set of files in a folder, all of them or none.

A new set is written into a hidden subfolder. Renaming that commits it, and its files then move
into place with the index last. So the index is only ever seen beside its own files, and a reader
that goes through `committed_path` finds a whole set wherever a writer was killed.
"""

import os
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

_STAGING = ".fmo-writing"
_COMMITTED = ".fmo-written"


@dataclass(frozen=True)
class FileSet:
    """Some of the files in `directory`. The others are never touched."""

    directory: Path
    index: str
    members: Callable[[Path], Iterable[str]]  # the files that an index names

    def committed_path(self, name: str) -> Path:
        waiting = self.directory / _COMMITTED / name
        return waiting if waiting.exists() else self.directory / name

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other writers out, and finish the commit of one that was killed."""
        self.directory.mkdir(parents=True, exist_ok=True)
        with _sole_writer(self.directory):
            self._move_into_place()
            yield

    @contextmanager
    def commit(self) -> Iterator[Path]:
        """Yield an empty folder. Its files replace the set, unless the block raises.

        A file stays if the new index still names it. The caller holds the lock.
        """
        staging = self.directory / _STAGING
        shutil.rmtree(staging, ignore_errors=True)
        try:
            staging.mkdir()
            yield staging
            for path in [*staging.iterdir(), staging]:
                _flush(path)
            staging.rename(self.directory / _COMMITTED)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
        self._move_into_place()

    def _move_into_place(self) -> None:
        """Finish a commit. After a kill at any point, calling this again completes it."""
        committed = self.directory / _COMMITTED
        new_index, index = committed / self.index, self.directory / self.index
        if new_index.exists():
            _flush(self.directory)
            for name in set(self.members(index)) - set(self.members(new_index)):
                (self.directory / name).unlink(missing_ok=True)
            index.unlink(missing_ok=True)
            for path in sorted(committed.iterdir(), key=lambda path: path == new_index):
                path.replace(self.directory / path.name)
            _flush(self.directory)
        shutil.rmtree(committed, ignore_errors=True)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a name to write to. That file replaces `path`, unless the block raises."""
    # Random, as threads share a process's number. Short, as the name may be at the system's limit.
    unfinished = path.with_name(f"{path.name[:40]}.{os.urandom(4).hex()}.partial")
    try:
        yield unfinished
        _flush(unfinished)
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


@contextmanager
def _opened(path: Path) -> Iterator[int]:
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def _flush(path: Path) -> None:
    try:
        with _opened(path) as descriptor:
            os.fsync(descriptor)
    except OSError:
        # A full disk may show only here. But not every system can flush a folder.
        if not path.is_dir():
            raise


@contextmanager
def _sole_writer(directory: Path) -> Iterator[None]:
    """Wait for other writers, where the file system can lock a folder."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    with _opened(directory) as descriptor:
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
