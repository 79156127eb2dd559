"""Load sets, their combinations, and the static subcases that select them."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.errors import InputError
from fmo.io.decks.nastran.cards import Bulk
from fmo.io.decks.nastran.control import Control, Subcase
from fmo.io.decks.nastran.elements import Elements
from fmo.io.decks.nastran.fields import Card, CardTable
from fmo.io.decks.nastran.grids import Grids
from fmo.io.decks.nastran.pressures import Pressures, grid_pressures
from fmo.io.decks.nastran.spiders import Spider
from fmo.io.meshes.numbering import rows_by_value
from fmo.problem.deck.record import DeckCase, DeckModel, NodalForces, SpreadLoad
from fmo.runtime.capacity import MAX_LOAD_CASES

COMBINATIONS = ("LOAD", "LOADADD")
WIDTHS = {
    **dict.fromkeys(["FORCE", "FORCE1", "FORCE2", "MOMENT", "MOMENT1", "MOMENT2"], 9),
    "PLOAD": 6,
    "PLOAD4": 16,
}
REFUSED = {
    **dict.fromkeys(["GRAV", "ACCEL", "ACCEL1", "ACCEL2"], "self-weight"),
    **dict.fromkeys(["RFORCE", "RFORCE1", "RFORCE2"], "a load from rotation"),
    **dict.fromkeys(["SPCD", "SPCR"], "prescribed motion"),
    **dict.fromkeys(["PLOAD1", "PLOADB3"], "a load on a beam"),
    "PLOAD2": "pressure on a shell",
    "DAREA": "a force or moment by component",  # meant for dynamics, but LOAD selects it too
    **dict.fromkeys(["PLOADE1", "PLOADX1", "PLOADSF", "SLOAD", "FORCEAX", "PRESAX"], "this load"),
    **dict.fromkeys(["QVOL", "QHBDY", "QBDY1", "QBDY2", "QBDY3", "QVECT"], "a heat load"),
}
_SET_FLAGS = [b"GSET", b"ESET", b"ELSET"]


class Loads:
    def __init__(
        self, deck: DeckModel, bulk: Bulk, grids: Grids, elements: Elements, spiders: list[Spider]
    ) -> None:
        self.deck, self.grids = deck, grids
        self.spiders = {spider.centre: spider for spider in spiders if not spider.fault}
        self.is_centre = np.isin(np.arange(len(grids.points)), list(self.spiders))
        self.loaded_centres: set[int] = set()
        self.combinations = bulk.numbered(*COMBINATIONS)
        self.sets: dict[int, list[tuple[CardTable, Integers]]] = defaultdict(list)
        self.point_loads: dict[str, NodalForces] = {}
        for name, table in bulk.tables.items():
            if name in WIDTHS or name in REFUSED:
                for number, rows in rows_by_value(table.integers(0)):
                    self.sets[number].append((table, rows))
            for row in np.nonzero(np.isin(table.fields, _SET_FLAGS))[0] if name in WIDTHS else ():
                raise InputError(f"{table.card(row).place}: a load on a set is not supported")
            if name in WIDTHS and not name.startswith("PLOAD"):
                self.point_loads[name] = self._point_loads(table)
        self.pressures = Pressures(bulk.table("PLOAD4"), grids, elements)
        plain = bulk.table("PLOAD")
        self.plain_values = plain.reals(1)
        self.plain_corners = np.column_stack([grids.column(plain, c, c < 5) for c in range(2, 6)])

    def add_cases(self, control: Control, subcases: list[Subcase]) -> None:
        deck = self.deck
        if control.selects("LOAD"):
            chosen = [(subcase.number("LOAD"), subcase.place) for subcase in subcases]
        else:
            parts = {part for card in self.combinations.values() for part in _factors(card)}
            whole = sorted((self.sets.keys() - parts) | self.combinations.keys())
            chosen = [(number, f"the load set {number}") for number in whole]
            deck.notice("load_cases", "there is no LOAD command, so each load set is a load case")
        if len(chosen) > MAX_LOAD_CASES:
            raise InputError(f"there are {len(chosen)} load cases; the limit is {MAX_LOAD_CASES}")
        unused = set(self.sets)
        for number, place in chosen:
            if number == 0:
                deck.notice("load_cases", f"{place} has no LOAD, and was left out")
                continue
            factors = self._sets_of(number)
            unused -= factors.keys()
            deck.cases.append(self._case(place, factors))
        if unused:
            table, rows = self.sets[min(unused)][0]
            text = f"{len(unused)} load sets that no static subcase selects were left out"
            deck.notice("load_cases", f"{text}, such as that of {table.card(rows[0]).place}")

    def _sets_of(self, number: int) -> dict[int, float]:
        if number not in self.combinations:
            return {number: 1.0}
        card = self.combinations[number]
        if self.combinations.keys() & _factors(card).keys():
            raise InputError(f"{card.place}: a combination of combinations is not supported")
        for table, rows in self.sets.get(number, []):
            raise InputError(f"{table.card(rows[0]).place} has the number of {card.place}")
        return _factors(card)

    def _case(self, place: str, factors: dict[int, float]) -> DeckCase:
        case = DeckCase(place)
        resultants: dict[int, Floats] = defaultdict(lambda: np.zeros(6))
        for table, rows, scale in self._cards(place, factors):
            if table.name in REFUSED:
                cause = f"{REFUSED[table.name]} is not supported"
                self.deck.refuse("load_cases", f"{table.card(rows[0]).place}: {cause}")
            elif table.name == "PLOAD4":
                case.face_loads += self.pressures.loads(rows, scale)
            elif table.name == "PLOAD":
                values, corners = scale * self.plain_values[rows], self.plain_corners[rows]
                case.forces.append(grid_pressures(values, corners, self.grids.points))
            else:
                every = self.point_loads[table.name]
                nodes, vectors = every.nodes[rows], every.forces[rows]
                start, central = 3 * table.name.startswith("MOMENT"), self.is_centre[nodes]
                for node, vector in zip(nodes[central].tolist(), vectors[central], strict=True):
                    resultants[node][start : start + 3] += scale * vector
                if start == 0 and not central.all():
                    case.forces.append(NodalForces(nodes[~central], scale * vectors[~central]))
                for row in rows[~central & vectors.any(axis=1)][: 1 if start else 0]:
                    cause = "a moment needs the reference point of an RBE2 or RBE3"
                    self.deck.refuse("load_cases", f"{table.card(row).place}: {cause}")
        case.spread_loads += [self._spread(node, load) for node, load in resultants.items()]
        return case

    def _cards(
        self, place: str, factors: dict[int, float]
    ) -> Iterator[tuple[CardTable, Integers, float]]:
        for number, scale in factors.items():
            if number not in self.sets:
                raise InputError(f"{place} needs the load set {number}, which no known card has")
            yield from ((table, rows, scale) for table, rows in self.sets[number] if scale)

    def _spread(self, centre: int, load: Floats) -> SpreadLoad:
        spider, grids, node = self.spiders[centre], self.grids, np.array([centre])
        [axes] = grids.directions(grids.motion_systems[node], node, spider.card.place)
        own = (load.reshape(2, 3) @ axes.T).ravel()
        if (np.abs(np.delete(own, spider.carried)) > 1e-9 * np.abs(own).max()).any():
            raise InputError(f"{spider.card.place} does not pass on all components of its load")
        self.loaded_centres.add(centre)
        point, place = grids.points[centre], spider.card.place
        return SpreadLoad(spider.nodes, point, load[:3], load[3:], place, spider.weights)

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


def _factors(card: Card) -> dict[int, float]:
    """The factor on each set of a combination."""
    factors: dict[int, float] = defaultdict(float)
    for index in range(2, len(card.fields), 2):
        if card.word(index) or card.word(index + 1):
            factors[card.integer(index + 1)] += card.real(1) * card.real(index)
    return factors
