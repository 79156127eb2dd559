"""The groups that a mesh inherits from the envelope, and how one that has not finds them."""

from dataclasses import replace

import numpy as np

from fmo.arrays import Booleans, Floats, Integers
from fmo.elements.shapes import POINT
from fmo.errors import InputError
from fmo.mesh.mesh import CellSet, Mesh, cell_ranges, cell_sets_of
from fmo.mesh.named_groups import PRIVATE_MARK, cells_of, leading_members, nodes_of
from fmo.mesh.proximity import interpolation, nearest_facets
from fmo.mesh.simplices import facet_normals, triangulated, with_tolerance
from fmo.mesh.topology import boundary_sets
from fmo.mesh.where import Selection
from fmo.problem.definition import Fill
from fmo.problem.envelope import Envelope
from fmo.problem.problem import Problem
from fmo.problem.sites import rows_among

ENVELOPE = f"{PRIVATE_MARK}envelope"  # the facets on the envelope's own boundary
SOLID = f"{PRIVATE_MARK}solid"  # the cells of the solid regions
# Each starts the names of several groups: facets, or for anything else the nodes.
HELD, LOADED = f"{PRIVATE_MARK}held", f"{PRIVATE_MARK}loaded"

# How far a facet of a face may lie from it: of the envelope's diagonal, and of its own size.
_OFF_FACE, _CHORD = 1e-3, 0.06
_PARALLEL = 0.8  # the least cosine between their normals


def own_mesh(problem: Problem) -> Mesh:
    """The problem's cells, by shape, without groups or bodies."""
    if (geometry := problem.geometry) is None:
        raise InputError(f"{problem.name}: the problem has no mesh, so it has no shape")
    blocks = [block for _, block in cell_sets_of(geometry.element_nodes, geometry.dimension)]
    bodies, congruent = np.zeros(problem.elements, dtype=np.int64), len(problem.strains) == 1
    return Mesh(
        geometry.nodes, blocks, bodies, {}, congruent, None, geometry.plane, geometry.offset
    )


def envelope_of(problem: Problem) -> Envelope:
    """Without one, it is the problem's own cells."""
    if problem.envelope is not None:
        return problem.envelope
    mesh = own_mesh(problem)
    if problem.solid is None or problem.geometry is None:
        return Envelope(mesh)
    cells = cell_sets_of(problem.geometry.element_nodes[problem.solid], mesh.dimension)
    region = Fill(Selection((SOLID,), None, None, problem.name), True)
    return Envelope(replace(mesh, groups={SOLID: [block for _, block in cells]}), (region,))


def with_groups(mesh: Mesh, envelope: Envelope) -> Mesh:
    """With ENVELOPE and the groups of the envelope's body. What it lacks is found by position."""
    body, surface, groups = envelope.body, envelope.surface, dict(mesh.groups)
    named = body.groups if isinstance(body, Mesh) else {}
    if missing := [name for name in (ENVELOPE, *named) if name not in groups]:
        facets = groups.get(ENVELOPE) or boundary_sets(mesh.cell_sets)
        owners = [_owners(mesh, block, envelope, ENVELOPE in groups) for block in facets]
        for name in missing:
            if name == ENVELOPE or name in surface.groups:
                [members] = surface.groups.get(name, surface.cell_sets)
                is_member = np.append(rows_among(surface.cells, members.nodes), False)
                groups[name] = [b.take(is_member[o]) for b, o in zip(facets, owners, strict=True)]
            else:
                assert isinstance(body, Mesh)
                groups[name] = _found(mesh, body, named[name], envelope.tolerance)
    homonyms = body.homonyms if isinstance(body, Mesh) else {}
    labelled = replace(mesh, groups=groups, homonyms=homonyms)
    return with_tolerance(labelled, envelope.tolerance)


def nearest_cells(mesh: Mesh, points: Floats) -> Integers:
    """By their centres."""
    from scipy.spatial import KDTree

    return KDTree(mesh.centres, balanced_tree=False).query(points)[1]


def cells_where(mesh: Mesh, chosen: Booleans) -> list[CellSet]:
    return [block.take(chosen[rows]) for rows, block in cell_ranges(mesh.cell_sets)]


def nodes_at(mesh: Mesh, points: Floats, reach: float) -> Integers:
    """The node nearest to each point, or −1 if that lies outside by over `reach` of a cell."""
    from scipy.spatial import KDTree

    distances, nodes = KDTree(mesh.nodes, balanced_tree=False).query(points)
    if (far := np.flatnonzero(distances > mesh.tolerance)).size:
        nodes[far[interpolation(mesh, points[far])[1] > reach]] = -1
    return nodes


def nodes_on(mesh: Mesh, nodes: Floats, block: CellSet, tolerance: float) -> Integers:
    """Those on the edges or facets of another mesh, which has these `nodes`."""
    if not len(block.nodes):
        return np.zeros(0, dtype=np.int64)
    table, corners = triangulated(block)[0], nodes[block.corners.ravel()]
    beyond = np.maximum(corners.min(axis=0) - mesh.nodes, mesh.nodes - corners.max(axis=0))
    near = np.flatnonzero(beyond.max(axis=1) <= tolerance)
    return near[nearest_facets(nodes, table, mesh.nodes[near], tolerance).facets >= 0]


def _owners(mesh: Mesh, facets: CellSet, envelope: Envelope, is_on_it: bool) -> Integers:
    """The facet of the true surface on which each lies, or −1."""
    corners, surface = mesh.nodes[facets.corners], envelope.surface
    sizes = np.linalg.norm(np.ptp(corners, axis=1), axis=1)
    reach = _OFF_FACE * envelope.diagonal + sizes * (1 if is_on_it else _CHORD)
    normals, cosine = facet_normals(mesh.nodes, facets.nodes), 0 if is_on_it else _PARALLEL
    centres = corners.mean(axis=1)
    return nearest_facets(surface.nodes, surface.cells, centres, reach, normals, cosine).facets


def _found(mesh: Mesh, body: Mesh, members: list[CellSet], tolerance: float) -> list[CellSet]:
    """A group that is not on the surface: of cells, or else as its nodes."""
    if not (members := [block for block in members if len(block.nodes)]):
        return []
    leading = leading_members(members)
    if leading[0].shape.dimension == mesh.dimension:
        own = cells_of(body, [leading])[0]
        return cells_where(mesh, np.isin(nearest_cells(body, mesh.centres), own))
    found = [nodes_on(mesh, body.nodes, b, tolerance) for b in leading if b.shape.dimension]
    nodes = np.unique(np.concatenate([*found, nodes_at(mesh, body.nodes[nodes_of(members)], 0.1)]))
    return [CellSet(POINT, nodes[nodes >= 0, None])]
