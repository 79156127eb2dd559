"""A deck's supports and loads on the mesh that is computed on.

That mesh may have more nodes than the file or fewer. So what the deck says of nodes is tied to
the facets and edges that they cover, which ride through refinement as private groups.
"""

from dataclasses import replace

import numpy as np

from fmo.arrays import Booleans, Floats
from fmo.elements.shapes import POINT
from fmo.mesh.mesh import CellSet, Mesh, describe_point
from fmo.mesh.named_groups import PRIVATE_MARK
from fmo.problem.deck.loading import CaseLoads, FileNodes
from fmo.problem.deck.patches import cells_at, covered_sides
from fmo.problem.deck.record import DeckModel


class PlacedDeck:
    """Made from a file's mesh at its final order. Refine `mesh`, and ask about the result."""

    def __init__(self, deck: DeckModel, mesh: Mesh, *, supports: bool, loads: bool) -> None:
        self._deck = deck
        self._nodes = FileNodes(deck, mesh)
        self._cases = [CaseLoads(self._nodes, case) for case in deck.cases] if loads else []
        self.places = tuple(f"{deck.path}: {case.place}" for case in self._cases)
        groups = {f"{PRIVATE_MARK}case {i}": case.sides for i, case in enumerate(self._cases)}
        if supports:
            groups |= {f"{PRIVATE_MARK}held {a}": self._held(a) for a in range(mesh.dimension)}
        self.mesh = replace(mesh, groups={**mesh.groups, **groups})

    def fixed(self, mesh: Mesh) -> Booleans:
        """(nodes, d)"""
        fixed = np.zeros(mesh.nodes.shape, dtype=bool)
        for axis in range(mesh.dimension):
            for block in mesh.groups[f"{PRIVATE_MARK}held {axis}"]:
                fixed[block.nodes, axis] = True
        return fixed

    def forces(self, mesh: Mesh, thickness: float | None) -> Floats:
        """(cases, nodes, d). Without a `thickness`, a plate's edges have the deck's."""
        groups = (mesh.groups[f"{PRIVATE_MARK}case {index}"] for index in range(len(self._cases)))
        pairs = zip(self._cases, groups, strict=True)
        forces = np.array([case.on(mesh, sides, thickness) for case, sides in pairs])
        if any(case.is_moved(mesh) for case in self._cases):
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
