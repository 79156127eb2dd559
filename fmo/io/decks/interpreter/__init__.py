"""What a deck means for a problem, whichever syntax it came in."""

from pathlib import Path

from fmo.io.decks.deck import Deck
from fmo.io.decks.interpreter.loads import load_cases
from fmo.io.decks.interpreter.masses import add_masses
from fmo.io.decks.interpreter.material import add_material
from fmo.io.decks.interpreter.structure import Structure
from fmo.io.decks.interpreter.supports import held_axes
from fmo.io.decks.interpreter.ties import join_tied_nodes
from fmo.mesh.mesh import RawMesh
from fmo.problem.deck.record import DeckModel


def interpret(deck: Deck, path: Path) -> tuple[RawMesh, DeckModel]:
    model = DeckModel(path, deck.mesh.points)
    structure = Structure(deck, model)
    add_material(structure)
    with model.deferred("", "supports"):
        model.held = held_axes(structure)
    with model.deferred("", "load_cases"):
        model.cases = load_cases(structure)
    add_masses(structure)
    if deck.ties:
        join_tied_nodes(deck, model)
    model.give_notices(None)
    return deck.mesh, model
