"""The least mass of a solid cantilever that carries a force and a mass on a patch of its end."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import fmo
from benchmarks.jobs.solve import KEPT

_CANTILEVER = """
domain: {{size: [2, 1, 1], elements: [{elements}]}}
supports: [{{where: {{x: 0}}}}]
masses: [{{where: &patch {{x: 2, y: [0.25, 0.75], z: [0.25, 0.75]}}, mass: 1}}]
load_cases: [{{loads: [{{where: *patch, force: [0, 0, -1]}}]}}]
material: {{youngs_modulus: 1, poisson_ratio: 0.3, mass_density: 1}}
limits: {limits}
"""
LIMITS = {
    "stress and compliance": "[{von_mises: 20}, {compliance: 100}]",
    "frequency": "[{frequency: 0.014}]",
}


def measure(problem: str, limits: str, **settings: Any) -> dict[str, Any]:
    with TemporaryDirectory() as folder:
        path = Path(folder) / "problem.yaml"
        path.write_text(
            _CANTILEVER.format(elements=problem.replace("x", ", "), limits=LIMITS[limits])
        )
        discrete = fmo.load_problem(path)
    result = fmo.solve(discrete, **settings)
    kept = {name: getattr(result, name) for name in (*KEPT, "volume_fraction")}
    binding = [limit.kind for limit in result.limits if limit.binds]
    return {
        "elements": discrete.elements,
        "seconds": result.wall_seconds,
        "binding": binding,
        **kept,
    }
