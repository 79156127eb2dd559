"""Single-point constraints, from SPC, SPC1, SPCADD and the grids' own field."""

from collections import defaultdict

import numpy as np

from fmo.arrays import Booleans
from fmo.errors import InputError
from fmo.io.decks.nastran.cards import Bulk
from fmo.io.decks.nastran.control import Control, Subcase
from fmo.io.decks.nastran.fields import Card
from fmo.io.decks.nastran.grids import Grids
from fmo.io.decks.nastran.sets import listed_grids
from fmo.io.decks.nastran.spiders import Spider
from fmo.io.meshes.numbering import rows_by_value
from fmo.problem.deck.record import DeckModel

CONSTRAINTS = ("SPC", "SPC1", "SPCADD")


class Supports:
    def __init__(self, deck: DeckModel, bulk: Bulk, grids: Grids) -> None:
        self.deck, self.grids = deck, grids
        self.sets: dict[int, list[Card]] = defaultdict(list)
        for card in bulk.cards("SPC", "SPC1"):
            self.sets[card.integer(0)].append(card)
        self.unions: dict[int, list[int]] = defaultdict(list)
        for card in bulk.cards("SPCADD"):
            self.unions[card.integer(0)] += map(card.as_integer, card.words(1))

    def held(self, control: Control, subcases: list[Subcase]) -> Booleans:
        """(grids, 6), along and about the basic axes."""
        if control.selects("SPC"):
            chosen = {own.number("SPC"): own.place for own in subcases or control.subcases}
        else:
            chosen = {self._only_set(control): ""}
        (first, place), *others = chosen.items()
        held = self._in_own_axes(first)
        for number, other in others:
            if (self._in_own_axes(number) != held).any():
                self.deck.refuse("supports", f"the supports of {place} and {other} differ")
                break
        used = {member for number in chosen for member in self._members(number)}
        if unused := sorted(self.sets.keys() - used):
            first_card = self.sets[unused[0]][0]
            text = f"{len(unused)} sets of constraints that no subcase selects were left out"
            self.deck.notice("supports", f"{text}, such as that of {first_card.place}")
        return self._in_basic_axes(held)

    def _only_set(self, control: Control) -> int:
        """Bulk data alone select nothing, but a single set can only be meant."""
        parts = {member for members in self.unions.values() for member in members}
        whole = sorted((self.sets.keys() - parts) | self.unions.keys())
        if control.selects("LOAD") or not whole:
            return 0
        if len(whole) > 1:
            self.deck.refuse("supports", f"no SPC command chooses among {len(whole)} sets")
        self.deck.notice("supports", f"there is no SPC command, so the set {whole[0]} was used")
        return whole[0]

    def _members(self, number: int) -> set[int]:
        # An SPCADD takes precedence over other cards with its number.
        return set(self.unions.get(number, [number])) - {0}

    def _in_own_axes(self, number: int) -> Booleans:
        grids = self.grids
        held = np.zeros((len(grids.points), 6), dtype=bool)
        for _, rows in rows_by_value(grids.table.fields[:, 6]):
            card = grids.table.card(rows[0])
            held[rows[:, None], (card if card.word(6) else grids.defaults).components(6)] = True
        for member in sorted(self._members(number)):
            if member not in self.sets:
                self.deck.refuse("supports", f"no SPC or SPC1 card has the selected set {member}")
            for card in self.sets.get(member, []):
                self._hold(held, card)
        return held

    def _hold(self, held: Booleans, card: Card) -> None:
        if b"GSET" in card.words(2):
            raise InputError(f"{card.place}: a set in place of a grid (GSET) is not supported")
        if card.name == "SPC1":
            lists = [(card.words(2), card.components(1))]
        else:
            starts = [start for start in (1, 4) if card.word(start)]
            lists = [([card.word(start)], card.components(start + 1)) for start in starts]
            if any(card.word(start + 2) == b"F" or card.real(start + 2) for start in starts):
                self.deck.refuse("supports", f"{card.place}: prescribed motion is not supported")
        for words, axes in lists:
            # Without components the card holds scalar points, which are not in the mesh.
            if axes:
                held[listed_grids(card, words, self.grids)[:, None], axes] = True

    def _in_basic_axes(self, held: Booleans) -> Booleans:
        """A node's components follow its own system, which need not follow the basic axes."""
        grids = self.grids
        nodes = np.flatnonzero(held.any(axis=1) & (grids.motion_systems != 0))
        directions = grids.directions(grids.motion_systems[nodes], nodes, "the CD field of a GRID")
        # The diagonal of the projection on the held directions: 0 or 1 if they span basic axes.
        shares = (held[nodes].reshape(-1, 2, 3) @ directions**2).reshape(-1, 6)
        for node in nodes[(np.abs(shares - np.rint(shares))[:, :3] > 1e-10).any(axis=1)][:1]:
            where = f"GRID {grids.numbers[node]}, in the system {grids.motion_systems[node]}"
            self.deck.refuse(
                "supports", f"a support oblique to the axes ({where}) is not supported"
            )
        held[nodes] = shares > 0.5
        return held


def pass_on(deck: DeckModel, held: Booleans, spiders: list[Spider], axes: list[int]) -> set[int]:
    """Move supports from reference points to the mesh. Gives the points that were so used."""
    used = set()
    for spider in spiders:
        if spider.fault or not held[spider.centre, axes].any():
            continue
        if spider.is_rigid and held[spider.centre, axes].all():
            held[spider.nodes[:, None], [axis for axis in axes if axis < 3]] = True
            used.add(spider.centre)
        else:
            how = "only some motions of its reference point" if spider.is_rigid else "an average"
            deck.refuse("supports", f"{spider.card.place}: holding {how} is not supported")
    held[[spider.centre for spider in spiders if not spider.fault]] = False
    return used
