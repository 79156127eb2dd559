"""Which subcases are linear static ones."""

import re
from itertools import takewhile

from fmo.errors import InputError
from fmo.io.decks.deck import Notes
from fmo.io.decks.features import Feature
from fmo.io.decks.nastran.control import Control, Subcase
from fmo.io.decks.nastran.fields import Card

_OMITTED_COMMANDS = {
    "TEMPERATURE": Feature.HEAT,
    "DEFORM": Feature.INITIAL_STATE,
    "STEP": Feature.COMBINED_CASES,
    "NLPARM": Feature.NONLINEARITY,
    **dict.fromkeys(["CLOAD", "LOADSET", "P2G"], Feature.OTHER_LOAD),
    **dict.fromkeys(["BOLTLD", "PRETENSION", "STATSUB"], Feature.PRELOAD),
}
# A solution's number or name, and then perhaps a subset or an option.
_STATIC_ONLY = re.compile(rb"(1|24|101|(SE|LINEAR ?)?STATICS?|STATICS1)\b")
_LINEAR = re.compile(rb"(105|200|SEBUCKL|DESOPT|LINEAR ?BUCKLING)\b")
_NONLINEAR = re.compile(rb"(66|106|40[012]|60[01]|NLSTATICS?|NONLIN|NONLINEAR ?STATICS?)\b")


def static_subcases(control: Control, parameters: list[Card], notes: Notes) -> list[Subcase]:
    """`parameters` are the bulk data's. The case control may have more."""
    solution = b" ".join(control.solution.fields) if control.solution else b""
    if control.solution and _NONLINEAR.match(solution):
        notes.omit(control.solution.place, Feature.NONLINEARITY)
    elif control.solution and not (_STATIC_ONLY.match(solution) or _LINEAR.match(solution)):
        notes.refuse("load_cases", control.solution.place, "this asks for no static solution")
    static = []
    for subcase in control.subcases:
        if subcase.kind in ("SYM", "SYMCOM"):
            notes.omit(subcase.place, Feature.COMBINED_CASES)
        elif not _is_static(subcase, solution):
            notes.omit(subcase.place, Feature.OTHER_ANALYSIS)
        elif subcase.kind in ("SUBCASE", "SUBCOM"):
            static.append(subcase)
            if subcase.word("ANALYSIS").startswith(b"NL"):
                notes.omit(subcase.place, Feature.NONLINEARITY)
    commands = {card.place: card for own in static for card in own.commands.values()}
    for card in [*commands.values(), *parameters]:
        # A parameter is its name and its value, with or without PARAM before them.
        name, value, *_ = [card.name.encode(), *card.words(0), b"", b""][card.name == "PARAM" :]
        if card.name in _OMITTED_COMMANDS:
            notes.omit(card.place, _OMITTED_COMMANDS[card.name])
        elif name == b"INREL" and value not in (b"", b"0"):
            notes.omit(card.place, Feature.INERTIA_RELIEF, "PARAM,INREL")
        elif name == b"LGDISP" and not value.startswith((b"-", b"0")):
            notes.omit(card.place, Feature.NONLINEARITY, "PARAM,LGDISP")
    return static


def summands(subcase: Subcase, control: Control) -> list[tuple[Subcase, float]]:
    """A SUBCOM is a sum of multiples of the subcases before it. Any other is its own summand."""
    if subcase.kind != "SUBCOM":
        return [(subcase, 1.0)]
    earlier = takewhile(lambda own: own is not subcase, control.subcases)
    plain = [own for own in earlier if own.kind == "SUBCASE"]
    card = subcase.commands.get("SUBSEQ")
    if card is None or len(card.fields) != len(plain):
        raise InputError(
            f"{subcase.place}: it needs a SUBSEQ with a factor for each earlier SUBCASE"
        )
    return [(own, card.real(index)) for index, own in enumerate(plain) if card.real(index)]


def _is_static(subcase: Subcase, solution: bytes) -> bool:
    if analysis := subcase.word("ANALYSIS"):
        return b"STAT" in analysis
    if _STATIC_ONLY.match(solution):
        return True
    # A buckling subcase may inherit the LOAD of the static one before it.
    own = subcase.commands.maps[0]
    return "LOAD" in own or not own.keys() & {"METHOD", "DLOAD"}
