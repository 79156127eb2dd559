"""Names that stand for several groups of a file. Each of those groups gets a name of its own.

Gmsh numbers its groups separately in each dimension, VTK has arrays on points and on cells, and a
deck has sets of nodes, sets of elements and surfaces. None of them forbids one name for several.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from fmo.arrays import Integers
from fmo.mesh.mesh import CellSet, RawMesh
from fmo.mesh.named_groups import leading_members, nodes_of

KINDS = ("point", "curve", "surface", "volume")  # by dimension

Meanings = Mapping[str, list[CellSet]]  # by the name that each would have for itself


def add_group(raw: RawMesh, name: str, meanings: Meanings, *, by_chance: bool) -> None:
    """Equal numbers say nothing, so they meet `by_chance`. Equal names were given on purpose.

    Such a name on faces, edges and points is their union, which a support can hold. A load can be
    spread over it only if it is one surface or curve, with all else lying on that.
    """
    members = [block for blocks in meanings.values() for block in blocks]
    dimensions = {block.shape.dimension for block in members}
    if len(meanings) < 2 or (len(dimensions) < 2 and not by_chance):
        raw.groups[name] = members
        return
    if not by_chance and max(dimensions) < _dimension(raw):
        raw.groups[name] = members
        if len(nodes_of(members)) == len(nodes_of(leading_members(members))):
            return
    raw.homonyms[name] = [_add(raw, own, blocks) for own, blocks in meanings.items()]


def by_dimension(name: str, members: Sequence[CellSet]) -> Meanings:
    meanings: dict[str, list[CellSet]] = {}
    for block in sorted(members, key=lambda block: block.shape.dimension):
        if len(block.nodes):
            meanings.setdefault(f"{KINDS[block.shape.dimension]}_{name}", []).append(block)
    return meanings


def add_nodes_apart(raw: RawMesh, name: str, nodes: Integers, kind: str = "node") -> None:
    """Add a set of nodes that has the name of a group, and is something else."""
    members = raw.groups.pop(name, [])
    if name not in raw.homonyms:
        meanings = by_dimension(name, members)
        raw.homonyms[name] = [_add(raw, own, blocks) for own, blocks in meanings.items()]
    own = _unused(raw, f"{kind}_{name}")
    raw.node_sets[own] = nodes
    raw.homonyms[name].append(own)


def add_surface(raw: RawMesh, name: str, faces: list[CellSet]) -> None:
    """A deck's surface is what is meant by the name of the elements that it lies on."""
    if _adjoin(raw.groups.get(name, []), nodes_of(faces)):
        raw.groups[name] = faces
    else:
        meanings = {f"element_{name}": raw.groups.pop(name), f"surface_{name}": faces}
        add_group(raw, name, meanings, by_chance=True)


def add_node_surface(raw: RawMesh, name: str, nodes: Integers) -> None:
    """Add a deck's surface of nodes, after its node sets."""
    if name not in raw.groups and name not in raw.node_sets:
        raw.node_sets[name] = nodes
    elif name not in raw.node_sets or len(np.setxor1d(raw.node_sets[name], nodes)):
        add_nodes_apart(raw, name, nodes, "node_surface")


def separate_sets(raw: RawMesh) -> None:
    """Tell a deck's sets apart. Where a node set is among them, a support holds its nodes."""
    everything = sum(len(block.nodes) for block in raw.cell_sets)
    for name, members in list(raw.groups.items()):
        # Gmsh's export joins the groups of one name in one set. A set of all elements is the body.
        if name not in raw.homonyms and sum(len(block.nodes) for block in members) < everything:
            add_group(raw, name, by_dimension(name, raw.groups.pop(name)), by_chance=False)
    for name, nodes in list(raw.node_sets.items()):
        if name in raw.homonyms or not _adjoin(raw.groups.get(name, []), nodes):
            add_nodes_apart(raw, name, nodes)


def _adjoin(members: Sequence[CellSet], nodes: Integers) -> bool:
    """Whether each member has one of the nodes, as when Abaqus/CAE names a face in two ways."""
    return all(np.isin(block.nodes, nodes).any(axis=1).all() for block in members)


def _dimension(raw: RawMesh) -> int:
    return max((shape.dimension for shape, nodes in raw.cell_sets if len(nodes)), default=0)


def _add(raw: RawMesh, name: str, members: list[CellSet]) -> str:
    raw.groups[name := _unused(raw, name)] = members
    return name


def _unused(raw: RawMesh, name: str) -> str:
    while name in raw.groups or name in raw.node_sets or name in raw.homonyms:
        name += "_"
    return name
