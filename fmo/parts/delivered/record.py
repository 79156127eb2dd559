"""The last analysis of a shape as its record, with a verdict on each limit."""

from collections.abc import Iterator

import numpy as np

from fmo.arrays import Booleans
from fmo.errors import InputError
from fmo.mesh.selection import selected_nodes
from fmo.parts.delivered.measures import mass_properties, reactions
from fmo.parts.delivered.peaks import Peaks
from fmo.parts.delivered.response import Response
from fmo.problem.limits import DEFLECTION, FREQUENCY, VON_MISES, WORST_CASE, Limit
from fmo.problem.problem import Problem
from fmo.results.fields import at_nodes
from fmo.results.shape import Point, Shape, Verdict, case_name


def shape_of(problem: Problem, response: Response, peaks: Peaks, objective: str) -> Shape:
    """`problem` is the one on the whole envelope."""
    fitted, mesh, compliances = response.problem, response.mesh, response.compliances
    assert fitted.geometry is not None
    thickness, supports = fitted.geometry.thickness, _supports(response)
    forces = at_nodes(fitted.geometry, fitted.loads_on(np.ones(fitted.elements)))
    properties = mass_properties(mesh, thickness, problem.mass_density)
    lengths = np.linalg.norm(response.displacements, axis=2).max(axis=0)
    names = [case_name(problem, case) for case in range(problem.load_cases)]
    is_worst = objective == WORST_CASE
    return Shape(
        mesh=mesh,
        thickness=thickness,
        units=problem.units,
        supports=supports,
        forces=forces,
        displacements=response.displacements,
        von_mises=np.ascontiguousarray(response.von_mises.T),
        volume_fraction=properties["volume"] / float(problem.volumes.sum()),
        **properties,
        compliance=float(compliances.max() if is_worst else problem.weights @ compliances),
        case_compliances=tuple(compliances.tolist()),
        largest_deflection=float(lengths.max()),
        deflection_at=tuple(mesh.nodes[lengths.argmax()].tolist()),
        peak=peaks.largest,
        reactions=reactions(mesh.nodes, supports, response.internal_forces - forces, names),
        limits=tuple(_verdicts(response, peaks, names)),
    )


def _supports(response: Response) -> dict[str, Booleans]:
    """What two supports hold counts for the first."""
    assert response.problem.geometry is not None
    left, found = response.problem.geometry.node_dofs < 0, {}
    for number, support in enumerate(response.problem.cases.supports, 1):
        held = np.zeros_like(left)
        held[:, support.axes] = selected_nodes(response.mesh, support.where)[:, None]
        if (held := held & left).any():
            found[f"support {number}"], left = held, left & ~held
    return found | ({"supports": left} if left.any() else {})


def _verdicts(response: Response, peaks: Peaks, names: list[str]) -> Iterator[Verdict]:
    for index, limit in enumerate(response.problem.stated_limits):
        if limit.response == FREQUENCY:
            raise InputError(f"{response.problem.name}: a shape's frequency cannot be judged")
        for case in limit.cases or ():
            value, at, settled = float(response.compliances[case]), None, True
            if limit.response == VON_MISES:
                peak = peaks.of_limits[index, case].peak
                value, at, settled = peak.value, peak.at, peak.settled
            elif limit.response == DEFLECTION:
                value, at = _deflection(response, limit, case)
            yield Verdict(
                kind=limit.response,
                case=names[case],
                allowed=limit.allowed,
                value=value,
                at=at,
                met=settled and value <= limit.allowed,
                settled=settled,
            )


def _deflection(response: Response, limit: Limit, case: int) -> tuple[float, Point]:
    own = slice(None) if limit.nodes is None else limit.nodes
    moves = response.displacements[case, own]
    sizes = np.linalg.norm(moves, axis=1) if limit.along is None else abs(moves[:, limit.along])
    return float(sizes.max()), tuple(response.mesh.nodes[own][sizes.argmax()].tolist())
