"""The executive and case control lines: the solution, the subcases, and sets."""

import re
from collections import ChainMap
from dataclasses import dataclass, field

from fmo.io.decks.nastran.fields import Card
from fmo.io.decks.nastran.source import Stretch
from fmo.io.text import decode

_COMMAND = re.compile(rb"([A-Z][A-Z0-9]*)\s*(\([^)]*\))?[\s=]*(.*)")
_DESIGN = (
    *("DESOBJ", "DESGLB", "DESSUB", "DESVAR", "DRSPAN", "WEIGHT", "MODEWEIGHT", "MINMAX", "MAXMIN"),
    *("REPGLB", "REPSUB"),
)
_TITLES = ("LABEL", "SUBTITLE")
# A command may be cut to its first four letters.
_NAMES = (
    *("SUBCASE", "SUBCOM", "SYM", "SYMCOM", "REPCASE", "LOAD", "LOADSET", "SPC", "MPC", "METHOD"),
    *("ANALYSIS", "TEMPERATURE", "DEFORM", "DLOAD", "CLOAD", "P2G", "K2GG", "BOLTLD", "STATSUB"),
    *("PRETENSION", "NLPARM", "STEP", "SOL", "SET", "PARAM", "INREL", "NSM", "M2GG", "SUBSEQ"),
    *_TITLES,
    *_DESIGN,
)
_SUBCASES = ("SUBCASE", "SUBCOM", "SYM", "SYMCOM", "REPCASE")


@dataclass
class Subcase:
    kind: str
    place: str
    commands: ChainMap[str, Card]  # its own before the common ones; a value is field 0

    @property
    def name(self) -> str:
        """Its own label or subtitle. Those above all subcases tell none from another."""
        own = self.commands.maps[0]
        return next(
            (text for key in _TITLES if key in own and (text := decode(own[key].word(0)))), ""
        )

    def word(self, command: str) -> bytes:
        return self.commands[command].word(0) if command in self.commands else b""

    def number(self, command: str) -> int:
        """The set that a command selects, or 0."""
        return self.commands[command].integer(0) if command in self.commands else 0


@dataclass
class Control:
    is_present: bool  # bulk data alone, as a mesher writes them, have no control lines
    solution: Card | None = None
    subcases: list[Subcase] = field(default_factory=list)
    sets: list[Card] = field(default_factory=list)
    design: list[Card] = field(default_factory=list)

    def selects(self, command: str) -> bool:
        return any(command in subcase.commands for subcase in self.subcases)


def read_control(stretches: list[Stretch]) -> Control:
    """What stands above the first subcase holds for all that do not say otherwise."""
    control = Control(is_present=bool(stretches))
    common = current = Subcase("SUBCASE", "the case control", ChainMap())
    for card, option in _commands(stretches):
        if card.name == "SOL":
            control.solution = card
        elif card.name == "SET":
            control.sets.append(card)
        elif card.name in _DESIGN:
            current.commands[card.name] = card._replace(fields=[*card.fields, option])
            control.design.append(card)
        elif card.name == "PARAM":
            current.commands[f"PARAM {card.word(0)!r}"] = card
        elif card.name in _SUBCASES:
            current = Subcase(card.name, card.place, common.commands.new_child())
            control.subcases.append(current)
        # An initial or a material's temperature is no load.
        elif card.name != "TEMPERATURE" or not option.startswith((b"INIT", b"MAT")):
            current.commands[card.name] = card
    control.subcases = control.subcases or [common]
    return control


def _commands(stretches: list[Stretch]) -> list[tuple[Card, bytes]]:
    """Those that matter here, each with what it has in brackets."""
    commands: list[tuple[Card, bytes]] = []
    open_set: list[bytes] | None = None
    for stretch in stretches:
        for (number, line), written in zip(
            stretch.lines(), stretch.text.split(b"\n"), strict=False
        ):
            line = line.partition(b"$")[0].strip()
            if not line:
                continue
            if open_set is not None:
                open_set += _words(line)
            elif (found := _COMMAND.fullmatch(line)) and (name := _full_name(found[1].decode())):
                text = written.partition(b"$")[0].strip()[found.start(3) :]
                fields = [text] if name in _TITLES else _words(found[3])
                card = Card(name, fields, stretch.file, number)
                commands.append((card, (found[2] or b"").strip(b"( )")))
                open_set = card.fields if name in ("SET", "SUBSEQ") else None
            if not line.endswith(b","):
                open_set = None
    return commands


def _words(text: bytes) -> list[bytes]:
    return re.findall(rb"[^\s,=]+", text)


def _full_name(word: str) -> str | None:
    if word in _NAMES:
        return word
    return next((name for name in _NAMES if len(word) >= 4 and name.startswith(word)), None)
