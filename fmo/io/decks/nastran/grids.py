"""Grid points, and the coordinate systems in which they and their loads are given."""

from contextlib import suppress

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.errors import InputError, named_in_errors
from fmo.io.decks.frames import Frame, axes_through
from fmo.io.decks.nastran.cards import Bulk
from fmo.io.decks.nastran.fields import Card, CardTable
from fmo.io.meshes.numbering import Numbering, node_numbering, rows_by_value

SYSTEMS = ("CORD1R", "CORD1C", "CORD1S", "CORD2R", "CORD2C", "CORD2S")
_MAX_DEPTH = 50


class Grids:
    def __init__(self, bulk: Bulk) -> None:
        self.table = table = bulk.table("GRID")
        self.defaults = next(iter(bulk.cards("GRDSET")), Card("GRDSET", [], "", 0))
        self.numbers = table.integers(0)
        self.numbering = Numbering(self.numbers)
        self.motion_systems = table.integers(5, self.defaults.integer(5, 0))
        self._systems, self._written = (
            table.integers(1, self.defaults.integer(1, 0)),
            table.vectors(2),
        )
        self.frames = {0: Frame()}
        self._definitions: dict[int, tuple[Card, int]] = {}
        for card in bulk.numbered(*SYSTEMS).values():
            for start in (0, 4) if card.name[4] == "1" and card.word(4) else (0,):
                self._definitions[card.integer(start)] = card, start
        self.points = self._written.copy()
        for system, rows in rows_by_value(self._systems):
            frame = self.frame(system, table.card(rows[0]).place)
            self.points[rows] = frame.positions(self._written[rows])
        node_numbering(self.numbers, self.points)
        for system in np.unique(self.motion_systems).tolist():
            with suppress(InputError):  # it matters only where a node is held or loaded in it
                self.frame(system, "")

    def rows(self, numbers: list[int], card: Card) -> Integers:
        rows = self.numbering.rows(np.array(numbers, dtype=np.int64))
        for index in np.flatnonzero(rows < 0):
            raise InputError(f"{card.place}: there is no GRID {numbers[index]}")
        return rows

    def column(self, table: CardTable, column: int, required: bool = True) -> Integers:
        """The grids that a column names, with −1 where it is blank or 0."""
        numbers = table.integers(column, None if required else 0)
        rows = self.numbering.rows(numbers)
        for row in np.flatnonzero((rows < 0) & ((numbers != 0) | required)):
            raise InputError(f"{table.card(row).place}: there is no GRID {numbers[row]}")
        return rows

    def directions(self, systems: Integers, nodes: Integers, place: str) -> Floats:
        """The unit vectors (nodes, 3, 3) of each node's components in its system."""
        directions = np.empty((len(nodes), 3, 3))
        for system, rows in rows_by_value(systems):
            directions[rows] = self.frame(system, place).directions(self.points[nodes[rows]])
        return directions

    def frame(self, number: int, place: str, depth: int = 0) -> Frame:
        if number in self.frames:
            return self.frames[number]
        if number not in self._definitions:
            raise InputError(f"{place}: no CORD1 or CORD2 card defines the system {number}")
        card, start = self._definitions[number]
        if depth > _MAX_DEPTH:
            raise InputError(f"{card.place}: the system rests on itself, or on {depth} others")
        if card.name[4] == "2":
            systems = [card.integer(1, 0)] * 3
            written = np.array([card.real(index) for index in range(2, 11)]).reshape(3, 3)
        else:
            rows = self.rows([card.integer(start + index) for index in (1, 2, 3)], card)
            systems, written = self._systems[rows].tolist(), self._written[rows]
        origin, on_z, in_xz = (
            self.frame(system, card.place, depth + 1).positions(point[None])[0]
            for system, point in zip(systems, written, strict=True)
        )
        with named_in_errors(card.place):
            axes = axes_through(on_z - origin, in_xz - origin, axis=2)
        return self.frames.setdefault(number, Frame(card.name[5], origin, axes))
