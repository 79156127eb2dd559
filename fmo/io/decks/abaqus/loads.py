"""The data lines of *CLOAD, *DLOAD and *DSLOAD."""

import re
from collections import defaultdict

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.errors import InputError
from fmo.io.decks.abaqus.assembly import Scope, unit
from fmo.io.decks.abaqus.cards import Card, folded
from fmo.io.decks.abaqus.contents import Contents
from fmo.io.decks.abaqus.couplings import freedoms
from fmo.io.decks.abaqus.element_types import Family
from fmo.io.decks.abaqus.fields import number, numbers, table
from fmo.io.decks.abaqus.reporting import deferred, require_known_parameters
from fmo.io.decks.abaqus.steps import Entries, Step
from fmo.io.decks.abaqus.surfaces import SIDES, WHOLE, Surfaces
from fmo.problem.deck.record import DeckModel

# The columns of a face's entry.
PRESSURE, EDGE_LOAD, TRACTION = 0, 1, slice(2, 5)

_BODY_LOADS = {
    "GRAV|NEWTON": "self-weight",
    "CENT|CENTRIF|CORIO|ROTA": "a load from rotation",
    "B[XYZ](NU)?": "a body force",
    r"P\d?NU.*": "a pressure from a user subroutine",
    r"HP\d?": "hydrostatic pressure",
}


class LoadReader:
    def __init__(self, contents: Contents, surfaces: Surfaces, deck: DeckModel) -> None:
        self._contents, self._surfaces, self._deck = contents, surfaces, deck
        self._amplitudes = {card.option("NAME"): card for _, card in contents.cards("AMPLITUDE")}

    def __call__(self, step: Step, scope: Scope, card: Card) -> list[tuple[str, Entries]]:
        with deferred(self._deck, card, "load_cases"):
            require_known_parameters(card)
            if not (rows := card.rows()):
                return []
            for row in rows:
                if len(row) < 2:
                    raise InputError(f"the line {row[0][:40]!r} names no load")
            read = self._concentrated if card.keyword == "CLOAD" else self._distributed
            pieces = read(scope, card, rows)
            self._report_repeats(scope, card, rows)
            factor = self._factor(step, card)
            return [(label, Entries(keys, factor * values)) for label, (keys, values) in pieces]
        return []

    def _concentrated(
        self, scope: Scope, _: Card, rows: list[list[str]]
    ) -> list[tuple[str, Entries]]:
        axes = np.array([freedoms(row[1:2])[0] for row in rows])
        for axis in axes[(axes < 0) | (axes > 5)][:1]:
            raise InputError(f"degree of freedom {axis + 1} takes no force or moment")
        nodes, lines = self._contents.nodes.lookup(scope, [row[0] for row in rows])
        self._require_members(rows, lines)
        return [("", Entries(6 * nodes + axes[lines], _magnitudes(rows)[lines, None]))]

    def _distributed(
        self, scope: Scope, card: Card, rows: list[list[str]]
    ) -> list[tuple[str, Entries]]:
        """Abaqus tells loads apart by their label, and those of *DSLOAD by their surface too."""
        alike = defaultdict(list)
        for row in rows:
            alike[folded(row[1]), folded(row[0]) if card.keyword == "DSLOAD" else ""].append(row)
        pieces = []
        for (label, surface), own in alike.items():
            match = re.fullmatch(r"(P|EDNOR|TRVEC)([1-6]?)", label)
            if match is None:
                if "NU" in label or label == "NEWTON" or _magnitudes(own).any():
                    raise InputError(f"{_described(label)} is not supported")
                continue
            faces, lines = self._faces(scope, own, match[2], by_surface=bool(surface))
            self._require_members(own, lines)
            self._require_loadable(faces, match[1], numbered=not surface)
            pieces.append((f"{label} {surface}", Entries(faces, _values(match[1], own)[lines])))
        return pieces

    def _faces(
        self, scope: Scope, rows: list[list[str]], side: str, *, by_surface: bool
    ) -> tuple[Integers, Integers]:
        if not by_surface:
            elements, lines = self._contents.elements.lookup(scope, [row[0] for row in rows])
            sides = np.full(len(elements), int(side) - 1 if side else WHOLE)
            return self._surfaces.numbered(elements, sides), lines
        faces = self._surfaces.faces(scope, rows[0][0])
        if faces is None or side:
            raise InputError("it needs a surface of element faces, and a label without a number")
        self._contents.allowance.spend(len(faces) * len(rows))
        return np.tile(faces, len(rows)), np.repeat(np.arange(len(rows)), len(faces))

    def _require_loadable(self, faces: Integers, kind: str, *, numbered: bool) -> None:
        contents, elements = self._contents, faces // SIDES
        shells = contents.of_family(elements, Family.SHELL)
        faults = {
            "is no cell of the structure": ~contents.is_cell[elements],
            "takes a load across it, and only loads on faces of solids and on edges in the "
            "plane are supported": (faces % SIDES == WHOLE)
            | shells & (numbered and kind != "EDNOR"),
            "is no shell, and so takes no EDNOR": ~shells & (kind == "EDNOR"),
        }
        for fault, found in faults.items():
            for element in elements[found][:1]:
                raise InputError(f"{contents.describe(element)} {fault}")

    @staticmethod
    def _require_members(rows: list[list[str]], lines: Integers) -> None:
        for line in np.flatnonzero(np.bincount(lines, minlength=len(rows)) == 0)[:1]:
            raise InputError(f"{rows[line][0][:80]!r} is empty, so its load acts on nothing")

    def _report_repeats(self, scope: Scope, card: Card, rows: list[list[str]]) -> None:
        contents = self._contents
        sets = {"CLOAD": contents.nodes.sets, "DLOAD": contents.elements.sets}
        names = sets.get(card.keyword, self._surfaces.of_faces)
        for word, *_ in rows:
            if not contents.has_parts and names.repeats(scope, word):
                text = "lists a member twice: it was loaded once, as in Abaqus but not in CalculiX"
                self._deck.notice("load_cases", f"{card.place}: {word[:80]!r} {text}")

    def _factor(self, step: Step, card: Card) -> float:
        """The amplitude at the end of the step, which later steps keep."""
        if "AMPLITUDE" not in card.options:
            return 1.0
        name = card.options["AMPLITUDE"][:80]
        if (curve := self._amplitudes.get(card.option("AMPLITUDE"))) is None:
            raise InputError(f"unknown amplitude {name!r}")
        self._contents.allowance.spend(len(curve.text))
        with curve.named_in_errors():
            require_known_parameters(curve)
            pairs = table(curve.text).values
            if (
                curve.option("DEFINITION", "TABULAR") != "TABULAR"
                or curve.option("TIME", "STEPTIME") != "STEPTIME"
                or len(pairs) % 2
                or len(pairs) == 0
                or (np.diff(pairs[::2]) < 0).any()
            ):
                raise InputError("only a table of step times and values is supported")
        times = step.procedure.rows() if step.procedure else []
        period = numbers(times[0] if times else [], 2)[1] or 1.0
        factor = float(np.interp(period, pairs[::2], pairs[1::2]))
        text = f"the amplitude {name!r} was taken at the end of the step, where it is {factor:g}"
        self._deck.notice("load_cases", f"{card.place}: {text}")
        return factor


def _magnitudes(rows: list[list[str]]) -> Floats:
    return np.array([number(row[2]) if row[2:] else 0.0 for row in rows])


def _values(kind: str, rows: list[list[str]]) -> Floats:
    values = np.zeros((len(rows), 5))
    if kind == "TRVEC":
        directions = [unit(numbers(row[3:], 3)) for row in rows]
        values[:, TRACTION] = _magnitudes(rows)[:, None] * directions
    else:
        values[:, PRESSURE if kind == "P" else EDGE_LOAD] = _magnitudes(rows)
    return values


def _described(label: str) -> str:
    kinds = (kind for pattern, kind in _BODY_LOADS.items() if re.fullmatch(pattern, label))
    return f"{next(kinds, 'this type of load')} ({label[:20]})"
