"""A deck's supports, loads and masses on the mesh that is computed on.

That mesh may have more nodes than the file or fewer. So what the deck says of nodes is tied to
the facets and edges that they cover, which ride through refinement as private groups.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from fmo.arrays import Booleans, Floats
from fmo.elements.shapes import POINT
from fmo.mesh.mesh import CellSet, Mesh, describe_point
from fmo.mesh.named_groups import PRIVATE_MARK
from fmo.problem.deck.loading import CaseLoads, FileNodes
from fmo.problem.deck.masses import DeckMasses
from fmo.problem.deck.patches import cells_at, covered_sides
from fmo.problem.deck.record import DeckModel, Key
from fmo.problem.discretize import NodalConditions


class PlacedDeck:
    """Made from a file's mesh at its final order. Refine `mesh`, and ask about the result."""

    def __init__(self, deck: DeckModel, mesh: Mesh, taken: Collection[Key]) -> None:
        self._deck, self._has_supports = deck, "supports" in taken
        self._nodes = FileNodes(deck, mesh)
        self._cases = deck.cases if "load_cases" in taken else []
        self._loads = [CaseLoads(self._nodes, case) for case in self._cases]
        self._masses = None
        groups = {f"{PRIVATE_MARK}case {i}": own.sides for i, own in enumerate(self._loads)}
        if self._has_supports:
            groups |= {f"{PRIVATE_MARK}held {a}": self._held(a) for a in range(mesh.dimension)}
        if "masses" in taken and (deck.nodal_masses or deck.spread_masses):
            for case in (case for case in self._cases if case.spared_mass):
                cause = f"{case.spared_mass} lacks the body load of the cells, or has another"
                raise deck.refusal("masses", f"{case.place}: {cause}, and one field acts on all")
            self._masses = DeckMasses(self._nodes)
            groups |= {f"{PRIVATE_MARK}mass {i}": own for i, own in enumerate(self._masses.sides)}
        self.mesh = replace(mesh, groups={**mesh.groups, **groups})

    def conditions(self, mesh: Mesh, thickness: float | None) -> NodalConditions:
        """Without a `thickness`, a plate's edges have the deck's."""
        forces, mass = self._forces(mesh, thickness) if self._cases else None, None
        if self._masses:
            count, fields = len(self._masses.sides), [case.acceleration for case in self._cases]
            sides = [mesh.groups[f"{PRIVATE_MARK}mass {index}"] for index in range(count)]
            mass, excess = self._masses.on(mesh, sides, fields)
            forces = None if forces is None else forces + excess
        return NodalConditions(
            fixed=self._fixed(mesh) if self._has_supports else None,
            forces=forces,
            places=[f"{self._deck.path}: {case.place}" for case in self._cases],
            names=[case.name for case in self._cases],
            accelerations=np.array([own.acceleration() for own in self._loads]),
            mass=mass if mass is not None and mass.count_nonzero() else None,
        )

    def _fixed(self, mesh: Mesh) -> Booleans:
        """(nodes, d)"""
        fixed = np.zeros(mesh.nodes.shape, dtype=bool)
        for axis in range(mesh.dimension):
            for block in mesh.groups[f"{PRIVATE_MARK}held {axis}"]:
                fixed[block.nodes, axis] = True
        return fixed

    def _forces(self, mesh: Mesh, thickness: float | None) -> Floats:
        """(cases, nodes, d)"""
        groups = (mesh.groups[f"{PRIVATE_MARK}case {index}"] for index in range(len(self._cases)))
        pairs = zip(self._loads, groups, strict=True)
        forces = np.array([case.on(mesh, sides, thickness) for case, sides in pairs])
        if any(case.is_moved(mesh) for case in self._loads):
            self._deck.warn(
                "the order or the level gives the mesh other nodes than the deck's, so its nodal "
                "forces were spread anew over the edges and faces that they cover"
            )
        return forces

    def _held(self, axis: int) -> list[CellSet]:
        deck, mesh, listed = self._deck, self._nodes.mesh, self._nodes.listed
        points = deck.held[deck.held[:, 1] == self._nodes.axes[axis], 0]
        points = points[self._nodes.ends[points, 0] >= 0]
        ends = self._nodes.ends[points]
        held = np.zeros(len(mesh.nodes), dtype=bool)
        held[ends[ends[:, 0] == ends[:, 1], 0]] = True
        for point in points[~held[ends].all(axis=1)][:1]:
            raise deck.refusal(
                "supports",
                f"the mid-side node at {describe_point(deck.points[point])} is held without the "
                "ends of its edge, and 'order: 1' has no such node",
            )
        cells = [
            block.take(np.all((held | ~listed)[block.nodes], axis=1))
            for block in cells_at(mesh, held)
        ]
        return [
            CellSet(POINT, np.flatnonzero(held)[:, None]),
            *covered_sides(mesh, held, listed),
            *(block for block in cells if len(block.nodes)),
        ]
