"""What makes two problems the same one, for a run that goes on from another."""

from dataclasses import replace
from typing import Any

import numpy as np

from fmo.problem.limits import DEFLECTION, Limit
from fmo.problem.links.record import link_arrays
from fmo.problem.manufacture import RULES
from fmo.problem.problem import Problem


def content_of(problem: Problem) -> dict[str, Any]:
    """All that can move a design. Names, and where in a file a thing was stated, cannot."""
    mass = problem.fixed_mass.matrix if problem.fixed_mass else None
    return (
        problem.flat()
        | (link_arrays(problem.links) if problem.links else {})
        | {
            "B": np.asarray(problem.strains),
            "geometry": problem.geometry,
            "limits": [_limit_content(limit) for limit in problem.stated_limits],
            "mass_density": problem.mass_density,
            "masses": None if mass is None else (mass.data, mass.indices, mass.indptr),
            "accelerations": problem.cases.accelerations,
            "manufacture": [getattr(problem.manufacture, name) for name in RULES],
        }
    )


def _limit_content(limit: Limit) -> Limit:
    """Alike whether it was stated or stored."""
    nodes = None if limit.nodes is None or limit.nodes.all() else limit.nodes
    works = limit.works if limit.response == DEFLECTION else None
    return replace(limit, nodes=nodes, works=works, statement=None)
