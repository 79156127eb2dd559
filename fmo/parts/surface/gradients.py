"""A shape's behaviour, and how that changes to first order as its free vertices move outward.

The derivatives are those of the quadratic analysis itself. A move V changes a displacement's
gradient by −∇u∇V, and the forces that its stress σ exerts by ∫ (δσ + σ div V − σ∇Vᵀ)∇N.
"""

import numpy as np
from scipy.sparse import coo_array, csr_array, eye_array, vstack

from fmo.analysis.elements import from_nodal, to_nodal
from fmo.analysis.solvers.direct import DirectSolver
from fmo.arrays import Floats, Integers
from fmo.elements.mandel import mandel_to_tensor, tensor_to_mandel
from fmo.mesh.fitted import FREE_SURFACE, group_rows, outer_facets
from fmo.mesh.mesh import chunks
from fmo.mesh.surface.manifold import areas, unit
from fmo.parts.limits.utilisation import Behaviour, Slopes
from fmo.parts.surface.analysis import FittedAnalysis
from fmo.parts.surface.placing import CURVED, freedoms
from fmo.problem.inertia import at_points
from fmo.problem.limits import DEFLECTION, VON_MISES
from fmo.results.fields import at_nodes

_TOLERANCE = 1e-3
_GRAZING = 0.3  # of its area that a vertex on a rim must sweep, as it moves along the envelope


class ShapeDerivatives:
    """By the heights (vertices,) through which the vertices that can move do so."""

    def __init__(self, analysis: FittedAnalysis) -> None:
        self._analysis, mesh, found = analysis, analysis.linear, analysis.behaviour
        problem, geometry = analysis.problem, analysis.problem.geometry
        assert geometry is not None
        free, vectors = group_rows(mesh, FREE_SURFACE, mesh.dimension), np.zeros_like(mesh.nodes)
        np.add.at(vectors, free, areas(mesh.nodes, free)[:, None] / mesh.dimension)
        ways = np.einsum(
            "vab,vb->va", freedoms(mesh, outer_facets(mesh.cells), free, CURVED), unit(vectors)
        )
        self._vertices = own = np.flatnonzero(np.vecdot(ways, ways) > _GRAZING**2)
        self._ways = ways[own] / np.vecdot(ways[own], ways[own])[:, None]
        self.places, self.areas = mesh.nodes[own], vectors[own]  # the areas are outward vectors
        self.volumes = np.linalg.norm(self.areas, axis=1)
        masses = (problem.mass_density or 0) * analysis.thickness * self.volumes
        numbers = np.full(len(mesh.nodes), -1)
        numbers[own] = np.arange(len(own))
        moving = eye_array(len(mesh.nodes), format="csr")[:, own]
        halves = (moving[analysis.ends[:, 0]] + moving[analysis.ends[:, 1]]) / 2
        self._following = vstack([moving, halves])  # mid-side nodes follow their ends
        rows, corners = np.nonzero(numbers[mesh.cells] >= 0)
        self._pairs = rows, corners, numbers[mesh.cells[rows, corners]]  # of a cell and a vertex

        self._forces: list[csr_array] = []  # for each case: those that are left over
        self.compliances = np.empty((problem.load_cases, len(own)))  # of their logarithms
        for case, u in enumerate(found.displacements):
            exerted, weight = self._changes(u), self._weight(case, masses)
            self._forces.append(weight - exerted)
            self.compliances[case] = u @ (2 * weight - exerted) / found.compliances[case]
        self._eigenvalues = np.empty((len(found.eigenvalues), len(own)))  # likewise
        for mode, shape in enumerate(from_nodal(analysis.shapes)):
            moves = at_nodes(geometry, shape[None])[0, own]
            stiffening = shape @ self._changes(shape) / found.eigenvalues[mode]
            self._eigenvalues[mode] = stiffening - masses * np.vecdot(moves, moves)
        kinds = {limit.response for limit in problem.stated_limits}
        self._needs_solves = bool(kinds & {VON_MISES, DEFLECTION})

    def behaviour(self, heights: Floats) -> Behaviour:
        """The first-order estimate."""
        found = self._analysis.behaviour
        u, stresses = found.displacements, found.stresses
        if self._needs_solves and heights.any():
            change = self._solved(np.array([each @ heights for each in self._forces]))
            u = u + change
            if found.points:
                motion = self._following @ (heights[:, None] * self._ways)
                stresses = stresses + self._analysis.nodal.change(change, motion)
        return found._replace(
            displacements=u,
            stresses=stresses,
            compliances=found.compliances * np.exp(self.compliances @ heights),
            eigenvalues=found.eigenvalues * np.exp(self._eigenvalues @ heights),
        )

    def gradient(self, at: Behaviour, slopes: Slopes) -> Floats:
        """By the heights, of what has these slopes `at` a behaviour."""
        forces = slopes.displacements
        total = (slopes.compliances * at.compliances) @ self.compliances
        total += (slopes.eigenvalues * at.eigenvalues) @ self._eigenvalues
        if at.points:
            by_displacements, by_motion = self._analysis.nodal.slopes(slopes.stresses)
            forces = forces + by_displacements
            total += np.vecdot(self._following.T @ by_motion, self._ways)
        if self._needs_solves:
            total += sum(p @ F for p, F in zip(self._solved(forces), self._forces, strict=True))
        return total

    def _solved(self, forces: Floats) -> Floats:
        stiffness, forces = self._analysis.stiffness, to_nodal(forces)
        if isinstance(stiffness, DirectSolver):
            return from_nodal(stiffness.precondition(forces))
        return from_nodal(stiffness.solve(forces, _TOLERANCE).u)

    def _weight(self, case: int, masses: Floats) -> csr_array:
        """(n, vertices): that of the material which is added."""
        problem, fields = self._analysis.problem, self._analysis.problem.cases.accelerations
        assert problem.geometry is not None
        forces = 0 * self.places if fields is None else at_points(fields[case], self.places)
        dofs, columns = problem.geometry.node_dofs[self._vertices], np.arange(len(masses))
        return self._matrix(masses[:, None] * forces, dofs, columns, problem.free_dofs)

    def _changes(self, vector: Floats) -> csr_array:
        """Of Ku, with the displacements held."""
        analysis, problem = self._analysis, self._analysis.problem
        [(shape, _)], (rows, corners, columns) = analysis.mesh.cell_sets, self._pairs
        following, gradients = shape.linear.values(shape.nodes).T, analysis.gradients(vector)
        stresses = mandel_to_tensor(tensor_to_mandel(gradients) @ problem.base_tensor)
        forces = np.empty((len(rows), problem.dofs.shape[1]))
        for some in chunks(len(rows), 8192):
            own, ways = rows[some], self._ways[columns[some]][:, None, :, None]
            slopes, measures = analysis.slopes[own], analysis.measures[own][..., None]
            spread = (slopes @ following[corners[some], None, :, None]).mT  # ∇V = way ⊗ spread
            change = -tensor_to_mandel(gradients[own] @ ways * spread) @ problem.base_tensor
            stress = stresses[own]
            whole = (
                mandel_to_tensor(change) + stress * (spread @ ways) - stress @ spread.mT * ways.mT
            )
            exerted = (measures[..., None] * whole @ slopes).sum(axis=1)
            forces[some] = exerted.mT.reshape(len(own), -1)
        return self._matrix(forces, problem.dofs[rows], columns, problem.free_dofs)

    def _matrix(self, values: Floats, rows: Integers, columns: Integers, count: int) -> csr_array:
        kept = (rows >= 0) & (values != 0)
        places = rows[kept], np.broadcast_to(columns[:, None], rows.shape)[kept]
        return csr_array(coo_array((values[kept], places), shape=(count, len(self._vertices))))
