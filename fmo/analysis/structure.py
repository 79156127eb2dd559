"""A discrete problem made ready for element passes: the stiffness matrix K₀ + A(X).

X holds a block for each designed element. K₀ is the constant stiffness of the solid ones, and
of any springs.
"""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from fmo.analysis.element_set import ElementSet
from fmo.analysis.elements import pack_elements, to_nodal
from fmo.analysis.gather import dof_table
from fmo.arrays import Floats, Integers
from fmo.linalg.krylov import column_products
from fmo.linalg.simd.batches import to_batch
from fmo.problem.problem import Problem
from fmo.runtime.timing import Phases

StrainMap = Callable[[Floats], Floats]

case_products = column_products  # of two nodal vectors, whose columns are the load cases


class Structure:
    def __init__(self, problem: Problem, strain_map: StrainMap = np.asarray) -> None:
        """`strain_map` takes the designed elements' B to the strains on which their blocks act."""
        self.problem = problem
        self.phases = Phases()
        self.loads = problem.reduce(to_nodal(problem.loads))
        designed, solid = split_elements(problem)
        with self.phases("setup"):
            self.designed = _element_set(problem, designed, strain_map)
            self._constant = [_solid_stiffness(problem, solid)] if len(solid) else []

    @property
    def has_constant_stiffness(self) -> bool:
        return bool(self._constant)

    @property
    def element_order(self) -> Integers:
        """The elements' numbers, solid ones first: the order in which their matrices lie."""
        return np.concatenate(
            [*(part.numbers for part, _ in self._constant), self.designed.numbers]
        )

    def internal_force(self, X: Floats, u: Floats) -> Floats:
        """(K₀ + A(X))u for the batch X."""
        return self.add_constant_force(self.designed.internal_force(X, u), u)

    def add_constant_force(self, force: Floats, u: Floats) -> Floats:
        """force += K₀u."""
        for part, stiffness in self._constant:
            force += part.internal_force(stiffness, u)
        if (links := self.problem.links) and links.springs is not None:
            force[:-1] += links.reduce(links.springs.T @ (links.springs @ u[:-1]))
        return force

    def constant_energy(self, u: Floats, weights: Floats) -> float:
        """Σ w_ℓ u_ℓᵀK₀u_ℓ."""
        return sum(float(part.energies(u, weights, X).sum()) for part, X in self._constant)

    def write_constant_matrices(self, width: int, blocks: Floats) -> None:
        """The solid elements' matrices, in the first rows of `blocks`."""
        for part, stiffness in self._constant:
            part.write_matrices(stiffness, width, blocks)

    def unit_energies(self, u: Floats, weights: Floats) -> Floats:
        """(m,): the most strain energy that a unit of trace can store in each element."""
        return self._per_element(
            (part, part.largest_energies(u, weights))
            for part in (self.designed, *(part for part, _ in self._constant))
        )

    def stored_energies(self, u: Floats, weights: Floats, X: Floats) -> Floats:
        """(m,): each element's strain energy. In equilibrium they sum to the compliance."""
        return self._per_element(
            (part, part.energies(u, weights, stiffness))
            for part, stiffness in ((self.designed, X), *self._constant)
        )

    def _per_element(self, parts: Iterable[tuple[ElementSet, Floats]]) -> Floats:
        values = np.empty(self.problem.elements)
        for part, own in parts:
            values[part.numbers] = own
        return values


def split_elements(problem: Problem) -> tuple[Integers, Integers]:
    """The numbers of the designed elements, and of the solid ones."""
    solid = np.zeros(problem.elements, bool) if problem.solid is None else problem.solid
    return np.flatnonzero(~solid), np.flatnonzero(solid)


def base_root(problem: Problem) -> Floats:
    """R with RRᵀ = E₀/tr E₀."""
    return np.asarray(np.linalg.cholesky(problem.base_tensor / problem.max_trace), np.float64)


def scalar_strains(root: Floats, B: Floats) -> Floats:
    """RᵀB, with each component as a Gauss point of its own: (m, n_G·N, 1, k).

    The tensor x·RRᵀ acts on B as the 1 × 1 block x does on this.
    """
    return (root.T @ B).reshape(len(B), -1, 1, B.shape[-1])


def _element_set(problem: Problem, numbers: Integers, strain_map: StrainMap) -> ElementSet:
    own = slice(None) if len(numbers) == problem.elements else numbers
    distinct = numbers if len(problem.strains) > 1 else np.zeros(1, np.int64)
    elements = pack_elements(
        lambda some: strain_map(problem.strains[distinct[some]]),
        len(distinct),
        dof_table(problem.dofs[own]),
        problem.volumes[own],
    )
    return ElementSet(elements, numbers, problem.reduce)


def _solid_stiffness(problem: Problem, numbers: Integers) -> tuple[ElementSet, Floats]:
    part = _element_set(problem, numbers, partial(scalar_strains, base_root(problem)))
    return part, to_batch(np.full(len(numbers), float(problem.max_trace)))
