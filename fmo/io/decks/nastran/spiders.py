"""RBE2 and RBE3 elements, through which a reference point holds or loads a part of the mesh."""

from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from fmo.io.decks.deck import NOTHING, TRANSLATIONS, Coupling, Notes
from fmo.io.decks.features import Feature
from fmo.io.decks.nastran.cards import Bulk
from fmo.io.decks.nastran.fields import Card, is_integer
from fmo.io.decks.nastran.grids import Grids
from fmo.io.decks.nastran.sets import listed_grids


def read_spiders(bulk: Bulk, grids: Grids, notes: Notes) -> Iterator[Coupling]:
    for card in bulk.cards("RBE2", "RBE3"):
        coupling, fault = (_rigid if card.name == "RBE2" else _averaging)(card, grids)
        if coupling.tied != TRANSLATIONS and grids.motion_systems[coupling.nodes].any():
            fault = "it ties only some translations, in its nodes' own systems"
        if fault:
            notes.omit(card.place, Feature.COUPLING, fault)
        else:
            yield coupling


def _rigid(card: Card, grids: Grids) -> tuple[Coupling, str]:
    # A real number after the nodes is a coefficient of thermal expansion.
    words = list(takewhile(lambda word: b"." not in word, card.words(3)))
    [centre] = grids.rows([card.integer(1)], card).tolist()
    nodes = np.unique(listed_grids(card, words, grids))
    tied = tuple(axis for axis in card.components(2) if axis < 3)
    return Coupling(card.place, nodes, centre, True, tied), ""


def _averaging(card: Card, grids: Grids) -> tuple[Coupling, str]:
    """Its fields are groups of a real weight, the components, and the nodes."""
    [centre] = grids.rows([card.integer(2)], card).tolist()
    words = card.words(4)
    fault = "it has dependent components of its own, UM" if b"UM" in words else ""
    words = list(takewhile(lambda word: word == b"THRU" or not word.isalpha(), words))
    starts = [
        at for at, word in enumerate(words) if at == 0 or not (is_integer(word) or word == b"THRU")
    ]
    nodes, weights, tied = [NOTHING], [np.empty(0)], set(TRANSLATIONS)
    for start, end in zip(starts, [*starts[1:], len(words)], strict=False):
        group = card._replace(fields=words[start:end])
        nodes.append(listed_grids(card, group.fields[2:], grids))
        weights.append(np.full(len(nodes[-1]), group.real(0)))
        tied &= set(group.components(1))
        fault = fault or ("" if group.real(0) > 0 else "it has a weight that is not positive")
    distinct, places = np.unique(np.concatenate(nodes), return_inverse=True)
    summed = np.bincount(places, np.concatenate(weights)).astype(np.float64)
    axes = tuple(sorted(tied)), tuple(card.components(3))
    return Coupling(card.place, distinct, centre, False, *axes, weights=summed), fault
