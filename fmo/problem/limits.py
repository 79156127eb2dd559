"""What a problem minimises and what it limits, by name. `fmo.responses` gives their meaning."""

from typing import NamedTuple

WEIGHT = "weight"  # Σ volumes_i · tr E_i
COMPLIANCE = "compliance"  # the weighted mean of the load cases'
WORST_CASE = "worst-case"  # the largest of them


class Limit(NamedTuple):
    """It is set aside while its own response is the goal."""

    response: str
    allowed: float


def paper_limits(max_weight: float, max_compliance: float | None) -> tuple[Limit, ...]:
    """V of (3), and γ of (4). Without γ, the weight objective takes the default of Section 5."""
    stated = {WEIGHT: max_weight, COMPLIANCE: max_compliance}
    return tuple(Limit(name, allowed) for name, allowed in stated.items() if allowed is not None)
