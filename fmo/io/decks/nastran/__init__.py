"""The syntax of Nastran and OptiStruct: case control and bulk data."""

from pathlib import Path

import numpy as np

from fmo.errors import InputError
from fmo.io.decks.deck import Deck, Notes, Step
from fmo.io.decks.nastran import elements as element_cards
from fmo.io.decks.nastran import left_out, masses
from fmo.io.decks.nastran import loads as load_cards
from fmo.io.decks.nastran.beams import BEAMS, read_beams
from fmo.io.decks.nastran.cards import Bulk
from fmo.io.decks.nastran.control import Control, Subcase, read_control
from fmo.io.decks.nastran.elements import ElementCards
from fmo.io.decks.nastran.grids import SYSTEMS, Grids
from fmo.io.decks.nastran.hypermesh import add_named_groups
from fmo.io.decks.nastran.loads import COMBINATIONS, Loads, Terms
from fmo.io.decks.nastran.materials import MATERIALS, read_materials
from fmo.io.decks.nastran.properties import PROPERTIES, read_properties
from fmo.io.decks.nastran.responses import DESIGN_CARDS, Setup
from fmo.io.decks.nastran.sets import SETS, add_groups
from fmo.io.decks.nastran.source import Source
from fmo.io.decks.nastran.spiders import SPIDERS, read_spiders
from fmo.io.decks.nastran.springs import SPRINGS, read_bushes, read_equations, read_scalar_springs
from fmo.io.decks.nastran.subcases import static_subcases, summands
from fmo.io.decks.nastran.supports import CONSTRAINTS, Supports

_WIDTHS = {"GRID": 7} | element_cards.WIDTHS | load_cards.WIDTHS | masses.WIDTHS
_LISTED = (
    *(*SYSTEMS, *PROPERTIES, *CONSTRAINTS, *COMBINATIONS, *SETS, *SPIDERS, *SPRINGS, *DESIGN_CARDS),
    *BEAMS,
    *("GRDSET", *MATERIALS, "PARAM"),
)
_GROUPS = (
    "a Nastran deck's groups are property=N, node_set=N, element_set=N, and the names in "
    "HyperMesh's comments"
)


def parse(path: Path) -> Deck:
    source, bulk, notes = Source(path), Bulk(_WIDTHS, _LISTED), Notes()
    control_lines, data = source.parts()
    bulk.read(data)
    if "GRID" not in bulk.tables:
        raise InputError("the bulk data have no GRID card")
    control, grids = read_control(control_lines), Grids(bulk)
    cards = ElementCards(bulk, grids)
    raw = cards.cells.mesh(cards.numbers, path)
    add_groups(raw, control.sets + bulk.cards(*SETS), grids, cards)
    add_named_groups(raw, source.stretches, bulk, grids, cards)
    raw.groups_advice = _GROUPS
    left_out.note_the_rest(bulk, control, notes)
    mass_factor = masses.mass_factor(bulk, control, notes)
    materials = read_materials(bulk, mass_factor, notes)
    sections, elements = read_properties(bulk, grids, cards, materials, notes)
    return Deck(
        raw,
        grids.numbers,
        notes,
        elements,
        sections,
        list(materials.values()),
        grids.frames,
        grids.motion_systems,
        list(read_spiders(bulk, grids, notes)),
        _steps(control, bulk, grids, cards, notes),
        may_have_skins=True,
        design=Setup(bulk, control, grids, cards, raw, notes).read(),
        masses=list(masses.read_masses(bulk, control, grids, mass_factor, notes)),
        members=list(read_beams(bulk, grids, materials, mass_factor, notes)),
        relations=list(read_bushes(bulk, grids, notes)),
        local_relations=[
            *read_scalar_springs(bulk, grids, notes),
            *read_equations(bulk, control, grids, notes),
        ],
    )


def included_files(path: Path) -> list[Path]:
    return Source(path).files.included


def _steps(
    control: Control, bulk: Bulk, grids: Grids, cards: ElementCards, notes: Notes
) -> list[Step]:
    static, has_load = static_subcases(control, bulk.cards("PARAM"), notes), control.selects("LOAD")
    steps = {
        Step(own.place, has_load and bool(static), name=own.name): own
        for own in static or control.subcases
    }
    with notes.deferred("", "supports"):
        Supports(bulk, grids, notes).add_to(steps, control)
    of_sets: dict[Step, Terms] = {}
    with notes.deferred("", "load_cases"):
        loads = Loads(bulk, grids, cards, notes)
        if not has_load:
            constraints = next(iter(steps)).constraints
            for number in loads.whole_sets():
                of_sets[Step(f"the load set {number}", constraints=constraints)] = [(number, 1)]
            text = "there is no LOAD command, so each load set is a load case"
            notes.notice("load_cases", "", text)
        selected = {step: _terms(step, steps, control) for step in steps if step.is_load_case}
        loads.add_to(selected or of_sets)
    for step in steps if static and not (has_load or of_sets) else ():
        step.is_load_case = any(np.any(own.motions) for own in step.constraints)
    return [*steps, *of_sets]


def _terms(step: Step, steps: dict[Step, Subcase], control: Control) -> Terms:
    """A sum of subcases is one of their loads, if they share supports that are at rest."""
    subcase = steps[step]
    parts = summands(subcase, control)
    if subcase.kind == "SUBCOM":
        held = [each.constraints for each, own in steps.items() for part, _ in parts if own is part]
        if len(held) < len(parts) or any(own is not held[0] for own in held):
            raise InputError(f"{step.place}: its subcases are not all static, on the same supports")
        step.constraints = held[0] if held else step.constraints
        if any(np.any(own.motions) for own in step.constraints):
            raise InputError(
                f"{step.place}: a sum of subcases whose supports move is not supported"
            )
    return [(own.number("LOAD"), factor) for own, factor in parts if own.number("LOAD")]
