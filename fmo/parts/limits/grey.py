"""The limits of a grey design, in which a cell's stiffness is a power of its density."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array

from fmo.analysis.elements import from_nodal, to_nodal
from fmo.analysis.equilibrium import singular_stiffness
from fmo.analysis.solvers.choice import choose_solver
from fmo.arrays import Floats
from fmo.mesh.strain import point_factors
from fmo.parts.limits.adjoint import adjoint_of, modes_of, strains_of
from fmo.parts.limits.utilisation import Behaviour, Reading, Slopes, StressPoints, readings
from fmo.problem.limits import VON_MISES, Limit
from fmo.problem.problem import Problem
from fmo.runtime.state import State

_VOID = 1e-4  # of the stiffness
_RELAXATION = 0.5  # a stress counts times this power of the density, or voids could never form
_FAINT = 0.02  # below the root of this density the mass vanishes fast, and with it any local mode
_STIFFNESS = 0.15
_FIRST_STEPS, _STEPS = 20, 4  # of multigrid, from rest and from the last design


class GreyLimits:
    def __init__(self, problem: Problem, limits: tuple[Limit, ...], centres: Floats) -> None:
        self._problem, self._limits, self._centres = problem, limits, centres
        self._stiffness = choose_solver(problem, problem.base_tensor)
        self._u, self._adjoints = np.zeros((2, problem.free_dofs + 1, problem.load_cases))
        self._shapes: Floats | None = None
        self.compliances = np.zeros(problem.load_cases)

    def assess(
        self, density: Floats, power: float, weigh: Callable[[list[Reading]], list[Floats]]
    ) -> Floats:
        """How fast the weighted whole falls with each density."""
        problem, limits, m = self._problem, self._limits, len(density)
        shares, squares = _VOID + density**power, density**2 + _FAINT
        masses = (1 + _FAINT) * density**3 / squares
        if not self._stiffness.update(shares):
            raise singular_stiffness(problem)
        loads = problem.loads_on(masses)
        u = from_nodal(self._follow(self._u, to_nodal(loads)))
        eigenvalues, self._shapes = modes_of(
            problem, limits, self._stiffness, masses + 1e-9, self._shapes
        )
        self.compliances = np.vecdot(loads, u)
        stresses = strains_of(problem, u) @ problem.base_tensor
        points = self._points(density)
        found = Behaviour(
            u,
            self.compliances,
            stresses if points else stresses[:, :0],
            eigenvalues,
            points,
            self._presence(density),
        )
        own = list(readings(problem, limits, found))
        adjoint = adjoint_of(
            problem,
            found,
            self._shapes,
            Slopes.of(found, own, weigh(own)),
            lambda forces: self._follow(self._adjoints, forces),
            _STIFFNESS,
        )

        works = np.zeros(m)
        for index, (state, dual) in enumerate(zip(adjoint.states, adjoint.adjoints, strict=True)):
            is_case = index < len(u)
            stress = stresses[index] if is_case else self._stresses(state)
            works += np.vecdot(
                stress.reshape(m, -1), strains_of(problem, dual[None]).reshape(m, -1)
            )
        gains = power * density ** (power - 1) * works
        if points:  # a stress is in proportion to its factor
            relaxed = np.einsum(
                "lik,lik->i",
                *(each.reshape(len(u), m, -1) for each in (adjoint.stress_slopes, stresses)),
            )
            gains -= _RELAXATION * relaxed / (density + _VOID)
        for velocity, acceleration in adjoint.inertia:
            assert problem.geometry is not None and problem.mass_density is not None
            table = problem.geometry.element_nodes
            moments = (velocity[table] * (problem.mass_matrices @ acceleration[table])).sum((1, 2))
            slopes = (1 + _FAINT) * density**2 * (squares + 2 * _FAINT) / squares**2
            gains -= problem.mass_density * slopes * moments
        return gains

    def save(self) -> State:
        fields = {"u": self._u.copy(), "adjoints": self._adjoints.copy(), "shapes": self._shapes}
        return fields | {"stiffness": self._stiffness.save()}

    def restore(self, state: State) -> None:
        self._u, self._adjoints = state["u"].copy(), state["adjoints"].copy()
        self._shapes = state["shapes"]
        self._stiffness.restore(state["stiffness"])

    @cached_property
    def _means(self) -> csr_array:
        return _cell_means(self._problem)

    def _follow(self, last: Floats, forces: Floats) -> Floats:
        self._stiffness.improve(last, forces, _STEPS if last.any() else _FIRST_STEPS)
        return last

    def _stresses(self, vector: Floats) -> Floats:
        return strains_of(self._problem, vector[None])[0] @ self._problem.base_tensor

    def _points(self, density: Floats) -> dict[int, StressPoints]:
        """The middles of the cells."""
        if not any(limit.response == VON_MISES for limit in self._limits):
            return {}
        problem, factors = self._problem, (density + _VOID) ** _RELAXATION
        matrix, everywhere = diags_array(factors) @ self._means, np.ones(len(density), bool)
        return {
            index: StressPoints(
                matrix,
                self._centres,
                problem.volumes / (problem.volumes @ density),
                ~(everywhere if limit.cells is None else limit.cells),
            )
            for index, limit in enumerate(self._limits)
            if limit.response == VON_MISES
        }

    def _presence(self, density: Floats) -> Floats:
        """The nodes of voids may move as they like."""
        geometry = self._problem.geometry
        assert geometry is not None
        present = np.zeros(len(geometry.nodes) + 1)
        present[geometry.element_nodes[density > 0.1]] = 1
        return present[:-1]


def _cell_means(problem: Problem) -> csr_array:
    """(m, m·n_G): each cell's mean stress, from E₀Bu."""
    geometry, (distinct, points, *_), m = problem.geometry, problem.strains.shape, problem.elements
    assert geometry is not None
    roots = point_factors(problem.B, geometry.nodes, geometry.element_nodes[:distinct])
    assert roots is not None
    shares = np.broadcast_to(roots / np.square(roots).sum(axis=1, keepdims=True), (m, points))
    return csr_array((shares.ravel(), np.arange(m * points), np.arange(m + 1) * points))
