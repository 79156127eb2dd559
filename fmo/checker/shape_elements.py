"""Quadratic triangles and tetrahedra, from their barycentric coordinates.

Stresses are tensors, and nodal fields are (nodes, d).
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.elements.base_material import BaseMaterial

EDGES = np.array([(0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3)])  # of the mid-side nodes
_CELLS_AT_ONCE = 1024


def functions(barycentric: Floats) -> tuple[Floats, Floats]:
    """Values (points, k) and reference gradients (points, k, d)."""
    count = barycentric.shape[1]
    first, second = EDGES[: count * (count - 1) // 2].T
    slopes, own = np.vstack([-np.ones(count - 1), np.eye(count - 1)]), barycentric[:, :, None]
    values = [
        barycentric * (2 * barycentric - 1),
        4 * barycentric[:, first] * barycentric[:, second],
    ]
    on_edges = 4 * (own[:, first] * slopes[second] + own[:, second] * slopes[first])
    return np.hstack(values), np.concatenate([(4 * own - 1) * slopes, on_edges], axis=1)


def energy_density(material: BaseMaterial, gradients: Floats) -> Floats:
    """σ:ε."""
    return np.einsum("...ab,...ab->...", stress(material, gradients), gradients)


def stress(material: BaseMaterial, gradients: Floats) -> Floats:
    """From displacement gradients (..., d, d). A plate is in plane stress."""
    d, young, poisson = gradients.shape[-1], material.youngs_modulus, material.poisson_ratio
    dilation = np.einsum("...aa->...", gradients)[..., None, None] * np.eye(d)
    lateral = poisson / (1 - 2 * poisson if d == 3 else 1 - poisson)
    return young / (1 + poisson) * ((gradients + gradients.mT) / 2 + lateral * dilation)


def von_mises(stresses: Floats) -> Floats:
    squares = np.einsum("...ab,...ab->...", stresses, stresses)
    return np.sqrt((1.5 * squares - 0.5 * np.einsum("...aa->...", stresses) ** 2).clip(0))


class Strained(NamedTuple):
    forces: Floats  # Ku
    von_mises: Floats  # (nodes,): of the cells' stresses, averaged by volume
    scatter: Floats  # (nodes,): of their differences from that, as a root mean square
    mean_stress: Floats  # (nodes,)


class Body:
    def __init__(
        self, nodes: Floats, cells: Integers, thickness: float, material: BaseMaterial
    ) -> None:
        self.nodes, self.cells, self.thickness, self.material = nodes, cells, thickness, material
        d = nodes.shape[1]
        # The rule of degree 2 has a point toward each corner.
        low = (1 - 1 / np.sqrt(d + 2)) / (d + 1)
        self._points = low + np.eye(d + 1) / np.sqrt(d + 2)
        self._weight = 1 / (6 if d == 2 else 24)

    def is_inside_out(self) -> bool:
        return not all((measures > 0).all() for _, _, measures, _ in self._integration())

    def element_gradients(self) -> Iterator[tuple[Integers, Floats, Floats]]:
        """Some cells, the volumes (cells, points) of their Gauss points, and ∇N there."""
        slopes = functions(self._points)[1]
        for cells, positions in self._chunks():
            jacobians = (positions - positions[:, :1]).mT[:, None] @ slopes
            measures = self._weight * self.thickness * np.linalg.det(jacobians)
            yield cells, measures, slopes @ np.linalg.inv(jacobians)

    def strained(self, u: Floats) -> Strained:
        corners = np.eye(len(self._points))
        places = np.vstack([corners, corners[EDGES[: self.cells.shape[1] - len(corners)]].mean(1)])
        extrapolation = places @ np.linalg.inv(self._points)
        forces, at_nodes, sizes = np.zeros_like(u), [], []
        for cells, measures, slopes in self.element_gradients():
            stresses = stress(self.material, u[cells].mT[:, None] @ slopes)
            np.add.at(forces, cells, (slopes @ (stresses * measures[..., None, None])).sum(axis=1))
            at_nodes.append(np.einsum("kg,mgab->mkab", extrapolation, stresses, optimize=True))
            sizes.append(measures.sum(axis=1))
        own, volumes = np.concatenate(at_nodes), np.concatenate(sizes)[:, None]
        totals, squares = np.zeros((2, len(u)))
        np.add.at(totals, self.cells, volumes)
        shares, means = volumes / totals[self.cells], np.zeros((len(u), *own.shape[2:]))
        np.add.at(means, self.cells, shares[..., None, None] * own)
        np.add.at(squares, self.cells, shares * von_mises(own - means[self.cells]) ** 2)
        return Strained(forces, von_mises(means), np.sqrt(squares), np.einsum("naa->n", means) / 3)

    def moments(self) -> tuple[Floats, Floats]:
        """The centroid, and ∫ (r, 1)(r, 1)ᵀ about it."""
        d = self.nodes.shape[1]
        origin, total = self.nodes[0], np.zeros((d + 1, d + 1))
        for _, values, measures, positions in self._integration():
            arms = np.insert(values @ (positions - origin), d, 1, axis=2).reshape(-1, d + 1)
            total += arms.T @ (arms * measures.reshape(-1, 1))
        shift = np.eye(d + 1)
        shift[:d, d] = -total[d, :d] / total[d, d]
        return origin - shift[:d, d], shift @ total @ shift.T

    def mass_matrices(self) -> Iterator[tuple[Integers, Floats]]:
        """Some cells, and their ∫ N_a N_b."""
        for cells, values, measures, _ in self._integration():
            yield cells, values.T @ (measures[:, :, None] * values)

    def mass_times(self, field: Floats) -> Floats:
        """At unit density."""
        total = np.zeros_like(field)
        for cells, matrices in self.mass_matrices():
            np.add.at(total, cells, matrices @ field[cells])
        return total

    def _integration(self) -> Iterator[tuple[Integers, Floats, Floats, Floats]]:
        """By Gauss's rule on a cube that is collapsed to the simplex."""
        d = self.nodes.shape[1]
        roots, weights = np.polynomial.legendre.leggauss(4)
        steps = np.array(list(product((roots + 1) / 2, repeat=d)))
        left = np.cumprod(np.insert(1 - steps, 0, 1, axis=1), axis=1)
        shares = np.prod(list(product(weights / 2, repeat=d)), axis=1) * left[:, :d].prod(axis=1)
        values, slopes = functions(np.column_stack([left[:, d], steps * left[:, :d]]))
        for cells, positions in self._chunks():
            tangents = np.tensordot(positions - positions[:, :1], slopes, (1, 1))
            x, y, *z = np.moveaxis(tangents, 1, 0)
            flat = x[..., 0] * y[..., 1] - x[..., 1] * y[..., 0]
            jacobians = np.vecdot(np.cross(x, y), z[0]) if z else flat
            yield cells, values, self.thickness * shares * jacobians, positions

    def _chunks(self) -> Iterator[tuple[Integers, Floats]]:
        for start in range(0, len(self.cells), _CELLS_AT_ONCE):
            cells = self.cells[start : start + _CELLS_AT_ONCE]
            yield cells, self.nodes[cells]
