"""Straight Timoshenko beams and bars of two nodes, exact under loads at their ends.

A matrix has twelve rows: the translations and rotations of the first node, then the second's,
along the axes of space. A beam's own x runs from its first end to its second.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fmo.arrays import Floats
from fmo.elements.base_material import BaseMaterial
from fmo.elements.beam_sections import BeamSection
from fmo.elements.shapes import LINE

_TURN = np.array([[0.0, 1.0], [-1.0, 0.0]])  # from rotations about y and z to slopes along them


def arm_matrices(arms: Floats) -> Floats:
    """(..., 6, 6): the motion at the end of each rigid arm (..., 3), from that at its start."""
    matrices = np.tile(np.eye(6), (*arms.shape[:-1], 1, 1))
    matrices[..., :3, 3:] = np.cross(np.eye(3), arms[..., None, :]).mT
    return matrices


@dataclass(frozen=True, eq=False)
class Beams:
    """Those of one section and material."""

    nodes: Floats  # (count, 2, 3)
    section: BeamSection
    material: BaseMaterial
    # (count, 3) or (3,): a vector in the plane of each one's x and y. A round section needs none.
    orientations: Floats | None = None
    offsets: Floats | None = None  # (count, 2, 3): rigid arms from the nodes to the ends
    released: tuple[int, ...] = ()  # which of the ends' twelve motions, in own axes, are hinges

    @cached_property
    def lengths(self) -> Floats:
        return np.linalg.norm(self._spans, axis=1)

    @cached_property
    def axes(self) -> Floats:
        """(count, 3, 3): x, y and z as rows. They are NaN where the orientation is along x."""
        x = self._spans / self.lengths[:, None]
        guide = np.eye(3)[abs(x).argmin(axis=1)] if self.orientations is None else self.orientations
        z = np.cross(x, guide)
        sizes = np.linalg.norm(z, axis=1)
        z /= np.where(sizes > 1e-6 * np.linalg.norm(guide, axis=-1), sizes, np.nan)[:, None]
        return np.stack([x, np.cross(z, x), z], axis=1)

    def one(self, row: int) -> "Beams":
        guides = self.axes[[row], 1]
        offsets = None if self.offsets is None else self.offsets[[row]]
        return replace(self, nodes=self.nodes[[row]], orientations=guides, offsets=offsets)

    def stiffness(self) -> Floats:
        """(count, 12, 12)"""
        return self._to_ends.mT @ self._own_stiffness @ self._to_ends

    def mass(self, per_length: float) -> Floats:
        """(count, 12, 12), consistent. Of the section's rotary inertia it has that of twisting."""
        points, weights = LINE.product_rule(4)
        motions = self._motions(points[:, 0])
        inertias = np.array([1, 1, 1, sum(self.section.inertia[:2]) / self.section.area])
        weighted = per_length * self.lengths[:, None, None] * weights[:, None] * inertias
        return np.einsum("cpai,cpa,cpaj->cij", motions, weighted, motions)

    def forces(self, places: Floats, loads: Floats) -> Floats:
        """(count, 12), for forces (count, places, 3) on the centroid at shares of the length."""
        return np.einsum("cpai,cpa->ci", self._motions(places)[:, :, :3], loads @ self.axes.mT)

    def moments(self, places: Floats, loads: Floats) -> Floats:
        """The same for moments, which work on the sections' rotations."""
        s = places[:, None, None]
        straight = (1 - s) * np.eye(3, 12, 3) + s * np.eye(3, 12, 9)
        turns = np.tile(straight, (len(self.nodes), 1, 1, 1))
        mean = _TURN.T @ self._bent_share @ self._strains[:, 4:]
        turns[:, :, 1:] -= 6 * s * (1 - s) * mean[:, None] * any(self.section.inertia)
        return np.einsum("cpai,cpa->ci", turns @ self._to_ends[:, None], loads @ self.axes.mT)

    @property
    def _spans(self) -> Floats:
        ends = self.nodes if self.offsets is None else self.nodes + self.offsets
        return ends[:, 1] - ends[:, 0]

    @cached_property
    def _strains(self) -> Floats:
        """(count, 6, 12): the stretch, the twist, the change of slope, and the ends' mean slope
        against the chord. The ends' motions are those of the centroid, in own axes."""
        strains = np.zeros((len(self.nodes), 6, 2, 6))
        y, z = self.section.shear_centre
        for end, sign in enumerate((-1, 1)):
            strains[:, 0, end, 0] = strains[:, 1, end, 3] = sign
            strains[:, 2:4, end, 4:], strains[:, 4:, end, 4:] = sign * _TURN, _TURN / 2
            sideways = np.array([[1, 0, -z], [0, 1, y]])  # of the shear centre
            strains[:, 4:, end, 1:4] = -sign * sideways / self.lengths[:, None, None]
        return strains.reshape(-1, 6, 12)

    @property
    def _shear_modulus(self) -> float:
        return self.material.youngs_modulus / (2 + 2 * self.material.poisson_ratio)

    @property
    def _rigidity(self) -> Floats:
        yy, zz, yz = self.section.inertia
        return self.material.youngs_modulus * np.array([[yy, yz], [yz, zz]])

    @cached_property
    def _bent_share(self) -> Floats:
        """(count, 2, 2): (1 + Φ)⁻¹, the part of the mean slope that is bending and not shear."""
        flexibility = 1 / (self._shear_modulus * np.array(self.section.shear_areas))
        ratios = 12 * flexibility[:, None] * self._rigidity / self.lengths[:, None, None] ** 2
        return np.asarray(np.linalg.inv(np.eye(2) + ratios), np.float64)

    @cached_property
    def _own_stiffness(self) -> Floats:
        moduli = np.zeros((len(self.nodes), 6, 6))
        moduli[:, 0, 0] = self.material.youngs_modulus * self.section.area
        moduli[:, 1, 1] = self._shear_modulus * self.section.torsion
        moduli[:, 2:4, 2:4] = self._rigidity
        moduli[:, 4:, 4:] = 12 * self._rigidity @ self._bent_share
        return self._strains.mT @ moduli @ self._strains / self.lengths[:, None, None]

    @cached_property
    def _to_ends(self) -> Floats:
        """(count, 12, 12): the centroid's motions at both ends in own axes, from the nodes'."""
        count = len(self.nodes)
        offsets = np.zeros((count, 2, 3)) if self.offsets is None else self.offsets
        maps = np.zeros((count, 12, 12))
        for end, own in enumerate((slice(6), slice(6, 12))):
            arms = arm_matrices(offsets[:, end]).reshape(count, 2, 3, 6)
            maps[:, own, own] = (self.axes[:, None] @ arms).reshape(count, 6, 6)
        to_centroid = np.kron(np.eye(2), arm_matrices(np.array([0, *self.section.centroid])))
        if free := list(self.released):
            # A hinge turns until it carries nothing.
            rows = (to_centroid.T @ self._own_stiffness @ to_centroid)[:, free]
            maps[:, free] -= np.linalg.pinv(rows[:, :, free], 1e-13) @ rows @ maps
        return to_centroid @ maps

    def _motions(self, places: Floats) -> Floats:
        """(count, places, 4, 12): the centroid's translation in own axes, and the twist."""
        s = places[:, None, None]
        straight = (1 - s) * np.eye(4, 12) + s * np.eye(4, 12, 6)
        motions = np.tile(straight, (len(self.nodes), 1, 1, 1))
        if any(self.section.inertia):
            change, mean = self._strains[:, None, 2:4], self._bent_share @ self._strains[:, 4:]
            bow = self.lengths[:, None, None, None] * s * (1 - s)
            motions[:, :, 1:3] += bow * ((1 - 2 * s) * mean[:, None] - change / 2)
        return motions @ self._to_ends[:, None]
