"""A result's folder: writing it whole, and reading it back."""

import os
import shutil
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path

from fmo.errors import InputError, InputNotice
from fmo.io.npz import open_arrays, read_arrays
from fmo.io.problems.discrete import read_problem, stored_arrays, write_problem
from fmo.io.problems.origin import with_stored_origin
from fmo.io.results.design import checksum, design_arrays, design_fields, write_arrays
from fmo.io.results.history import read_history, write_history
from fmo.io.results.layout import Layout, Stored, Summary, second_name, with_file
from fmo.io.results.summary import read_summary, result_fields, summarize
from fmo.problem.problem import Problem
from fmo.results.result import Result
from fmo.runs.status import FINISHED, Status
from fmo.runtime.checkpoint import checkpoint_path
from fmo.runtime.collector import importing_for_good

SUMMARY, DESIGN, HISTORY = "summary.json", "design.npz", "history.parquet"
PROBLEM, GRID, PICTURE, PAGE = "problem.npz", "design.vtu", "design.png", "design.html"
PART_SUMMARY, PART_ARRAYS, PART_PROBLEM = "part.json", "part.npz", "part-problem.npz"


def _is_no_design(path: Path) -> bool:
    """A problem may have been saved over design.npz."""
    if path.name == DESIGN:
        with suppress(InputError), open_arrays(path) as arrays:
            return "E" not in arrays
    return False


def _refuse_folder(folder: Path) -> None:
    if all((folder / name).exists() for name in (PART_SUMMARY, PART_ARRAYS, PART_PROBLEM)):
        raise InputError(
            f"cannot write to {folder}: it holds a part, which a result would hide from "
            "`fmo verify`, so give the result a folder of its own"
        )
    for name in _LAYOUT.names:
        if (folder / name).is_dir():
            raise InputError(f"cannot write to {folder}: {name} is a folder")
    _LAYOUT.free_name(folder, PROBLEM)


_LAYOUT = Layout(
    noun="result",
    task="solve",
    summary=SUMMARY,
    fixed=(DESIGN, HISTORY),
    yielding=(PROBLEM, GRID, PICTURE, PAGE),
    read_summary=read_summary,
    refuse_folder=_refuse_folder,
    was_written_over=_is_no_design,
)


def save_result(result: Result, directory: str | os.PathLike[str], *, views: bool = True) -> None:
    """Write a result into a folder, replacing an earlier result and leaving other files alone.

    If the numbers cannot be written, or a run is under way in the folder, this raises InputError
    and the earlier result is kept. The views (design.vtu, .png and .html) follow once they are
    safe, unless `views` is false. One that cannot be made is left out, with a notice.

    A finished result makes the folder's checkpoint obsolete. An interrupted one does not replace a
    finished one beside a checkpoint: a notice says so, and the run can be resumed.
    """
    folder, problem = Path(directory), result.problem
    if would_lose_finished(result, folder) and checkpoint_path(folder, "solve").exists():
        notice = (
            f"the interrupted result was not saved, as {folder} holds a finished one: that is "
            "kept until the run is resumed from its checkpoint and ends"
        )
        warnings.warn(notice, InputNotice, stacklevel=2)
        return

    def write(staging: Path) -> Summary:
        problem_file = _LAYOUT.free_name(folder, PROBLEM)
        write_problem(problem, staging / problem_file)
        write_history(result.history, staging / HISTORY)
        checksums = {
            DESIGN: write_arrays(design_arrays(result), staging / DESIGN),
            problem_file: checksum(stored_arrays(problem)),
        }
        summary = summarize(result) | {"files": [DESIGN, HISTORY], "checksums": checksums}
        return with_file(summary, staging / problem_file)

    writers = {name: partial(_write_view, result, name) for name in _views(problem) if views}
    _LAYOUT.save(folder, write, writers, ends_run=result.status in FINISHED)


def would_lose_finished(result: Result, folder: Path) -> bool:
    """Whether `result` was interrupted, and the folder holds one that was not cut short."""
    with suppress(InputError):
        is_interrupted = result.status == Status.INTERRUPTED
        return is_interrupted and _LAYOUT.stored_summary(folder)["status"] in FINISHED
    return False


def has_all_views(stored: Stored[Result]) -> bool:
    files, views = stored.summary["files"], _views(stored.content.problem)
    return all(name in files or second_name(name) in files for name in views)


def load_result(directory: str | os.PathLike[str]) -> Result:
    """Read back what `save_result` or `fmo solve` wrote. It is not checked: see `verify`."""
    return read_stored(Path(directory)).content


def read_stored(folder: Path) -> Stored[Result]:
    summary, path = _LAYOUT.stored_summary(folder), _LAYOUT.files(folder).committed_path
    moved = second_name(PROBLEM)
    problem_path = path(moved if moved in summary["files"] else PROBLEM)
    problem = with_stored_origin(read_problem(problem_path), summary, path(SUMMARY))
    design = read_arrays(path(DESIGN))
    result = Result(
        problem=problem,
        history=read_history(path(HISTORY)),
        **result_fields(summary, path(SUMMARY)),
        **design_fields(design, problem, path(DESIGN)),
    )
    return Stored(result, summary, design, problem_path)


def require_writable(folder: Path, problem: Problem, with_stresses: bool = False) -> None:
    """Create the folder, or raise InputError if this problem's result cannot be saved there."""
    _LAYOUT.require_writable(folder)
    free = shutil.disk_usage(folder).free
    # The arrays that are never compressed: less than the whole, so nothing that fits is refused.
    columns = problem.tensor_size + with_stresses * problem.load_cases * problem.strains.shape[1]
    least = 8 * problem.elements * problem.tensor_size * columns + 2 * problem.loads.nbytes
    least += sum(each.nbytes for each in (problem.strains, problem.dofs) if each.nbytes > 1e8)
    if free < least:
        raise InputError(
            f"cannot write to {folder}: the result needs over {least / 1e6:.3g} MB, "
            f"and {free / 1e6:.3g} MB are free"
        )


def _views(problem: Problem) -> tuple[str, ...]:
    return (GRID, PICTURE, PAGE) if problem.geometry else (PICTURE,)


def _write_view(result: Result, view: str, path: Path) -> None:
    # Imported here, as the workflow's solves do without Matplotlib.
    with importing_for_good():
        if view == GRID:
            from fmo.io.exports.vtu import write_vtu as write
        elif view == PAGE:
            from fmo.plot.viewer.page import write_design_page as write
        else:
            from fmo.plot.pictures import write_design_picture as write
    write(result, path)
