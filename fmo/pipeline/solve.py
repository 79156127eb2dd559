"""The solve job: one run, from its mesh to a result folder."""

import json
import os
from functools import partial
from pathlib import Path
from typing import Any

from fmo.pipeline.job import run_recorded
from fmo.pipeline.supervise import Outcome
from fmo.runtime.checkpoint import resuming


def run(
    mesh: str,
    sizes: str,
    record: str,
    settings: dict[str, Any],
    repeat: int,
    source_hash: str,
    threads: int,
    allocation: dict[str, int] | None,
    checkpoint_every: float | None = None,
    isotropic: bool = False,
) -> None:
    settings = settings | {"threads": threads}  # Snakemake may grant fewer than asked for
    folder = None if repeat else Path(record).parent
    run_recorded(
        "solve",
        partial(_solve, mesh, sizes, settings, folder, checkpoint_every, isotropic),
        Path(record),
        {"settings": settings},
        source_hash=source_hash,
        allocation=allocation,
        time_limit=settings["time_limit"],
    )


def _solve(
    mesh: str,
    sizes: str,
    settings: dict[str, Any],
    folder: Path | None,
    checkpoint_every: float | None,
    isotropic: bool,
) -> Outcome:
    """A timing repeat has no folder: it keeps no result, and is always solved in one piece."""
    # Imported after the fork: the supervisor stays small and has no threads.
    from fmo.io.problems.loading import load_problem
    from fmo.io.results.folder import save_result, summarize
    from fmo.methods.solve import solve
    from fmo.runs.progress import IterationTable

    if refusal := json.loads(Path(sizes).read_bytes()).get("refusal"):
        raise MemoryError(refusal)
    problem, supervisor = load_problem(mesh), os.getppid()
    if isotropic:
        from fmo.parts.bound import relaxed

        problem = relaxed(problem, "a part")
    attempt = partial(
        solve,
        problem,
        progress=IterationTable(),
        stop=lambda: os.getppid() != supervisor,
        handle_signals=True,
        **settings,
    )
    result = attempt() if folder is None else resuming(attempt, "solve", folder, checkpoint_every)
    if folder is not None and result.status != "interrupted":
        save_result(result, folder, views=False)
    return summarize(result) | {"backtracks": sum(row["backtracks"] for row in result.history)}


def fill_kernel_cache(marker: str) -> None:
    """The compile job. It runs once, so that solves that start together need not compile."""
    from fmo.methods.solve import compile_kernels

    compile_kernels()
    Path(marker).touch()
