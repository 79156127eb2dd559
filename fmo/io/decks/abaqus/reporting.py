"""What is said about the cards that are not used."""

from collections.abc import Iterator
from contextlib import contextmanager

from fmo.errors import InputError
from fmo.io.decks.abaqus import keywords
from fmo.io.decks.abaqus.cards import Card
from fmo.io.decks.abaqus.contents import Contents
from fmo.io.decks.abaqus.ties import is_plain_tie
from fmo.problem.deck.record import DeckModel, Key

_MESH_KEYWORDS = (
    "PART",
    "INSTANCE",
    "SYSTEM",
    "NODE",
    "ELEMENT",
    "NSET",
    "ELSET",
    "SURFACE",
    "TIE",
)


@contextmanager
def deferred(deck: DeckModel, card: Card | None, *keys: Key) -> Iterator[None]:
    """A fault here matters only if the problem file leaves one of the keys to the deck."""
    try:
        yield
    except InputError as error:
        for key in keys:
            deck.refuse(key, f"{card.place}: {error}" if card else str(error))


def require_known_parameters(card: Card) -> None:
    if phrase := keywords.strange_parameters(card):
        raise InputError(phrase)
    if card.option("OP", "MOD") not in ("MOD", "NEW"):
        raise InputError("OP must be MOD or NEW")


def require_listed_mesh(cards: list[Card]) -> None:
    for card in cards:
        if card.keyword in keywords.MESH_MAKERS:
            raise InputError(f"{card.place}: not supported: list all nodes and elements")
        if card.keyword == "RESTART" and "READ" in card.options:
            raise InputError(f"{card.place}: this continues another analysis: use that one's deck")


def left_out(contents: Contents, deck: DeckModel, card: Card, cause: str) -> None:
    """For what acts on the structure, whichever supports and loads it is given."""
    contents.notices.append(f"{card.place}: {cause}, so it was left out")
    deck.refuse("supports", f"{card.place}: {cause}")


def report_unused_cards(contents: Contents, deck: DeckModel) -> None:
    """Each keyword is named once, where it first appears."""
    seen = set()
    for _, card in contents.cards():
        keyword, cyclic = card.keyword, card.keyword == "TIE" and not is_plain_tie(card)
        if (signature := (keyword, *card.options)) in seen:
            continue
        seen.add(signature)
        if cyclic:
            left_out(contents, deck, card, "cyclic symmetry is not supported")
        elif keyword in _MESH_KEYWORDS and (phrase := keywords.strange_parameters(card)):
            contents.notices.append(f"{card.place}: {phrase}, and was passed over")
        elif keyword in keywords.CONNECTIONS:
            left_out(contents, deck, card, f"{keywords.CONNECTIONS[keyword]} is not supported")
        elif keyword in keywords.UNSUPPORTED:
            key, what = keywords.UNSUPPORTED[keyword]
            deck.refuse(key, f"{card.place}: {what} is not supported")
        elif not keywords.is_known(card):
            contents.notices.append(f"{card.place}: this keyword is unknown, and was passed over")
            for key in ("supports", "load_cases", "material"):
                deck.refuse(key, f"{card.place}: this keyword is unknown")
