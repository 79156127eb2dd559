"""From a discrete problem to a certified result."""

import math
import os
import textwrap
import time
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from fmo.errors import InputError
from fmo.methods.choice import settings_for
from fmo.methods.method import Method
from fmo.methods.resumption import Account, calls_for_checkpoint, owner_of
from fmo.problem.problem import Problem
from fmo.results.result import Result, notice_wide_gap
from fmo.runs.iteration import Iteration
from fmo.runs.progress import ProgressLine, in_notebook
from fmo.runs.settings import Settings, describe_settings
from fmo.runtime.checkpoint import Checkpoints, checkpointing
from fmo.runtime.collector import importing_for_good
from fmo.runtime.signals import StopRequests
from fmo.runtime.threads import use_threads
from fmo.runtime.work import counting_work


def solve(
    problem: Problem,
    *,
    progress: Callable[[Iteration], None] | None = None,
    stop: Callable[[], bool] | None = None,
    handle_signals: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    checkpoint_every: float | None = None,
    resume: bool = False,
    **settings: Any,
) -> Result:
    """Optimise `problem`. Whatever the status, the result holds a design and its certificate.

    Parameters
    ----------
    problem
        From `load_problem` or `problem_from_arrays`.
    progress
        Called with each iterate. Without it, a notebook shows a line of progress.
    stop
        The run ends as "interrupted" once this returns true.
    handle_signals
        Whether Ctrl-C and SIGTERM end it in that way too, from the first iterate on. By default
        they do in a main process, and act as usual in a worker.
    checkpoint
        A folder in which to keep the run's state. Saving the finished result there removes it.
        A folder in which another run is under way is refused.
    checkpoint_every
        Seconds between checkpoints. The default is 300, or more on a slow disk.
    resume
        Go on from the folder's checkpoint, if it has one.
    {settings}

    Numbers in brackets are the equations of Weldeyesus and Stolpe, doi:10.1007/s10589-014-9720-6.

    Examples
    --------
    >>> result = fmo.solve(fmo.load_problem("michell"), tolerance=1e-4)
    >>> result.status, result.lower_bound <= result.compliance
    ('solved', True)
    """
    if not isinstance(problem, Problem):
        raise InputError(f"solve takes a problem from load_problem, not {type(problem).__name__}")
    chosen = settings_for(problem, settings)
    owner = partial(owner_of, problem, chosen)
    line = None
    if progress is None and in_notebook():
        progress = line = ProgressLine(problem.name)
    with (
        checkpointing(checkpoint, owner, checkpoint_every, resume) as checkpoints,
        StopRequests(handle_signals) as signals,
    ):

        def listen(latest: Iteration) -> bool:
            signals.begin()
            if progress is not None:
                progress(latest)
            return signals.received() or (stop is not None and stop())

        compile_kernels(chosen, problem)
        result = _timed_solve(problem, chosen, listen, checkpoints)
    if line is not None:
        name, gap, seconds = result.bounded_quantity, result.relative_gap, result.wall_seconds
        line.conclude(result.status, result.iterations, name, getattr(result, name), gap, seconds)
    notice_wide_gap(result.status, result.relative_gap)
    return result


if solve.__doc__:  # -OO strips it
    _margin = solve.__doc__.partition("{settings}")[0].rpartition("\n")[2]
    _listing = textwrap.indent(describe_settings(), _margin).lstrip()
    solve.__doc__ = solve.__doc__.replace("{settings}", _listing)


@importing_for_good()
def method_of(settings: Settings, problem: Problem | None = None) -> type[Method]:
    """Each is imported on use: a small solve takes less time than either import."""
    if problem is not None and problem.extensions:
        from fmo.methods.splitting.limited.method import LimitedSplitting

        return LimitedSplitting
    if settings.algorithm == "splitting":
        from fmo.methods.splitting.method import Splitting

        return Splitting
    from fmo.methods.interior.method import InteriorPoint

    return InteriorPoint


def compile_kernels(settings: Settings | None = None, problem: Problem | None = None) -> None:
    """Compile a run's kernels, or load them, so that its time does not include that.

    Without a problem, it is all that the algorithm has, as far as they are the same for any.
    """
    settings = settings or Settings()
    method_of(settings, problem).compile_kernels(settings, problem)


def _timed_solve(
    problem: Problem,
    settings: Settings,
    listen: Callable[[Iteration], bool],
    checkpoints: Checkpoints | None,
) -> Result:
    running: list[Method] = []

    def listen_and_keep(latest: Iteration) -> bool:
        stopping = listen(latest)
        if checkpoints and calls_for_checkpoint(checkpoints, latest, settings, stopping):
            checkpoints.write(partial(account.save, *running))
        return stopping

    with use_threads(settings.threads), np.errstate(all="ignore"), counting_work() as work:
        account = Account(work)
        method = method_of(settings, problem)(problem, settings, listen_and_keep)
        running.append(method)
        if checkpoints and checkpoints.in_use:
            account.restore(method, checkpoints.read())
        status, certificate = method.run()
        solid_compliance = method.solid_compliance()
    history = method.history
    running.clear()  # or the cycle through its listener would keep the method's memory
    return Result(
        problem=method.problem,
        settings=settings,
        status=status,
        iterations=max(len(history) - 1, 0),
        optimality_error=history[-1].optimality_error if history else math.inf,
        feasibility_error=history[-1].feasibility_error if history else math.inf,
        E=certificate.E,
        u=certificate.u,
        displacements=certificate.displacements,
        stresses=certificate.stresses,
        spring_forces=certificate.spring_forces,
        load_weights=certificate.load_weights,
        compliance=certificate.compliance,
        case_compliances=certificate.case_compliances,
        volume_fraction=certificate.volume_fraction,
        bounded_quantity=certificate.bounded_quantity,
        lower_bound=certificate.lower_bound,
        relative_gap=certificate.relative_gap,
        solid_compliance=solid_compliance,
        limits=certificate.limits,
        prices=certificate.prices,
        modes=certificate.modes,
        cpu_seconds=account.cpu_seconds(),
        wall_seconds=time.perf_counter() - method.started,
        peak_memory_mb=account.peak_memory_mb(),
        resumes=account.resumes,
        phase_seconds=dict(method.phases.seconds),
        work={str(kind): count for kind, count in work.items()},
        history=tuple(map(asdict, history)),
    )
