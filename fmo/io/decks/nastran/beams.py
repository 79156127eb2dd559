"""CBAR, CBEAM, CROD, CTUBE and CONROD, with their properties and PLOAD1."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from math import inf

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.elements import beam_sections as shapes
from fmo.elements.beam_sections import BeamSection
from fmo.errors import InputError
from fmo.io.decks.deck import BeamLoad, Material, Members, Notes
from fmo.io.decks.features import Feature
from fmo.io.decks.nastran.cards import Bulk
from fmo.io.decks.nastran.fields import Card, CardTable, is_integer
from fmo.io.decks.nastran.grids import Grids
from fmo.io.meshes.numbering import rows_by_value

_Property = tuple[BeamSection, float]  # with the further mass on a unit of length

# By TYPE, the number of dimensions. Nastran's webs lie along y, so y and z are then exchanged.
_SHAPES: dict[bytes, tuple[int, Callable[..., BeamSection]]] = {
    b"ROD": (1, lambda radius: shapes.ellipse(2 * radius, 2 * radius)),
    b"TUBE": (2, lambda outer, inner: shapes.tube(outer, outer - inner)),
    b"TUBE2": (2, shapes.tube),
    b"BAR": (2, shapes.rectangle),
    b"BOX": (4, lambda width, height, cap, side: shapes.box(width, height, (side, cap) * 2)),
    b"I": (6, lambda h, b1, b2, web, t1, t2: shapes.flanged(h, web, (b1, t1), (b2, t2))),
    b"T": (4, lambda width, h, flange, web: shapes.flanged(h, web, (0, 0), (width, flange))),
    b"L": (4, shapes.angle),
    b"CHAN": (4, lambda width, height, web, flange: shapes.channel(width, height, flange, web)),
}


def read_beams(
    bulk: Bulk, grids: Grids, materials: dict[int, Material], mass_factor: float, notes: Notes
) -> Iterator[Members]:
    """Those whose properties are read."""

    def members(card: Card, nodes: Integers, found: _Property, field: int) -> Members:
        if (material := materials.get(card.integer(field))) is None:
            raise InputError(f"{card.place} names no material that the deck defines")
        return Members(card.place, nodes, found[0], material, added_mass=mass_factor * found[1])

    properties = {card.integer(0): card for card in bulk.cards(*_PROPERTIES)}
    for card in bulk.cards("CONROD"):
        with notes.omitting(card.place, Feature.ELEMENT):
            nodes = grids.rows([card.integer(1), card.integer(2)], card)[None]
            yield members(card, nodes, _rod(card._replace(fields=card.fields[2:])), 3)
    for name in ("CBAR", "CBEAM", "CROD", "CTUBE"):
        table = bulk.table(name)
        usual = next(iter(bulk.lists.get(f"{name[1:]}OR", ())), None)  # BAROR or BEAMOR
        numbers = table.integers(1, (usual and usual.integer(1, 0)) or table.integers(0))
        for number, rows in rows_by_value(numbers):
            place = table.card(rows[0]).place
            with notes.omitting(place, Feature.ELEMENT):
                if number not in properties:
                    continue
                card = properties[number]
                nodes = np.column_stack([grids.column(table, field)[rows] for field in (2, 3)])
                own = members(card, nodes, _PROPERTIES[card.name](card), 1)._replace(place=place)
                yield from (
                    [own] if name in ("CROD", "CTUBE") else _placed(own, table, rows, usual, grids)
                )


def _placed(
    own: Members, table: CardTable, rows: Integers, usual: Card | None, grids: Grids
) -> Iterator[Members]:
    """With the orientation, offsets and pin flags of each. `usual` is a BAROR or a BEAMOR."""
    ends, cards = grids.points[own.nodes], [table.card(row) for row in rows]
    systems = (
        grids.directions(grids.motion_systems[each], each, own.place) for each in own.nodes.T
    )
    axes, vectors = np.stack(list(systems), axis=1), np.empty((len(rows), 3))
    offsets = np.stack([table.vectors(field)[rows] for field in (10, 13)], axis=1)
    for row, card in enumerate(cards):
        flags = card.word(7) or (usual and usual.word(7)) or b"GGG"
        if offsets[row].any() and flags[1:] != b"GG":
            raise InputError("offsets along the element's own axes are not read")
        given = card if any(map(card.word, (4, 5, 6))) or usual is None else usual
        if is_integer(given.word(4)) and not (given.word(5) or given.word(6)):
            vectors[row] = grids.points[grids.rows([given.integer(4)], card)[0]] - ends[row, 0]
        else:
            vector: Floats = np.array([given.real(field) for field in (4, 5, 6)])
            vectors[row] = vector if flags.startswith(b"B") else vector @ axes[row, 0]
    offsets = np.einsum("cei,ceij->cej", offsets, axes)
    pins = [(*card.components(8), *(6 + axis for axis in card.components(9))) for card in cards]
    for released in dict.fromkeys(pins):
        alike = np.array([each == released for each in pins])
        yield own._replace(
            nodes=own.nodes[alike],
            orientations=vectors[alike],
            offsets=offsets[alike],
            released=released,
            numbers=table.integers(0)[rows[alike]],
        )


def beam_load(card: Card, scale: float) -> BeamLoad:
    """Of a PLOAD1."""
    kind, unit = card.word(2), card.word(3)
    if not (re.fullmatch(b"[FM][XYZ]E?", kind) and re.fullmatch(b"(LE|FR)(PR)?", unit)):
        raise InputError("its TYPE is no force or moment, or its SCALE not LE, FR, LEPR or FRPR")
    ends = card.real(4), card.real(6, card.real(4))
    values = scale * card.real(5), scale * card.real(7)
    axis = b"XYZ".index(kind[1]) + 3 * kind.startswith(b"M")
    flags = unit.startswith(b"FR"), unit.endswith(b"PR")
    return BeamLoad(card.place, card.integer(1), axis, kind.endswith(b"E"), ends, values, *flags)


def _rod(card: Card) -> _Property:
    return BeamSection(card.real(2), torsion=card.real(3)), card.real(5)


def _tube(card: Card) -> _Property:
    if card.real(5, card.real(2)) != card.real(2):
        raise InputError(f"{card.place} is tapered")
    section = shapes.tube(card.real(2) / 2, card.real(3) or card.real(2) / 2)
    return BeamSection(section.area, torsion=section.torsion), card.real(4)


def _bar(card: Card) -> _Property:
    """A product of inertia switches its shear factors off."""
    area, inertia = card.real(2), (card.real(3), card.real(4), card.real(18))
    y, z = (area * card.real(field) * (not inertia[2]) or inf for field in (16, 17))
    return BeamSection(area, inertia, card.real(5), (y, z)), card.real(6)


def _beam(card: Card) -> _Property:
    """Its lines are end A, its stress points, any stations, the shear factors and the offsets."""
    values, at = [card.real(field) for field in range(2, 8)], 8
    at += 8 * (card.word(at) not in (b"YES", b"YESA", b"NO"))
    while card.word(at).isalpha():
        _require_untapered(card, at + 2, values)
        at += 16 if card.word(at) == b"YES" else 8
    area, yy, zz, yz, torsion, mass = values
    y, z = (area * card.real(at + k, 1.0) or inf for k in (0, 1))
    centre = card.real(at + 12), card.real(at + 13)  # the neutral axis, from the shear centre
    if (
        card.real(at + 6)
        or (card.real(at + 14, centre[0]), card.real(at + 15, centre[1])) != centre
    ):
        raise InputError(f"{card.place} has a warping constant, or a neutral axis that moves")
    return BeamSection(area, (yy, zz, yz), torsion, (y, z), centre, (-centre[0], -centre[1])), mass


def _require_untapered(card: Card, first: int, values: list[float]) -> None:
    """A station may repeat the values of end A with fewer digits."""
    found = [card.real(first + k, own) for k, own in enumerate(values)]
    if not np.allclose(found, values, rtol=1e-3, atol=0):
        raise InputError(f"{card.place} is tapered")


def _library(card: Card) -> _Property:
    """A bar's grids lie on the centroid, and a beam's on the shear centre."""
    if card.word(3) not in _SHAPES:
        raise InputError(f"the TYPE of {card.place} is none of {b', '.join(_SHAPES).decode()}")
    count, shape = _SHAPES[card.word(3)]
    *sizes, mass = values = [card.real(8 + k) for k in range(count + 1)]
    for at in range(9 + count, len(card.fields), count + 3) if card.name == "PBEAML" else ():
        _require_untapered(card, at + 2, values)
    own = shape(*sizes)
    (yy, zz, yz), (y, z) = own.inertia, own.shear_centre if card.name == "PBEAML" else (0.0, 0.0)
    exchanged = {"inertia": (zz, yy, yz), "shear_areas": own.shear_areas[::-1]}
    return replace(own, **exchanged, centroid=(-z, -y), shear_centre=(z, y)), mass  # type: ignore[arg-type]


_PROPERTIES = {
    "PROD": _rod,
    "PTUBE": _tube,
    "PBAR": _bar,
    "PBEAM": _beam,
    "PBARL": _library,
    "PBEAML": _library,
}
BEAMS = (*_PROPERTIES, "CONROD", "BAROR", "BEAMOR")
