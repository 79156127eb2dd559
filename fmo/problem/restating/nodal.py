"""Supports, loads and masses that are known only at the nodes of a problem's own mesh.

What covers whole facets of its boundary goes to the facets of the other mesh that lie there. The
rest acts at points.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fmo.arrays import Booleans, Floats, Integers
from fmo.errors import InputError
from fmo.mesh.integration import Quadrature, quadrature
from fmo.mesh.mesh import CellSet, Mesh, components, describe_point
from fmo.mesh.proximity import Nearest, interpolation, nearest_facets
from fmo.mesh.simplices import facet_normals, measures, triangulated
from fmo.mesh.topology import boundary_sets, edge_set
from fmo.problem.deck.record import SpreadLoad
from fmo.problem.deck.spreading import equivalent_forces
from fmo.problem.restating.labels import ENVELOPE, nodes_at, nodes_on

if TYPE_CHECKING:
    from scipy.sparse import csr_array

OUTSIDE = 0.5  # of a cell: a point so far beyond the mesh is still its own
LEAST_SHARE = 0.9  # of a loaded face, that a shape must have
_STEPPED_SHARE = 0.6  # likewise where the face is the steps of cells, and so larger than the true
LOST = "the shape has lost it"


class Patch(NamedTuple):
    """Facets that are joined to each other."""

    nodes: Integers  # on the problem's own mesh
    triangles: Booleans  # which of that mesh's boundary
    facets: list[CellSet]  # on the other


class Transfer:
    """From the problem's own mesh to another, which has the group ENVELOPE."""

    def __init__(self, own: Mesh, mesh: Mesh) -> None:
        self._own, self._mesh, self._boundary = own, mesh, boundary_sets(own.cell_sets)
        tables, items = zip(*map(triangulated, self._boundary), strict=True)
        self._triangles, self._items = np.vstack(tables), items
        self._areas = measures(own.nodes, self._triangles)

    def held(self, fixed: Booleans, place: str, *, must_reach: bool = True) -> Booleans:
        """The nodes that stand for those `fixed`."""
        own, mesh, held = self._own, self._mesh, np.zeros(len(self._mesh.nodes), dtype=bool)
        loose, lost = fixed.copy(), []
        for patch in self.patches(fixed, np.zeros_like(fixed)):
            for block in patch.facets:
                held[block.nodes] = True
            loose[patch.nodes] = not patch.facets
            lost += [] if patch.facets else [patch.nodes]
        if loose.any():
            edges = edge_set([b.take(loose[b.nodes].max(axis=1)) for b in own.cell_sets])
            edges = edges.take(fixed[edges.nodes].min(axis=1) & loose[edges.nodes].max(axis=1))
            held[nodes_on(mesh, own.nodes, edges, mesh.tolerance)] = True
            found = np.full(len(fixed), -1)
            found[loose] = nodes_at(mesh, own.nodes[loose], 0.1)
            held[found[found >= 0]] = True
            lost = [nodes for nodes in lost if (found[nodes] < 0).all()]
        for nodes in lost if must_reach else ():
            at = describe_point(own.nodes[nodes].mean(axis=0))
            raise InputError(f"{place}: there is a support at {at}, and {LOST}")
        return held

    def forces(self, forces: Floats, fixed: Booleans, place: str) -> Floats:
        """Each patch keeps its resultant and its moment. What fell on supports is unknown."""
        own, total, rest = self._own, np.zeros(self._mesh.nodes.shape), forces.copy()
        for patch, rule in self._covered(*loaded_and_unknown(forces, fixed), place):
            share = np.zeros_like(forces)
            share[patch.nodes], rest[patch.nodes] = forces[patch.nodes], 0
            tractions = self._tractions(patch, share, rule)
            points = np.vstack([own.nodes[patch.nodes], rule.points])
            missing = np.vstack([share[patch.nodes], -rule.weights[:, None] * tractions])
            total += rule.nodal(tractions + _balancing(points, missing, rule))
        nodes = np.flatnonzero(rest.any(axis=1))
        return total + self._at_points(nodes, place).T @ rest[nodes] if len(nodes) else total

    def mass(self, masses: Floats, place: str) -> "csr_array":
        """(nodes, nodes), for one direction, from each node's own mass."""
        from scipy import sparse

        total, rest = sparse.csr_array((len(self._mesh.nodes),) * 2), masses.copy()
        for patch, rule in self._covered(masses != 0, np.zeros(len(masses), bool), place):
            values, rows, columns = rule.products()
            values *= masses[patch.nodes].sum() / rule.weights.sum()
            total += sparse.coo_array((values, (rows, columns)), shape=total.shape)
            rest[patch.nodes] = 0
        if len(nodes := np.flatnonzero(rest)):
            values = self._at_points(nodes, place)
            total += (values.T * rest[nodes]) @ values
        return total

    def patches(self, marked: Booleans, unknown: Booleans) -> Iterator[Patch]:
        """Of the facets whose nodes are all `marked`, or else `unknown`."""
        masks = [
            (marked | unknown)[b.nodes].min(axis=1) & marked[b.nodes].max(axis=1)
            for b in self._boundary
        ]
        yield from self._joined(masks)

    def loaded_patches(self, loaded: Booleans, fixed: Booleans) -> Iterator[Patch]:
        """A uniform traction leaves the corners of a quadratic triangle without force."""
        unknown = fixed.copy()
        if self._own.order == 2:
            unknown[self._own.cells] = True
            masks = [
                (loaded | unknown)[b.nodes].min(axis=1)
                & loaded[b.nodes[:, len(b.shape.corners) :]].max(axis=1)
                for b in self._boundary
            ]
            return self._joined(masks)
        return self.patches(loaded, unknown)

    def _joined(self, masks: list[Booleans]) -> Iterator[Patch]:
        chosen = np.concatenate([mask[own] for mask, own in zip(masks, self._items, strict=True)])
        tables = [block.nodes[mask] for block, mask in zip(self._boundary, masks, strict=True)]
        nodes = np.concatenate([table.ravel() for table in tables])
        firsts = np.concatenate([table[:, 0].repeat(table.shape[1]) for table in tables])
        labels = components(len(self._own.nodes), firsts, nodes)
        for label in np.unique(labels[nodes]):
            triangles = chosen & (labels[self._triangles[:, 0]] == label)
            is_own = np.append(triangles, False)
            facets = [block.take(is_own[owners]) for block, owners in self._owners]
            members = np.unique(nodes[labels[nodes] == label])
            yield Patch(members, triangles, [block for block in facets if len(block.nodes)])

    @cached_property
    def _owners(self) -> list[tuple[CellSet, Integers]]:
        nodes, found = self._mesh.nodes, []
        for block in self._mesh.groups[ENVELOPE]:
            centres, normals = nodes[block.corners].mean(axis=1), facet_normals(nodes, block.nodes)
            found.append((block, self._nearest(self._triangles, centres, normals).facets))
        return found

    def _nearest(self, triangles: Integers, points: Floats, normals: Floats) -> Nearest:
        """Most points lie on the surface, and are found by a search that is quickly done."""
        nodes = self._own.nodes
        sizes = np.ptp(nodes[triangles], axis=1).max(axis=1)
        found = nearest_facets(nodes, triangles, points, 0.1 * np.median(sizes), normals, 0.5)
        if (far := found.facets < 0).any():
            rest = nearest_facets(nodes, triangles, points[far], 2 * sizes.max(), normals[far])
            for array, values in zip(found, rest, strict=True):
                array[far] = values
        return found

    def _covered(
        self, loaded: Booleans, fixed: Booleans, place: str
    ) -> Iterator[tuple[Patch, Quadrature]]:
        """Where the other mesh is too coarse for a patch, or lacks it, its nodes act as points."""
        for patch in self.loaded_patches(loaded, fixed):
            rule = quadrature(self._mesh, patch.facets)
            share = rule.weights.sum() / self._areas[patch.triangles].sum()
            is_round = len(rule.weights) and (np.abs(rule.normals).max(axis=1) < 0.99).any()
            if share > (_STEPPED_SHARE if self._own.congruent and is_round else LEAST_SHARE):
                yield patch, rule

    def _tractions(self, patch: Patch, forces: Floats, rule: Quadrature) -> Floats:
        """At the rule's points, from the force on each corner over its share of the area."""
        own, triangles = self._own, self._triangles[patch.triangles]
        blocks = [b.take(np.isin(b.nodes, patch.nodes).min(axis=1)) for b in self._boundary]
        if own.order == 2:
            edges = blocks[0].nodes if own.dimension == 2 else edge_set(blocks).nodes
            edges = edges[np.unique(edges[:, 2], return_index=True)[1]]
            forces = forces.copy()
            np.add.at(forces, edges[:, :2], forces[edges[:, 2:]] / 2)
        shares = quadrature(own, [block.linear for block in blocks]).nodal(1.0)
        at_corners = forces / np.where(shares > 0, shares, np.inf)[:, None]
        found = self._nearest(triangles, rule.points, rule.normals)
        corners = own.nodes[table := triangles[found.facets]]
        arms = (found.points - corners[:, 0])[:, None]
        local = (arms @ np.linalg.pinv(corners[:, 1:] - corners[:, :1]))[:, 0]
        weights = np.column_stack([1 - local.sum(axis=1), local]).clip(0, 1)
        return np.einsum("qa,qad->qd", weights, at_corners[table])

    def _at_points(self, nodes: Integers, place: str) -> "csr_array":
        values, excess = interpolation(self._mesh, points := self._own.nodes[nodes])
        if excess.max() > OUTSIDE:
            at = describe_point(points[excess.argmax()])
            raise InputError(f"{place}: a load or a mass acts at {at}, and {LOST}")
        return values


def loaded_and_unknown(forces: Floats, fixed: Booleans) -> tuple[Booleans, Booleans]:
    """The nodes with a force, and those whose support may have taken one of the main direction."""
    return (forces != 0).max(axis=1), fixed[:, np.abs(forces).sum(axis=0).argmax()]


def _balancing(points: Floats, forces: Floats, rule: Quadrature) -> Floats:
    """The least tractions with the resultant and the moment of these forces."""
    d = points.shape[1]
    points, forces, own = (np.pad(a, ((0, 0), (0, 3 - d))) for a in (points, forces, rule.points))
    moment = np.cross(points - own[0], forces).sum(axis=0)
    load = SpreadLoad(np.zeros(0, dtype=np.int64), own[0], forces.sum(axis=0), moment, "")
    spread = equivalent_forces(load, own, rule.weights)
    assert spread is not None  # facets resist every moment that their mesh has
    return spread[:, :d] / rule.weights[:, None]
