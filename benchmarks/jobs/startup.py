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


def measure() -> dict[str, Any]:
    with TemporaryDirectory() as folder:
        Path(folder, "tiny.yaml").write_text(_TINY)
        caches = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"), f"{folder}/cache")

        def run(*arguments: str) -> dict[str, float]:
            command = [Path(sys.executable).with_name("fmo"), *arguments]
            options = {"cwd": folder, "env": os.environ | caches, "stdout": subprocess.DEVNULL}
            return {"seconds": timed(subprocess.run, command, check=True, **options)[0]}

        solve = ("solve", "tiny.yaml", "--out", "tiny")
        return {
            "first": run(*solve)["seconds"],
            "warm": fastest(lambda: run(*solve), budget=10)["seconds"],
            "help": fastest(lambda: run("--help"), budget=10)["seconds"],
        }
