"""What the iteration needs of a material's elements, and the passes that all materials share.

Numbers that belong to elements have a last axis of length `size`, which repeats the last element's
to fill a chunk. A design is `amounts` (directions, size), whose sum is the density x.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fmo.analysis.element_set import total_force
from fmo.arrays import Floats
from fmo.linalg.simd.batches import chunk_count, new_batch
from fmo.linalg.simd.lanes import LANES
from fmo.materials.material import Material
from fmo.methods.splitting.limited import kernels
from fmo.methods.splitting.limited.kernels import Costs, Removal, Stresses
from fmo.methods.splitting.strains import problem_strains
from fmo.runtime.threads import Value, over_ranges
from fmo.runtime.work import count_work

UNLIMITED = 1e100  # as a stress
NONE = new_batch(0, 1, 1)


class Demand(NamedTuple):
    """What the columns ask of the elements: a stress near z, in the metric scales_c·metric_i."""

    lengths: Floats  # of z's groups
    allowed: Floats  # (columns, size): the largest stress
    metric: Floats
    scales: Floats  # zeros make it z itself
    losses: Floats = NONE  # if not empty, it gets the share of each group that is not taken
    springs: Floats | float = 0.0  # (columns,): the square of z in them, whose metric is scales_c


class Reaction(NamedTuple):
    """Of the elements to some prices. The padding has none."""

    gains: Floats  # (columns, size): h, of a unit of x
    plastic: Floats  # the part of them that a stress limit adds: ∂h/∂ln R
    energies: Floats  # (columns,)
    by_price: Floats  # their derivatives by their own prices
    by_amount: Floats  # (columns, directions, size): and by the amounts
    flexibility: Floats  # (directions, size): the fall of an amount with its price, alone
    coupling: Floats | None = None  # (size,): how far the bounds on their sum take that back


def as_batch(values: Floats) -> Floats:
    return values.reshape(-1, 1, 1, LANES)


class Elements(ABC):
    group_count: int  # of a column in an element

    def __init__(self, material: Material, root: Floats) -> None:
        """A true stress is `root`·y, and the metric's tensor is root·rootᵀ."""
        self.material, self.problem, self.root = material, material.problem, root
        problem = material.problem
        self.count, self.chunks = problem.elements, chunk_count(problem.elements)
        self.size = self.chunks * LANES
        self.B = problem_strains(problem, root)
        self.live = (np.arange(self.size) < self.count).astype(float)
        self.volumes = self.padded(problem.volumes)
        self.shares = self.volumes * self.live / problem.volumes.sum()
        self.least = self.padded(material.least / problem.max_trace)
        self.springs = problem.links.springs if problem.links else None
        self._order = (1.0,) * len(root)

    @abstractmethod
    def uniform(self, density: float) -> Floats:
        """The amounts of a uniform design, with its solid regions."""

    def envelope(self) -> Floats:
        """The amounts with the base material everywhere, if there is one, or else the most."""
        return self.uniform(1.0)

    @abstractmethod
    def respond(
        self,
        demand: Demand,
        prices: Floats,
        amounts: Floats,
        costs: Costs | None = None,
        accuracy: float = 0.0,
    ) -> Reaction:
        """With `costs`, it first moves the `amounts` to their optimum."""

    @abstractmethod
    def gains(self, strains: Stresses, allowed: Floats, prices: Floats) -> tuple[Floats, Floats]:
        """The most that a unit of x can gain under these strains, and its plastic parts."""

    @abstractmethod
    def carrying(self, tau: Stresses) -> tuple[Demand, Floats]:
        """The demand to carry τ as it is, and its largest stresses (columns, size) at x = 1."""

    @abstractmethod
    def tensors(self, tau: Stresses, amounts: Floats) -> Floats:
        """E (m, N, N)."""

    def orient(  # noqa: B027
        self, z: Stresses, demand: Demand, prices: Floats, amounts: Floats, accuracy: float
    ) -> None:
        """Find z's groups and their lengths, if `advance` has not."""

    def new_directions(self) -> Floats:
        return new_batch(0, len(self.root), len(self.root))

    def padded(self, values: Floats) -> Floats:
        widths = [(0, 0)] * (values.ndim - 1) + [(0, self.size - self.count)]
        return np.pad(values, widths, mode="edge")

    def constant(self, value: float) -> Floats:
        return np.full(self.size, value)

    def mirrored(self, values: Floats) -> Floats:
        """Averaged over each element's mirror images."""
        if not (orbits := self.problem.orbits):
            return values
        return self.padded(orbits.mean(values[: self.count], self.problem.volumes))

    def by_column(self, batch: Floats) -> Floats:
        """A view (chunks, columns, rows, width, LANES) of stresses or groups."""
        return batch.reshape(self.chunks, -1, *batch.shape[1:])

    def squares(self, groups: Floats) -> Floats:
        """(columns, size): the sum of the squares of each element's groups."""
        own = self.by_column(groups)[:, :, :, 0]
        return np.einsum("ckgl,ckgl->kcl", own, own).reshape(-1, self.size)

    def new_stresses(self, columns: int) -> Stresses:
        n, count = len(self.root), self.size * columns
        values, groups = (
            new_batch(count, self.B.height // n, n),
            new_batch(count, self.group_count, 1),
        )
        springs = np.zeros((1 if self.springs is None else 1 + self.springs.shape[0], columns))
        return Stresses(values, groups, self.new_directions(), springs)

    def spring_squares(self, z: Stresses) -> Floats:
        return np.square(z.springs[:-1]).sum(axis=0)

    def spring_energies(self, u: Floats) -> Floats | float:
        """Each column's uᵀRᵀRu."""
        return 0.0 if self.springs is None else np.square(self.springs @ u[:-1]).sum(axis=0)

    def with_springs(self, reaction: Reaction, demand: Demand, prices: Floats) -> Reaction:
        """They take the force s that minimises μs² + (s − z)²/2ρ."""
        kept = 1 / (1 + 2 * prices * demand.scales)
        return reaction._replace(
            energies=reaction.energies + demand.springs * kept**2,
            by_price=reaction.by_price - 4 * demand.scales * demand.springs * kept**3,
        )

    def forces(self, z: Stresses, removal: Removal | None = None) -> Floats:
        """Bᵀ(z − removal)."""
        taken = self._batches(z, removal)

        def on_range(start: int, stop: int) -> Floats:
            force = np.zeros((self.problem.free_dofs + 1, len(taken.factors)))
            kernels.add_forces(start, stop, self.B, self._order, z, taken, force)
            return force

        force = total_force(self._sweep(on_range))
        if self.springs is not None:
            force[:-1] += self.springs.T @ _spring_forces(z, taken)
        return force

    def advance(
        self,
        out: Stresses,
        z: Stresses,
        added: Floats,
        u: Floats,
        removal: Removal | None = None,
        stretch: float = 1.0,
    ) -> None:
        """out = z − removal + added·Bu, and in the springs `stretch`·Ru."""
        inputs = (z, self._batches(z, removal), as_batch(added), np.ascontiguousarray(u))
        self._sweep(kernels.advance, self.B, self._order, *inputs, out)
        if self.springs is not None:
            out.springs[:-1] = _spring_forces(z, inputs[1]) + stretch * (self.springs @ u[:-1])

    def elastic(self, like: Stresses, amounts: Floats, u: Floats) -> Stresses:
        """E·Bu, for the design that has the directions of `like`."""
        field = self.new_stresses(u.shape[1])._replace(directions=like.directions)
        self.advance(field, field, self.constant(1.0), u)
        losses = 1 - amounts.reshape(len(amounts), self.chunks, 1, -1).swapaxes(0, 1)
        self.by_column(field.groups)[:] = losses[:, None]
        self.advance(
            field, field, self.constant(0.0), u, Removal(1.0, self.live, np.zeros(u.shape[1])), 0.0
        )
        return field

    def _batched(self, costs: Costs) -> Costs:
        price, stiffness, centre, least = map(as_batch, costs[:4])
        return Costs(price, stiffness, centre, least, float(costs.softest))

    def _batches(self, z: Stresses, removal: Removal | None) -> Removal:
        removal = removal or Removal(0.0, self.live, np.zeros(len(z.groups) // self.chunks))
        return removal._replace(growth=as_batch(removal.growth))

    def _sweep(self, kernel: Callable[..., Value], *arguments: Any) -> list[Value]:
        count_work("element_passes")
        return over_ranges(kernel, self.chunks, *arguments)


def _spring_forces(z: Stresses, removal: Removal) -> Floats:
    return z.springs[:-1] * (1 - z.springs[-1] * (removal.constant + removal.factors))
