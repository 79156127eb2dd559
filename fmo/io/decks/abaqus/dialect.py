"""Abaqus and CalculiX share a syntax, and give some of it different meanings."""

import re
from typing import NamedTuple

from fmo.io.decks.abaqus.cards import folded
from fmo.io.decks.abaqus.contents import Contents

# What only one of them reads, by keyword: a pattern for "PARAMETER=VALUE,…;data", and its name.
_CALCULIX = {
    "RIGIDBODY": ("ROTNODE=", "ROT NODE"),
    "STATIC": ("SOLVER=(SPOOLES|PARDISO|PASTIX|ITERATIVE[SC])", "SOLVER"),
    **dict.fromkeys(["NODEPRINT", "ELPRINT"], ("TOTALS=ONLY", "TOTALS=ONLY")),
}
_ABAQUS = {
    "BOUNDARY": (r";.*,(ENCASTRE|PINNED|[XYZ]A?SYMM)", "named support"),
    **dict.fromkeys(["DLOAD", "DSLOAD"], (",TR(VEC|SHR)", "traction")),
    "KINEMATIC": (";$|;.*[4-6]", "*KINEMATIC with rotations"),
    "DISTRIBUTING": (";$", "*DISTRIBUTING without data"),
    "KINEMATICCOUPLING": ("", "*KINEMATIC COUPLING"),
    "LOADCASE": ("", "*LOAD CASE"),
    "PREPRINT": ("", "*PREPRINT"),
    "OUTPUT": ("VARIABLE=", "*OUTPUT with VARIABLE"),
}


class Dialect(NamedTuple):
    is_abaqus: bool
    sign: str = ""  # what shows it; without any, a deck is taken to be CalculiX's
    has_parts: bool = False  # CalculiX has none, so its reading is of no interest

    def reading(self, abaqus: str, calculix: str) -> str:
        """Which was followed, given what each does."""
        both = [("Abaqus", abaqus), ("CalculiX", calculix)]
        (name, does), (other, other_does) = both if self.is_abaqus else both[::-1]
        reason = f" (going by the deck's {self.sign})" if self.sign else ""
        return f"read as in {name}{reason}, which {does}, whereas {other} {other_does}"


def dialect_of(contents: Contents) -> Dialect:
    """CalculiX passes over some words of Abaqus's, so its own count first."""
    if len(contents.scopes) > 1:
        return Dialect(True, "parts", has_parts=True)
    for signs in (_CALCULIX, _ABAQUS):
        for _, card in contents.cards(*signs):
            pattern, name = signs[card.keyword]
            options = ",".join(map("=".join, card.options.items()))
            if re.search(pattern, folded(f"{options};{card.text}")):
                return Dialect(signs is _ABAQUS, name)
    return Dialect(False)
