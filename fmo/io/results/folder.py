"""A result's folder: writing it whole, and reading it back."""

import os
import shutil
import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fmo.errors import InputError, ViewNotice
from fmo.io.npz import open_arrays, read_arrays
from fmo.io.problems.discrete import read_problem, stored_arrays, write_problem
from fmo.io.results.design import checksum, design_fields, write_design
from fmo.io.results.history import read_history, write_history
from fmo.io.results.layout import Layout, probe, second_name, with_file, writing_to
from fmo.io.results.summary import read_summary, result_fields, summarize, write_summary
from fmo.problem.problem import Problem
from fmo.results.result import Result
from fmo.runs.status import FINISHED
from fmo.runtime.checkpoint import discard_checkpoint

SUMMARY, DESIGN, HISTORY = "summary.json", "design.npz", "history.parquet"
PROBLEM, GRID, PICTURE, PAGE = "problem.npz", "design.vtu", "design.png", "design.html"
PART_SUMMARY, PART_ARRAYS, PART_PROBLEM = "part.json", "part.npz", "part-problem.npz"


def _is_no_design(path: Path) -> bool:
    """A problem may have been saved over design.npz."""
    if path.name == DESIGN:
        with suppress(InputError), open_arrays(path) as arrays:
            return "E" not in arrays
    return False


_LAYOUT = Layout(
    noun="result",
    summary=SUMMARY,
    fixed=(DESIGN, HISTORY),
    yielding=(PROBLEM, GRID, PICTURE, PAGE),
    read_summary=read_summary,
    was_written_over=_is_no_design,
)


@dataclass(frozen=True)
class StoredResult:
    """A result, and what it was read from."""

    result: Result
    summary: dict[str, Any]
    design: dict[str, np.ndarray]
    problem_path: Path

    @property
    def has_all_views(self) -> bool:
        files, views = self.summary["files"], _views(self.result.problem)
        return all(name in files or second_name(name) in files for name in views)


def save_result(result: Result, directory: str | os.PathLike[str], *, views: bool = True) -> None:
    """Write a result into a folder, replacing an earlier result and leaving other files alone.

    If the numbers cannot be written, this raises InputError and the earlier result is kept.
    The views (design.vtu, .png and .html) follow once they are safe, unless `views` is false. One
    that cannot be made is left out, with a notice. A finished result makes the folder's checkpoint
    obsolete.
    """
    folder, problem = Path(directory), result.problem
    files = _LAYOUT.files(folder)
    with writing_to(folder), files.locked():
        _refuse_what_is_in_the_way(folder)
        problem_file = _LAYOUT.free_name(folder, PROBLEM)
        with files.commit() as staging:
            write_problem(problem, staging / problem_file)
            write_history(result.history, staging / HISTORY)
            checksums = {
                DESIGN: write_design(result, staging / DESIGN),
                problem_file: checksum(stored_arrays(problem)),
            }
            summary = summarize(result) | {"files": [DESIGN, HISTORY], "checksums": checksums}
            summary = with_file(summary, staging / problem_file)
            write_summary(summary, staging / SUMMARY)
        writers = {name: partial(_write_view, result, name) for name in _views(problem) if views}
        notices = _LAYOUT.add_views(files, summary, writers)
        if result.status in FINISHED:
            discard_checkpoint(folder, "solve")
    for notice in notices:
        warnings.warn(notice, ViewNotice, stacklevel=2)


def load_result(directory: str | os.PathLike[str]) -> Result:
    """Read back what `save_result` or `fmo solve` wrote. It is not checked: see `verify`."""
    return read_stored(Path(directory)).result


def read_stored(folder: Path) -> StoredResult:
    summary, path = _LAYOUT.stored_summary(folder), _LAYOUT.files(folder).committed_path
    moved = second_name(PROBLEM)
    problem_path = path(moved if moved in summary["files"] else PROBLEM)
    problem = read_problem(problem_path)
    design = read_arrays(path(DESIGN))
    result = Result(
        problem=problem,
        history=read_history(path(HISTORY)),
        **result_fields(summary, path(SUMMARY)),
        **design_fields(design, problem, path(DESIGN)),
    )
    return StoredResult(result, summary, design, problem_path)


def require_writable(folder: Path, problem: Problem, with_stresses: bool = False) -> None:
    """Create the folder, or raise InputError if this problem's result cannot be saved there."""
    with writing_to(folder):
        _refuse_what_is_in_the_way(folder)
        probe(folder)
        free = shutil.disk_usage(folder).free
    # The arrays that are never compressed: less than the whole, so nothing that fits is refused.
    columns = problem.tensor_size + with_stresses * problem.load_cases * problem.B.shape[1]
    least = 8 * problem.elements * problem.tensor_size * columns + 2 * problem.loads.nbytes
    least += sum(each.nbytes for each in (problem.B, problem.dofs) if each.nbytes > 1e8)
    if free < least:
        raise InputError(
            f"cannot write to {folder}: the result needs over {least / 1e6:.3g} MB, "
            f"and {free / 1e6:.3g} MB are free"
        )


def _views(problem: Problem) -> tuple[str, ...]:
    return (GRID, PICTURE, PAGE) if problem.geometry else (PICTURE,)


def _write_view(result: Result, view: str, path: Path) -> None:
    # Imported here, as the workflow's solves do without Matplotlib.
    if view == GRID:
        from fmo.io.exports.vtu import write_vtu as write
    elif view == PAGE:
        from fmo.plot.viewer.page import write_design_page as write
    else:
        from fmo.plot.pictures import write_design_picture as write
    write(result, path)


def _refuse_what_is_in_the_way(folder: Path) -> None:
    if all((folder / name).exists() for name in (PART_SUMMARY, PART_ARRAYS, PART_PROBLEM)):
        raise InputError(
            f"cannot write to {folder}: it holds a part, which a result would hide from "
            "`fmo verify`, so give the result a folder of its own"
        )
    for name in _LAYOUT.names:
        if (folder / name).is_dir():
            raise InputError(f"cannot write to {folder}: {name} is a folder")
    for name in (SUMMARY, DESIGN, HISTORY, PROBLEM):
        _LAYOUT.free_name(folder, name)
