"""How a shape lies in its problem's envelope."""

from dataclasses import replace

import numpy as np

from fmo.arrays import Booleans, Floats
from fmo.mesh.cad.meshing import enclosed_measure
from fmo.mesh.domains.box import Box
from fmo.mesh.domains.closed_surface import ClosedSurface
from fmo.mesh.mesh import Mesh, chunks
from fmo.mesh.proximity import nearest_facets
from fmo.mesh.selection import within
from fmo.mesh.topology import boundary_sets
from fmo.problem.envelope import Envelope
from fmo.problem.problem import Problem
from fmo.problem.restating.labels import ENVELOPE, envelope_of

_SLACK = 1e-3  # of the envelope's diagonal: two sets of facets for one curved face differ so much
_CHORD = 0.15  # of a facet's size: how far it may lie from a curved face on which its corners do


def envelope_volume(problem: Problem) -> float:
    """Of which a shape's volume fraction is a share."""
    envelope, geometry = problem.envelope, problem.geometry
    if envelope is None or geometry is None or not (envelope.is_shape or envelope.voids):
        return float(problem.volumes.sum())
    return enclosed_measure(envelope.surface) * geometry.thickness


def with_thickness(problem: Problem, thickness: float) -> Problem:
    """To be restated on the mesh of a plate that has this."""
    assert problem.geometry is not None
    return replace(problem, geometry=replace(problem.geometry, thickness=thickness))


def protrusion(problem: Problem, mesh: Mesh, thickness: float) -> tuple[float, Floats]:
    """How far the shape leaves the envelope, or 0, and where."""
    assert problem.geometry is not None
    envelope = envelope_of(problem)
    surface, slack = envelope.surface, _SLACK * envelope.diagonal
    [facets] = boundary_sets([block.linear for block in mesh.cell_sets])
    # Where a hole is plugged or a cavity filled, no corner need lie outside.
    points = np.vstack([mesh.nodes[np.unique(facets.nodes)], mesh.centres])
    slacks = np.full(len(points), slack)
    slacks[-len(mesh.cells) :] += _CHORD * np.ptp(mesh.nodes[mesh.cells], axis=1).max(axis=1)
    out = ~_contains(envelope, points)
    points, slacks = points[out], slacks[out]
    if len(points):
        points = points[nearest_facets(surface.nodes, surface.cells, points, slacks).facets < 0]
    if not len(points):
        excess = (thickness - problem.geometry.thickness) / 2
        return max(excess, 0.0), mesh.nodes[0]
    points = points[:: len(points) // 2000 + 1]
    reach = slack
    while np.isinf(
        far := nearest_facets(surface.nodes, surface.cells, points, reach).distances
    ).any():
        reach *= 4
    return float(far.max()), points[far.argmax()]


def misplaced_groups(problem: Problem, mesh: Mesh) -> list[str]:
    """The mesh's groups of facets that do not lie on the envelope's faces of their names."""
    envelope = envelope_of(problem)
    surface, found = envelope.surface, []
    for name, (true, *_) in ({ENVELOPE: surface.cell_sets} | surface.groups).items():
        for block in mesh.groups.get(name, []):
            if block.shape.dimension == mesh.dimension - 1 and len(block.nodes):
                corners = mesh.nodes[block.corners]
                sizes = np.linalg.norm(np.ptp(corners, axis=1), axis=1)
                reach = 2 * _SLACK * envelope.diagonal + 2 * _CHORD * sizes
                near = nearest_facets(surface.nodes, true.nodes, corners.mean(axis=1), reach)
                found += ["the envelope" if name == ENVELOPE else name] * bool(
                    near.facets.min() < 0
                )
    return found


def _contains(envelope: Envelope, points: Floats) -> Booleans:
    """One on the boundary may fall on either side."""
    if isinstance(body := envelope.body, Box):
        inside = ((points >= 0) & (points <= body.size)).all(axis=1)
    elif envelope.is_shape:
        inside = ClosedSurface(body.nodes, body.cells).contains(points)
    elif body.dimension == 3:
        surface = Envelope(replace(body, groups={})).surface
        inside = ClosedSurface(surface.nodes, surface.cells).contains(points)
    else:
        inside = _winding(Envelope(replace(body, groups={})).surface, points) > 0
    for void in envelope.voids:
        inside &= ~within(void, points, 0.0)
    return np.asarray(inside)


def _winding(outline: Mesh, points: Floats) -> Floats:
    """By the edges that a ray along the first axis crosses."""
    (x0, y0), (x1, y1) = outline.nodes[outline.cells].transpose(1, 2, 0)
    turns = np.empty(len(points))
    for rows in chunks(len(points), 256):
        x, y = points[rows].T[:, :, None]
        senses = (y0 <= y).astype(int) - (y1 <= y)
        turns[rows] = (senses * (senses * ((x1 - x0) * (y - y0) - (y1 - y0) * (x - x0)) > 0)).sum(1)
    return turns
