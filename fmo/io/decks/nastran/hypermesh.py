"""The names that HyperMesh gives in comments to components, properties, sets and load sets."""

import re
from collections import defaultdict
from contextlib import suppress

import numpy as np

from fmo.arrays import Integers
from fmo.elements.shapes import SHAPES
from fmo.errors import InputError
from fmo.io.decks.deck import NOTHING, Notes, Step
from fmo.io.decks.nastran.cards import Bulk
from fmo.io.decks.nastran.elements import ElementCards
from fmo.io.decks.nastran.fields import Card
from fmo.io.decks.nastran.grids import Grids
from fmo.io.decks.nastran.loads import Loads
from fmo.io.decks.nastran.sets import MAX_GROUPS, existing, is_plain
from fmo.io.decks.nastran.source import Stretch
from fmo.io.decks.nastran.supports import Supports
from fmo.io.meshes.numbering import rows_by_value
from fmo.io.text import decode
from fmo.mesh.mesh import CellSet, RawMesh

# The kind, its number, a set's type, the name, and a component's property.
_NAME = re.compile(
    rb'\n\$HM(?:NAME +)?(COMP|PROP|SET|LOADCOL)S? +(\d{1,18})(?: +\d+)? *"([^"\n]+)"'
    rb'(?: +(\d{1,18}) *")?'
)
# A component's elements are listed in fields of eight, or are the cards that follow.
_MOVE = re.compile(rb"\n\$HMMOVE +(\d{1,18}) *((?:\n\$ [ \dTHRU]+(?=\n|\Z))*)")
_HEADING = re.compile(rb"\n\$HMCOMP +ID +(\d{1,18})")


def add_named_groups(
    raw: RawMesh, stretches: list[Stretch], bulk: Bulk, grids: Grids, cards: ElementCards
) -> None:
    """Of several things with one name, the first in the order below has it."""
    names: dict[bytes, dict[int, str]] = defaultdict(dict)
    properties = {}
    for stretch in stretches:
        for kind, number, name, own in _NAME.findall(stretch.text):
            if len(names[kind]) < MAX_GROUPS:
                names[kind][int(number)] = decode(name).strip()
            if kind == b"COMP":
                properties[int(number)] = int(own or number)

    def unused(kind: bytes) -> list[tuple[int, str]]:
        taken = raw.groups.keys() | raw.node_sets.keys()
        return [(number, name) for number, name in names[kind].items() if name not in taken]

    components = _components(stretches, properties, cards) if properties else NOTHING
    for kind, owners in ((b"COMP", components), (b"PROP", cards.properties)):
        members = dict(rows_by_value(owners)) if names[kind] else {}
        for number, name in unused(kind):
            if number in members:
                raw.groups[name] = cards.cells.chosen(members[number])
    for number, name in unused(b"SET"):
        if f"element_set={number}" in raw.groups:
            raw.groups[name] = raw.groups[f"element_set={number}"]
        if f"node_set={number}" in raw.node_sets:
            raw.node_sets[name] = raw.node_sets[f"node_set={number}"]
    if collectors := unused(b"LOADCOL"):
        _add_load_sets(raw, collectors, bulk, grids, cards)


def _components(
    stretches: list[Stretch], properties: dict[int, int], cards: ElementCards
) -> Integers:
    """Each element's, or −1. One that no comment places is in the component with its property."""
    owners = np.full(len(cards.numbers), -1)
    headings: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for file, line, text in stretches:
        start = 0
        for found in _HEADING.finditer(text):
            line, start = line + text.count(b"\n", start, found.end()), found.end()
            headings[file].append((line, int(found[1])))
    for file, own in headings.items():
        lines, numbers = np.array([(-1, -1), *sorted(own)]).T
        for table, rows in cards.by_table():
            here = np.array([name == file for name in table.files])
            owners[rows[here]] = numbers[np.searchsorted(lines, np.array(table.lines)[here]) - 1]
    for number, text in (pair for stretch in stretches for pair in _MOVE.findall(stretch.text)):
        words = re.findall(rb"THRU|\d{1,8}", _spaced(text))
        if is_plain(words):
            owners[existing(Card("$HMMOVE", [], "", 0), words, cards)] = int(number)
    placed, candidates = set(np.unique(owners).tolist()), defaultdict(list)
    for number, own_property in properties.items():
        candidates[own_property].append(number)
    unplaced = np.flatnonzero(owners < 0)
    for own_property, rows in rows_by_value(cards.properties[unplaced]):
        alike = candidates[own_property]
        if len(alike := [number for number in alike if number not in placed] or alike) == 1:
            owners[unplaced[rows]] = alike[0]
    return owners


def _spaced(text: bytes) -> bytes:
    """Fields of eight, which may touch, with blanks between them."""
    lines = text.split(b"\n")
    return b" ".join(line[at : at + 8] for line in lines for at in range(8, len(line), 8))


def _add_load_sets(
    raw: RawMesh, names: list[tuple[int, str]], bulk: Bulk, grids: Grids, cards: ElementCards
) -> None:
    """Each stands for the nodes that it holds or loads, or for its faces if it has only those."""
    with suppress(InputError):  # a fault is named where the cards are read for their own sake
        supports, loads = Supports(bulk, grids, Notes()), Loads(bulk, grids, cards, Notes())
        for number, name in names:
            step = Step(name, constraints=supports.of_set(number))
            for table, rows in loads.sets.get(number, []):
                with suppress(InputError):
                    loads.add_cards(step, table, rows, 1.0)
            nodes = [own.dofs // 6 for own in step.constraints]
            nodes += [own.nodes for own in step.nodal_loads]
            faces = [own.corners for own in step.face_loads]
            if nodes:
                raw.node_sets[name] = np.unique(np.concatenate([*nodes, *map(np.ravel, faces)]))
            elif faces:
                raw.groups[name] = [CellSet(SHAPES[2, own.shape[1]], own) for own in faces]
