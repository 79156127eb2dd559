"""The one way that files are written: under another name, flushed, and then renamed.

A set of files is written as one hidden subfolder. Renaming that commits it, and its files then move
into place with the index last. So the index is only ever seen beside its own files, and a reader
that goes through `committed_path` finds a whole set wherever a writer was killed.
"""

import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from fmo.errors import InputError

_COMMITTED = ".fmo-written"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a name to write to. That file, or folder, becomes `path` unless the block raises."""
    # Random, as threads share a process's number. Short, as the name may be at the system's limit.
    unfinished = path.with_name(f"{path.name[:40]}.{os.urandom(4).hex()}.partial")
    try:
        yield unfinished
        for each in [*unfinished.glob("*"), unfinished]:
            _flush(each)
        unfinished.replace(path)
    finally:
        remove(unfinished)


def write_files(contents: Mapping[Path, bytes]) -> None:
    """No file is replaced until all are written, and the first one last. Creates their folders."""
    with ExitStack() as stack:
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(replacing(path)).write_bytes(content)


def remove_unfinished(path: Path) -> None:
    """What writers of `path` left when they were killed: it may be gigabytes."""
    for leftover in path.parent.glob(f"{path.name}.*.partial"):
        remove(leftover)


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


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
    def commit(self) -> Iterator[Path]:
        """Yield an empty folder. Its files replace the set, unless the block raises.

        A file stays if the new index still names it. The caller has claimed the directory.
        """
        with replacing(self.directory / _COMMITTED) as staging:
            staging.mkdir()
            yield staging
        self.finish()

    def finish(self) -> None:
        """Move a commit into place. After a kill at any point, calling this again completes it."""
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
        remove(committed)
        remove_unfinished(committed)


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Creates the folder, and words what the system refuses."""
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"cannot write to {folder}: it is a file, not a folder")
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror or error}") from error


def _flush(path: Path) -> None:
    try:
        descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError:
        # A full disk may show only here. But not every system can flush a folder.
        if not path.is_dir():
            raise
