"""A part's folder: writing it whole, and reading it back."""

import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fmo.errors import InputError, ViewNotice
from fmo.io.npz import read_arrays
from fmo.io.problems.discrete import read_problem, stored_arrays, write_problem
from fmo.io.results.design import checksum
from fmo.io.results.folder import PART_ARRAYS, PART_PROBLEM, PART_SUMMARY, SUMMARY
from fmo.io.results.layout import Layout, probe, writing_to
from fmo.io.results.part_record import part_arrays, part_summary, read_part_summary, stored_part
from fmo.io.results.part_views import VIEWS, part_views
from fmo.io.results.summary import write_summary
from fmo.results.score import Part
from fmo.runtime.checkpoint import discard_checkpoint

_LAYOUT = Layout(
    noun="part",
    summary=PART_SUMMARY,
    fixed=(PART_ARRAYS, PART_PROBLEM),
    yielding=tuple(VIEWS),
    read_summary=read_part_summary,
)


@dataclass(frozen=True)
class StoredPart:
    """A part, and what it was read from."""

    part: Part
    summary: dict[str, Any]
    arrays: dict[str, np.ndarray]
    problem_path: Path


def save_part(part: Part, directory: str | os.PathLike[str], *, views: bool = True) -> None:
    """Write a part into a folder, replacing an earlier part and leaving other files alone.

    If the numbers cannot be written, this raises InputError and the earlier part is kept. The
    shape and the pictures follow once they are safe, unless `views` is false. One that cannot be
    made is left out, with a notice.
    """
    if not isinstance(part, Part):
        raise InputError(f"save_part takes what fmo.part returns, not {type(part).__name__}")
    folder, arrays = Path(directory), part_arrays(part)
    files = _LAYOUT.files(folder)
    checksums = {PART_ARRAYS: checksum(arrays), PART_PROBLEM: checksum(stored_arrays(part.problem))}
    summary = part_summary(part) | {"files": sorted(checksums), "checksums": checksums}
    with writing_to(folder), files.locked():
        _refuse_what_is_in_the_way(folder)
        with files.commit() as staging:
            write_problem(part.problem, staging / PART_PROBLEM)
            np.savez(staging / PART_ARRAYS, **arrays)  # type: ignore[arg-type]
            write_summary(summary, staging / PART_SUMMARY)
        notices = _LAYOUT.add_views(files, summary, part_views(part) if views else {})
        discard_checkpoint(folder, "part")
    for notice in notices:
        warnings.warn(notice, ViewNotice, stacklevel=2)


def load_part(directory: str | os.PathLike[str]) -> Part:
    """Read back what `save_part` or `fmo part` wrote. It is not checked: see `verify`."""
    return read_stored_part(Path(directory)).part


def holds_part(folder: Path) -> bool:
    """Whether the folder is a part's. One that also holds a result is the result's."""
    path = _LAYOUT.files(folder).committed_path
    return path(PART_SUMMARY).exists() and not path(SUMMARY).exists()


def read_stored_part(folder: Path) -> StoredPart:
    summary, path = _LAYOUT.stored_summary(folder), _LAYOUT.files(folder).committed_path
    problem = read_problem(path(PART_PROBLEM))
    arrays = read_arrays(path(PART_ARRAYS))
    part = stored_part(problem, summary, arrays, path(PART_ARRAYS))
    return StoredPart(part, summary, arrays, path(PART_PROBLEM))


def require_writable_for_part(folder: Path) -> None:
    """Create the folder, or raise InputError if a part cannot be saved there."""
    with writing_to(folder):
        _refuse_what_is_in_the_way(folder)
        probe(folder)


def _refuse_what_is_in_the_way(folder: Path) -> None:
    if (folder / SUMMARY).exists():
        raise InputError(
            f"cannot write to {folder}: it holds a result's {SUMMARY}, so give the part a folder "
            f"of its own, such as {folder / 'part'}"
        )
    for name in (PART_SUMMARY, *_LAYOUT.fixed):
        _LAYOUT.free_name(folder, name)
