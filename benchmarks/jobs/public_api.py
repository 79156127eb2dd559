"""`python public_api.py ARGUMENTS_AS_JSON`: a solve or a part, by whichever fmo is on the path.

It uses only the names of `fmo.__all__`, so that it runs on any commit.
"""

import json
import sys
import time
from inspect import signature
from typing import Any

import fmo


def measure(source: str, level: int, part: bool, **settings: Any) -> dict[str, Any]:
    """A part's cells are timed without the solve before them. Their steps count as iterations."""
    problem = fmo.load_problem(source, level=level)
    started = time.perf_counter()
    result = fmo.solve(problem, **settings)
    iterations, compliance = result.iterations, result.compliance
    if part:
        steps, started = [], time.perf_counter()
        draft = {"draft": True} if "draft" in signature(fmo.part).parameters else {}
        compliance = fmo.part(result, progress=steps.append, **draft).compliance
        iterations = len(steps)
    return {
        "seconds": time.perf_counter() - started,
        "wall_seconds": result.wall_seconds,
        "status": result.status,
        "iterations": iterations,
        "compliance": compliance,
    }


if __name__ == "__main__":
    print(json.dumps(measure(**json.loads(sys.argv[1]))))
