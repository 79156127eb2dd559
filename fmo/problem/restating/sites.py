"""Where a problem's selections and nodal values fall on the mesh of a shape."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from fmo.arrays import Booleans, Floats
from fmo.errors import InputError
from fmo.mesh.mesh import Mesh
from fmo.mesh.named_groups import find_name
from fmo.mesh.selection import nodes_in_groups, within
from fmo.mesh.where import Selection
from fmo.problem.carriers import (
    Carrier,
    cell_carrier,
    clipped,
    load_carrier,
    meeting,
    sides_beyond,
)
from fmo.problem.dof_map import DofMap
from fmo.problem.inertia import at_points
from fmo.problem.problem import Problem
from fmo.problem.restating.labels import (
    ENVELOPE,
    envelope_of,
    own_mesh,
    with_groups,
)
from fmo.problem.restating.nodal import LEAST_SHARE, LOST, OUTSIDE, Transfer
from fmo.problem.sites import Sites, moved_to

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_NOTICED_SHARE = 0.98


class ShapeSites(Sites):
    """A load on the envelope's boundary stays there: the shape's free surface takes none of it."""

    def __init__(self, problem: Problem, mesh: Mesh) -> None:
        self._problem, self._envelope = problem, envelope_of(problem)
        self.own, self.notices = own_mesh(problem), list[str]()
        if mesh.dimension != self.own.dimension:
            kinds = ("plate", "solid")[:: 1 if mesh.dimension == 3 else -1]
            raise InputError(
                f"{problem.name}: the problem is a {kinds[0]}, and the mesh a {kinds[1]}"
            )
        mesh = replace(mesh, plane=self.own.plane, offset=self.own.offset)
        super().__init__(with_groups(mesh, self._envelope))

    @cached_property
    def transfer(self) -> Transfer:
        return Transfer(self.own, self.mesh)

    def reaches(self, where: Selection) -> bool:
        return bool(self._selected(where).any())

    def nodes(self, where: Selection) -> Booleans:
        if not (selected := self._selected(where)).any():
            raise InputError(f"{where.place}: the shape has lost all that this selects")
        return selected

    def patch(self, where: Selection) -> Carrier | None:
        """On the true boundary."""
        return self._envelope.patch(where, self._envelope.diagonal / 30)

    def _selected(self, where: Selection) -> Booleans:
        mesh = self.mesh
        own = replace(where, groups=tuple(self._present(where)))
        selected = np.zeros(len(mesh.nodes), dtype=bool)
        if own.groups or not where.groups:
            selected = super()._selected(own)
        if selected.any() or (self._envelope.is_shape and where.groups) or self.patch(where):
            return selected
        # A point or a line that this mesh does not follow, or a place on the cells' steps.
        source = self._source(where)
        marked = nodes_in_groups(source, where) & within(where, source.nodes, source.tolerance)
        transfer = self.transfer if source is self.own else Transfer(source, mesh)
        return transfer.held(marked, where.place, must_reach=False)

    def _carrier(self, where: Selection) -> Carrier:
        mesh = self.mesh
        if true := self.patch(where):
            names = self._present(where) if where.groups else [ENVELOPE]
            blocks = [
                b
                for name in names
                for b in mesh.groups[name]
                if b.shape.dimension == true.dimension
            ]
            if len(names) > 1:
                blocks = [
                    blocks[0]._replace(
                        nodes=np.unique(np.vstack([b.nodes for b in blocks]), axis=0)
                    )
                ]
            found = clipped(mesh, meeting(blocks, sides_beyond(mesh, where)), where)
            self._require_most(found, true, where, LEAST_SHARE)
            assert found is not None
            return found._replace(is_boundary=True)
        true = load_carrier(self._source(where), where)
        if true.dimension == mesh.dimension:
            cells = [b for name in self._present(where) for b in mesh.groups[name]]
            found = cell_carrier(mesh, cells if where.groups else mesh.cell_sets, where)
            if found and found.rule.weights.sum() > LEAST_SHARE * true.rule.weights.sum():
                return found
        elif true.dimension and self.reaches(where):
            with suppress(InputError):
                found = load_carrier(mesh, where)
                is_alike = found.dimension == true.dimension
                if is_alike and np.isclose(found.rule.weights.sum(), true.rule.weights.sum(), 0.02):
                    return found
        return moved_to(mesh, true._replace(is_boundary=True), where.place, OUTSIDE, LOST)

    def _present(self, where: Selection) -> list[str]:
        """The selection's groups, less those of which the shape has nothing."""
        mesh = self.mesh
        names = [find_name(mesh, name, where.place) for name in where.groups]
        return [
            name
            for name in names
            if name in mesh.homonyms or any(len(block.nodes) for block in mesh.groups[name])
        ]

    def _source(self, where: Selection) -> Mesh:
        body = self._envelope.body
        return body if where.groups and isinstance(body, Mesh) else self.own

    def _require_most(
        self, found: Carrier | None, true: Carrier, where: Selection, least: float
    ) -> None:
        share = found.rule.weights.sum() / true.rule.weights.sum() if found else 0.0
        if share < _NOTICED_SHARE:
            lost = f"{1 - share:.0%}" if share else "all"
            cause = (
                f"{where.place}: the shape has lost {lost} of the {true.describe()} that this loads"
            )
            if share < least:
                raise InputError(cause)
            self.notices.append(f"{cause}, so the rest carries the load")

    @cached_property
    def _at_nodes(self) -> DofMap:
        assert self._problem.geometry is not None
        return DofMap(self._problem.geometry.node_dofs, self._problem.free_dofs)

    @property
    def own_fixed(self) -> Booleans:
        return self._at_nodes.table < 0

    @cached_property
    def own_forces(self) -> Floats:
        """(cases, nodes, d) on the problem's own mesh, without the inertia of attached masses."""
        problem, at_nodes = self._problem, self._at_nodes
        loads = problem.loads
        if problem.fixed_mass and (fields := problem.cases.accelerations) is not None:
            moves = at_nodes.scatter(np.array([at_points(own, self.own.nodes) for own in fields]))
            inertia = (problem.fixed_mass.matrix @ moves.T).T
            loads = np.where(np.isclose(loads, inertia, 1e-9, 0), 0.0, loads - inertia)
        forces = at_nodes.gather(loads)
        sizes = np.abs(forces).max(axis=(1, 2), keepdims=True)
        return np.where(np.abs(forces) > 1e-12 * sizes, forces, 0.0)

    def nodal_supports(self, *, must_reach: bool) -> Booleans:
        columns, which = np.unique(self.own_fixed, axis=1, return_inverse=True)
        held = [
            self.transfer.held(own, self._problem.name, must_reach=must_reach) for own in columns.T
        ]
        return np.column_stack(held)[:, which]

    def nodal_forces(self) -> Floats:
        problem, fixed = self._problem, self.own_fixed
        return np.array(
            [
                self.transfer.forces(forces, fixed, f"{problem.name}, {problem.case_label(case)}")
                for case, forces in enumerate(self.own_forces)
            ]
        )

    @cached_property
    def own_masses(self) -> Floats:
        """(nodes,)"""
        if (mass := self._problem.fixed_mass) is None:
            return np.zeros(len(self.own.nodes))
        masses = self._at_nodes.gather(mass.matrix.sum(axis=1)[None])[0]
        masses = np.take_along_axis(masses, np.abs(masses).argmax(axis=1)[:, None], 1)[:, 0]
        return np.where(np.abs(masses) > 1e-12 * mass.total, masses, 0.0)

    def nodal_mass(self) -> "csr_array":
        from scipy import sparse

        along_one = self.transfer.mass(self.own_masses, self._problem.name)
        return sparse.kron(along_one, sparse.eye_array(self.mesh.dimension), format="csr")
