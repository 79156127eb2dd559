"""One load case for each static step that has a load."""

from collections import defaultdict

import numpy as np

from fmo.arrays import Floats
from fmo.errors import InputError
from fmo.io.decks.deck import Coupling, Step
from fmo.io.decks.interpreter.structure import Structure
from fmo.problem.deck.record import DeckCase, NodalForces, SpreadLoad
from fmo.problem.deck.spreading import ROUNDING
from fmo.runtime.capacity import MAX_LOAD_CASES

_LONGEST_NAME = 80


def load_cases(structure: Structure) -> list[DeckCase]:
    model, steps = structure.model, [step for step in structure.deck.steps if step.is_load_case]
    couplings = defaultdict(list)  # by the nodes through which they are loaded
    for own in structure.deck.couplings:
        for node in {own.reference, own.rotation_node}:
            couplings[node].append(own)
    cases, empty = [], []
    for step in steps:
        if (case := _case(structure, step, couplings)).is_loaded:
            cases.append(case)
        else:
            empty.append(step.place)
        if len(cases) > MAX_LOAD_CASES:
            raise InputError(f"the deck has {len(steps):,} cases; the limit is {MAX_LOAD_CASES}")
    if steps and not cases and not any(key == "load_cases" for key, _ in model.refusals):
        reasons = "".join(f" ({text})" for text in model.merged_notices("load_cases")[:3])
        raise InputError(f"the deck's load cases have no force or pressure{reasons}")
    for place in empty:
        model.notice("load_cases", place, "left out for having no load")
    _tell_apart(cases)
    return cases


def _tell_apart(cases: list[DeckCase]) -> None:
    """A limit names its cases, so where two share a name, each gets its number too."""
    names = [case.name for case in cases]
    for number, case in enumerate(cases, 1):
        if case.name and names.count(case.name) > 1:
            case.name += f" ({number})"


def _case(structure: Structure, step: Step, couplings: dict[int, list[Coupling]]) -> DeckCase:
    deck, case = structure.deck, DeckCase(step.place, face_loads=step.face_loads)
    case.name = "".join(filter(str.isprintable, " ".join(step.name.split())))[:_LONGEST_NAME]
    case.acceleration, case.spared_mass = step.acceleration, step.spared_mass
    resultants: dict[int, Floats] = defaultdict(lambda: np.zeros(6))
    for place, nodes, values, is_local in step.nodal_loads:
        if is_local:
            values = (values.reshape(-1, 2, 3) @ deck.node_axes(nodes)).reshape(-1, 6)
        coupled = np.isin(nodes, list(couplings))
        for node in deck.node_numbers[nodes[~coupled & values[:, 3:].any(axis=1)]][:1]:
            text = "the reference node of no supported coupling, cannot act"
            structure.model.refuse("load_cases", place, f"a moment on node {node}, {text}")
        if not coupled.all():
            case.forces.append(NodalForces(nodes[~coupled], values[~coupled, :3]))
        for node, load in zip(nodes[coupled].tolist(), values[coupled], strict=True):
            resultants[node] += load
    for node, load in resultants.items():
        if load.any():
            with structure.model.deferred(couplings[node][0].place, "load_cases"):
                case.spread_loads.append(_spread(structure, couplings[node], node, load))
    return case


def _spread(structure: Structure, couplings: list[Coupling], node: int, load: Floats) -> SpreadLoad:
    """The force and moment on a reference node, as far as its coupling carries them."""
    deck, model, (coupling, *more) = structure.deck, structure.model, couplings
    if more:
        raise InputError(f"its loaded reference node is that of {more[0].place} too")
    is_rotation_node = node == coupling.rotation_node
    [axes] = deck.node_axes(np.array([node]))
    local = load.reshape(2, 3) @ axes.T
    is_given = (np.abs(local) > ROUNDING * np.abs(local).max(axis=1, keepdims=True)).ravel()
    is_carried = np.isin(np.arange(6), (0, 1, 2) if is_rotation_node else coupling.carried)
    lost = np.flatnonzero(is_given & ~is_carried)
    if (lost < 3).any() or np.delete(structure.motions[:3], coupling.tied).any():
        raise InputError("a load through a coupling of only some directions is not supported")
    if is_given[list(coupling.disputed)].any():
        model.notice("load_cases", coupling.place, coupling.reading)
    for axis in lost:
        text = f"the moment on degree of freedom {axis + 1} is not passed on, and was left out"
        model.notice("load_cases", coupling.place, text)
    force, moment = (local * is_carried.reshape(2, 3)) @ axes if len(lost) else load.reshape(2, 3)
    if is_rotation_node:
        force, moment = np.zeros(3), force
    if force.any() or moment.any():
        text = "its load was spread over its nodes with the same force and moment"
        model.notice("load_cases", coupling.place, text)
    point = deck.mesh.points[node] if coupling.point is None else coupling.point
    return SpreadLoad(coupling.nodes, point, force, moment, coupling.place, coupling.weights)
