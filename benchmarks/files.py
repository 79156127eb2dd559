"""The sections on what comes before a solve: starting the program, and reading a mesh."""

from benchmarks.figures import duration, gigabytes
from benchmarks.report import Report
from benchmarks.scale import Scale
from benchmarks.store import Store

# Each format's suffix, and the options with which Gmsh writes it.
_FORMATS = {
    "`.msh` 4.1, binary": ("msh", {"Binary": 1}),
    "`.msh` 4.1, text": ("msh", {}),
    "`.msh` 2.2, text": ("msh", {"MshFileVersion": 2.2}),
    "`.vtu`, zlib": ("vtu", {}),
    "`.vtk`, text": ("vtk", {}),
    "`.mesh`": ("mesh", {}),
    "`.inp`": ("inp", {}),
    "`.bdf`, free fields": ("bdf", {"BdfFieldFormat": 0}),
    "`.bdf`, large fields": ("bdf", {"BdfFieldFormat": 2}),
}


def startup(store: Store, scale: Scale) -> Report:
    report, run = Report(), store("startup")
    lines = report.table("command", "seconds")
    for key, name, limit in (
        ("help", "`fmo --help`", 0.3),
        ("refusal", "refusing a bad problem file", 0.4),
        ("warm", "a tiny solve with a warm cache", 0.8),
        ("first", "the first solve ever", 10),
    ):
        lines.append((name, duration(run, key)))
        report.at_most(name, run[key], limit, " s")
    lines.append(("Python, only importing the libraries of a solve", duration(run, "floor")))
    return report


def readers(store: Store, scale: Scale) -> Report:
    report = Report()
    lines = report.table("file", "MB", "CPU seconds", "peak GB")
    for name, (suffix, options) in _FORMATS.items():
        run = store("reader", suffix=suffix, count=scale.cube, **options)
        cost = f"{run['bytes'] / 1e6:.0f}", f"{run['seconds']:.0f}", f"{gigabytes(run):.1f}"
        lines.append((name, *cost))
    return report


SECTIONS = (startup, readers)
