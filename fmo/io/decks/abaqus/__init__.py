"""Abaqus and CalculiX input decks: the mesh with its sets, and the deck's own model."""

from pathlib import Path

import numpy as np

from fmo.arrays import Integers
from fmo.io.decks.abaqus.assembly import scopes_of
from fmo.io.decks.abaqus.cards import CardFile
from fmo.io.decks.abaqus.cases import Cases
from fmo.io.decks.abaqus.contents import Contents
from fmo.io.decks.abaqus.couplings import Couplings
from fmo.io.decks.abaqus.frames import Frames
from fmo.io.decks.abaqus.keywords import spell_out
from fmo.io.decks.abaqus.materials import read_material
from fmo.io.decks.abaqus.reporting import deferred, report_unused_cards, require_listed_mesh
from fmo.io.decks.abaqus.steps import steps_of
from fmo.io.decks.abaqus.structure import (
    other_formulations,
    raw_mesh,
    report_other_elements,
    require_cells,
)
from fmo.io.decks.abaqus.supports import Supports
from fmo.io.decks.abaqus.surfaces import Surfaces
from fmo.io.decks.abaqus.ties import joined_nodes
from fmo.mesh.mesh import RawMesh
from fmo.problem.deck.record import DeckCase, DeckModel

_MOST_NOTICES = 20


def read(path: Path) -> tuple[RawMesh, DeckModel]:
    cards = CardFile(path).cards
    for card in cards:
        spell_out(card)
    require_listed_mesh(cards)
    contents = Contents(scopes_of(cards))
    require_cells(contents)
    deck = DeckModel(path, contents.points, other_formulations=other_formulations(contents))
    report_other_elements(contents, deck)
    report_unused_cards(contents, deck)
    surfaces = Surfaces(contents)
    joined = joined_nodes(contents, surfaces)
    raw = raw_mesh(contents, surfaces, joined)

    read_material(contents, deck)
    steps, frames = steps_of(contents, deck), Frames(contents, deck)
    couplings = Couplings(contents, surfaces, deck).all
    with deferred(deck, None, "supports"):
        nodes, axes = Supports(contents, frames, couplings, deck).held(steps).T
        deck.held = np.column_stack([joined[nodes], axes])
    with deferred(deck, None, "load_cases"):
        cases = Cases(contents, surfaces, frames, couplings, deck).of(steps)
        deck.cases = [_renumbered(case, joined) for case in cases]

    notices = list(dict.fromkeys(contents.notices))
    for text in notices[:_MOST_NOTICES]:
        deck.warn(text)
    if rest := notices[_MOST_NOTICES:]:
        deck.warn("; ".join(rest))
    return raw, deck


def included_files(path: Path) -> list[Path]:
    """The other files that `read` would open, found without parsing any numbers."""
    return list(dict.fromkeys(CardFile(path).included))


def _renumbered(case: DeckCase, joined: Integers) -> DeckCase:
    return DeckCase(
        case.place,
        [load._replace(nodes=joined[load.nodes]) for load in case.forces],
        [
            load._replace(corners=joined[load.corners], behind=joined[load.behind])
            for load in case.face_loads
        ],
        [load._replace(nodes=joined[load.nodes]) for load in case.spread_loads],
    )
