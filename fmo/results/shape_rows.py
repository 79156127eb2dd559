"""A delivered shape's numbers as rows of a label and a text, in the problem's units."""

from collections.abc import Iterator

import numpy as np

from fmo.problem.limits import FREQUENCY, LIMIT_QUANTITIES, VON_MISES
from fmo.problem.units import FORCE, LENGTH, MASS, STRESS, WORK, Quantity, labelled
from fmo.results.shape import ANY_SHAPE, Point, Shape, Verdict
from fmo.runtime.console import counted

_MOST_REACTIONS = 12  # part.json has any number


def shape_rows(shape: Shape) -> dict[str, str]:
    def text(value: float, quantity: Quantity) -> str:
        return labelled(value, quantity, shape.units)

    peak, has_cases = shape.peak, len(shape.case_compliances) > 1
    rows = {"shape": f"analysed on {counted(len(shape.mesh.cells), 'quadratic element')}"}
    if shape.mass is not None:
        rows["mass"] = f"{text(shape.mass, MASS)}, centred at {_place(shape, shape.centre_of_mass)}"
    rows["volume fraction"] = f"{shape.volume_fraction:.6g}"
    if shape.protrusion:
        rows["envelope"] = f"LEFT by {labelled(shape.protrusion, LENGTH, shape.units, 3)}"
    rows["compliance"] = text(shape.compliance, WORK)
    for case, compliance in enumerate(shape.case_compliances if has_cases else (), 1):
        rows[f"load case {case}"] = f"compliance {text(compliance, WORK)}"
    if (bound := shape.bound) and shape.ratio:
        if bound.holds_for == ANY_SHAPE:
            scope = "of any shape of this volume"
            gain = f"at most {max(1 - 1 / shape.ratio, 0):.1%} of the compliance is left to gain"
        else:
            scope, gain = (
                "of whole cells of this volume",
                "to the cells' bound, which a shape may beat",
            )
        rows["lower bound"] = f"{text(bound.value, WORK)} on the compliance {scope}"
        rows["ratio"] = f"{shape.ratio:.4f}: {gain}"
    place = _place(shape, shape.deflection_at)
    rows["deflection"] = f"{text(shape.largest_deflection, LENGTH)} at the most, at {place}"
    rows["von Mises stress"] = (
        f"{text(peak.value, STRESS)} {'at the most' if peak.settled else 'and not settled'}, at "
        f"{_place(shape, peak.at)}{f' in load case {peak.case}' * has_cases}"
    )
    rows |= dict(_reaction_rows(shape)) | {
        f"limit {number}": _verdict(shape, verdict)
        for number, verdict in enumerate(shape.limits, 1)
    }
    if shape.limits:
        failed = sum(not verdict.met for verdict in shape.limits)
        cause = f"{failed} of {len(shape.limits)}" if failed else "the shape leaves the envelope"
        rows["limits"] = "all met" if shape.meets_limits else f"NOT MET: {cause}"
    return rows


def _reaction_rows(shape: Shape) -> Iterator[tuple[str, str]]:
    has_cases, scales = len(shape.case_compliances) > 1, abs(shape.forces).sum(axis=(1, 2))
    unit = labelled(0, FORCE, shape.units).removeprefix("0")
    for index, reaction in enumerate(shape.reactions[:_MOST_REACTIONS]):
        force = _vector(reaction.force, scales[index // len(shape.supports)])
        case = f" in load case {reaction.case}" * has_cases
        yield f"reaction {index + 1}", f"{force}{unit} from {reaction.support}{case}"
    if (others := len(shape.reactions) - _MOST_REACTIONS) > 0:
        yield "reactions", f"part.json has {others} more"


def _verdict(shape: Shape, verdict: Verdict) -> str:
    value, allowed = (
        labelled(number, LIMIT_QUANTITIES[verdict.kind], shape.units)
        for number in (verdict.value, verdict.allowed)
    )
    kind = "von Mises stress" if verdict.kind == VON_MISES else verdict.kind
    return (
        f"{'met' if verdict.met else 'NOT MET'}: {kind} {value}"
        f"{' and not settled' * (not verdict.settled)}, for at "
        f"{'least' if verdict.kind == FREQUENCY else 'most'} {allowed}"
        + (f", at {_place(shape, verdict.at)}" if verdict.at else "")
        + (f" in load case {verdict.case}" if verdict.case and len(shape.forces) > 1 else "")
    )


def _place(shape: Shape, point: Point) -> str:
    return _vector(point, float(np.ptp(shape.mesh.nodes, axis=0).max()))


def _vector(components: Point, scale: float) -> str:
    """To five digits of the scale."""
    digits = 4 - int(np.floor(np.log10(scale))) if scale > 0 else 0
    return "(" + ", ".join(f"{round(each, digits) + 0.0:.12g}" for each in components) + ")"
