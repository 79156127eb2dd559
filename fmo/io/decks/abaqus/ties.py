"""*TIE between surfaces whose nodes match: each pair becomes one node."""

import numpy as np

from fmo.arrays import Integers
from fmo.errors import InputError
from fmo.io.decks.abaqus.assembly import Scope
from fmo.io.decks.abaqus.cards import Card
from fmo.io.decks.abaqus.contents import Contents
from fmo.io.decks.abaqus.surfaces import Surfaces
from fmo.mesh.mesh import components, describe_point


def is_plain_tie(card: Card) -> bool:
    return not card.options.keys() & {"CYCLICSYMMETRY", "MULTISTAGE", "FLUIDPERIODIC"}


def joined_nodes(contents: Contents, surfaces: Surfaces) -> Integers:
    """For each node, the one that stands for it and for all that are tied to it."""
    pairs = [np.empty((2, 0), dtype=np.int64)]
    ties = [(scope, card) for scope, card in contents.cards("TIE") if is_plain_tie(card)]
    tolerance = _tolerance(contents) if ties else 0.0
    for scope, card in ties:
        with card.named_in_errors():
            for row in card.rows():
                if len(row) != 2:
                    raise InputError("each line needs the names of two surfaces")
                pairs.append(_pairs(contents, surfaces, scope, row, tolerance))
    labels = components(len(contents.points), *np.hstack(pairs))
    return np.unique(labels, return_index=True)[1][labels]


def _tolerance(contents: Contents) -> float:
    """It forgives the seven digits that Abaqus/CAE writes, and is far below any edge."""
    ends = [block.nodes[:, :2] for block in contents.cells]
    positions = contents.points[np.concatenate(ends)]
    shortest = np.linalg.norm(positions[:, 1] - positions[:, 0], axis=1).min()
    return float(min(1e-5 * np.abs(positions).max(), 1e-3 * shortest))


def _pairs(
    contents: Contents, surfaces: Surfaces, scope: Scope, names: list[str], tolerance: float
) -> Integers:
    from scipy.spatial import KDTree

    following, leading = (surfaces.nodes(scope, name) for name in names)
    if len(following) == 0 or len(leading) == 0:
        raise InputError(f"one of the surfaces {names[0]!r} and {names[1]!r} is empty")
    distances, nearest = KDTree(contents.points[leading]).query(contents.points[following])
    matched = distances <= tolerance
    pairs = np.array([following[matched], leading[nearest[matched]]])
    if matched.all() or _covers(surfaces, scope, names, pairs, leading):
        return pairs
    stray = following[~matched][distances[~matched].argmin()]
    raise InputError(
        f"this *TIE was not read, because the nodes of {names[0]!r} and {names[1]!r} do not match, "
        f"as at {describe_point(contents.points[stray])}: mesh the parts together, or with the "
        "same nodes on both surfaces"
    )


def _covers(
    surfaces: Surfaces, scope: Scope, names: list[str], pairs: Integers, leading: Integers
) -> bool:
    """Whether the second surface is, face for face, a part of the first."""
    first, second = (surfaces.faces(scope, name) for name in names)
    if first is None or second is None or not np.isin(leading, pairs[1]).all():
        return False
    partners = dict(pairs.T.tolist())

    def rows(faces: Integers) -> list[list[int]]:
        return [row for some in surfaces.split(faces) for row in some.corners.tolist()]

    twins = {frozenset(partners.get(node, -1) for node in row) for row in rows(first)}
    return all(frozenset(row) in twins for row in rows(second))
