"""How a result or a part shares its folder with the user's own files."""

import os
import tempfile
import warnings
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from fmo.errors import InputError, ViewNotice
from fmo.io.results.summary import write_summary
from fmo.runtime.atomic import FileSet, writing_to
from fmo.runtime.checkpoint import discard_checkpoint
from fmo.runtime.locks import claimed_to_save

Summary = dict[str, Any]
Views = Mapping[str, Callable[[Path], None]]  # a writer for each file that only shows the numbers
Content = TypeVar("Content")

_SAMPLES, _SAMPLE_BYTES = 16, 2**14


def second_name(name: str) -> str:
    return f"solved-{name}"


@dataclass(frozen=True)
class Stored(Generic[Content]):
    """A result or a part, and what it was read from."""

    content: Content
    summary: Summary
    arrays: dict[str, np.ndarray]
    problem_path: Path


@dataclass(frozen=True, kw_only=True)
class Layout:
    """Only files that an earlier summary names are ever replaced."""

    noun: str  # what the folder holds, for messages
    task: str  # the run that makes it, which names its checkpoint
    summary: str
    fixed: tuple[str, ...]  # readers look for these, so they cannot give way to a user's file
    yielding: tuple[str, ...]  # these take their `second_name` instead
    read_summary: Callable[[Path], Summary]
    refuse_folder: Callable[[Path], None]  # raises InputError if it holds what cannot share it
    was_written_over: Callable[[Path], bool] = lambda path: False

    @property
    def names(self) -> tuple[str, ...]:
        return (self.summary, *self.fixed, *self.yielding, *map(second_name, self.yielding))

    def files(self, folder: Path) -> FileSet:
        return FileSet(folder, self.summary, self._files_named)

    def stored_summary(self, folder: Path) -> Summary:
        path = self.files(folder).committed_path(self.summary)
        if not folder.is_dir():
            raise InputError(f"{folder}: {'not a folder' if folder.exists() else 'no such folder'}")
        if not path.exists():
            raise InputError(f"{folder}: holds no {self.noun}, as {self.summary} is missing")
        return self.read_summary(path)

    def free_name(self, folder: Path, name: str) -> str:
        names = [name, *([second_name(name)] if name in self.yielding else [])]
        for candidate in names:
            if not self._is_foreign(folder / candidate):
                return candidate
        raise InputError(
            f"cannot write to {folder}: its {names[-1]} is not part of an earlier {self.noun} and "
            "would be lost, so move it or choose another folder"
        )

    def require_writable(self, folder: Path) -> None:
        """Create the folder, or raise InputError if nothing can be saved there."""
        with writing_to(folder):
            self.refuse_folder(folder)
            for name in (self.summary, *self.fixed):
                self.free_name(folder, name)
            with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
                file.write(b"fmo")

    def save(
        self, folder: Path, write: Callable[[Path], Summary], views: Views, ends_run: bool = True
    ) -> None:
        """Commit the numbers, which `write` puts into an empty folder, and then the views."""
        files = self.files(folder)
        with claimed_to_save(folder):
            files.finish()
            self.require_writable(folder)
            with files.commit() as staging:
                summary = write(staging)
                write_summary(summary, staging / self.summary)
            notices = self._add_views(files, summary, views)
            if ends_run:
                discard_checkpoint(folder, self.task)
        for notice in notices:
            warnings.warn(notice, ViewNotice, stacklevel=3)

    def _add_views(self, files: FileSet, summary: Summary, views: Views) -> list[str]:
        """Commit each view with a summary that names it. Returns a notice for each that failed."""
        notices = []
        for view, write in views.items():
            try:
                name = self.free_name(files.directory, view)
                with files.commit() as staging:
                    write(staging / name)
                    longer = with_file(summary, staging / name)
                    write_summary(longer, staging / self.summary)
                summary = longer
            except Exception as error:  # whatever a library may raise, the numbers are saved
                notices.append(f"{view} was left out: {str(error) or type(error).__name__}")
        return notices

    def _is_foreign(self, path: Path) -> bool:
        if not os.path.lexists(path):
            return False
        folder = path.parent
        summaries = {folder / self.summary, self.files(folder).committed_path(self.summary)}
        is_named = any(path.name in self._files_named(summary) for summary in summaries)
        return not is_named or path.is_dir() or self.was_written_over(path)

    def _files_named(self, path: Path) -> list[str]:
        """The files that go with this summary, but for those that were written over."""
        try:
            summary = self.read_summary(path)
        except InputError:
            return []
        known = summary.get("fingerprints")

        def is_untouched(file: Path) -> bool:
            if not (isinstance(known, dict) and file.name in known and file.is_file()):
                return True
            return _fingerprint(file) == known[file.name]

        named = [name for name in self.names if name in summary["files"]]
        return [self.summary, *(name for name in named if is_untouched(path.with_name(name)))]


def with_file(summary: Summary, path: Path) -> Summary:
    """The summary, naming this file too, and able to tell when somebody has written over it."""
    return summary | {
        "files": sorted([*summary["files"], path.name]),
        "fingerprints": summary.get("fingerprints", {}) | {path.name: _fingerprint(path)},
    }


def _fingerprint(path: Path) -> str:
    """The size, and a CRC of evenly spaced samples. Those cover a small file whole.

    The size alone would not do: an STL that is scaled or moved keeps it.
    """
    size, crc = path.stat().st_size, 0
    with path.open("rb") as file:
        for sample in range(_SAMPLES):
            file.seek(sample * max(size - _SAMPLE_BYTES, 0) // (_SAMPLES - 1))
            crc = zlib.crc32(file.read(_SAMPLE_BYTES), crc)
    return f"{size}-{crc:08x}"
