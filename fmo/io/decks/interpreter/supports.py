"""The nodes that are held along the axes, directly or through couplings, alike in every step."""

import numpy as np

from fmo.arrays import Booleans, Floats, Integers
from fmo.io.decks.deck import NOTHING, Coupling, Deck, Step
from fmo.io.decks.features import Feature
from fmo.io.decks.interpreter.structure import Structure

# The squared sine of the angle by which a direction may miss an axis: decks have six digits.
_SKEW = 1e-10


def held_axes(structure: Structure) -> Integers:
    """Rows of (node, axis)."""
    model = structure.model
    first, *others = structure.deck.steps or [Step("")]
    dofs = _constrained(structure, first)
    held = _on_cells(structure, dofs)
    if len(dofs) and not held.any():
        text = "the deck holds only rotations or motion out of its plane, or nodes of no cell"
        model.refuse("supports", "", text)
    for step in (step for step in others if step.constraints is not first.constraints):
        own = _constrained(structure, step)
        if not np.array_equal(own, dofs) and (_on_cells(structure, own) != held).any():
            cause = f"the supports differ between {first.place} and {step.place}"
            model.refuse("supports", "", cause)
            break
    return np.argwhere(held)


def _constrained(structure: Structure, step: Step) -> Integers:
    for place, dofs, motions in step.constraints:
        if np.any(motions) and len(dofs):
            index = np.flatnonzero(motions)[0]
            node, axis = structure.deck.node_numbers[dofs[index] // 6], dofs[index] % 6
            label = f"{np.ravel(motions)[index]:g} at node {node}, direction {axis + 1}"
            structure.leave_out(place, Feature.MOTION, label)
    return np.unique(np.concatenate([NOTHING, *(own.dofs for own in step.constraints)]))


def _shares(deck: Deck, nodes: Integers, local: Booleans) -> Floats:
    """(nodes, 6): the diagonal of the projection onto the directions that are held in own axes.

    It is 0 or 1 just where those span axes of the deck.
    """
    return (local.reshape(-1, 2, 3) @ deck.node_axes(nodes) ** 2).reshape(-1, 6)


def _on_cells(structure: Structure, dofs: Integers) -> Booleans:
    """(nodes, 3): held translations. Those of nodes that nothing uses change nothing."""
    deck = structure.deck
    local = np.zeros((len(structure.on_cells), 6), dtype=bool)
    local.flat[dofs] = True
    nodes = np.flatnonzero(local[:, :3].any(axis=1) & structure.on_cells)
    shares = _shares(deck, nodes, local[nodes])[:, :3]
    for node in nodes[(np.minimum(shares, 1 - shares) > _SKEW).any(axis=1)][:1]:
        text = "is held in a direction that is oblique to the axes, which is not supported"
        structure.model.refuse("supports", "", f"node {deck.node_numbers[node]} {text}")
    held = np.zeros((len(local), 3), dtype=bool)
    held[nodes] = shares > 0.5
    free = []
    for own in deck.couplings:
        if _holds_its_nodes(structure, own, local):
            held[own.nodes[:, None], own.tied] = True
        else:
            free.append(own)
    if free:
        _report_free(structure, free, local[:, :3] & structure.motions[:3])
    return (held & structure.on_cells[:, None] & structure.motions[:3])[:-1]


def _report_free(structure: Structure, couplings: list[Coupling], held: Booleans) -> None:
    """One that only stiffens or loads a patch can be left out, but not one that carries force."""
    deck, on_cells = structure.deck, structure.on_cells
    members = np.concatenate([np.union1d(own.nodes, [own.reference]) for own in deck.couplings])
    is_shared = (np.bincount(members[members >= 0], minlength=len(on_cells)) > 1) & ~on_cells
    is_loaded = np.zeros(len(on_cells), dtype=bool)
    for load in (load for step in deck.steps for load in step.nodal_loads):
        is_loaded[load.nodes] = True
    for own in couplings:
        hubs = [own.reference, own.rotation_node]
        loose = np.setdiff1d(own.nodes[~on_cells[own.nodes]], hubs)
        is_idle = own.is_rigid and not is_loaded[hubs].any()
        if (
            (on_cells[own.reference] and own.reference not in own.nodes)
            or is_shared[[own.reference, *loose]].any()
            or held[loose].any()
            or (is_idle and len(np.unique(structure.bodies[own.nodes[on_cells[own.nodes]]])) > 1)
        ):
            structure.leave_out(own.place, Feature.LINK)
        elif own.is_rigid:
            structure.model.notice(None, own.place, "its nodes are not kept rigid")


def _holds_its_nodes(structure: Structure, coupling: Coupling, local: Booleans) -> bool:
    """An axis of the reference node that the coupling does not carry restrains nothing."""
    model, place, shares = structure.model, coupling.place, np.zeros(6)
    for node, axes, start in (
        (coupling.reference, coupling.carried, 0),
        (coupling.rotation_node, (0, 1, 2), 3),
    ):
        if (own := local[node] & np.isin(np.arange(6), axes)).any():
            shares += np.roll(_shares(structure.deck, np.array([node]), own)[0], start)
    shares = shares[structure.motions]
    is_held = coupling.is_rigid and bool((shares > 1 - _SKEW).all())
    is_disputed = local[coupling.reference, list(coupling.disputed)].any()
    if is_disputed:
        model.notice("supports", place, coupling.reading)
    if is_held:
        model.notice("supports", place, "its reference node is held, so its nodes were held")
    elif (shares > _SKEW).any():
        how = "is held in only some directions" if coupling.is_rigid else "is held"
        text = f"its reference node {how}, which no supports on its nodes can stand for"
        model.refuse("supports", place, f"{text} ({coupling.reading})" if is_disputed else text)
    return is_held
