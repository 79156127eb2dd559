"""Ties between surfaces whose nodes match: each pair becomes one node."""

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.errors import InputError
from fmo.io.decks.deck import Deck, Tie
from fmo.mesh.mesh import CellSet, RawMesh, components, describe_point
from fmo.problem.deck.record import DeckModel


def join_tied_nodes(deck: Deck, model: DeckModel) -> None:
    """In the deck's mesh and in the model, the first of the nodes tied together stands for all."""
    mesh, tolerance = deck.mesh, _tolerance(deck.mesh)
    pairs = np.hstack([_pairs(tie, mesh.points, tolerance) for tie in deck.ties])
    labels = components(len(mesh.points), *pairs)
    joined = np.append(np.unique(labels, return_index=True)[1][labels], -1)

    def renumbered(blocks: list[CellSet]) -> list[CellSet]:
        return [CellSet(block.shape, joined[block.nodes]) for block in blocks]

    mesh.cell_sets = renumbered(mesh.cell_sets)
    mesh.groups = {name: renumbered(blocks) for name, blocks in mesh.groups.items()}
    mesh.node_sets = {name: joined[nodes] for name, nodes in mesh.node_sets.items()}
    model.held[:, 0] = joined[model.held[:, 0]]
    model.nodal_masses = [own._replace(nodes=joined[own.nodes]) for own in model.nodal_masses]
    model.spread_masses = [own._replace(nodes=joined[own.nodes]) for own in model.spread_masses]
    for case in model.cases:
        case.forces = [load._replace(nodes=joined[load.nodes]) for load in case.forces]
        case.spread_loads = [load._replace(nodes=joined[load.nodes]) for load in case.spread_loads]
        case.face_loads = [
            load._replace(corners=joined[load.corners], behind=joined[load.behind])
            for load in case.face_loads
        ]


def _tolerance(mesh: RawMesh) -> float:
    """It forgives the seven digits that Abaqus/CAE writes, and is far below any edge."""
    positions = mesh.points[np.concatenate([block.nodes[:, :2] for block in mesh.cell_sets])]
    shortest = np.linalg.norm(positions[:, 1] - positions[:, 0], axis=1).min()
    return float(min(1e-5 * np.abs(positions).max(), 1e-3 * shortest))


def _pairs(tie: Tie, points: Floats, tolerance: float) -> Integers:
    from scipy.spatial import KDTree

    (following, leading), names = tie.nodes, " and ".join(map(repr, tie.names))
    if len(following) == 0 or len(leading) == 0:
        raise InputError(f"{tie.place}: one of the surfaces {names} is empty")
    distances, nearest = KDTree(points[leading]).query(points[following])
    matched = distances <= tolerance
    pairs = np.array([following[matched], leading[nearest[matched]]])
    if matched.all() or _covers(tie, pairs):
        return pairs
    stray = following[~matched][distances[~matched].argmin()]
    raise InputError(
        f"{tie.place}: this *TIE was not read, because the nodes of {names} do not match, as at "
        f"{describe_point(points[stray])}: mesh the parts together, or with the same nodes on "
        "both surfaces"
    )


def _covers(tie: Tie, pairs: Integers) -> bool:
    """Whether the second surface is, face for face, a part of the first."""
    first, second = tie.faces
    if first is None or second is None or not np.isin(tie.nodes[1], pairs[1]).all():
        return False
    partners = dict(pairs.T.tolist())
    twins = {frozenset(map(partners.get, row)) for table in first for row in table.tolist()}
    return all(frozenset(row) in twins for table in second for row in table.tolist())
