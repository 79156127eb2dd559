"""The one material and the one thickness of the structure's elements."""

import numpy as np

from fmo.arrays import Floats
from fmo.io.decks.nastran.cards import Bulk
from fmo.io.decks.nastran.elements import Elements
from fmo.io.decks.nastran.fields import Card, CardTable
from fmo.problem.deck.record import DeckModel

PROPERTIES = ("PSOLID", "PSHELL", "PPLANE")
# For shells: the fields of the offset, of the first corner's thickness, and of the flag that
# makes thicknesses relative to the property's; and the number of corners.
_CORNER_FIELDS = {
    **dict.fromkeys(["CTRIA3", "CTRIAR"], (6, 10, 9, 3)),
    **dict.fromkeys(["CQUAD4", "CQUADR"], (7, 10, 9, 4)),
    "CTRIA6": (9, 10, 13, 3),
    "CQUAD8": (15, 10, 16, 4),
    "CPLSTS3": (None, 12, 11, 3),
    "CPLSTS4": (None, 12, 11, 4),
    "CPLSTS6": (None, 12, 11, 3),
    "CPLSTS8": (None, 12, 11, 4),
}
# Nastran keeps these from locking in shear, unless a PSOLID asks for full integration.
_RELAXED = ("CHEXA", "CPENTA", "CQUAD4", "CQUADR")
_DEPENDENCES = {
    **dict.fromkeys(["MATS1", "MATEP"], "plasticity"),
    "MATT1": "dependence on temperature",
    "CREEP": "creep",
}


def add_material(deck: DeckModel, bulk: Bulk, elements: Elements) -> None:
    defined = bulk.numbered(*PROPERTIES)
    used = np.unique(elements.properties[elements.in_structure]).tolist()
    for number in [number for number in used if number not in defined][:1]:
        other = _defining(bulk, "P", number)
        text = f"{other} is not supported" if other else f"the property {number} is not defined"
        deck.refuse("material", text)
        if other and elements.dimension == 2:
            deck.refuse("thickness", text)
    cards = [defined[number] for number in used if number in defined]
    _add_constants(deck, bulk, cards)
    deck.other_formulations = _other_formulations(elements, cards)
    if elements.dimension == 2:
        _add_thickness(deck, elements, defined)


def _other_formulations(elements: Elements, properties: list[Card]) -> list[str]:
    """Of the cells whose property is defined. Without one, the deck is only a mesh."""
    numbers = [
        card.integer(0)
        for card in properties
        if card.name != "PSOLID" or card.word(5) not in (b"FULL", b"1")
    ]
    relaxed = elements.in_structure & np.isin(elements.properties, numbers)
    return sorted(
        table.name
        for table, first in zip(elements.tables, elements.firsts, strict=False)
        if table.name in _RELAXED and relaxed[first : first + len(table)].any()
    )


def _defining(bulk: Bulk, prefix: str, number: int) -> str:
    """The place of a card that is not read, and that has this number."""
    for name, table in bulk.tables.items():
        if name.startswith(prefix) and not name.startswith(
            ("PLOAD", "PLOT", "PLY", "MATT", "MATS")
        ):
            for row in np.flatnonzero(table.unsigned(0) == number):
                return table.card(row).place
    return ""


def _add_constants(deck: DeckModel, bulk: Bulk, properties: list[Card]) -> None:
    materials = bulk.numbered("MAT1")
    found: dict[tuple[float, float], Card] = {}
    for card in properties:
        if card.name == "PSHELL" and card.word(3) == b"-1":
            _report_plane_strain(deck, card)
    for number, user in {card.integer(1, 0): card for card in properties}.items():
        if number in materials:
            found.setdefault(_constants(deck, materials[number]), materials[number])
        elif other := number and _defining(bulk, "MAT", number):
            deck.refuse("material", f"{other} is not supported: only MAT1 is")
        else:
            deck.refuse("material", f"{user.place} names no material that the deck defines")
    for name, effect in _DEPENDENCES.items():
        if name in bulk.tables:
            deck.notice("material", f"{bulk.tables[name].card(0).place}: {effect} was left out")
    if len(found) > 1:
        first, second = list(found.values())[:2]
        deck.refuse("material", f"there are several materials ({first.place}, {second.place})")
    elif found:
        [((modulus, ratio), card)] = found.items()
        if modulus > 0 and -1 < ratio < 0.5:
            deck.youngs_modulus, deck.poisson_ratio = modulus, ratio
        else:
            values = f"E = {modulus:g} and ν = {ratio:g}"
            deck.refuse("material", f"{card.place}: {values} are no elastic solid's")


def _constants(deck: DeckModel, card: Card) -> tuple[float, float]:
    """Young's modulus and Poisson's ratio, from any two of E, G and ν."""
    modulus, shear, ratio = card.real(1), card.real(2), card.real(3)
    if not card.word(1):
        return 2 * shear * (1 + ratio) * bool(card.word(3)), ratio
    if not card.word(3) and shear > 0:
        return modulus, modulus / (2 * shear) - 1
    if not card.word(3):
        deck.notice("material", f"{card.place} gives neither G nor ν, so ν is 0")
    elif shear > 0 and abs(2 * shear * (1 + ratio) - modulus) > 0.01 * modulus:
        deck.notice("material", f"{card.place}: G does not fit E and ν, and was left out")
    return modulus, ratio


def _report_plane_strain(deck: DeckModel, card: Card) -> None:
    """A problem file's own material lifts the refusal, but the plate is still another one."""
    deck.refuse("material", f"{card.place}: plane strain is not supported")
    deck.warn(f"{card.place} is in plane strain, and plane problems are in plane stress")


def _add_thickness(deck: DeckModel, elements: Elements, defined: dict[int, Card]) -> None:
    numbers, places = np.unique(elements.properties, return_inverse=True)
    of_property = [defined[own].real(2) if own in defined else 0.0 for own in numbers.tolist()]
    nominal, found = np.array(of_property)[places], []
    for table, first in zip(elements.tables, elements.firsts, strict=False):
        if table.name.startswith("CPLSTN"):
            _report_plane_strain(deck, table.card(0))
        if elements.in_structure[first]:
            found.append(_at_corners(deck, table, nominal[first : first + len(table)]))
    thicknesses = np.concatenate(found)
    low, high = thicknesses.min(), thicknesses.max()
    if high - low > 1e-6 * abs(high) or low < 0:
        deck.refuse("thickness", f"the elements' thickness runs from {low:g} to {high:g}")
    elif high > 0:
        deck.thickness = float(high)


def _at_corners(deck: DeckModel, table: CardTable, nominal: Floats) -> Floats:
    if table.name not in _CORNER_FIELDS:
        return nominal
    offset, first, flag, corners = _CORNER_FIELDS[table.name]
    if offset is not None:
        words = table.fields[:, offset]
        for row in np.flatnonzero(np.strings.strip(words, b"+-0.ED") != b"")[:1]:
            deck.warn(
                f"{table.card(row).place}: the offset of shells from their nodes was left out"
            )
    scale = np.where(table.fields[:, flag] == b"1", nominal, 1.0)
    given = [table.reals(first + corner) * scale for corner in range(corners)]
    return np.concatenate([np.where(values == 0, nominal, values) for values in given])
