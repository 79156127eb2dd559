"""A deck's point masses on the mesh that is computed on: M₀ = Tᵀ m T.

Each row of T gives one motion of one mass from those of the nodes. By virtual work, that row is
the nodal forces of a unit force or moment on the mass, so masses are spread just as loads are.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fmo.arrays import Floats
from fmo.mesh.mesh import CellSet, Mesh
from fmo.problem.deck.loading import CaseLoads, FileNodes
from fmo.problem.deck.record import DeckCase, SpreadLoad, SpreadMass
from fmo.problem.deck.spreading import ROUNDING
from fmo.problem.inertia import at_points
from fmo.runtime.memory import require_memory

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_BYTES_PER_ENTRY = 64  # with the copies from which the matrix of the free unknowns is made


class _Motion(NamedTuple):
    """A translation of a spread mass, or its rotation about a principal axis."""

    owner: SpreadMass
    unit_load: SpreadLoad
    inertia: float

    def load(self, field: Floats) -> float:
        """The force or moment of the field (3, 4) on the mass, along this motion."""
        mass, inertia = self.owner.mass, self.owner.inertia
        second = np.trace(inertia) / 2 * np.eye(3) - inertia  # ∫ r rᵀ dm
        moment = np.cross(second, field[:, :3].T).sum(axis=0)  # ∫ r × A r dm
        force = mass * at_points(field, self.owner.centre)
        return float(self.unit_load.force @ force + self.unit_load.moment @ moment)


class DeckMasses:
    """`sides` lists, for each motion, the facets and edges that `on` expects."""

    def __init__(self, nodes: FileNodes) -> None:
        self._nodes = nodes
        self._motions = [
            motion for mass in nodes.deck.spread_masses for motion in _motions(mass, nodes.axes)
        ]
        self._unit_loads = [
            CaseLoads(nodes, DeckCase("a mass", spread_loads=[own.unit_load]), "masses")
            for own in self._motions
        ]
        self.sides = [own.sides for own in self._unit_loads]

    def on(
        self, mesh: Mesh, children: list[list[CellSet]], fields: list[Floats]
    ) -> tuple["csr_array", Floats]:
        """M₀, and the forces (fields, nodes, d) by which the loads on the masses exceed M₀·a.

        T gives the acceleration of a distant mass only if the field is that of a rigid motion,
        which a centrifugal one is not.
        """
        from scipy import sparse

        matrix, excess = self._on_nodes(mesh), np.zeros((len(fields), mesh.nodes.size))
        if self._motions:
            pairs = zip(self._unit_loads, children, strict=True)
            rows = [
                sparse.csr_array(own.on(mesh, sides, None).reshape(1, -1)) for own, sides in pairs
            ]
            entries = {id(own.owner): 0 for own in self._motions}  # a mass's rows share their nodes
            for own, row in zip(self._motions, rows, strict=True):
                entries[id(own.owner)] = max(entries[id(own.owner)], row.nnz**2)
            require_memory(
                _BYTES_PER_ENTRY * sum(entries.values()),
                f"{self._nodes.deck.path}: the matrix of its coupled masses, for which 'masses' "
                "in the problem file can stand",
            )
            T = sparse.vstack(rows, format="csr")
            inertias = np.array([own.inertia for own in self._motions])
            matrix = matrix + T.T @ sparse.diags_array(inertias) @ T
            points = self._nodes.in_space(mesh.nodes)
            for forces, field in zip(excess, fields, strict=True):
                if field.any():
                    seen = inertias * (T @ at_points(field, points)[:, self._nodes.axes].ravel())
                    forces += T.T @ (np.array([own.load(field) for own in self._motions]) - seen)
        return sparse.csr_array(matrix), excess.reshape(len(fields), *mesh.nodes.shape)

    def _on_nodes(self, mesh: Mesh) -> "csr_array":
        """A mass on a mid-side node that the mesh lacks moves with the middle of its edge."""
        from scipy import sparse

        total = sparse.csr_array((len(mesh.nodes),) * 2)
        for points, masses in self._nodes.deck.nodal_masses:
            ends = self._nodes.ends[points]  # old nodes keep their numbers
            places = np.repeat(ends, 2, axis=1).ravel(), np.tile(ends, 2).ravel()
            total += sparse.coo_array((np.repeat(masses / 4, 4), places), shape=total.shape)
        return sparse.kron(total, sparse.eye_array(mesh.dimension), format="csr")


def _motions(mass: SpreadMass, axes: list[int]) -> Iterator[_Motion]:
    """A plate turns only about its normal."""

    def motion(force: Floats, moment: Floats, inertia: float) -> _Motion:
        load = SpreadLoad(mass.nodes, mass.point, force, moment, mass.place, mass.weights)
        return _Motion(mass, load, inertia)

    for direction in np.eye(3)[axes] if mass.mass else ():
        yield motion(direction, np.zeros(3), mass.mass)
    turns = np.eye(3) if len(axes) == 3 else np.delete(np.eye(3), axes, axis=0)
    moments, principal = np.linalg.eigh(turns @ mass.inertia @ turns.T)
    for moment, axis in zip(moments, principal.T @ turns, strict=True):
        if moment > ROUNDING**2 * np.trace(mass.inertia):
            yield motion(np.zeros(3), axis, float(moment))
