"""Takes each measurement in a fresh process and keeps it, so that a stopped run resumes."""

import json
import os
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from fmo.runtime.machine import describe_machine
from fmo.runtime.sources import content_hash

ROOT = Path(__file__).parents[1]
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_MEASURED_SOURCES = ("fmo/**/*.py", "fmo/benchmarks/*.yaml", "benchmarks/jobs/*.py")

Measurement = dict[str, Any]


class NotMeasured(Exception):
    """The message says why."""


class Store:
    """A measurement is reused only if the code and the machine are the same."""

    def __init__(self, folder: Path, *, again: bool = False) -> None:
        self.used: list[Measurement] = []
        self._failures: dict[str, str] = {}
        self._folder, self._again = folder, again
        self._origin = {"source": _source_hash(), "machine": describe_machine()}
        self._taken: set[str] = set()

    def __call__(self, job: str, **arguments: Any) -> Measurement:
        """What `measure(**arguments)` of the module `benchmarks.jobs.<job>` returns."""
        name = "_".join([job, *(f"{key}={value}" for key, value in sorted(arguments.items()))])
        if name in self._failures:
            raise NotMeasured(self._failures[name])
        path = self._folder / f"{name}.json"
        stored = json.loads(path.read_text()) if path.exists() else None
        current = stored and stored["origin"] == self._origin and not self._again
        if not current and name not in self._taken:
            stored = self._take(name, job, arguments)
            self._folder.mkdir(parents=True, exist_ok=True)
            path.with_suffix(".part").write_text(json.dumps(stored, indent=1))
            path.with_suffix(".part").replace(path)
        self.used.append(stored)
        return stored

    def _take(self, name: str, job: str, arguments: dict[str, Any]) -> Measurement:
        if not self._taken:
            run_job(
                "compilation", {}
            )  # in a process of its own, so that no peak memory includes it
        self._taken.add(name)
        print(f"measuring {name}", file=sys.stderr, flush=True)
        process = run_job(job, arguments)
        if process.returncode != 0:
            print(process.stderr, file=sys.stderr)
            self._failures[name] = f"the {job} job ended with status {process.returncode}"
            raise NotMeasured(self._failures[name])
        measured = json.loads(process.stdout.splitlines()[-1])
        return {**measured, "origin": self._origin, "date": datetime.now(UTC).date().isoformat()}


def solved(store: Store, problem: str, **settings: Any) -> Measurement:
    run = store("solve", problem=problem, **settings)
    if run["status"] != "solved":
        raise NotMeasured(f"{problem} ended as {run['status']}")
    return run


def run_job(job: str, arguments: dict[str, Any]) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        [sys.executable, "-m", "benchmarks.jobs", job, json.dumps(arguments)],
        cwd=ROOT,
        env=os.environ | ONE_THREAD,
        capture_output=True,
        text=True,
    )


def _source_hash() -> str:
    return content_hash(sorted(path for each in _MEASURED_SOURCES for path in ROOT.glob(each)))
