"""Made-up metrics in the real file format. No number here comes from a solve."""

from dataclasses import asdict
from itertools import product

import numpy as np
import pandas as pd
import pyarrow as pa

from fmo.runs.settings import Settings
from fmo.study.metrics import SCHEMA
from fmo.study.published import BENCHMARKS, STAND_INS, published_instances
from fmo.study.selection import prepare

DIRECTIONS = ("nt", "aho", "hkm", "dual-hkm")
PUBLISHED = published_instances()
_MEASURED = (
    "iterations backtracks optimality_error feasibility_error compliance volume_fraction "
    "bounded_quantity lower_bound relative_gap cpu_seconds wall_seconds phase_seconds "
    "peak_memory_mb factorizations substitutions element_passes"
)
CRASH = dict.fromkeys(_MEASURED.split())


def run(problem="michell", level=1, status="solved", **values):
    """One row of metrics. Settings and measurements are both given by name."""
    defaults = asdict(Settings(algorithm="paper"))
    settings = {name: values.pop(name, default) for name, default in defaults.items()}
    variant = [settings[name] for name in ("objective", "formulation", "direction", "algorithm")]
    changed = ", ".join(
        f"{name}={value}"
        for name, value in sorted(settings.items())
        if value != defaults[name] and value not in variant
    )
    elements = 1250 * 4 ** (level - 1)
    sizes = {"elements": elements, "free_dofs": 2 * elements, "compliance": 2.0}
    if (problem, level) in PUBLISHED.index:
        entry = PUBLISHED.loc[problem, level]
        sizes = {"elements": int(entry.elements), "free_dofs": int(entry.free_dofs)}
        sizes["compliance"] = entry.compliance
    return {
        **settings,
        **sizes,
        "study": "made-up",
        "small_meshes": False,
        "groups": ["main"],
        "run": f"{problem}-{level}/{'-'.join(variant)}{changed}",
        "problem": problem,
        "level": level,
        "load_cases": int(problem[-1]) if problem in STAND_INS else 1 + (problem == "two-loads"),
        "tensor_size": 3,
        "changed_settings": changed,
        "status": status,
        "iterations": 30,
        "backtracks": 0,
        "optimality_error": 6e-8,
        "feasibility_error": 2e-12,
        "volume_fraction": 1 / 3,
        "bounded_quantity": "volume_fraction" if variant[0] == "weight" else "compliance",
        "lower_bound": sizes["compliance"] * (1 - 1e-4),
        "relative_gap": 1e-4,
        "cpu_seconds": 10.0,
        "wall_seconds": 10.0,
        "phase_seconds": phases(factorize=0.6),
        "repeat_cpu_seconds": [],
        "factorizations": 31,
        "substitutions": 33,
        "element_passes": 125,
        "peak_memory_mb": 200 + sizes["elements"] / 150,
        "concurrent_solves": 1,
        "finished": "2026-01-02T03:04:05+00:00",
        "source_hash": "0123456789abcdef",
        "commit": "f" * 40,
        "versions": "fmo 0.1.0, python 3.12.1, numpy 2.4.6",
        "cpu_model": "A made-up CPU",
        **(CRASH if status in ("crashed", "out-of-memory") else {}),
        **values,
    }


def reading(problem="michell", level=1, status="solved", **values):
    """A run of the sensitivity study on the readings of Algorithm 1."""
    return run(problem, level, status, groups=["readings"], **values)


def phases(factorize, substitute=0.0):
    others = {"setup": 0.0, "elements": 1 - factorize - substitute, "certificate": 0.0}
    return {"factorize": factorize, "substitute": substitute, **others}


def prepared(*rows):
    """The rows as the report sees them, with the types that the file gives them."""
    return prepare(pa.Table.from_pylist(list(rows), SCHEMA).to_pandas())


def full_study():
    """Rows shaped like the `paper` study, with noise and three failures."""
    random = np.random.default_rng(0)
    pairs = [{"formulation": name} for name in ("sand", "nested", "dual")]
    pairs += [{"objective": "weight", "formulation": name} for name in ("sand", "nested")]
    main = [*pairs, {"direction": "aho"}, {"direction": "hkm"}]
    main.append({"algorithm": "predictor-corrector"})
    cross = [{**pair, "direction": name} for pair in pairs for name in DIRECTIONS]
    changes = [{"sigma": sigma} for sigma in (0.1, 0.2, 0.6)]
    changes += [{"barrier_rule": "geometric"}, {"line_search": True}]
    sweep = [{**change, "direction": name} for change in changes for name in DIRECTIONS]
    nested = [{"formulation": "nested", "algorithm": a} for a in ("paper", "predictor-corrector")]
    asked = [
        *product(BENCHMARKS, (1, 2, 3, 4), main),
        *product(BENCHMARKS, (1, 2), cross),
        *product(BENCHMARKS, [1], sweep),
        *product(["multi-load-4"], (1, 2, 3), nested),
        *product(STAND_INS, [2], nested),
        ("multi-load-8", 4, nested[0]),
    ]
    rows = {}
    for problem, level, settings in asked:
        row = run(problem, level, concurrent_solves=2, **settings)
        fast = row["algorithm"] == "predictor-corrector"
        row["iterations"] = (18 if fast else 32) + 2 * level + int(random.integers(4))
        extra = 1 + 2 * (row["direction"] == "aho") + 0.4 * (row["formulation"] == "nested")
        row["cpu_seconds"] = 8e-6 * row["elements"] * row["iterations"] * extra
        row["compliance"] *= 0.999 if fast else 1 + 1e-4 * 3**level
        if level == 1:
            row["repeat_cpu_seconds"] = list(row["cpu_seconds"] * random.uniform(0.96, 1.04, 3))
        rows[row["run"]] = row
    failures = [
        run("cantilever", 4, "out-of-memory", direction="aho", message="needs about 9.1 GB"),
        run("l-shape", 1, "stalled", direction="aho", sigma=0.1, relative_gap=0.02),
        run("michell", 3, "iteration-limit", objective="weight", relative_gap=np.inf),
    ]
    return list((rows | {row["run"]: row for row in failures}).values())


def histories(rows):
    return {
        row["run"]: pd.DataFrame(
            {
                "iteration": np.arange(row["iterations"] + 1),
                "gap": np.geomspace(10, 1e-6, row["iterations"] + 1),
            }
        )
        for row in rows
        if row["iterations"] is not None
    }
