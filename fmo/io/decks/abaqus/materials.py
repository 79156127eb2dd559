"""The one isotropic material and the one thickness that the sections give the cells."""

import re
from contextlib import suppress

import numpy as np

from fmo.errors import InputError
from fmo.io.decks.abaqus.cards import Card, folded
from fmo.io.decks.abaqus.contents import Contents
from fmo.io.decks.abaqus.element_types import Family
from fmo.io.decks.abaqus.fields import number, numbers
from fmo.io.decks.abaqus.keywords import INELASTIC, OTHER_LAWS, SECTIONS, USED
from fmo.io.decks.abaqus.reporting import deferred, require_known_parameters
from fmo.problem.deck.record import DeckModel
from fmo.runtime.capacity import SMALLEST


def read_material(contents: Contents, deck: DeckModel) -> None:
    materials = _materials(contents)
    sections, bare = _sections(contents, deck)
    if contents.dimension == 2:
        _read_thickness(sections, deck, _full_thickness(contents))
    used: dict[str, list[Card]] = {}
    for card in sections:
        with deferred(deck, card, "material"):
            _require_one_layer(card)
            name = folded(card.required("MATERIAL"))
            if name not in materials:
                raise InputError(f"unknown material {card.options['MATERIAL']!r}")
            used[name] = materials[name]
    if not sections and len(materials) == 1:
        used = materials
        deck.notice(
            "material", "no section assigns the deck's one material: it was used throughout"
        )
    elif bare:
        deck.refuse("material", f"{bare} has no section")
    if bare and contents.dimension == 2:
        report = deck.refuse if sections else deck.notice
        report("thickness", f"{bare} has no section" + ", so the thickness is 1" * (not sections))
    _read_constants(list(used.values()), deck)
    _report_plane_strain(contents, deck)


def _materials(contents: Contents) -> dict[str, list[Card]]:
    """Each *MATERIAL, followed by its properties."""
    materials: dict[str, list[Card]] = {}
    current: list[Card] = []
    for _, card in contents.cards("MATERIAL", "ELASTIC", *INELASTIC, *OTHER_LAWS):
        if card.keyword == "MATERIAL":
            current = materials.setdefault(card.option("NAME"), [])
        current.append(card)
    return materials


def _sections(contents: Contents, deck: DeckModel) -> tuple[list[Card], str]:
    """The sections that hold for some cell, where the last one wins, and a cell that has none."""
    pairs = list(contents.cards(*SECTIONS))
    owners = np.full(len(contents.elements), -1)
    for index, (scope, card) in enumerate(pairs):
        with deferred(deck, card, "material", "thickness"):
            owners[contents.elements.members(scope, card.required("ELSET"))] = index
    cells = np.flatnonzero(contents.is_cell)
    bare = cells[owners[cells] < 0]
    sections = [pairs[index][1] for index in np.unique(owners[cells]) if index >= 0]
    for card in sections:
        if _has_one_layer(card):
            with deferred(deck, card, "thickness" if contents.dimension == 2 else "material"):
                require_known_parameters(card)
    return sections, contents.describe(bare[0]) if len(bare) else ""


def _has_one_layer(section: Card) -> bool:
    return section.keyword in USED and "COMPOSITE" not in section.options


def _require_one_layer(section: Card) -> None:
    if not _has_one_layer(section):
        raise InputError("a layered or general section is not supported")


def _full_thickness(contents: Contents) -> float | None:
    """Of a design that `fmo export` wrote, whose sections each have their density's share of it."""
    for _, card in contents.cards("HEADING"):
        if found := re.fullmatch(r"\s*fmo design .*\s+full thickness (\d[\d.e+-]*)\s*", card.text):
            with suppress(ValueError):
                return float(found[1])
    return None


def _read_thickness(sections: list[Card], deck: DeckModel, full: float | None) -> None:
    values = set()
    for card in sections:
        with deferred(deck, card, "thickness"):
            _require_one_layer(card)
            offset = card.option("OFFSET", "0")
            if offset in ("SPOS", "SNEG") or number(offset):
                raise InputError(
                    "an offset shell, which bends under loads in its plane, is not supported"
                )
            rows = card.rows()
            value = number(rows[0][0]) if rows and rows[0][0] else 1.0
            if value < SMALLEST:
                raise InputError(f"the thickness is {value:g}")
            values.add(value)
    # Thicker sections were edited. The optimum may exceed the full thickness by rounding.
    if full and values and max(values) <= full * (1 + 1e-6):
        if min(values) < full * (1 - 1e-6):
            deck.notice("thickness", f"the design's thicknesses give way to the full one, {full:g}")
        values = {full}
    if len(values) > 1:
        listed = ", ".join(f"{value:g}" for value in sorted(values)[:5])
        deck.refuse("thickness", f"the sections have several thicknesses ({listed})")
    elif values and not deck.causes("thickness"):
        deck.thickness = values.pop()


def _read_constants(materials: list[list[Card]], deck: DeckModel) -> None:
    """Materials that differ only in name are one."""
    constants: dict[tuple[float, float], str] = {}
    for head, *properties in materials:
        for card in properties:
            with deferred(deck, card, "material"):
                if card.keyword in OTHER_LAWS:
                    raise InputError("only a linear elastic material is supported")
                if card.keyword == "ELASTIC":
                    constants.setdefault(_elastic(card), head.options.get("NAME", ""))
                elif card.keyword in INELASTIC:
                    deck.notice(
                        "material", f"{card.place} was left out: the material stays elastic"
                    )
        if not any(card.keyword == "ELASTIC" or card.keyword in OTHER_LAWS for card in properties):
            deck.refuse("material", f"{head.place}: the material has no *ELASTIC")
    if len(constants) > 1:
        listed = ", ".join(list(constants.values())[:5])
        deck.refuse("material", f"the cells are of several materials ({listed})")
    elif constants:
        [(deck.youngs_modulus, deck.poisson_ratio)] = constants


def _elastic(card: Card) -> tuple[float, float]:
    require_known_parameters(card)
    if not (kind := card.option("TYPE", "ISO")).startswith("ISO"):
        raise InputError(f"only an isotropic material is supported, not TYPE={kind[:30]}")
    pairs = {tuple(numbers(row, 2).tolist()) for row in card.rows()}
    if len(pairs) != 1:
        raise InputError("the constants depend on temperature" if pairs else "there is no data")
    [(modulus, ratio)] = pairs
    if modulus < SMALLEST or not -1 < ratio < 0.5:
        raise InputError(f"no elastic material has E = {modulus:g} and ν = {ratio:g}")
    return modulus, ratio


def _report_plane_strain(contents: Contents, deck: DeckModel) -> None:
    cells = np.flatnonzero(contents.is_cell)
    for element in cells[contents.of_family(cells, Family.PLANE_STRAIN)][:1]:
        cause = (
            f"{contents.describe(element)} is in plane strain, and plane problems in plane stress"
        )
        contents.notices.append(cause)
        if deck.youngs_modulus is not None and (ratio := deck.poisson_ratio) is not None:
            modulus = deck.youngs_modulus / (1 - ratio**2)
            cause += (
                f" (E = {modulus:.8g} and ν = {ratio / (1 - ratio):.8g} give the same stiffness)"
            )
        deck.refuse("material", cause)
