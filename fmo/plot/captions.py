"""The line above a picture or a page."""

import math

from fmo.problem.units import MASS, WORK, labelled
from fmo.results.result import Result
from fmo.results.score import Part


def design_caption(result: Result) -> str:
    gap = f"gap {result.relative_gap:.1e}" if math.isfinite(result.relative_gap) else "not feasible"
    problem, parts = result.problem, [f"volume fraction {result.volume_fraction:.4g}", gap]
    if result.mass is not None:
        parts.insert(0, f"mass {labelled(result.mass, MASS, problem.units, 4)}")
    if not result.limits:
        parts.insert(0, f"compliance {labelled(result.compliance, WORK, problem.units)}")
    return f"{problem.name}: {', '.join(parts)} ({result.status})"


def part_caption(part: Part) -> str:
    shown = part.shape or part
    return (
        f"{part.problem.name}: a part of compliance {shown.compliance:.6g}, "
        f"{shown.ratio:.3f} times the bound, volume fraction {shown.volume_fraction:.4g}"
    )
