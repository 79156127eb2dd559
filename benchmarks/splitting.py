"""The sections on the splitting method: on one thread and to a gap of 1e-3, unless stated."""

import math
from typing import Any

from benchmarks.figures import RUN_COLUMNS, duration, gigabytes, instance, run_cells, spaced
from benchmarks.report import Report
from benchmarks.scale import Scale
from benchmarks.store import Measurement, NotMeasured, Store, solved

_SPLITTING = {"algorithm": "splitting"}


def splitting(store: Store, scale: Scale) -> Report:
    report, name = Report(), spaced(scale.middle)
    loads = instance("multi-load-8", scale.level)
    runs = {
        spaced(scale.small): (small := _split(store, scale.small)),
        "the same, isotropic": _split(store, scale.small, material="isotropic"),
        name: (middle := _command(store, scale.middle)),
        "the same, to 1e-4": (tight := _split(store, scale.middle, tolerance=1e-4)),
        "the same, on two threads": (two := _split(store, scale.middle, threads=2)),
        "the same, two runs at once": store("two_at_once", problem=scale.middle, **_SPLITTING),
        loads: _split(store, "multi-load-8", level=scale.level),
        "bracket": _split(store, f"bracket-{scale.tetrahedra}"),
        "thin plate": _split(store, f"plate-{scale.plate}"),
    }
    lines = report.table("problem", *RUN_COLUMNS)
    lines += [(label, *run_cells(run)) for label, run in runs.items()]
    report.at_most(
        f"{name}: time over that of {spaced(scale.small)}", _over(middle, small), 30, "×"
    )
    report.at_most(f"{name}: time to 1e-4 over that to 1e-3", _over(tight, middle), 4, "×")
    report.at_least(f"{name}: speed on two threads", _over(middle, two), 1.8, "×")
    for label, limit in {name: 3, loads: 1.5, "bracket": 8}.items():
        report.at_most(f"{label}: peak memory", gigabytes(runs[label]), limit, " GB")
    return report


def largest(store: Store, scale: Scale) -> Report:
    report, name = Report(), spaced(scale.large)
    run = _command(store, scale.large, verify=True)
    size = name, f"{run['elements']:,}", str(run["iterations"]), f"{gigabytes(run):.1f}"
    report.table(
        "problem", "elements", "iterations", "peak GB", "`solve`, seconds", "`verify`, seconds"
    ).append((*size, *map(duration, run["commands"].values())))
    report.at_most(f"{name}: peak memory", gigabytes(run), 22, " GB")
    return report


def peers(store: Store, scale: Scale) -> Report:
    report = Report()
    lines = report.table("problem", "method", "status", "iterations", "seconds")

    def patience(ours: Measurement, goal: float) -> int:
        return 0 if scale.finish_peers else math.ceil(goal * ours["seconds"])

    def compare(name: str, ours: Measurement, others: dict[str, Measurement], goal: float) -> None:
        for method, run in {"splitting": ours, **others}.items():
            if run["status"] not in ("solved", "given up"):
                raise NotMeasured(f"{method} ended as {run['status']} on {name}")
            lines.append((name, method, run["status"], str(run["iterations"]), duration(run)))
        for method, run in others.items():
            report.at_least(f"{name}: speed against {method}", _over(run, ours), goal, "×")

    for name, problem, level, goal in (
        (spaced(scale.small), scale.small, {}, 25),
        (instance("multi-load-8", scale.level), "multi-load-8", {"level": scale.level}, 15),
    ):
        ours, method = _split(store, problem, **level), "predictor-corrector"
        settings = {"algorithm": method, "tolerance": 1e-3, "patience": patience(ours, goal)}
        compare(name, ours, {method: store("solve", problem=problem, **level, **settings)}, goal)

    ours, others, goal = _split(store, scale.small, material="isotropic"), {}, 20
    optimum = _split(store, scale.small, material="isotropic", tolerance=1e-4)["compliance"]
    limits = {"goal": round(1.001 * optimum, 4), "patience": patience(ours, goal)}
    for optimiser in ("oc", "mma"):
        run = store("density_peer", problem=scale.small, optimiser=optimiser, **limits)
        if not math.isclose(run["solid_compliance"], ours["solid_compliance"], rel_tol=1e-4):
            raise NotMeasured("pyMOTO was given another problem")
        others[f"pyMOTO with {optimiser.upper()}"] = run
    compare(f"{spaced(scale.small)}, isotropic", ours, others, goal)
    return report


def algebraic(store: Store, scale: Scale) -> Report:
    report, phases = Report(), ("setup", "renewal", "solve")
    lines = report.table("solver", "unknowns", "steps", *phases)
    problem = f"bracket-{scale.tetrahedra // 4}"
    runs = {name: store("algebraic", problem=problem, solver=name) for name in ("fmo", "PyAMG")}
    for name, run in runs.items():
        times = (f"{run[phase]:.3g}" for phase in phases)
        lines.append((name, f"{run['unknowns']:,}", str(run["steps"]), *times))
    ours, theirs = (run["renewal"] + run["solve"] for run in runs.values())
    report.at_least("a renewal and a solve: speed against PyAMG", theirs / ours, 2, "×")
    return report


SECTIONS = (splitting, largest, peers, algebraic)


def _split(store: Store, problem: str, **options: Any) -> Measurement:
    return solved(store, problem, **_SPLITTING, **options)


def _command(store: Store, problem: str, **options: bool) -> Measurement:
    run = store("command", problem=problem, **options)
    for name, done in run["commands"].items():
        if done["exit"]:
            raise NotMeasured(f"`fmo {name}` ended with status {done['exit']} on {problem}")
    return run


def _over(run: Measurement, base: Measurement) -> float:
    return run["seconds"] / base["seconds"]
