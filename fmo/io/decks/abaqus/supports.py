"""*BOUNDARY: the nodes that are held along the axes, alike in every static step."""

import numpy as np

from fmo.arrays import Booleans, Integers
from fmo.errors import InputError
from fmo.io.decks.abaqus.assembly import Scope
from fmo.io.decks.abaqus.cards import Card, folded
from fmo.io.decks.abaqus.contents import Contents
from fmo.io.decks.abaqus.couplings import Coupling, freedoms
from fmo.io.decks.abaqus.fields import number
from fmo.io.decks.abaqus.frames import Frames
from fmo.io.decks.abaqus.reporting import deferred, require_known_parameters
from fmo.io.decks.abaqus.steps import Entries, History, Step, total
from fmo.problem.deck.record import DeckModel

_NAMED = {
    "ENCASTRE": (0, 1, 2, 3, 4, 5),
    "PINNED": (0, 1, 2),
    "XSYMM": (0, 4, 5),
    "YSYMM": (1, 3, 5),
    "ZSYMM": (2, 3, 4),
    "XASYMM": (1, 2, 3),
    "YASYMM": (0, 2, 4),
    "ZASYMM": (0, 1, 5),
}
# The sine of the angle by which a local direction may miss an axis: decks have about six digits.
_SKEW = 1e-5


class Supports:
    def __init__(
        self, contents: Contents, frames: Frames, couplings: list[Coupling], deck: DeckModel
    ) -> None:
        self._contents, self._frames, self._couplings = contents, frames, couplings
        self._deck = deck
        self._places: list[str] = []  # of the cards read; an entry's values are (motion, card)
        self._moving = contents.moving_axes

    def held(self, steps: list[Step]) -> Integers:
        """Rows of (node, axis)."""
        history = History(steps, ("BOUNDARY",), self._read, self._contents.allowance.spend)
        states = [
            (step, total(tables, "BOUNDARY") or Entries(np.empty(0, np.int64), np.empty((0, 2))))
            for step, tables in history.static_states(abaqus=self._contents.has_parts)
        ]
        for _, (keys, values) in states:
            for index in np.flatnonzero(values[:, 0])[:1]:
                node, axis = divmod(int(keys[index]), 6)
                self._deck.refuse(
                    "supports",
                    f"{self._places[int(values[index, 1])]}: prescribed motion is not supported "
                    f"({values[index, 0]:g} at node {self._contents.nodes.labels[node]}, "
                    f"degree of freedom {axis + 1})",
                )
        first_step, first = states[0]
        held = self._on_cells(first.keys, report=True)
        if len(first.keys) and not held.any():
            self._deck.refuse(
                "supports", "the deck holds only rotations or motion out of its plane"
            )
        for step, entries in states[1:]:
            if not np.array_equal(entries.keys, first.keys) and not np.array_equal(
                self._on_cells(entries.keys, report=False), held
            ):
                cause = f"the supports differ between {first_step.place} and {step.place}"
                self._deck.refuse("supports", cause)
                break
        return np.argwhere(held)

    def _read(self, step: Step, scope: Scope, card: Card) -> list[tuple[str, Entries]]:
        pieces = []
        self._places.append(card.place)
        with deferred(self._deck, card, "supports"):
            rows = card.rows()
            lines = [self._line(row) for row in rows]
            if not any(axes for axes, _ in lines):
                return []  # temperatures and the like
            require_known_parameters(card)
            stays = "FIXED" in card.options or card.option("TYPE") not in ("", "DISPLACEMENT")
            if stays and step.follows_another:
                raise InputError("holding nodes where an earlier step left them is not supported")
            nodes, fields = self._contents.nodes.lookup(scope, [row[0] for row in rows])
            for line in np.flatnonzero(np.bincount(fields, minlength=len(rows)) == 0)[:1]:
                text = f"{rows[line][0][:80]!r} is empty, so it holds nothing"
                self._deck.notice("supports", f"{card.place}: {text}")
            motions = np.array([motion for _, motion in lines]) * ("FIXED" not in card.options)
            order = np.argsort(fields, kind="stable")  # the last line wins
            for axis in range(6):
                chosen = order[np.array([axis in axes for axes, _ in lines])[fields[order]]]
                values = np.full((len(chosen), 2), len(self._places) - 1.0)
                values[:, 0] = motions[fields[chosen]]
                pieces.append(("", Entries(6 * nodes[chosen] + axis, values)))
        return pieces

    @staticmethod
    def _line(row: list[str]) -> tuple[tuple[int, ...], float]:
        """The mechanical degrees of freedom of a data line, and their motion."""
        if named := _NAMED.get(folded(row[1]) if row[1:] else ""):
            return named, 0.0
        span = freedoms(row[1:])
        return tuple(axis for axis in range(6) if axis in span), number(row[3]) if row[3:] else 0.0

    def _on_cells(self, keys: Integers, *, report: bool) -> Booleans:
        """Held translations (nodes, 3), with those that reference nodes pass on."""
        self._contents.allowance.spend(len(self._contents.points) // 8 + 10 * len(self._couplings))
        held = self._along_axes(keys)
        passed = np.zeros((len(held), 3), dtype=bool)
        for coupling in self._couplings:
            own = np.zeros(6, dtype=bool)
            if coupling.reference >= 0:
                own[:] = held[coupling.reference]
            if coupling.turner >= 0:
                own[3:] |= held[coupling.turner, :3]
            if coupling.rigid and own[self._moving].all():
                passed[coupling.nodes[:, None], [a for a in coupling.axes if a < 3]] = True
                text = "its reference node is held, so its nodes were held"
                self._deck.notice("supports", f"{coupling.place}: {text}")
            elif own[self._moving].any():
                how = "is held in only some directions" if coupling.rigid else "is held"
                text = f"its reference node {how}, which no supports on its nodes can stand for"
                self._deck.refuse("supports", f"{coupling.place}: {text}")
            elif coupling.rigid and report:
                text = "its nodes are not kept rigid"
                self._contents.notices.append(f"{coupling.place}: {text}")
        return (held[:, :3] | passed) & self._moving[:3]

    def _along_axes(self, keys: Integers) -> Booleans:
        """(nodes, 6). Local directions are as good as axes if they span the same space."""
        directions = self._frames.directions(keys // 6, keys % 6)
        triples, inverse = np.unique(keys // 3, return_inverse=True)
        # The diagonal of the projection onto the held directions is 0 or 1 just in that case.
        diagonals = np.zeros((len(triples), 3))
        np.add.at(diagonals, inverse, directions**2)
        skew = (np.minimum(diagonals, 1 - diagonals) > _SKEW**2).any(axis=1) & (triples % 2 == 0)
        for node in triples[skew][:1] // 2:
            self._deck.refuse(
                "supports",
                f"*TRANSFORM: node {self._contents.nodes.labels[node]} is held in a direction "
                "that is not along an axis, which is not supported",
            )
        held = np.zeros((2 * len(self._contents.points), 3), dtype=bool)
        held[triples] = diagonals > 1 - _SKEW
        return held.reshape(-1, 6)
