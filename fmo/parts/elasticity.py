"""Equilibrium of a design in which each cell has a share of the base material's stiffness."""

from typing import NamedTuple

import numpy as np

from fmo.analysis.elements import from_nodal, to_nodal
from fmo.analysis.equilibrium import singular_stiffness
from fmo.analysis.solvers.choice import choose_solver
from fmo.arrays import Floats
from fmo.mesh.mesh import chunks
from fmo.problem.problem import Problem
from fmo.runtime.state import State

_CELLS_AT_ONCE = 2048


def cell_energies(problem: Problem, u: Floats) -> Floats:
    """(m, L): uᵀK_i u of each cell as if it were solid, for nodal vectors (n + 1, L)."""
    (distinct, points, size, k), cases = problem.strains.shape, u.shape[1]
    root, energies = np.linalg.cholesky(problem.base_tensor), np.empty((problem.elements, cases))
    # Congruent cells share one triangular factor of K_i, which has fewer rows than B.
    shared = np.linalg.qr((root.T @ problem.strains[:1][0]).reshape(-1, k)).R.T
    vectors = from_nodal(u)
    for some in chunks(problem.elements, _CELLS_AT_ONCE):
        rows = problem.strains[some].reshape(-1, points * size, k)
        for case, vector in enumerate(vectors):
            local = problem.dof_map.gather(vector[None], some)[0]
            if distinct == 1:
                strains = local @ shared
            else:
                strains = np.einsum("irk,ik->ir", rows, local).reshape(-1, size) @ root
                strains = strains.reshape(len(local), points * size)
            energies[some, case] = np.einsum("ir,ir->i", strains, strains)
    return energies


def spring_energies(problem: Problem, u: Floats) -> Floats:
    """(L,): the same for all springs and beams together."""
    if not problem.links or problem.links.springs is None:
        return np.zeros(u.shape[1])
    return np.square(problem.links.springs @ u[:-1]).sum(axis=0)


class Response(NamedTuple):
    compliances: Floats  # (L,)
    energies: Floats  # (m, L), from `cell_energies`


class Reanalysis:
    """Follows a design as it changes, from its last displacements. No share may be zero."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._loads = problem, to_nodal(problem.loads)
        self._stiffness = choose_solver(problem, problem.base_tensor)
        _ = problem.B  # writes out a solid's once, as every step reads them
        self.u = np.zeros_like(self._loads)

    def respond(self, shares: Floats, steps: int) -> Response:
        """By a factorisation, or by so many multigrid steps from the last `u`.

        The compliance is taken as (f·u)² / uᵀKu, whose error is the square of that in u.
        """
        if not self._stiffness.update(shares):
            raise singular_stiffness(self._problem)
        self._stiffness.improve(self.u, self._loads, steps)
        energies = cell_energies(self._problem, self.u)
        work = np.einsum("nl,nl->l", self._loads, self.u)
        total = shares @ energies + spring_energies(self._problem, self.u)
        return Response(work * (work / total), energies)

    def save(self) -> State:
        return {"u": self.u.copy(), "stiffness": self._stiffness.save()}

    def restore(self, state: State) -> None:
        self.u = state["u"].copy()
        self._stiffness.restore(state["stiffness"])
