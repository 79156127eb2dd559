"""Lists of numbers with THRU, and the groups that sets and properties give."""

import numpy as np

from fmo.arrays import Integers
from fmo.io.decks.nastran.elements import ElementCards
from fmo.io.decks.nastran.fields import Card, is_integer
from fmo.io.decks.nastran.grids import Grids
from fmo.io.meshes.numbering import Numbering, rows_by_value
from fmo.mesh.mesh import RawMesh

SETS = ("SET1", "SET3", "SET")
# More properties or sets than this number things rather than grouping them.
MAX_GROUPS = 1000
_KEYWORDS = (b"THRU", b"BY", b"EXCEPT")


def members(
    card: Card, words: list[bytes], numbering: Numbering, numbers: Integers
) -> tuple[list[int], Integers]:
    """The numbers listed singly, and the rows of those that exist in the ranges."""
    singles, ranges, at = [], [], 0
    words = [*words, b"", b"", b""]
    while words[at]:
        first = card.as_integer(words[at])
        if words[at + 1] != b"THRU":
            singles.append(first)
            at += 1
            continue
        first, last = sorted((first, card.as_integer(words[at + 2])))
        rows, at = numbering.between(first, last), at + 3
        if words[at] == b"BY":
            step, at = max(abs(card.as_integer(words[at + 1])), 1), at + 2
            rows = rows[(numbers[rows] - first) % step == 0]
        if words[at] == b"EXCEPT":
            # The exceptions end at the first number outside the range.
            start = at = at + 1
            while is_integer(words[at]) and first <= int(words[at]) <= last:
                at += 1
            rows = rows[~np.isin(numbers[rows], [int(word) for word in words[start:at]])]
        ranges.append(rows)
        if len(ranges) > 16 and sum(map(len, ranges[-16:])) > len(numbers):
            ranges = [np.unique(np.concatenate(ranges))]
    return singles, np.concatenate([np.empty(0, dtype=np.int64), *ranges])


def listed_grids(card: Card, words: list[bytes], grids: Grids) -> Integers:
    """A range may have gaps, but a grid that is named must exist."""
    singles, ranged = members(card, words, grids.numbering, grids.numbers)
    return np.concatenate([grids.rows(singles, card), ranged])


def add_groups(raw: RawMesh, sets: list[Card], grids: Grids, elements: ElementCards) -> None:
    """A set that does not say what it holds gives a group of each kind."""
    # Gmsh numbers its curves, surfaces and volumes apart, so one property may stand for several.
    properties = elements.properties
    if len(np.unique(properties)) <= MAX_GROUPS:
        for number, rows in rows_by_value(properties):
            alike = list(rows_by_value(elements.cells.dimensions[rows]))
            for dimension, own in alike:
                prefix = ("", "bar_", "shell_", "solid_")[dimension] if len(alike) > 1 else ""
                raw.groups[f"{prefix}property={number}"] = elements.cells.chosen(rows[own])
    for card in sets[:MAX_GROUPS]:
        kind = card.word(1) if card.word(1) in (b"GRID", b"ELEM") else b""
        words = [word for word in card.words(2 if kind else 1) if word != b"LIST"]
        if not is_integer(card.word(0)) or not is_plain(words):
            continue  # frequencies, components, or a set made by a rule
        if kind != b"ELEM" and len(rows := existing(card, words, grids)):
            raw.node_sets[f"node_set={card.integer(0)}"] = rows
        if kind != b"GRID" and len(rows := existing(card, words, elements)):
            raw.groups[f"element_set={card.integer(0)}"] = elements.cells.chosen(rows)


def is_plain(words: list[bytes]) -> bool:
    """Whether `members` can read it: n for a number, and a keyword's first letter."""
    letters = (
        b"n" if is_integer(word) else word[:1] if word in _KEYWORDS else b"?" for word in words
    )
    text = b"".join(letters)
    for pattern in (b"nTnBnEn", b"nTnBn", b"nTnEn", b"nTn"):
        text = text.replace(pattern, b"r")
    return not text.strip(b"nr")


def existing(card: Card, words: list[bytes], owner: Grids | ElementCards) -> Integers:
    singles, ranged = members(card, words, owner.numbering, owner.numbers)
    rows = owner.numbering.rows(np.array(singles, dtype=np.int64))
    return np.union1d(rows[rows >= 0], ranged)
