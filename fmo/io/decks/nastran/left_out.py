"""Every card that is not used is either known to change nothing here, or is named."""

import re

import numpy as np

from fmo.io.decks.nastran.cards import Bulk
from fmo.io.decks.nastran.control import Control
from fmo.io.decks.nastran.elements import Elements
from fmo.io.decks.nastran.fields import CardTable
from fmo.io.decks.nastran.loads import REFUSED
from fmo.io.decks.nastran.material import PROPERTIES
from fmo.io.decks.nastran.spiders import Spider
from fmo.problem.deck.record import DeckModel

# Masses, dampers, dynamics, design, aerodynamics, tables, options and output change no static
# answer. Properties, materials, systems and temperatures are named where something uses them.
_HARMLESS = re.compile(
    r"CONM\d|CMASS\d|NSM\w*|CDAMP\d|CVISC|PLOT\w+|EIG\w+|FREQ\d?|TSTEP\w*|[RT]LOAD\d|DLOAD"
    r"|DELAY|DPHASE|RAND\w+|LSEQ|TAB\w+|NL\w+|ITER|MDLPRM|SPOINT|EPOINT|SEQGP|ECHO\w+|[ABCQU]SET1?"
    r"|OMIT1?|DESVAR|DCON\w+|DRESP\d|DV\w+|DEQATN|DLINK|DOPTPRM|DSCREEN|DTABLE|DTPL|DSIZE|TOPVAR"
    r"|[CP]?AERO\w*|SPLINE\d|AE\w+|TRIM|FLUTTER|FLFACT|MKAERO\d|MAT\w+|CREEP|CORD\w+|TEMP\w*|DEFORM"
    r"|BAROR|BEAMOR|DMIG?|CBARAO|CLOAD|DTI|MPCADD"
    r"|P(?:BAR|BEAM|BEND|BUSH|COMP|ROD|TUBE|SHEAR|ELAS|DAMP|MASS|GAP|VISC|LY|WELD|FAST|LSOLID)\w*"
    r"|PLPLANE\w*"
)
_CONTACT = re.compile(r"BC\w+|BG\w+|BSURFS?|CONTACT|TIE")
_STIFF = re.compile(r"C\w+|R(?:BAR|BE|ROD|TRPLT|SPLINE|SSCON|JOINT)\w*|GENEL")
_MOST_NAMED = 12


def name_the_rest(deck: DeckModel, bulk: Bulk, control: Control, elements: Elements) -> None:
    stiff, unknown = _lesser_elements(bulk, elements), []
    for name, table in bulk.tables.items():
        if name in bulk.widths or name in REFUSED or _HARMLESS.fullmatch(name):
            continue
        if name in ("SUPORT", "SUPORT1"):
            deck.refuse("supports", f"{table.card(0).place}: inertia relief is not supported")
        elif name == "MPC" and control.selects("LOAD") and not control.selects("MPC"):
            deck.notice("supports", f"{_described(table)}, which no subcase selects, was left out")
        elif name == "MPC" or _STIFF.fullmatch(name) or _CONTACT.fullmatch(name):
            stiff.append(_described(table))
        else:
            unknown.append(_described(table))
    stiff += list(
        {own.commands["K2GG"].place for own in control.subcases if "K2GG" in own.commands}
    )
    if stiff:
        _leave_out(deck, f"the stiffness or restraint of {_listed(stiff)} was left out")
    if unknown:
        deck.warn(f"cards that fmo does not know were left out: {_listed(unknown)}")
    if control.is_present and not bulk.has_end:
        deck.warn("no ENDDATA follows BEGIN BULK: is the deck cut short?")
    if bulk.after_end:
        deck.warn(
            f"ENDDATA in an included file ends the deck, so all from {bulk.after_end} is unread"
        )
    for card in bulk.cards("PARAM"):
        if card.word(0) == b"INREL" and card.word(1) not in (b"", b"0"):
            deck.refuse("supports", f"{card.place}: inertia relief is not supported")
        if card.word(0) == b"LGDISP" and not card.word(1).startswith((b"-", b"0")):
            deck.notice("load_cases", f"{card.place}: displacements are taken as small")


def name_spiders(deck: DeckModel, spiders: list[Spider], held: set[int], loaded: set[int]) -> None:
    """An RBE3 stiffens nothing by itself, and a held RBE2 is a support. Other ones are a loss."""
    faulty = [f"{own.card.place}, which {own.fault}," for own in spiders if own.fault]
    rigid = [own for own in spiders if own.is_rigid and not own.fault and own.centre not in held]
    idle = [own.card.place for own in rigid if own.centre not in loaded]
    if faulty or idle:
        _leave_out(deck, f"the stiffness or restraint of {_listed(faulty + idle)} was left out")
    if places := [own.card.place for own in rigid if own.centre in loaded]:
        deck.warn(f"the nodes of {_listed(places)} are not kept rigid")


def inventory(bulk: Bulk) -> str:
    """The deck's elements, for a message."""
    names = [name for name in bulk.tables if _STIFF.fullmatch(name)]
    return _listed([_described(bulk.tables[own]) for own in names if not _HARMLESS.fullmatch(own)])


def _lesser_elements(bulk: Bulk, elements: Elements) -> list[str]:
    """Bars, and shells beside solids. Without a property, those on the mesh only mark groups."""
    numbers = [card.integer(0) for card in bulk.cards(*PROPERTIES) if card.name != "PSOLID"]
    for name, table in bulk.tables.items():
        if name.startswith("P") and not name.startswith(("PLOAD", "PLOTEL")):
            numbers += table.unsigned(0).tolist()
    found = []
    for table, first in zip(elements.tables, elements.firsts, strict=False):
        if not elements.in_structure[first]:
            rows = np.arange(first, first + len(table))
            [block] = elements.cells.chosen(rows)
            off = ~elements.on_structure[block.corners].all()
            if off or np.isin(elements.properties[rows], numbers).any():
                found.append(_described(table))
    return found


def _leave_out(deck: DeckModel, text: str) -> None:
    """The deck's own answer is then out of reach, so its supports are not taken unasked."""
    deck.warn(text)
    deck.refuse("supports", text)


def _described(table: CardTable) -> str:
    more = f" (and {len(table) - 1} more)" if len(table) > 1 else ""
    return table.card(0).place + more


def _listed(items: list[str]) -> str:
    more = f", and {len(items) - _MOST_NAMED} others" if len(items) > _MOST_NAMED else ""
    return ", ".join(items[:_MOST_NAMED]).replace(",,", ",") + more
