"""Load sets, their combinations, and the static subcases that select them."""

from collections import defaultdict

import numpy as np

from fmo.arrays import Integers
from fmo.errors import InputError
from fmo.io.decks.deck import NOTHING, NodalLoads, Notes, Step
from fmo.io.decks.features import Feature
from fmo.io.decks.nastran.beams import beam_load
from fmo.io.decks.nastran.cards import Bulk
from fmo.io.decks.nastran.elements import ElementCards
from fmo.io.decks.nastran.fields import Card, CardTable
from fmo.io.decks.nastran.grids import Grids
from fmo.io.decks.nastran.masses import BODY_LOADS, body_load
from fmo.io.decks.nastran.pressures import Pressures, grid_pressures, uniform_pressures
from fmo.io.decks.nastran.supports import constraints_of
from fmo.io.meshes.numbering import rows_by_value
from fmo.problem.deck.record import NodalForces
from fmo.runtime.capacity import MAX_LOAD_CASES

COMBINATIONS = ("LOAD", "LOADADD")
WIDTHS = {
    **dict.fromkeys(["FORCE", "FORCE1", "FORCE2", "MOMENT", "MOMENT1", "MOMENT2"], 9),
    "PLOAD": 6,
    "SPCD": 7,
    "PLOAD1": 8,
    "PLOAD2": 32,
    "PLOAD4": 16,
    **BODY_LOADS,
}
_FEATURES = {
    Feature.WEIGHT: "ACCEL ACCEL1 ACCEL2",
    Feature.ROTATION: "RFORCE1 RFORCE2",
    Feature.MOTION_AS_LOAD: "SPCR",
    Feature.BEAM_LOAD: "PLOADB3",
    # DAREA is meant for dynamics, but LOAD selects it too.
    Feature.OTHER_LOAD: "DAREA PLOADE1 PLOADX1 PLOADSF SLOAD FORCEAX PRESAX",
    Feature.HEAT: "QVOL QHBDY QBDY1 QBDY2 QBDY3 QVECT",
}
OMITTED = {name: feature for feature, names in _FEATURES.items() for name in names.split()}
_SET_FLAGS = [b"GSET", b"ESET", b"ELSET"]
_DEEPEST = 16

Terms = list[tuple[int, float]]  # the numbers of load sets, each with a factor


class Loads:
    def __init__(self, bulk: Bulk, grids: Grids, elements: ElementCards, notes: Notes) -> None:
        self.grids, self.notes = grids, notes
        self.combinations = bulk.numbered(*COMBINATIONS)
        self.sets: dict[int, list[tuple[CardTable, Integers]]] = defaultdict(list)
        self.point_loads: dict[str, NodalForces] = {}
        for name, table in bulk.tables.items():
            if name in WIDTHS or name in OMITTED:
                for number, rows in rows_by_value(table.integers(0)):
                    self.sets[number].append((table, rows))
            for row in np.nonzero(np.isin(table.fields, _SET_FLAGS))[0] if name in WIDTHS else ():
                raise InputError(f"{table.card(row).place}: a load on a set is not supported")
            if name in WIDTHS and name.startswith(("FORCE", "MOMENT")):
                self.point_loads[name] = self._point_loads(table)
        self.pressures = Pressures(bulk.table("PLOAD4"), grids, elements)
        plain = bulk.table("PLOAD")
        self.plain_values = plain.reals(1)
        self.plain_corners = np.column_stack([grids.column(plain, c, c < 5) for c in range(2, 6)])

    def whole_sets(self) -> list[int]:
        """Those that are no part of a combination."""
        parts = {part for card in self.combinations.values() for part, _ in _terms(card)}
        return sorted((self.sets.keys() - parts) | self.combinations.keys())

    def add_to(self, chosen: dict[Step, Terms]) -> None:
        """Give each step these multiples of sets."""
        if len(chosen) > MAX_LOAD_CASES:
            raise InputError(f"there are {len(chosen)} load cases; the limit is {MAX_LOAD_CASES}")
        unused = set(self.sets)
        for step, terms in chosen.items():
            for part, scale in self._sets_of(terms).items():
                if part not in self.sets:
                    text = f"needs the load set {part}, which no known card has"
                    raise InputError(f"{step.place} {text}")
                unused.discard(part)
                for table, rows in self.sets[part] if scale else ():
                    self.add_cards(step, table, rows, scale)
        if unused:
            table, rows = self.sets[min(unused)][0]
            text = f"{len(unused)} load sets that no static subcase selects were left out"
            place = table.card(rows[0]).place
            self.notes.notice("load_cases", "", f"{text}, such as that of {place}")

    def _sets_of(self, terms: Terms) -> dict[int, float]:
        """Each round puts the terms of the combinations in their place."""
        for _ in range(_DEEPEST):
            factors: dict[int, float] = defaultdict(float)
            for number, factor in terms:
                factors[number] += factor
            nested = [self.combinations[own] for own in factors if own in self.combinations]
            if not nested:
                return factors
            terms = [own for own in factors.items() if own[0] not in self.combinations]
            for card in nested:
                for table, rows in self.sets.get(number := card.integer(0), []):
                    raise InputError(f"{table.card(rows[0]).place} has the number of {card.place}")
                terms += [(part, factors[number] * own) for part, own in _terms(card)]
        raise InputError(f"{nested[0].place}: it includes itself, or lies over {_DEEPEST} deep")

    def add_cards(self, step: Step, table: CardTable, rows: Integers, scale: float) -> None:
        name, place = table.name, table.card(rows[0]).place
        if name in OMITTED:
            self.notes.omit(place, OMITTED[name])
        elif name in BODY_LOADS:
            for card in map(table.card, rows):
                if card.integer(10, 0):
                    self.notes.omit(card.place, Feature.PARTIAL_BODY_LOAD, "IDRF")
                step.acceleration += scale * body_load(card, self.grids)
        elif name == "SPCD":
            held = np.concatenate([NOTHING, *(own.dofs for own in step.constraints)])
            given = [own for row in rows for own in constraints_of(table.card(row), self.grids)]
            for own in (own for own in given if not np.isin(own.dofs, held).all()):
                raise InputError(f"{own.place}: it moves a direction that no SPC holds")
            moved = [own._replace(motions=scale * own.motions) for own in given]
            step.constraints = [*step.constraints, *moved]
        elif name == "PLOAD1":
            with self.notes.omitting(place, Feature.BEAM_LOAD):
                step.beam_loads += [beam_load(table.card(row), scale) for row in rows]
        elif name == "PLOAD4":
            step.face_loads += self.pressures.loads(rows, scale)
        elif name == "PLOAD2":
            if table.given(WIDTHS[name] - 1)[rows].any():
                raise InputError(f"{place}: it lists too many elements: use THRU, or several cards")
            cards = list(map(table.card, rows))
            step.face_loads += uniform_pressures(cards, self.pressures.elements, scale)
        else:
            if name == "PLOAD":
                pressures, corners = self.plain_values[rows], self.plain_corners[rows]
                nodes, vectors = grid_pressures(pressures, corners, self.grids.points)
            else:
                nodes, vectors = (
                    self.point_loads[name].nodes[rows],
                    self.point_loads[name].forces[rows],
                )
            values = np.pad(scale * vectors, [(0, 0), (3, 0) if "MOMENT" in name else (0, 3)])
            step.nodal_loads.append(NodalLoads(place, nodes, values))

    def _point_loads(self, table: CardTable) -> NodalForces:
        """A vector in a system; or a size, along two grids' line or normal to two such lines."""
        grids, nodes = self.grids, self.grids.column(table, 1)
        if table.name[-1] not in "12":
            axes = grids.directions(table.integers(2, 0), nodes, table.name)
            vectors = np.einsum("ni,nij->nj", table.vectors(4), axes)
            return NodalForces(nodes, table.reals(3)[:, None] * vectors)
        ends = [
            grids.points[grids.column(table, 3 + end)] for end in range(2 * int(table.name[-1]))
        ]
        vectors = ends[1] - ends[0]
        if len(ends) == 4:
            vectors = np.cross(vectors, ends[3] - ends[2])
        lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
        for row in np.flatnonzero(lengths == 0):
            raise InputError(f"{table.card(row).place}: its grids give no direction")
        return NodalForces(nodes, table.reals(2)[:, None] * (vectors / lengths))


def _terms(card: Card) -> Terms:
    return [
        (card.integer(index + 1), card.real(1) * card.real(index))
        for index in range(2, len(card.fields), 2)
        if card.word(index) or card.word(index + 1)
    ]
