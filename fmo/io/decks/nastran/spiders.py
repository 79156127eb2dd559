"""RBE2 and RBE3 elements, through which a reference point holds or loads a part of the mesh."""

from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.io.decks.nastran.cards import Bulk
from fmo.io.decks.nastran.elements import Elements
from fmo.io.decks.nastran.fields import Card, is_integer
from fmo.io.decks.nastran.grids import Grids
from fmo.io.decks.nastran.sets import listed_grids


@dataclass
class Spider:
    card: Card
    centre: int
    nodes: Integers
    weights: Floats | None  # None for a rigid one
    carried: list[int]  # the axes of the centre's forces and moments that it passes on
    fault: str  # why it is no mere load point or support; empty if it is one

    @property
    def is_rigid(self) -> bool:
        return self.weights is None


def read_spiders(bulk: Bulk, grids: Grids, elements: Elements, axes: list[int]) -> list[Spider]:
    """`axes` are the translations and rotations that the structure has."""
    spiders = [_rigid(card, grids, axes) for card in bulk.cards("RBE2")]
    spiders += [_averaging(card, grids, axes) for card in bulk.cards("RBE3")]
    centres = np.bincount([spider.centre for spider in spiders], minlength=1)
    for spider in spiders:
        if elements.on_structure[spider.centre]:
            spider.fault = "ties nodes of the mesh to each other"
        elif not (len(spider.nodes) and elements.on_structure[spider.nodes].all()):
            spider.fault = "ties nodes that are not on the mesh"
        elif centres[spider.centre] > 1:
            spider.fault = "shares its reference point with another"
    return spiders


def _partial(tied: list[int], axes: list[int]) -> str:
    return "" if {axis for axis in axes if axis < 3} <= set(tied) else "ties only some translations"


def _rigid(card: Card, grids: Grids, axes: list[int]) -> Spider:
    # A real number after the nodes is a coefficient of thermal expansion.
    words = list(takewhile(lambda word: b"." not in word, card.words(3)))
    [centre] = grids.rows([card.integer(1)], card)
    nodes = np.unique(listed_grids(card, words, grids))
    return Spider(card, centre, nodes, None, list(range(6)), _partial(card.components(2), axes))


def _averaging(card: Card, grids: Grids, axes: list[int]) -> Spider:
    """Its fields are groups of a real weight, the components, and the nodes."""
    [centre] = grids.rows([card.integer(2)], card)
    words = card.words(4)
    fault = "has dependent components of its own (UM)" if b"UM" in words else ""
    words = list(takewhile(lambda word: word == b"THRU" or not word.isalpha(), words))
    starts = [
        at for at, word in enumerate(words) if at == 0 or not (is_integer(word) or word == b"THRU")
    ]
    nodes, weights = [np.empty(0, dtype=np.int64)], [np.empty(0)]
    for start, end in zip(starts, [*starts[1:], len(words)], strict=False):
        group = card._replace(fields=words[start:end])
        nodes.append(listed_grids(card, group.fields[2:], grids))
        weights.append(np.full(len(nodes[-1]), group.real(0)))
        fault = fault or _partial(group.components(1), axes)
        fault = fault or ("" if group.real(0) > 0 else "has a weight that is not positive")
    distinct, places = np.unique(np.concatenate(nodes), return_inverse=True)
    summed = np.bincount(places, np.concatenate(weights)).astype(np.float64)
    return Spider(card, centre, distinct, summed, card.components(3), fault)
