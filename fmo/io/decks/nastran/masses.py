"""CONM2 and PARAM,WTMASS, and the body loads GRAV and RFORCE that act on mass."""

from collections.abc import Iterator

import numpy as np

from fmo.arrays import Floats
from fmo.errors import InputError
from fmo.io.decks.accelerations import centrifugal, gravity, tangential
from fmo.io.decks.deck import Notes, PointMasses
from fmo.io.decks.features import Feature
from fmo.io.decks.nastran.cards import Bulk
from fmo.io.decks.nastran.control import Control
from fmo.io.decks.nastran.fields import Card, CardTable
from fmo.io.decks.nastran.grids import Grids
from fmo.io.meshes.numbering import Numbering

BODY_LOADS = {"GRAV": 6, "RFORCE": 11}
WIDTHS = {"CONM2": 14}
_OTHER_MASSES = ("CONM1", "CMASS1", "CMASS2", "CMASS3", "CMASS4")
_COMMANDS = {"NSM": Feature.NONSTRUCTURAL_MASS, "M2GG": Feature.OTHER_MASS}
# The fields are I11, I21, I22, I31, I32, I33. The products enter the tensor with a minus sign.
_TENSOR = np.array([[0, 1, 3], [1, 2, 4], [3, 4, 5]])
_SIGNS = 2 * np.eye(3) - 1


def mass_factor(bulk: Bulk, control: Control, notes: Notes) -> float:
    """WTMASS multiplies all mass, in body loads too. The case control's replaces the bulk's."""
    in_bulk = [card for card in bulk.cards("PARAM") if card.word(0) == b"WTMASS"]
    commands = [own.commands.get(f"PARAM {b'WTMASS'!r}") for own in control.subcases]
    groups = [[own] if own else in_bulk for own in commands]
    with notes.deferred("PARAM,WTMASS", "mass_density", "masses"):
        factor, *others = {
            value for cards in groups for value in [card.real(1, 1.0) for card in cards] or [1.0]
        }
        if others or factor <= 0:
            raise InputError("it must have one value, which is positive")
        return factor
    return 1.0


def read_masses(
    bulk: Bulk, control: Control, grids: Grids, factor: float, notes: Notes
) -> Iterator[PointMasses]:
    for name in _OTHER_MASSES:
        if name in bulk.tables:
            notes.omit(bulk.tables[name].card(0).place, Feature.OTHER_MASS)
    for subcase in control.subcases:
        for name in _COMMANDS.keys() & subcase.commands.keys():
            notes.omit(subcase.commands[name].place, _COMMANDS[name])
    if "CONM2" in bulk.tables:
        with notes.deferred("", "masses"):
            yield _concentrated(bulk.tables["CONM2"], grids, factor)


def _concentrated(table: CardTable, grids: Grids, factor: float) -> PointMasses:
    """With the system −1, the three coordinates are those of the centre, in the basic system."""
    for row in Numbering(table.integers(0)).repeats()[1][:1]:
        raise InputError(f"{table.card(row).place} has the number of an earlier one")
    nodes, systems, written = grids.column(table, 1), table.integers(2, 0), table.vectors(4)
    is_basic = systems == -1
    axes = grids.directions(np.where(is_basic, 0, systems), nodes, table.name)
    offsets = np.einsum("ni,nij->nj", written, axes) - is_basic[:, None] * grids.points[nodes]
    inertias = _SIGNS * np.hstack([table.vectors(8), table.vectors(11)])[:, _TENSOR]
    place = table.card(0).place + f" (and {len(table) - 1} more)" * (len(table) > 1)
    inertias = factor * axes.swapaxes(1, 2) @ inertias @ axes
    return PointMasses(place, nodes, factor * table.reals(3), offsets, inertias)


def body_load(card: Card, grids: Grids) -> Floats:
    """Neither card's vector is normalised. RFORCE counts in revolutions."""
    first = 1 if card.name == "GRAV" else 2
    frame = grids.frame(card.integer(first, 0), card.place)
    if frame.kind != "R":
        raise InputError(f"{card.place}: its system must be a rectangular one")
    size = card.real(first + 1)
    vector = np.array([card.real(first + 2 + axis) for axis in range(3)]) @ frame.axes
    if card.name == "GRAV":
        return gravity(size * vector)
    number, turn = card.integer(1, 0), 2 * np.pi * vector
    point = grids.points[grids.rows([number], card)[0]] if number else np.zeros(3)
    # Nastran's force of RACC acts with the acceleration, not against it as inertia would.
    return centrifugal(size * turn, point) + tangential(card.real(8) * turn, point)
