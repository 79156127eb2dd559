"""Rigid bodies and couplings: the nodes that each reference node stands for."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.errors import InputError
from fmo.io.decks.abaqus.assembly import Scope
from fmo.io.decks.abaqus.cards import Card, folded
from fmo.io.decks.abaqus.contents import Contents
from fmo.io.decks.abaqus.fields import is_label, number
from fmo.io.decks.abaqus.reporting import left_out, require_known_parameters
from fmo.io.decks.abaqus.surfaces import Surfaces
from fmo.problem.deck.record import DeckModel

_ALL = frozenset(range(6))


class Coupling(NamedTuple):
    place: str
    nodes: Integers
    reference: int  # −1 if the deck names none
    point: Floats
    rigid: bool
    axes: frozenset[int] = _ALL  # the motions that the nodes share with the reference
    turner: int = -1  # CalculiX's ROT NODE, whose three translations stand for the rotations
    weights: Floats | None = None


def freedoms(row: list[str]) -> range:
    """The degrees of freedom from a first to an optional last one, counted from 0."""
    first, last = [*row, "", ""][:2]
    if not is_label(first) or not is_label(last or first):
        raise InputError(f"{', '.join(row[:2])[:40]!r} are not degrees of freedom")
    if int(last or first) < int(first):
        raise InputError(f"the degrees of freedom {first} to {last} run backwards")
    return range(int(first) - 1, int(last or first))


class Couplings:
    def __init__(self, contents: Contents, surfaces: Surfaces, deck: DeckModel) -> None:
        self._contents, self._surfaces, self._deck = contents, surfaces, deck
        readers = {
            "RIGIDBODY": self._rigid_body,
            "COUPLING": self._coupling,
            "KINEMATICCOUPLING": self._kinematic_coupling,
            "DISTRIBUTINGCOUPLING": self._distributing_coupling,
            "MPC": self._beams,
        }
        cards = list(contents.cards(*readers, "KINEMATIC", "DISTRIBUTING"))
        self._following = {a[1]: b[1] for a, b in pairwise(cards)}
        self.all: list[Coupling] = []
        for scope, card in cards:
            try:
                require_known_parameters(card)
                if card.keyword in readers:
                    self.all += readers[card.keyword](scope, card)
            except InputError as error:
                left_out(contents, deck, card, str(error))

    def _rigid_body(self, scope: Scope, card: Card) -> Iterator[Coupling]:
        contents = self._contents
        pieces = [
            contents.nodes.members(scope, card.options[name])
            for name in ("NSET", "PINNSET", "TIENSET")
            if name in card.options
        ]
        if "ELSET" in card.options:
            pieces.append(contents.nodes_of(contents.elements.members(scope, card.option("ELSET"))))
        if not pieces:
            raise InputError("it names no set")
        reference, turner = (
            self._one_node(scope, card.options[name]) if name in card.options else -1
            for name in ("REFNODE", "ROTNODE")
        )
        nodes = np.unique(np.concatenate(pieces))
        point = contents.points[reference] if reference >= 0 else np.zeros(3)
        yield Coupling(card.place, nodes, reference, point, rigid=True, turner=turner)

    def _coupling(self, scope: Scope, card: Card) -> Iterator[Coupling]:
        kind = self._following.get(card)
        if kind is None or kind.keyword not in ("KINEMATIC", "DISTRIBUTING"):
            raise InputError("neither *KINEMATIC nor *DISTRIBUTING follows")
        reference = self._one_node(scope, card.required("REFNODE"))
        nodes = self._surfaces.nodes(scope, card.required("SURFACE"))
        rigid = kind.keyword == "KINEMATIC"
        axes = _axes(kind.rows()) if rigid else _ALL
        yield Coupling(card.place, nodes, reference, self._contents.points[reference], rigid, axes)

    def _kinematic_coupling(self, scope: Scope, card: Card) -> Iterator[Coupling]:
        reference, rows = self._one_node(scope, card.required("REFNODE")), card.rows()
        choices = {_axes([row[1:]] if row[1:] else []) for row in rows}
        if len(choices) != 1:
            raise InputError("its nodes do not all share the same degrees of freedom")
        nodes = np.unique(self._contents.nodes.lookup(scope, [row[0] for row in rows])[0])
        yield Coupling(
            card.place, nodes, reference, self._contents.points[reference], True, choices.pop()
        )

    def _distributing_coupling(self, scope: Scope, card: Card) -> Iterator[Coupling]:
        contents, rows = self._contents, card.rows()
        hub = contents.nodes_of(contents.elements.members(scope, card.required("ELSET")))
        nodes, lines = contents.nodes.lookup(scope, [row[0] for row in rows])
        weights = np.array([number(row[1]) if row[1:] else 1.0 for row in rows])[lines]
        if len(hub) != 1 or (weights < 0).any() or not weights.any():
            raise InputError("it needs one coupling element, and positive weights")
        point = contents.points[hub[0]]
        if not contents.has_parts:  # CalculiX takes no account of where the reference node is
            point = np.average(contents.points[nodes], axis=0, weights=weights)
        yield Coupling(card.place, nodes, int(hub[0]), point, rigid=False, weights=weights)

    def _beams(self, scope: Scope, card: Card) -> Iterator[Coupling]:
        """Abaqus/CAE's rigid beams from a control point. CalculiX's BEAM only keeps a distance."""
        words: dict[int, list[str]] = {}
        for kind, *ends in card.rows():
            if folded(kind) != "BEAM" or len(ends) != 2 or not self._contents.has_parts:
                raise InputError(f"a constraint of type {kind[:20]} is not supported")
            words.setdefault(self._one_node(scope, ends[1]), []).append(ends[0])
        for reference, own in words.items():
            nodes = np.unique(self._contents.nodes.lookup(scope, own)[0])
            yield Coupling(card.place, nodes, reference, self._contents.points[reference], True)

    def _one_node(self, scope: Scope, word: str) -> int:
        nodes = self._contents.nodes.members(scope, word)
        if len(nodes) != 1:
            raise InputError(f"{word[:80]!r} must be one node, and is {len(nodes)}")
        return int(nodes[0])


def _axes(rows: list[list[str]]) -> frozenset[int]:
    spans = [freedoms(row) for row in rows]
    return frozenset(axis for axis in _ALL if not spans or any(axis in span for span in spans))
