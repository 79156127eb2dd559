"""A design's deflections and stresses, as an engineer reads them. They are no part of the proof."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.elements.mandel import tensor_to_mandel
from fmo.elements.shapes import SHAPES
from fmo.mesh.geometry import Geometry
from fmo.problem.dof_map import DofMap
from fmo.problem.problem import Problem
from fmo.problem.stress_points import in_own_material, stress_points

_NUMBERS_AT_ONCE = 2**18


class PointStresses(NamedTuple):
    """The true stresses at the Gauss points of some elements, in Mandel notation."""

    span: slice  # of the problem's elements
    values: Floats  # (elements, L, n_G, N)
    shares: Floats  # (elements or 1, n_G): each point's share of its element's volume

    @property
    def means(self) -> Floats:
        """(elements, L, N)."""
        return (self.shares[:, None, None] @ self.values)[:, :, 0]

    def von_mises_in_solid(self, density: Floats) -> Floats:
        """(elements, L): each element's largest, where a share `density` of it bears the stress."""
        normal = self.values[..., : 2 if self.values.shape[3] == 3 else 3]
        whole = np.einsum("ilga,ilga->ilg", self.values, self.values)
        squares = 1.5 * whole - 0.5 * np.einsum("ilga->ilg", normal) ** 2
        return np.sqrt(squares.max(axis=2).clip(0)) / np.where(density > 0, density, 1)[:, None]


def at_nodes(geometry: Geometry, vectors: Floats) -> Floats:
    """Vectors (L, n) over the free unknowns as (L, nodes, d), with zero on the supports."""
    return DofMap(geometry.node_dofs, vectors.shape[1]).gather(vectors)


def at_unknowns(problem: Problem, nodal: Floats) -> Floats:
    """The inverse of `at_nodes`."""
    assert problem.geometry is not None
    return DofMap(problem.geometry.node_dofs, problem.free_dofs).scatter(nodal)


def point_stresses(
    problem: Problem, E: Floats, displacements: Floats, stresses: Floats | None
) -> Iterator[PointStresses]:
    """From a result's `stresses` if it has any, or else its displacements. It needs a mesh.

    B, and so `stresses`, carry the root of each Gauss point's volume, thickness included.
    """
    geometry, (distinct, points, size, _) = problem.geometry, problem.strains.shape
    assert geometry is not None
    step = max(_NUMBERS_AT_ONCE // (max(len(displacements) * points, size) * size), 1)
    for start in range(0, problem.elements, step):
        span = slice(start, start + step)
        own = span if distinct > 1 else slice(1)
        B, local = problem.strains[own], problem.dof_map.gather(displacements, span).swapaxes(0, 1)
        if (found := stress_points(problem, own)) is None:
            strains = _mean_strains(geometry.nodes, geometry.element_nodes[span], local)
            yield PointStresses(span, (strains @ E[span])[:, :, None], np.ones((1, 1)))
            continue
        scaled = (
            _strains(B, local) @ E[span, None]
            if stresses is None
            else stresses[:, span].swapaxes(0, 1)
        )
        roots = found.roots
        if geometry.sections is not None:
            scaled, roots = in_own_material(problem, span, found, scaled)
        # A cell with fewer Gauss points than the others has zeros for the rest.
        values = scaled / np.where(roots > 0, roots, np.inf)[:, None, :, None]
        yield PointStresses(span, values, roots**2 / (roots**2).sum(axis=1, keepdims=True))


def _strains(B: Floats, local: Floats) -> Floats:
    """(elements, L, n_G, N) from the elements' own displacements (elements, L, k)."""
    rows = B.reshape(len(B), -1, B.shape[3])
    return (local @ rows.mT).reshape(*local.shape[:2], *B.shape[1:3])


def _mean_strains(nodes: Floats, cells: Integers, local: Floats) -> Floats:
    """(elements, L, N), from the mesh's own shape functions."""
    d, sizes = nodes.shape[1], (cells >= 0).sum(axis=1)
    nodal, gradients = local.reshape(*local.shape[:2], -1, d), np.empty((*local.shape[:2], d, d))
    for size in np.unique(sizes).tolist():
        rows = sizes == size
        measures, slopes = SHAPES[d, size].spatial_gradients(nodes[cells[rows, :size]])
        mean = np.einsum("mg,mgdk->mdk", measures / measures.sum(axis=1, keepdims=True), slopes)
        gradients[rows] = mean[:, None] @ nodal[rows, :, :size]
    return tensor_to_mandel(gradients)
