"""The command line as a user meets it, imports and result files included."""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.jobs.timing import fastest, timed

_TINY = """
domain: {size: [2, 1], elements: [8, 4]}
supports: [{where: {x: 0}}]
load_cases: [{loads: [{where: {x: 2}, force: [0, -1]}]}]
material: {max_trace: 1}
"""

# What a solve cannot do without, with no garbage collection and no orderly exit.
_LIBRARIES = """
import gc, os
gc.disable()
import matplotlib.figure, numba, pyarrow.parquet, scipy.linalg, yaml
os._exit(0)
"""


def measure() -> dict[str, Any]:
    with TemporaryDirectory() as folder:
        Path(folder, "tiny.yaml").write_text(_TINY)
        Path(folder, "bad.yaml").write_text(_TINY.replace("supports", "suports"))
        caches = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"), f"{folder}/cache")
        environment = os.environ | caches

        def run(*arguments: str, status: int = 0) -> dict[str, float]:
            command = [Path(sys.executable).with_name("fmo"), *arguments]
            options = {"cwd": folder, "env": environment, "capture_output": True}
            seconds, done = timed(subprocess.run, command, **options)
            if done.returncode != status:
                raise RuntimeError(f"fmo ended with {done.returncode}: {done.stderr.decode()}")
            return {"seconds": seconds}

        def libraries() -> dict[str, float]:
            command = [sys.executable, "-c", _LIBRARIES]
            return {"seconds": timed(subprocess.run, command, check=True, env=environment)[0]}

        solve = ("solve", "tiny.yaml", "--out", "tiny")
        refused = ("solve", "bad.yaml", "--out", "bad")
        return {
            "first": run(*solve)["seconds"],
            "warm": fastest(lambda: run(*solve), budget=10)["seconds"],
            "refusal": fastest(lambda: run(*refused, status=2), budget=10)["seconds"],
            "floor": fastest(libraries, budget=10)["seconds"],
            "help": fastest(lambda: run("--help"), budget=10)["seconds"],
        }
