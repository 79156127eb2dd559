"""The consistent nodal forces of a force, a pressure and a moment."""

import numpy as np

from fmo.arrays import Floats
from fmo.errors import InputError
from fmo.mesh.mesh import Mesh, describe_point
from fmo.problem.carriers import Carrier, require_edges_meant, require_surface
from fmo.problem.definition import Load

# The square of the ratio of width to length below which a selection is a straight line.
_STRAIGHT = 1e-10


def nodal_forces(mesh: Mesh, load: Load, carrier: Carrier, thickness: float) -> Floats:
    """(nodes, d)."""
    if load.pressure is not None:
        require_surface(mesh, carrier, load.where.place)
        require_edges_meant(mesh, carrier, load.where)
    return carrier.rule.nodal(load_tractions(load, carrier, thickness))


def load_tractions(load: Load, carrier: Carrier, thickness: float) -> Floats:
    """At the carrier's points. A force and a moment are totals, whatever the thickness."""
    rule = carrier.rule
    tractions = np.zeros(rule.points.shape)
    if load.force is not None:
        tractions += load.force / rule.weights.sum()
    if load.pressure is not None:
        tractions -= load.pressure * thickness * rule.normals
    if load.moment is not None:
        tractions += _moment_tractions(carrier, load.moment, load.where.place)
    return tractions


def _moment_tractions(carrier: Carrier, moment: Floats, place: str) -> Floats:
    """t = ω × r about the centroid, with J ω = M for the carrier's inertia J = ∫ r²I − r rᵀ.

    Of all tractions with this moment and no resultant it is the least, in the mean square. On a
    beam's section it is the stress of pure bending, and on a round one that of torsion.
    """
    points, weights = carrier.rule.points, carrier.rule.weights
    if len(points) == 1 and carrier.dimension == 0:
        raise InputError(f"{place}: a single node cannot take a moment: select an edge or a face")
    d = points.shape[1]
    arms = np.pad(points - np.average(points, axis=0, weights=weights), ((0, 0), (0, 3 - d)))
    spread = (weights * arms.T) @ arms
    inertias, axes = np.linalg.eigh(np.trace(spread) * np.eye(3) - spread)
    parts, resisted = moment @ axes, inertias > _STRAIGHT * inertias[-1]
    if np.linalg.norm(parts[~resisted]) > 1e-6 * np.linalg.norm(moment):
        along = describe_point(np.round(axes[:, 0] * np.sign(parts[0]), 6))
        raise InputError(
            f"{place}: this selects a straight line along {along}, which cannot take a moment "
            "about itself: select a face"
        )
    rotation = axes[:, resisted] @ (parts[resisted] / inertias[resisted])
    return np.cross(rotation, arms)[:, :d]
