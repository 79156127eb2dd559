"""Shape gradients: how a response changes as the free surface moves outward.

For a move V along the normal, dJ = ∫ g V ds. A response with the adjoint displacement p has
g = j − σ(u):ε(p), where j is its own integrand. The compliance is its own adjoint, with j = 0.
"""

import warnings
from typing import NamedTuple

import numpy as np

from fmo.arrays import Floats
from fmo.errors import InputError, InputNotice
from fmo.mesh.fitted import FREE_SURFACE, faces_of, group_rows, positions_in
from fmo.mesh.mesh import Mesh
from fmo.mesh.order import with_middles
from fmo.mesh.surface.manifold import areas
from fmo.parts.analysis import analyse
from fmo.problem.problem import Problem
from fmo.problem.restating import on_mesh


class Gradients(NamedTuple):
    """Of some responses."""

    values: Floats  # (responses,)
    densities: Floats  # (free facets, responses): g


class FittedAnalysis:
    """The equilibrium of a shape on quadratic elements, as seen from its free facets."""

    def __init__(self, problem: Problem, mesh: Mesh) -> None:
        self.mesh, d = with_middles(mesh)[0], mesh.dimension
        # Coarse bores lose a little of their area, which is not worth a notice.
        with warnings.catch_warnings(action="ignore", category=InputNotice):
            self.problem = on_mesh(problem, self.mesh, spare_supports=True)
        analysis = analyse(self.problem, np.ones(self.problem.elements))
        if analysis.fault:
            raise InputError(f"{problem.name}: {analysis.fault}")
        self.displacements, self.compliances = analysis.displacements, analysis.compliances

        facets = group_rows(mesh, FREE_SURFACE, d)
        self.centres, self.areas = mesh.nodes[facets].mean(axis=1), areas(mesh.nodes, facets)
        self.cells, sides = np.divmod(positions_in(facets, faces_of(mesh.cells, d)), d + 1)
        # A strain is linear in a cell, so the Gauss points give it at the centre of a facet.
        shape = self.mesh.cell_sets[0].shape
        centres = (1 - np.eye(d + 1))[::-1] / d
        self._shares = (centres @ np.linalg.inv(shape.linear.values(shape.gauss_rule()[0])))[sides]
        self._shares /= np.sqrt(self.problem.volumes[self.cells, None] / (d + 1))

    def strains(self, vectors: Floats) -> Floats:
        """(free facets, count, N) in Mandel notation, of displacements (count, n)."""
        B = np.einsum("fg,fgsk->fks", self._shares, self.problem.B[self.cells])
        return self.problem.dof_map.gather(vectors, self.cells).swapaxes(0, 1) @ B

    def work_densities(self, vectors: Floats, adjoints: Floats) -> Floats:
        """(free facets, count): σ(u):ε(p), times a plate's thickness."""
        assert self.problem.geometry is not None
        stresses = self.strains(vectors) @ self.problem.base_tensor
        return np.vecdot(stresses, self.strains(adjoints)) * self.problem.geometry.thickness


def compliance_gradients(analysis: FittedAnalysis) -> Gradients:
    """One response for each load case."""
    u = analysis.displacements
    return Gradients(analysis.compliances, -analysis.work_densities(u, u))
