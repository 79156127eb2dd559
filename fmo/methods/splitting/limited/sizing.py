"""The amounts and prices that are best for some stresses: in the local step, and in a design."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fmo.arrays import Floats
from fmo.methods.splitting.limited.elements import Demand, Elements, Reaction
from fmo.methods.splitting.limited.inertia import ModalRows
from fmo.methods.splitting.limited.kernels import Costs
from fmo.methods.splitting.limited.prices import responses, settle
from fmo.responses.relaxation import Relaxation

_LEAST_PRICE = 1e-4  # of the tolerance, over a multiplier's typical size


class Sized(NamedTuple):
    amounts: Floats
    multipliers: Floats  # of the relaxation's rows
    prices: Floats  # of the weight, and of each column's compliance
    worth: float  # the objective, as the rows count it

    @property
    def densities(self) -> Floats:
        return self.amounts[0] if len(self.amounts) == 1 else self.amounts.sum(axis=0)


class Sizing:
    def __init__(self, elements: Elements, relaxation: Relaxation, tolerance: float) -> None:
        self._elements, self._relaxation, self._tolerance = elements, relaxation, tolerance
        unit = elements.problem.max_trace / elements.material.unit_volume
        self.weights = unit * elements.volumes  # at x = 1, as the rows count them
        self.full_weight = float(self.weights @ elements.live)

    def typical(self, worth: float, modes: int) -> Floats:
        """The multiplier that each row would have if it alone bound an objective of this size."""
        bounds = self._relaxation.rows(np.ones(modes)).bounds
        return np.where(bounds > 0, worth / bounds, 1 / self._elements.problem.load_cases)

    def optimum(
        self,
        demand: Demand,
        costs: Costs,
        modal: ModalRows,
        start: Sized,
        margin: float,
        accuracy: float,
    ) -> tuple[Sized, Reaction]:
        """With a `margin` on the rows. The weight's and the modes' prices add to `costs`."""
        elements, amounts, masses = self._elements, start.amounts.copy(), modal.masses
        rows = self._relaxation.rows(modal.bounds)
        margins = np.full(len(rows.bounds), margin)
        # A margin on the frequency can cost far more than its share, so only a design has one.
        margins[len(margins) - len(masses) :] *= 0.0 if demand.scales.any() else 0.5
        rows, typical = (
            replace(rows, bounds=rows.bounds * (1 - margins)),
            self.typical(start.worth, len(masses)),
        )
        multipliers, least = start.multipliers, _LEAST_PRICE * self._tolerance * typical
        latest: list[Reaction] = []
        live = self.weights * elements.live, masses * elements.live

        def market(prices: Floats) -> tuple[Floats, Floats]:
            added = prices[0] * self.weights + prices[len(prices) - len(masses) :] @ masses
            latest.clear()  # first, so that there are never two
            own = costs._replace(price=costs.price + added)
            latest.append(elements.respond(demand, prices[1:], amounts, own, accuracy / 10))
            return responses(latest[0], live[0], amounts.sum(axis=0), live[1])

        multipliers = settle(market, rows, multipliers, typical, least, accuracy)
        prices, [reaction] = rows.prices(multipliers), latest
        worth = (
            live[0] @ amounts.sum(axis=0)
            if self._relaxation.minimises_weight
            else prices[1:] @ reaction.energies
        )
        return Sized(amounts, multipliers, prices, float(worth)), reaction
