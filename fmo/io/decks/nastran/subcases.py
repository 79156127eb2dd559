"""Which subcases are linear static ones."""

from fmo.io.decks.nastran.control import Control, Subcase
from fmo.problem.deck.record import DeckModel

_REFUSED_COMMANDS = {
    "TEMPERATURE": "a thermal load",
    "DEFORM": "enforced deformation",
    "STEP": "a subcase of several steps",
    **dict.fromkeys(["CLOAD", "LOADSET", "P2G"], "this way to give loads"),
    **dict.fromkeys(["BOLTLD", "PRETENSION", "STATSUB"], "a preload"),
}
_STATIC_ONLY = (b"1", b"24", b"101", b"SESTATIC", b"SESTATICS", b"STATIC", b"STATICS", b"STATICS1")
_LINEAR = (*_STATIC_ONLY, b"105", b"200", b"SEBUCKL", b"DESOPT")
_NONLINEAR = (b"66", b"106", b"400", b"401", b"402", b"600", b"601", b"NLSTATIC", b"NONLIN")


def static_subcases(deck: DeckModel, control: Control) -> list[Subcase]:
    if solution := control.solution:
        if solution.word(0) in _NONLINEAR:
            deck.notice("load_cases", f"{solution.place}: each subcase is taken as linear")
        elif solution.word(0) not in _LINEAR:
            deck.refuse("load_cases", f"{solution.place} asks for no static solution")
    static = []
    for subcase in control.subcases:
        commands = subcase.commands
        if subcase.kind in ("SUBCOM", "SYM", "SYMCOM"):
            deck.refuse("load_cases", f"{subcase.place}: combined subcases are not supported")
        elif not _is_static(subcase, control):
            deck.notice("load_cases", f"{subcase.place} is not static, and was left out")
        elif subcase.kind == "SUBCASE":
            static.append(subcase)
            if "NLPARM" in commands or subcase.word("ANALYSIS").startswith(b"NL"):
                deck.notice("load_cases", f"{subcase.place} is taken as linear")
            for name in [name for name in _REFUSED_COMMANDS if name in commands]:
                cause = f"{_REFUSED_COMMANDS[name]} is not supported"
                deck.refuse("load_cases", f"{commands[name].place}: {cause}")
    return static


def _is_static(subcase: Subcase, control: Control) -> bool:
    if analysis := subcase.word("ANALYSIS"):
        return b"STAT" in analysis
    if control.solution and control.solution.word(0) in _STATIC_ONLY:
        return True
    # A buckling subcase may inherit the LOAD of the static one before it.
    own = subcase.commands.maps[0]
    return "LOAD" in own or not own.keys() & {"METHOD", "DLOAD"}
