"""The isotropic material's elements, in the eigenvectors of E₀: a mean stress, and a deviator."""

import numpy as np

from fmo.arrays import Floats
from fmo.elements.mandel import mean_and_deviator_basis
from fmo.errors import InputError
from fmo.linalg.simd.batches import aligned, new_batch, to_batch
from fmo.linalg.simd.lanes import LANES
from fmo.materials.material import Material
from fmo.methods.splitting.limited.elements import UNLIMITED, Demand, Elements, Reaction, as_batch
from fmo.methods.splitting.limited.isotropic_kernels import TERMS, YieldSurface, respond
from fmo.methods.splitting.limited.kernels import Costs, Stresses
from fmo.problem.stress_points import stress_points

_NO_ELLIPSES = new_batch(0, 2, 1)


class IsotropicElements(Elements):
    def __init__(self, material: Material) -> None:
        problem = material.problem
        basis = mean_and_deviator_basis(problem.tensor_size)
        moduli = np.einsum("aj,ab,bj->j", basis, problem.base_tensor, basis)
        super().__init__(material, basis * np.sqrt(moduli))
        self.group_count = 2 * problem.strains.shape[1]

        if (points := stress_points(problem, slice(len(problem.strains)))) is None:
            raise InputError(f"{problem.name}: 'B' does not give the strains of the problem's mesh")
        # The square of a solid's mean stress, or of von Mises, is this times that of a length.
        is_plane = points.is_plane[:, None]
        squares = moduli[:2] * points.scales**2 * np.where(is_plane, [1 / 2, 3 / 2], [1 / 3, 3 / 2])
        radii = points.roots[:, :, None] * np.where(is_plane, 1, 1 / np.sqrt(squares))[:, None]
        self._radii = to_batch(radii.reshape(len(radii), -1, 1))
        self._ellipses = (
            to_batch((squares * is_plane)[..., None]) if is_plane.any() else _NO_ELLIPSES
        )
        self._has_solids = not is_plane.all()

    def uniform(self, density: float) -> Floats:
        return np.maximum(self.least, density)[None]

    def respond(
        self,
        demand: Demand,
        prices: Floats,
        amounts: Floats,
        costs: Costs | None = None,
        accuracy: float = 0.0,
    ) -> Reaction:
        surface = YieldSurface(
            self._radii, as_batch(demand.allowed), self._ellipses, self._has_solids
        )
        if demand.lengths.shape[1] == 1:  # from `carrying`
            surface = YieldSurface(new_batch(1, 1, 1) + 1, surface.allowed, _NO_ELLIPSES, True)
        if costs:
            np.clip(amounts, costs.least, 1.0, out=amounts)
        flexibility, terms = aligned((1, self.size)), aligned((TERMS, len(prices), self.size))
        batches = self._batched(costs or Costs(self.live, self.live, self.live, self.live, 0.0))
        inputs = (demand.lengths, surface, as_batch(demand.metric), demand.scales, prices, batches)
        outputs = map(as_batch, (amounts, flexibility, terms))
        self._sweep(respond, *inputs, accuracy, *outputs, demand.losses)
        flexibility[:, self.count :] = terms[..., self.count :] = 0.0
        gains, plastic, energies, by_amount, by_price = terms
        totals = energies.sum(axis=1), by_price.sum(axis=1)
        reaction = Reaction(gains, plastic, *totals, by_amount[:, None], flexibility)
        return self.with_springs(reaction, demand, prices)

    def gains(self, strains: Stresses, allowed: Floats, prices: Floats) -> tuple[Floats, Floats]:
        """The local step's at x = 0 and ρ = 1."""
        demand = Demand(strains.groups, allowed, self.constant(1.0), np.ones(len(prices)))
        reaction = self.respond(demand, prices, np.zeros((1, self.size)))
        return reaction.gains.sum(axis=0), reaction.plastic

    def carrying(self, tau: Stresses) -> tuple[Demand, Floats]:
        """One group stands for all of an element's, with the energy of its mirror images too."""
        lengths, energies = self.by_column(tau.groups)[:, :, :, 0], self.squares(tau.groups)
        inverse = np.divide(1, self._radii, out=np.zeros_like(self._radii), where=self._radii > 0)
        stresses = np.zeros_like(lengths[:, :, 0])
        for point in range(0, self.group_count, 2):
            mean, deviator = (lengths[:, :, g] * inverse[:, None, g, 0] for g in (point, point + 1))
            if len(self._ellipses):
                a, b = (self._ellipses[:, None, row, 0] for row in (0, 1))
                plane = np.sqrt(a * mean**2 + b * deviator**2)
                mean = (
                    np.where(a > 0, plane, np.maximum(mean, deviator))
                    if self._has_solids
                    else plane
                )
            else:
                np.maximum(mean, deviator, out=mean)
            np.maximum(stresses, mean, out=stresses)
        if self.problem.orbits:
            energies = self.volumes * [self.mirrored(row / self.volumes) for row in energies]
        whole = np.ascontiguousarray(
            np.sqrt(energies).reshape(len(energies), -1, LANES).swapaxes(0, 1)
        )
        demand = Demand(
            as_batch(whole), np.full(energies.shape, UNLIMITED), self.live, np.zeros(len(energies))
        )
        demand = demand._replace(springs=self.spring_squares(tau))
        return demand, stresses.swapaxes(0, 1).reshape(energies.shape)

    def tensors(self, tau: Stresses, amounts: Floats) -> Floats:
        return amounts[0, : self.count, None, None] * self.problem.base_tensor
