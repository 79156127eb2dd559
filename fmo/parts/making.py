"""From a result to a part with its score."""

import logging
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from fmo.arrays import Booleans
from fmo.errors import InputError, InputNotice
from fmo.estimates.solve import part_bytes
from fmo.mesh.strain import point_factors
from fmo.parts.bound import relaxed
from fmo.parts.cells import Cells
from fmo.parts.hinges import hinge_notes
from fmo.parts.plans import Lightest, Stiffest
from fmo.parts.rules.contradictions import require_makeable
from fmo.parts.rules.min_size import checked_size
from fmo.parts.scoring import gauge_notes, with_shape
from fmo.parts.search.field import FieldSearch
from fmo.parts.search.loop import Search
from fmo.parts.search.step import Stage, Step
from fmo.problem.content import content_of
from fmo.problem.links.pairings import require_part_of_sections
from fmo.problem.problem import Problem
from fmo.problem.restating.links import remeshing_obstacle
from fmo.problem.size import ProblemSize
from fmo.results.result import Result
from fmo.results.score import Part
from fmo.runs.settings import Settings
from fmo.runtime.checkpoint import Checkpoints, Owner, checkpointing
from fmo.runtime.memory import require_memory
from fmo.runtime.signals import StopRequests
from fmo.runtime.sources import content_hash, with_imports
from fmo.runtime.state import State
from fmo.runtime.threads import use_threads


def part(
    result: Result,
    min_size: float | None = None,
    *,
    draft: bool = False,
    threads: int = 1,
    progress: Callable[[Step], None] | None = None,
    handle_signals: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    checkpoint_every: float | None = None,
    resume: bool = False,
) -> Part:
    """A solid-and-void part for a result's problem and objective, scored against the bound.

    It has no more than the problem's volume. For minimum weight it meets `max_compliance` instead,
    and under `limits` it is the lightest that was found to meet them: see its `passes`.
    Its `shape` is what is delivered, with the numbers of that shape's own analysis. Its other
    attributes describe the cells from which the shape was made.

    Parameters
    ----------
    result
        From `solve` or `load_result`. Its problem needs a mesh and a Young's modulus.
    min_size
        The thinnest member, as a length. The default is one cell, or two on a fine mesh.
    draft
        Stop at the cells. `shape` is then None, and the STL is only their smoothed surface.
    threads
        For the element kernels and BLAS.
    progress
        Called after each step, with its stage, number, total, compliance, volume_fraction and
        utilisation.
    handle_signals
        Whether Ctrl-C and SIGTERM save a checkpoint, if there is a folder, before they raise
        KeyboardInterrupt. By default they do in a main process, and act as usual in a worker.
    checkpoint, checkpoint_every, resume
        As for `solve`.

    Examples
    --------
    >>> part = fmo.part(fmo.solve(fmo.load_problem("beam.yaml")), min_size=4)  # doctest: +SKIP
    >>> part.lower_bound <= part.compliance  # doctest: +SKIP
    True
    """
    if not isinstance(result, Result):
        raise InputError(
            f"part takes a result from solve or load_result, not {type(result).__name__}"
        )
    problem, threads = checked_problem(result.problem), Settings(threads=threads).threads
    require_memory(part_bytes(ProblemSize.of(problem)), problem.name)
    size = checked_size(min_size, cells := Cells(problem))
    plan = (Lightest if problem.stated_limits else Stiffest)(result, problem, cells, size)
    draft = draft or not _can_be_restated(problem)
    owner = partial(_owner, result, size)
    with (
        checkpointing(checkpoint, owner, checkpoint_every, resume) as checkpoints,
        use_threads(threads),
        np.errstate(all="ignore"),
    ):
        run = partial(
            _run, progress=progress, checkpoints=checkpoints, handle_signals=handle_signals
        )
        state: State = {}
        if checkpoints is not None and checkpoints.in_use:
            state = checkpoints.read()
            logging.getLogger("fmo").info(f"Resuming from {checkpoints.path}.")
        found = plan.prepare(state, threads)
        if (solid := state.get("solid")) is None:
            solid = _searched(plan.search(), state, found, run)
        score, found = plan.score(solid), found | {"solid": solid}
        if not draft:
            with _keeping_the_cells(problem, found, checkpoints):
                delivery = plan.delivery(solid)
                delivery.restore(state["delivery"]) if "delivery" in state else delivery.start()
                run(delivery, lambda: found | {"delivery": delivery.save()})
            assert delivery.shape is not None
            score = with_shape(score, delivery.shape, size)
    notes = (
        *plan.notes(score),
        *hinge_notes(cells, solid),  # only the domain's own can be left
        *gauge_notes(result.problem, score.density, "part"),
        *score.notes,
    )
    return Part(**vars(replace(score, notes=notes)), min_size=size)


def checked_problem(given: Problem) -> Problem:
    """The problem among whose designs is every part, if a part can be made for it."""
    problem = relaxed(given, "a part")
    if problem.geometry is None:
        raise InputError(f"{problem.name}: a part needs a mesh: give nodes, cells and node_dofs")
    require_part_of_sections(problem)
    require_makeable(problem)
    return problem


def _can_be_restated(problem: Problem) -> bool:
    """Whether the strains are those of the mesh, and so can be had on any other."""
    assert problem.geometry is not None
    if problem.geometry.shells is not None:
        return False  # its part is the trimmed mid-surface
    if obstacle := remeshing_obstacle(problem):
        warnings.warn(
            f"{problem.name}: {obstacle}, so the part is a draft", InputNotice, stacklevel=3
        )
        return False
    nodes, cells = (
        problem.geometry.nodes,
        problem.geometry.element_nodes[: min(len(problem.strains), 100)],
    )
    if point_factors(problem.strains[: len(cells)], nodes, cells) is not None:
        return True
    notice = f"{problem.name}: B is not that of the mesh's own elements, so the part is a draft"
    warnings.warn(notice, InputNotice, stacklevel=3)
    return False


@contextmanager
def _keeping_the_cells(
    problem: Problem, found: State, checkpoints: Checkpoints | None
) -> Iterator[None]:
    """If no shape can be made of them, the search need not be repeated for a draft."""
    try:
        yield
    except InputError as error:
        if checkpoints is not None:
            checkpoints.write(lambda: found)
        name, advice = (
            problem.name,
            "Change" if problem.stated_limits else "Raise volume_fraction, change",
        )
        raise InputError(
            f"{name}: no shape could be fitted to the part's cells: "
            f"{str(error).removeprefix(f'{name}: ')}. {advice} min_size or "
            "refine the mesh; or ask for a draft, which is the cells alone"
        ) from error


def _searched(
    search: Search | FieldSearch, state: State, found: State, run: Callable[..., None]
) -> Booleans:
    search.restore(state["search"]) if state else search.start()
    run(search, lambda: found | {"search": search.save()})
    return search.solid


def _owner(result: Result, size: float) -> Owner:
    """What a run must share with the one that it resumes. The problem may be renamed."""
    inputs = content_of(result.problem) | {"solution": result.u}
    settings = {"min_size": size, "objective": result.settings.objective}
    sources = content_hash(with_imports([Path(__file__)]))
    return Owner("part", sources, result.problem.name, inputs, settings)


def _run(
    search: Stage,
    save: Callable[[], State],
    progress: Callable[[Step], None] | None,
    checkpoints: Checkpoints | None,
    handle_signals: bool | None,
) -> None:
    with StopRequests(handle_signals if checkpoints else False) as signals:
        signals.begin()
        while not search.is_done:
            step = search.step()
            if checkpoints is not None and (signals.received() or checkpoints.is_due()):
                checkpoints.write(save)
            if signals.received():
                raise KeyboardInterrupt
            if progress is not None:
                progress(step)
