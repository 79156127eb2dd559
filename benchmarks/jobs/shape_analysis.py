"""A shape's analysis against a known stress, or against other programs."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import fmo
from fmo.parts.delivered import analyse_shape
from tests.delivered import support

_LIMITED = "material: {youngs_modulus: 70e3}\nlimits: [{von_mises: 2, except: [{x: [0, 10]}]}]"
_KNOWN = {
    "bending": (support.BAR + support.MATERIAL, lambda occ: occ.addBox(0, 0, 0, 100, 10, 10), 600),
    "hole": (support.STRIP + support.MATERIAL, support.plate_with_hole, support.HOLE_FACTOR),
    "fillet": (support.SHAFT + _LIMITED, support.shaft_with_fillet, support.FILLET_FACTOR),
}
_CANTILEVER = """
domain: {size: [24, 12, 12], elements: [24, 12, 12]}
supports: [{where: {x: 0}}]
regions: [{where: {x: [22, 24], y: [4, 8], z: [4, 8]}, fill: solid}]
load_cases:
  - loads: [{where: {x: 24, y: [4, 8], z: [4, 8]}, force: [0, 0, -1]}]
  - loads: [{where: {x: 24, y: [4, 8], z: [4, 8]}, force: [0, 0.5, 0]}]
material: {youngs_modulus: 1, volume_fraction: 0.25}
"""


def measure(case: str, suffix: str = "") -> dict[str, Any]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        if case == "cantilever":
            return _against_peers(folder)
        text, build, known = _KNOWN[case]
        path = support.written(build, folder / f"shape{suffix}", sides=32)
        problem, started = _loaded(folder, text), time.process_time()
        shape = fmo.rate(problem, path).shape
    [peak] = shape.limits or [shape.peak]
    size = {"elements": len(shape.mesh.cells), "cpu_seconds": time.process_time() - started}
    return {"known": float(known), "found": peak.value, "settled": peak.settled, **size}


def _loaded(folder: Path, text: str) -> Any:
    (folder / "problem.yaml").write_text(text)
    return fmo.load_problem(folder / "problem.yaml")


def _against_peers(folder: Path) -> dict[str, Any]:
    part = fmo.part(fmo.solve(_loaded(folder, _CANTILEVER), algorithm="splitting"), 2)
    fmo.save_part(part, folder := folder / "part")
    problem, stl = part.problem, folder / "part.stl"
    return {
        "compliance": part.shape.compliance,
        "calculix": float(problem.weights @ support.calculix(folder / "part.inp")[0]),
        "gmsh": analyse_shape(problem, support.filled(stl), refine=False).compliance,
        "rated": fmo.rate(problem, stl).shape.compliance,
    }
