"""The section on limits: their cost against a compliance solve of the same mesh, on one thread."""

from benchmarks.figures import duration, gigabytes, spaced
from benchmarks.report import Report
from benchmarks.scale import Scale
from benchmarks.store import NotMeasured, Store, solved


def limits(store: Store, scale: Scale) -> Report:
    report = Report()
    lines = report.table(
        "limits",
        "bricks",
        "gap",
        "iterations",
        "seconds",
        "peak GB",
        "time, against compliance",
        "memory",
    )
    for name, meshes, most_time in (
        ("stress and compliance", (scale.small, scale.quarter, scale.middle), 4),
        ("frequency", (scale.solid, scale.small, scale.quarter), 10),
    ):
        iterations = []
        for mesh in meshes:
            run = store("limits", problem=mesh, limits=name)
            if run["status"] != "solved":
                raise NotMeasured(f"{mesh} with limits on {name} ended as {run['status']}")
            plain = solved(store, mesh, algorithm="splitting", material="isotropic")
            time, memory = run["seconds"] / plain["seconds"], gigabytes(run) / gigabytes(plain)
            sizes = spaced(mesh), f"{run['relative_gap']:.0e}", str(run["iterations"])
            costs = duration(run), f"{gigabytes(run):.2f}", f"{time:.1f}×", f"{memory:.2f}×"
            lines.append((name, *sizes, *costs))
            iterations.append(run["iterations"])
        report.at_most(f"{name}: time over a compliance solve's", time, most_time, "×")
        if name != "frequency":
            report.at_most(f"{name}: memory over a compliance solve's", memory, 1.5, "×")
        growth = iterations[-1] / iterations[0]
        report.at_most(f"{name}: iterations, finest over coarsest", growth, 1.25, "×")
    return report


SECTIONS = (limits,)
