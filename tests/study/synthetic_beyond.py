"""Made-up metrics and parts, shaped like the `beyond` study. No number here comes from a solve."""

import math
from itertools import product

import pyarrow as pa

from fmo.study.metrics import PART_SCHEMA
from fmo.study.published import BENCHMARKS
from tests.study.synthetic import run

IP, SPLIT = METHODS = ("predictor-corrector", "splitting")


def timed(problem, level, algorithm, tolerance, cpu_seconds=1.0, gap=None, **values):
    """A run that ends a little inside its tolerance, unless it is given another `gap`."""
    row = run(problem, level, algorithm=algorithm, tolerance=tolerance, **values)
    if row["cpu_seconds"] is None:
        return row
    gap = gap or tolerance * (0.4 if algorithm == IP else 0.9)
    upper = row["compliance"] * (1 + gap / 2)
    bounds = {"compliance": upper, "lower_bound": upper * (1 - gap), "relative_gap": gap}
    return row | bounds | {"cpu_seconds": cpu_seconds}


def solid(level, algorithm, cpu_seconds, problem="cantilever-3d", **values):
    elements = 2000 * 8 ** (level - 1)
    memory = 220 + elements / (450 if algorithm == SPLIT else 30)
    sizes = {"tensor_size": 6, "elements": elements, "peak_memory_mb": memory, "compliance": 30.0}
    return timed(problem, level, algorithm, 1e-3, cpu_seconds, **sizes | values)


def part(of, **values):
    figures = {"isotropic_compliance": 201.0, "lower_bound": 200.0, "compliance": 230.0}
    return {
        "format_version": 1,
        "part": f"{of['run']}-isotropic/part",
        "run": of["run"],
        "isotropic_run": f"{of['run']}-isotropic",
        "material_model": "free",
        "isotropic_status": "solved",
        "isotropic_relative_gap": 8e-4,
        "isotropic_cpu_seconds": 2.0,
        "status": "made",
        "volume_fraction": 0.3,
        "ratio": 1.15,
        "cpu_seconds": 20.0,
        **figures,
        **values,
    }


def part_table(*rows):
    return pa.Table.from_pylist(list(rows), PART_SCHEMA).to_pandas()


def full_study():
    """The rows of metrics, in which two runs of splitting miss 1e-6, and the rows of parts."""
    instances = [*product(BENCHMARKS, (1, 2, 3, 4)), *product(["multi-load-4"], (1, 2, 3))]
    instances += [("multi-load-2", 2), ("multi-load-8", 2)]
    asked = [*product(instances, (1e-3, 1e-4)), (("multi-load-8", 4), 1e-3)]
    fuller = [(name, 2) for name in (*BENCHMARKS, "multi-load-4", "multi-load-8")]
    rows = []
    for ((problem, level), tolerance), algorithm in product(
        [*asked, *product(fuller, (1e-2, 1e-6))], METHODS
    ):
        sizes, digits = run(problem, level), -math.log10(tolerance)
        elements, cases = sizes["elements"], sizes["load_cases"] + (problem == "two-loads")
        if algorithm == IP:
            steps, step = 6 + 2 * digits, 2e-6 * elements * cases + 5e-9 * cases**3 * elements**1.5
        else:
            steps, step = 2 * 2.5**digits * cases**0.7, 3e-7 * elements**1.04 * cases
        ending = {"cpu_seconds": steps * step, "iterations": int(steps), "time_limit": 300}
        if algorithm == SPLIT and tolerance == 1e-6 and cases > 2:
            ending |= {"status": "time-limit", "gap": 7e-6, "cpu_seconds": 30.0}
        if level == 2:
            ending["repeat_cpu_seconds"] = [ending["cpu_seconds"] * (1.03 + 0.02 * cases)]
        rows.append(timed(problem, level, algorithm, tolerance, **ending))
    rows += [solid(level, IP, 0.5 * 40 ** (level - 1)) for level in (1, 2)]
    rows += [solid(level, SPLIT, 0.06 * 8 ** (level - 1)) for level in (1, 2, 3, 4)]
    shaped = [timed(name, 3, IP, 1e-6, compliance=60.0) for name in ("mbb-beam", "three-load-span")]
    shaped.append(solid(3, SPLIT, 9.0, "pedestal-3d"))
    return [*rows, *shaped], [part(row) for row in (*shaped, rows[-1])]
