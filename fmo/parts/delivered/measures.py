"""A shape's mass, inertia and reactions."""

from typing import Any

import numpy as np

from fmo.arrays import Booleans, Floats
from fmo.mesh.integration import quadrature
from fmo.mesh.mesh import Mesh, chunks
from fmo.results.shape import Reaction


def mass_properties(mesh: Mesh, thickness: float, density: float | None) -> dict[str, Any]:
    """The fields of a Shape that follow from its mesh alone."""
    [block], d, origin = mesh.cell_sets, mesh.dimension, mesh.nodes.mean(axis=0)
    moments = np.zeros((d + 1, d + 1))  # ∫ (x, 1)(x, 1)ᵀ
    for rows in chunks(len(block.nodes)):
        rule = quadrature(mesh, [block.take(rows)])
        arms = np.column_stack([rule.points - origin, np.ones(len(rule.points))])
        moments += thickness * (rule.weights * arms.T) @ arms
    volume, centre = float(moments[d, d]), moments[d, :d] / moments[d, d]
    spread = np.diag([0, 0, volume * thickness**2 / 12])
    spread[:d, :d] = moments[:d, :d] - volume * np.outer(centre, centre)
    inertia = (density or 0) * (np.trace(spread) * np.eye(3) - spread) + 0.0
    return {
        "volume": volume,
        "mass": density and density * volume,
        "centre_of_mass": tuple((origin + centre).tolist()),
        "inertia": tuple(map(tuple, inertia.tolist())) if density else None,
    }


def reactions(
    nodes: Floats, supports: dict[str, Booleans], unbalanced: Floats, cases: list[str]
) -> tuple[Reaction, ...]:
    """From Ku − f (L, nodes, d)."""
    found, spatial = [], ((0, 0), (0, 3 - nodes.shape[1]))
    for case, forces in zip(cases, unbalanced, strict=True):
        for name, held in supports.items():
            own = held.any(axis=1)
            middle = (nodes[own].min(axis=0) + nodes[own].max(axis=0)) / 2
            exerted = (forces * held)[own]
            moments = np.cross(np.pad(nodes[own] - middle, spatial), np.pad(exerted, spatial))
            force, moment = (tuple((v.sum(axis=0) + 0.0).tolist()) for v in (exerted, moments))
            at = tuple(middle.tolist())
            found.append(Reaction(support=name, case=case, force=force, moment=moment, at=at))
    return tuple(found)
