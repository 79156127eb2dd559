"""The line above a picture or a page."""

import math

from fmo.results.result import Result
from fmo.results.score import Part


def design_caption(result: Result) -> str:
    gap = f"gap {result.relative_gap:.1e}" if math.isfinite(result.relative_gap) else "not feasible"
    return (
        f"{result.problem.name}: compliance {result.compliance:.6g}, "
        f"volume fraction {result.volume_fraction:.4g}, {gap} ({result.status})"
    )


def part_caption(part: Part) -> str:
    return (
        f"{part.problem.name}: a part of compliance {part.compliance:.6g}, "
        f"{part.ratio:.3f} times the bound, volume fraction {part.volume_fraction:.4g}"
    )
