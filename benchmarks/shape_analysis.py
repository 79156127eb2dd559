"""The section on the accuracy of a shape's analysis."""

from benchmarks.report import Report
from benchmarks.scale import Scale
from benchmarks.store import NotMeasured, Store

_KNOWN = {  # with the error that is allowed, in per cent
    "bending": ("bar in pure bending", 1),
    "hole": ("plate with a hole", 3),
    "fillet": ("shaft with a fillet", 3),
}
_PEERS = {
    "calculix": ("CalculiX on part.inp", 0.01),
    "gmsh": ("fmo on Gmsh's mesh of part.stl", 2),
    "rated": ("fmo rate on part.stl", 2),
}


def shape_analysis(store: Store, scale: Scale) -> Report:
    report = Report()
    lines = report.table("shape", "file", "known stress", "fmo rate", "error", "elements")
    for case, (name, allowed) in _KNOWN.items():
        for suffix in (".step", ".stl"):
            run = store("shape_analysis", case=case, suffix=suffix)
            if not run["settled"]:
                raise NotMeasured(f"the stress of the {name} did not settle")
            error = 100 * (run["found"] / run["known"] - 1)
            stresses = f"{run['known']:.4g}", f"{run['found']:.4g}", f"{round(error, 1) + 0:+.1f}%"
            lines.append((name, suffix[1:].upper(), *stresses, f"{run['elements']:,}"))
            report.at_most(f"{name}, {suffix}: error of the stress", abs(error), allowed, "%")
    run = store("shape_analysis", case="cantilever")
    lines = report.table("a delivered cantilever, by", "compliance", "difference")
    lines.append(("fmo part", f"{run['compliance']:.5g}", ""))
    for key, (name, allowed) in _PEERS.items():
        difference = 100 * (run[key] / run["compliance"] - 1)
        lines.append((name, f"{run[key]:.5g}", f"{difference:+.2g}%"))
        report.at_most(f"{name}: difference", abs(difference), allowed, "%")
    return report


SECTIONS = (shape_analysis,)
