"""Each stated limit's row of the summary. Where rounding could decide, the claim does."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace

import numpy as np

from fmo.arrays import Booleans, Floats
from fmo.checker.claims import Recomputed, false_claims
from fmo.checker.elements import padded
from fmo.checker.kinds import ROUNDING
from fmo.checker.limited.allowances import Allowances, allowances_of
from fmo.checker.limited.gains import Inequality
from fmo.checker.limited.mirror import cell_centres
from fmo.checker.limited.vibration import FREQUENCY_SLACK
from fmo.checker.proof import AGREEMENT, MOST_SLACK
from fmo.io.results.summary import plain
from fmo.problem.limits import COMPLIANCE, FREQUENCY, VON_MISES, Limit, LimitValue
from fmo.problem.problem import Problem

_LEAST_DENSITY = 0.01  # of the largest, in a cell whose stress or deflection is reported
_BINDS = 1e-3  # the least share of the weight that a limit costs, for a share of allowance
_IN_PROOF = 0.05  # the least share of all limits' rents, in a proof of infeasibility
_RENT_SLACK, _LEAST_SAVING = 1e-4, 1e-9


@dataclass(frozen=True)
class Performance:
    density: Floats  # (m,)
    peaks: Floats | None  # (L, m), if a stress is limited
    compliances: Floats  # (L,)
    compliance_slacks: Floats
    displacements: Floats  # (L, n)
    frequency: float


@dataclass(frozen=True)
class Reading:
    row: LimitValue
    slack: float  # of its value

    def false_claims(self, claimed: LimitValue, number: int, file: str) -> Iterator[str]:
        row = self.row
        recomputed = {
            "kind": Recomputed(row.kind),
            "case": Recomputed(row.case),
            "allowed": Recomputed(row.allowed),
            "value": Recomputed(row.value, self.slack),
            "at": Recomputed(row.at and list(row.at)),
            "met": Recomputed(row.met),
            "binds": Recomputed(row.binds),
            "saving": Recomputed(row.saving, _RENT_SLACK, _LEAST_SAVING),
        }
        for fault in false_claims(plain(asdict(claimed)), file, recomputed):
            yield f"item {number} of limits: {fault}"


def reading(problem: Problem, limit: Limit, design: Performance, claimed: LimitValue) -> Reading:
    """Its value where it is worst. `binds` and `saving` are left as claimed."""
    cases, label, at, slack = list(limit.cases or ()), None, None, AGREEMENT
    if limit.response == FREQUENCY:
        value, slack = design.frequency, FREQUENCY_SLACK
    else:
        if limit.response == COMPLIANCE:
            slack = float(design.compliance_slacks[cases].max())
        values, places, is_sure, may_count = _candidates(problem, limit, design)
        names = problem.cases.names or ("",) * problem.load_cases
        labels = [names[case] or str(case + 1) for case in cases]
        case, place = np.unravel_index((values * is_sure).argmax(), values.shape)
        is_tied = values * may_count >= (values * is_sure).max() * (1 - slack)
        is_tied &= np.array([each == claimed.case for each in labels])[:, None]
        is_named = _is_at(places, claimed.at)
        if (is_tied := is_tied & is_named).any():
            case, place = np.argwhere(is_tied)[0]
        value, label = float((values * may_count)[case, place]), labels[case]
        at = claimed.at if is_named[place] else tuple(places[place].tolist()) or None
    # By the claimed value, which is checked itself: a design is sized to the last digits of it.
    excess = (claimed.value / limit.allowed - 1) * (-1 if limit.response == FREQUENCY else 1)
    met = claimed.met if 0 < excess <= ROUNDING else excess <= 0
    row = replace(claimed, kind=limit.response, allowed=limit.allowed, case=label, at=at)
    return Reading(replace(row, value=value, met=met), slack)


def with_effects(
    problem: Problem,
    readings: list[Reading],
    found: Inequality,
    prices: tuple[float, float],
    lower_bound: float,
) -> list[Reading]:
    """With `binds` and `saving`. `prices` are the knapsack's, on either side of the bound."""
    tightest = allowances_of(problem, *problem.stated_limits)
    rents = [_rent(allowances_of(problem, one), tightest, found) for one in problem.stated_limits]
    result = []
    for each, rent in zip(readings, rents, strict=True):
        if math.isinf(lower_bound):
            saving, size, threshold = 0.0, rent, _IN_PROOF * sum(rents)
        else:
            least, most = (0.01 * price * rent for price in prices)
            saving = float(np.clip(each.row.saving, least, most))
            size, threshold = 100 * saving, _BINDS * lower_bound
        is_close = abs(size - threshold) < _RENT_SLACK * threshold
        binds = each.row.binds if is_close else bool(size > threshold)
        result.append(replace(each, row=replace(each.row, binds=binds, saving=saving)))
    return result


def _rent(own: Allowances, tightest: Allowances, found: Inequality) -> float:
    """By how much the inequality eases as the logarithm of a limit's allowance grows."""
    holds = np.isfinite(own.compliances) & (own.compliances <= tightest.compliances)
    plastic = found.plastic.sum(
        where=np.isfinite(own.stresses) & (own.stresses <= tightest.stresses)
    )
    modal = 2 * found.inertia * (0 < own.eigenvalue >= tightest.eigenvalue)
    return float(plastic + found.prices[holds] @ own.compliances[holds] + modal)


def _candidates(
    problem: Problem, limit: Limit, design: Performance
) -> tuple[Floats, Floats, Booleans, Booleans]:
    """The values (cases, places), the places, and which of them count: surely, and perhaps."""
    geometry, cases, density = problem.geometry, list(limit.cases or ()), design.density
    assert geometry is not None
    if limit.response == COMPLIANCE:
        return design.compliances[cases, None], np.zeros((1, 0)), np.ones(1, bool), np.ones(1, bool)
    sides = np.array([1 + 1e-12, 1 - 1e-12])
    has_material = density >= sides[:, None] * _LEAST_DENSITY * density.max()
    if limit.response == VON_MISES:
        assert design.peaks is not None
        values = design.peaks[cases] * (1 if limit.cells is None else limit.cells)
        is_sure, may_count = has_material[:, None] | (values > sides[:, None, None] * limit.allowed)
        return values, cell_centres(geometry), is_sure, may_count
    moves = padded(design.displacements[cases])[:, geometry.node_dofs]
    values = np.linalg.norm(moves, axis=2) if limit.along is None else abs(moves[..., limit.along])
    selected = np.ones(len(geometry.nodes), bool) if limit.nodes is None else limit.nodes
    counts = np.zeros((2, len(selected) + 1), bool)
    for row, cells in zip(counts, has_material, strict=True):
        row[geometry.element_nodes[cells]] = True
    is_sure, may_count = counts[:, :-1] & selected
    if not is_sure.any():
        is_sure, may_count = (may_count if may_count.any() else selected), selected
    return values, geometry.nodes, is_sure, may_count


def _is_at(places: Floats, at: tuple[float, ...] | None) -> Booleans:
    if len(at or ()) != places.shape[1]:
        return np.zeros(len(places), bool)
    slack = MOST_SLACK * np.ptp(places, axis=0).max(initial=0) + 1e-14 * abs(places).max(initial=0)
    return np.asarray((abs(places - np.array(at or ())) <= slack / 10).all(axis=1))
