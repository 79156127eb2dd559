"""Nastran bulk data: the mesh, and the deck's own supports, loads and material."""

from pathlib import Path

import numpy as np

from fmo.errors import InputError
from fmo.io.decks.nastran import elements as element_cards
from fmo.io.decks.nastran import loads as load_cards
from fmo.io.decks.nastran.cards import Bulk
from fmo.io.decks.nastran.control import Control, read_control
from fmo.io.decks.nastran.elements import Elements
from fmo.io.decks.nastran.grids import SYSTEMS, Grids
from fmo.io.decks.nastran.left_out import inventory, name_spiders, name_the_rest
from fmo.io.decks.nastran.loads import COMBINATIONS, Loads
from fmo.io.decks.nastran.material import PROPERTIES, add_material
from fmo.io.decks.nastran.sets import SETS, add_groups
from fmo.io.decks.nastran.source import Source
from fmo.io.decks.nastran.spiders import read_spiders
from fmo.io.decks.nastran.subcases import static_subcases
from fmo.io.decks.nastran.supports import CONSTRAINTS, Supports, pass_on
from fmo.mesh.mesh import RawMesh
from fmo.problem.deck.record import DeckModel

_WIDTHS = {"GRID": 7, **element_cards.WIDTHS, **load_cards.WIDTHS}
_LISTED = (
    *(*SYSTEMS, *PROPERTIES, *CONSTRAINTS, *COMBINATIONS, *SETS),
    *("GRDSET", "MAT1", "PARAM", "RBE2", "RBE3"),
)
_GROUPS = "a Nastran deck's groups are property=N, node_set=N and element_set=N"


def read(path: Path) -> tuple[RawMesh, DeckModel]:
    control, bulk = _cards(path)
    grids = Grids(bulk)
    elements = Elements(bulk, grids)
    if elements.dimension < 2:
        found = f", only {inventory(bulk)}" if inventory(bulk) else ""
        raise InputError(f"the deck has no plane or solid elements that fmo supports{found}")
    raw = elements.cells.mesh(elements.numbers, path)
    add_groups(raw, control.sets + bulk.cards(*SETS), grids, elements)
    raw.groups_advice, raw.no_cells_advice = _GROUPS, "shells that bend are not supported"

    deck = DeckModel(path, grids.points)
    name_the_rest(deck, bulk, control, elements)
    try:
        add_material(deck, bulk, elements)
    except InputError as error:
        deck.refuse("material", str(error))
        deck.refuse("thickness", str(error))
    _add_supports_and_loads(deck, control, bulk, grids, elements)
    return raw, deck


def included_files(path: Path) -> list[Path]:
    source = Source(path)
    source.add(path)
    return source.included


def _cards(path: Path) -> tuple[Control, Bulk]:
    source, bulk = Source(path), Bulk(_WIDTHS, _LISTED)
    source.add(path)
    control, data = source.parts()
    bulk.read(data)
    if "GRID" not in bulk.tables:
        raise InputError("the bulk data have no GRID card")
    return read_control(control), bulk


def _add_supports_and_loads(
    deck: DeckModel, control: Control, bulk: Bulk, grids: Grids, elements: Elements
) -> None:
    """A fault in either matters only if the problem file leaves that part to the deck."""
    axes = _motions(grids, elements)
    spiders, subcases = read_spiders(bulk, grids, elements, axes), static_subcases(deck, control)
    held_centres: set[int] = set()
    loaded_centres: set[int] = set()
    try:
        held = Supports(deck, bulk, grids).held(control, subcases)
        held_centres = pass_on(deck, held, spiders, axes)
        # Preprocessors hold the grids that no element uses, and such supports change nothing.
        deck.held = np.argwhere(held & elements.on_structure[:, None])
    except InputError as error:
        deck.refuse("supports", str(error))
    try:
        loads = Loads(deck, bulk, grids, elements, spiders)
        loaded_centres = loads.loaded_centres
        loads.add_cases(control, subcases)
    except InputError as error:
        deck.refuse("load_cases", str(error))
    name_spiders(deck, spiders, held_centres, loaded_centres)


def _motions(grids: Grids, elements: Elements) -> list[int]:
    """Of three translations and three rotations, those that keep a plate in its plane."""
    if elements.dimension == 3:
        return list(range(6))
    normal = int(np.ptp(grids.points[elements.on_structure], axis=0).argmin())
    return [*(axis for axis in range(3) if axis != normal), 3 + normal]
