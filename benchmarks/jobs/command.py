"""`fmo solve --algorithm splitting` as a whole, with its files, and then perhaps `fmo verify`."""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.jobs.problems import source
from benchmarks.jobs.solve import KEPT
from benchmarks.jobs.timing import timed_process


def measure(problem: str, verify: bool = False) -> dict[str, Any]:
    # The system's temporary folder may be held in memory.
    Path("results").mkdir(exist_ok=True)
    with TemporaryDirectory(dir="results") as name:
        out = Path(name, "result")
        solve = ("solve", source(problem, "free", Path(name)), "--algorithm", "splitting")
        commands = {"solve": _run(*solve, "--out", str(out))}
        summary = json.loads((out / "summary.json").read_text())
        if verify:
            commands["verify"] = _run("verify", str(out))
    return {key: summary[key] for key in (*KEPT, "elements")} | {
        "seconds": summary["wall_seconds"],
        "peak_memory_mb": max(done["peak_memory_mb"] for done in commands.values()),
        "commands": commands,
    }


def _run(*arguments: str) -> dict[str, float]:
    return timed_process([sys.executable, "-m", "fmo", *arguments], stdout=sys.stderr)
