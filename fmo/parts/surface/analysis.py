"""The equilibrium of a shape during the search, and the readings of its limits."""

import warnings
from contextlib import suppress

import numpy as np
from scipy.sparse import csr_array

from fmo.analysis.elements import from_nodal, to_nodal
from fmo.analysis.solvers.choice import choose_solver
from fmo.analysis.solvers.interface import LinearSolver
from fmo.arrays import Floats
from fmo.elements.mandel import tensor_to_mandel
from fmo.errors import InputError, InputNotice
from fmo.mesh.mesh import Mesh
from fmo.mesh.order import Edges
from fmo.parts.analysis import analyse
from fmo.parts.delivered.curving import quadratic, surface_offsets
from fmo.parts.delivered.recovery import recovered
from fmo.parts.limits.adjoint import modes_of
from fmo.parts.limits.utilisation import Behaviour, Reading, StressPoints, readings
from fmo.parts.surface.stresses import NodalStresses
from fmo.problem.exemptions import judged_points
from fmo.problem.limits import COMPLIANCE, VON_MISES, Limit
from fmo.problem.problem import Problem
from fmo.problem.restating import on_mesh
from fmo.results.fields import at_nodes
from fmo.runtime.memory import InsufficientMemory

_TOLERANCE = 1e-5


class FittedAnalysis:
    """The equilibrium of a shape on quadratic elements, and the readings of its limits.

    A problem without any has a reading for the compliance of each case.
    """

    def __init__(self, whole: Problem, mesh: Mesh, is_curved: bool) -> None:
        edges = Edges(mesh.cell_sets, len(mesh.nodes))
        offsets = np.zeros((len(edges.ends), mesh.dimension))
        self.linear, self.ends = mesh, edges.ends
        self.mesh = quadratic(mesh, surface_offsets(mesh, edges) if is_curved else offsets)
        # Coarse bores lose a little of their area, which is not worth a notice.
        with warnings.catch_warnings(action="ignore", category=InputNotice):
            self.problem = problem = on_mesh(whole, self.mesh, spare_supports=True)
        solid, each_case = np.ones(problem.elements), tuple(range(problem.load_cases))
        limits = problem.stated_limits or (Limit(COMPLIANCE, 1.0, each_case),)
        loads = problem.loads_on(solid)
        self.stiffness = _solver(problem)
        found = self.stiffness.update(solid) and self.stiffness.solve(to_nodal(loads), _TOLERANCE)
        if not (found and found.converged):
            fault = analyse(problem.weighed(solid), solid).fault or "its analysis did not converge"
            raise InputError(f"{problem.name}: {fault}")

        [(shape, cells)], u = self.mesh.cell_sets, from_nodal(found.u)
        self.measures, self.slopes = shape.spatial_gradients(self.mesh.nodes[cells])
        self.thickness = problem.volumes.sum() / self.measures.sum()
        self.measures *= self.thickness
        self.volume = float(problem.volumes.sum() / self.thickness)
        eigenvalues, self.shapes = modes_of(problem, limits, self.stiffness, solid)
        stated = enumerate(whole.stated_limits)
        self._between: dict[int, csr_array] = {}  # of each stress limit: its points, from the nodes
        if any(limit.response == VON_MISES for limit in limits):
            self.nodal = NodalStresses(problem, self.mesh, self.slopes, u)
        points = {i: self._points(whole, i) for i, own in stated if own.response == VON_MISES}
        stresses = self.nodal.at_rest if points else np.zeros((len(u), 0))
        self.behaviour = Behaviour(
            u, np.vecdot(loads, u), stresses, eigenvalues, points, np.ones(len(self.mesh.nodes))
        )
        self._limits = limits
        self.readings = self.readings_of(self.behaviour)

    def gradients(self, vector: Floats) -> Floats:
        """∂u_a/∂x_b (m, n_G, d, d) at the Gauss points, of displacements (n,)."""
        assert self.problem.geometry is not None
        u, (m, points, d, k) = at_nodes(self.problem.geometry, vector[None])[0], self.slopes.shape
        local = self.slopes.reshape(m, -1, k) @ u[self.mesh.element_nodes]
        return local.reshape(m, points, d, d).mT

    def readings_of(self, behaviour: Behaviour) -> list[Reading]:
        return list(readings(self.problem, self._limits, behaviour))

    def scatters(self) -> list[Floats | float]:
        """Of each reading: how far the cells' stresses differ at its points, over their mean."""
        shares = []
        for u in self.behaviour.displacements if self._between else ():
            at_points = tensor_to_mandel(self.gradients(u)) @ self.problem.base_tensor
            found = recovered(self.mesh, self.problem.volumes, at_points)
            shares.append(found.scatter / found.von_mises.clip(found.scatter + 1e-300))
        return [
            self._between[index] @ shares[case] if index in self._between else 0.0
            for index, limit in enumerate(self._limits)
            for case in limit.cases or [0]  # a frequency has none
        ]

    def _points(self, whole: Problem, index: int) -> StressPoints:
        """The nodes, and then the rim of what is excepted. A stress is the verdict's mean."""
        cells, nodes = self.mesh.element_nodes, self.mesh.nodes
        judged = judged_points(whole, whole.stated_limits[index], self.mesh)
        is_rim, every = judged.shares > 0, np.arange(len(nodes))
        ends = np.vstack([np.column_stack([every, every]), judged.ends[is_rim]])
        shares, count = np.append(np.zeros(len(nodes)), judged.shares[is_rim]), len(ends)
        between = csr_array(
            (np.column_stack([1 - shares, shares]).ravel(), ends.ravel(), 2 * np.arange(count + 1)),
            shape=(count, len(nodes)),
        )
        self._between[index] = between
        # A node counts for the area that it would have on the surface, where the peaks are.
        measures = (self.nodal.around / np.bincount(cells.ravel())) ** (1 - 1 / self.mesh.dimension)
        measures = measures.clip(np.median(measures))  # or a refined notch would hardly count
        measures /= measures.sum()
        is_excepted = shares == 0
        is_excepted[judged.ends[~is_rim, 0]] = False
        return StressPoints(between, between @ nodes, between @ measures, is_excepted)


def _solver(problem: Problem) -> LinearSolver:
    """A move within limits takes many solves, for which a factorisation pays."""
    if problem.stated_limits:
        with suppress(InsufficientMemory):
            return choose_solver(problem, problem.base_tensor, "direct")
    return choose_solver(problem, problem.base_tensor)
