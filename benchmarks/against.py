"""Run the same solves with a commit and with the working tree, and print what each took."""

import argparse
import io
import json
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple
from zipfile import ZipFile

from benchmarks.figures import duration, gigabytes
from benchmarks.jobs.timing import timed_process
from benchmarks.output import table
from benchmarks.store import ONE_THREAD, ROOT, Measurement, NotMeasured, run_job

SIZES = ("tiny", "default", "large")
_INTERIOR, _SPLITTING = "predictor-corrector", "splitting"
_PYTHON = (sys.executable, "-P")  # the current folder stays off the path
_HEADER = (
    "case",
    "code",
    "iterations",
    "compliance",
    "seconds",
    "spread",
    "solve alone",
    "peak GB",
)


class Case(NamedTuple):
    algorithm: str
    problems: str  # for each of SIZES, as `jobs.problems` names it, with @ before a level
    work: str = "solve"  # or "part", or "command"
    objective: str = "compliance"

    def problem(self, size: str) -> tuple[str, int]:
        name, _, level = self.problems.split()[SIZES.index(size)].partition("@")
        return name, int(level or 1)


# Splitting chooses its linear solver by size, so at the tiny one it always factorises.
CASES = {
    "interior-2d": Case(_INTERIOR, "l-shape cantilever@2 cantilever@4"),
    "interior-3d": Case(_INTERIOR, "4x2x2 24x12x12 32x16x16"),
    "interior-loads": Case(_INTERIOR, "multi-load-2 multi-load-4@2 multi-load-4@3"),
    "splitting-direct": Case(_SPLITTING, "l-shape michell@3 michell@4"),
    "splitting-geometric": Case(_SPLITTING, "4x2x2 64x32x32 160x80x80"),
    "splitting-algebraic": Case(_SPLITTING, "bracket-300 bracket-10000 bracket-200000"),
    "thin-plate": Case(_SPLITTING, "plate-8x6x1 plate-100x75x2 plate-200x150x2"),
    "little-material": Case(_SPLITTING, "light-4x2x2 light-24x12x12 light-36x18x18"),
    "worst-of-four": Case(
        _SPLITTING, "four-4x2x2 four-24x12x12 four-36x18x18", objective="worst-case"
    ),
    "part": Case(_SPLITTING, "12x6x6 32x16x16 64x32x32", "part"),
    "command": Case(_INTERIOR, "l-shape l-shape l-shape@2", "command"),
}


def main(argv: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(argv)
    rows, failed = [], False
    # The system's temporary folder may be held in memory.
    (ROOT / "results").mkdir(exist_ok=True)
    with TemporaryDirectory(dir=ROOT / "results") as name:
        try:
            commit = check_out(options.commit, Path(name, "commit"))
        except NotMeasured as reason:
            print(f"error: {reason}", file=sys.stderr)
            return 2
        trees = {commit: Path(name, "commit"), "working tree": ROOT}
        for case in dict.fromkeys(options.cases):
            print(f"measuring {case}", file=sys.stderr, flush=True)
            try:
                runs = _alternate(CASES[case], trees, Path(name, case), options)
            except NotMeasured as reason:
                print(f"{case} was not measured: {reason}", file=sys.stderr)
                failed = True
            else:
                rows += comparison(case, runs)
    print(table(_HEADER, rows))
    return int(failed)


def check_out(revision: str, folder: Path) -> str:
    """Put that commit's package into the folder, and return the commit's short name."""

    def git(*arguments: str) -> bytes:
        done = subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True)
        if done.returncode:
            raise NotMeasured(f"cannot check out '{revision}': {done.stderr.decode().strip()}")
        return done.stdout

    named = git("rev-parse", "--short", "--verify", "--end-of-options", f"{revision}^{{commit}}")
    commit = named.decode().strip()
    with ZipFile(io.BytesIO(git("archive", "--format=zip", commit, "fmo"))) as archive:
        archive.extractall(folder)
    return commit


def comparison(case: str, runs: dict[str, list[Measurement]]) -> list[tuple[str, ...]]:
    """A row for each of the two trees, and one with the second's figures over the first's."""
    rows, bests = [], []
    for tree, trials in runs.items():
        best = min(trials, key=lambda trial: trial["seconds"])
        slowest = max(trial["seconds"] for trial in trials)
        spread = f"{slowest / best['seconds'] - 1:.0%}" if len(trials) > 1 else ""
        found = str(best["iterations"]), f"{best['compliance']:.10g}"
        rows.append(
            (
                case,
                tree,
                *found,
                duration(best),
                spread,
                duration(best, "wall_seconds"),
                f"{gigabytes(best):.2f}",
            )
        )
        bests.append(best)
    iterations, compliance, seconds, alone, memory = (
        bests[1][key] / bests[0][key]
        for key in ("iterations", "compliance", "seconds", "wall_seconds", "peak_memory_mb")
    )
    ratios = (
        f"{iterations:.3f}",
        f"{compliance:.9f}",
        f"{seconds:.2f}",
        "",
        f"{alone:.2f}",
        f"{memory:.2f}",
    )
    return [*rows, (case, "ratio", *ratios)]


def _alternate(
    case: Case, trees: dict[str, Path], folder: Path, options: argparse.Namespace
) -> dict[str, list[Measurement]]:
    """The trees take turns at going first, so that a drift of the machine favours neither."""
    # The default size has the kernels of the large one, and so compiles them in less time.
    first = _written(case, "tiny" if options.size == "tiny" else "default", folder / "first")
    timed = _written(case, options.size, folder / "timed")
    runs: dict[str, list[Measurement]] = {tree: [] for tree in trees}
    for turn, (source, level) in enumerate([first, *[timed] * options.repeats]):
        for tree in list(trees)[:: -1 if turn % 2 else 1]:
            job = {"source": source, "level": level, "threads": options.threads}
            try:
                runs[tree].append(_trial(case, job, trees[tree], folder))
            except NotMeasured as reason:
                raise NotMeasured(f"with {tree}, {reason}") from None
    return {tree: trials[1:] for tree, trials in runs.items()}


def _written(case: Case, size: str, folder: Path) -> tuple[str, int]:
    """The problem's source and level."""
    problem, level = case.problem(size)
    folder.mkdir(parents=True)
    material = "isotropic" if case.work == "part" else "free"
    # Meshed in a process of its own: on Linux a child's peak memory starts from its parent's.
    written = run_job(
        "problem_file", {"problem": problem, "material": material, "folder": str(folder)}
    )
    if written.returncode:
        raise NotMeasured(f"its problem could not be written:\n{written.stderr}")
    return json.loads(written.stdout.splitlines()[-1])["source"], level


def _trial(case: Case, job: dict[str, Any], tree: Path, folder: Path) -> Measurement:
    path = os.pathsep.join(filter(None, [str(tree), os.environ.get("PYTHONPATH")]))
    environment = os.environ | ONE_THREAD | {"PYTHONPATH": path}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # or only the commit would lack its bytecode
    with TemporaryDirectory(dir=folder) as name:
        printed, out = Path(name, "printed"), Path(name, "result")
        if case.work == "command":
            flags = [f"--level={job['level']}", f"--algorithm={case.algorithm}", f"--out={out}"]
            command = ["-m", "fmo", "solve", job["source"], *flags, f"--threads={job['threads']}"]
        else:
            settings = {"algorithm": case.algorithm, "objective": case.objective}
            arguments = json.dumps(job | settings | {"part": case.work == "part"})
            command = [str(ROOT / "benchmarks/jobs/public_api.py"), arguments]
        with printed.open("w") as stream:
            process = timed_process([*_PYTHON, *command], stdout=stream, env=environment)
        if process["exit"]:
            raise NotMeasured(f"the process ended with status {process['exit']}")
        if case.work == "command":
            return json.loads((out / "summary.json").read_text()) | process
        found = json.loads(printed.read_text().splitlines()[-1])
    if found["status"] != "solved":
        raise NotMeasured(f"the solve ended as {found['status']}")
    return process | found


def _parser() -> argparse.ArgumentParser:
    def positive(text: str) -> int:
        if int(text) < 1:
            raise ValueError(text)
        return int(text)

    parser = argparse.ArgumentParser(prog="python -m benchmarks.against", description=__doc__)
    parser.add_argument("commit", help="any revision of this repository")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--size", choices=SIZES, default="default")
    parser.add_argument(
        "--repeats", type=positive, default=3, help="timed runs of each, after one that compiles"
    )
    parser.add_argument("--threads", type=positive, default=1)
    return parser


if __name__ == "__main__":
    sys.exit(main())
