"""Where each algorithm starts."""

from collections.abc import Callable

import numpy as np

from fmo.analysis.uniform import UniformDesigns
from fmo.ipm.cone import Cone, ScalarCone
from fmo.ipm.directions import DIRECTIONS
from fmo.methods.interior.point import Point
from fmo.responses.objective import Objective
from fmo.runs.settings import Settings

_SHARE_USED = 0.9  # of each bound, by the balanced start


def paper_start(objective: Objective, uniform: UniformDesigns, settings: Settings) -> Point:
    """The point of Section 5, in the problem's own units."""
    material, rows = objective.material, objective.rows()

    def scalar_cone(count: int) -> ScalarCone:
        return ScalarCone(
            np.full(count, settings.initial_slack), np.full(count, settings.initial_multiplier)
        )

    return Point(
        material=Cone(
            material.uniform(settings.initial_stiffness * objective.problem.max_trace),
            material.uniform(settings.initial_multiplier),
            DIRECTIONS[settings.direction],
        ),
        upper=scalar_cone(len(material.designed)),
        lower=scalar_cone(len(material.designed)),
        budgets=scalar_cone(len(rows.bounds)),
        u=np.zeros_like(uniform.reference.u),
        level=np.zeros(rows.levels.shape[1]),
        u_takes_dual_step=False,
    )


def balanced_start(
    objective: Objective, uniform: UniformDesigns, settings: Settings, mu_factor: float = 1.0
) -> Point:
    """A uniform design in equilibrium, with every element's products equal. It has no units.

    `mu_factor` multiplies μ and every multiplier.
    """
    material, rows = objective.material, objective.rows()
    m, n = len(material.designed), material.order
    least, most = material.least[material.designed], material.most[material.designed]
    low, high = float(least.max()), float(most.min())
    limits_weight = rows.matrix[:, 0] > 0
    if limits_weight.any():
        affordable = (rows.bounds[limits_weight].min() - material.solid_weight) / m
        trace = low + _SHARE_USED * (min(high, affordable) - low)
    else:
        excess = (rows.matrix[:, 1:] @ uniform.reference.compliances / rows.bounds).max()
        share = (uniform.reference_trace * excess / _SHARE_USED - low) / (high - low)
        trace = low + (high - low) * min(max(share, low / high), _SHARE_USED)
    u, compliances = uniform.response(trace)
    responses = np.append(m * trace + material.solid_weight, compliances)
    level = np.full(rows.levels.shape[1], compliances.max() / _SHARE_USED)
    used, limits = rows.matrix @ responses, rows.bounds + rows.levels @ level
    slacks = np.where(used < limits, limits - used, (1 - _SHARE_USED) * used)
    value = mu_factor * (rows.cost @ responses + level.sum())
    mu = value / m
    # The weight's price makes αI = Z; the compliance bounds together are worth the objective.
    compliance_rows = max(np.count_nonzero(~limits_weight), 1)
    multipliers = np.where(limits_weight, n * mu / trace, value / (compliance_rows * limits))
    return Point(
        material=Cone(
            material.uniform(trace / n),
            material.uniform(n * mu / trace),
            DIRECTIONS[settings.direction],
        ),
        upper=ScalarCone(most - trace, mu / (most - trace)),
        lower=ScalarCone(trace - least, mu / (trace - least)),
        budgets=ScalarCone(slacks, multipliers),
        u=u,
        level=level,
        u_takes_dual_step=True,
    )


STARTS: dict[str, Callable[[Objective, UniformDesigns, Settings], Point]] = {
    "predictor-corrector": balanced_start,
    "paper": paper_start,
}
