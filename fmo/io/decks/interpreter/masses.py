"""Point masses: on a node of the cells, or carried by several nodes at a distance."""

from collections import defaultdict

import numpy as np

from fmo.errors import InputError
from fmo.io.decks.deck import Coupling, PointMasses
from fmo.io.decks.interpreter.structure import Structure
from fmo.problem.deck.record import NodalMasses, SpreadMass
from fmo.problem.deck.spreading import ROUNDING


def add_masses(structure: Structure) -> None:
    if not structure.deck.masses:
        return
    carriers = defaultdict(list)  # by the nodes whose mass they take
    for own in structure.deck.couplings:
        loose = own.nodes[~structure.on_cells[own.nodes]].tolist() if own.is_rigid else []
        for node in {own.reference, own.rotation_node, *loose}:
            carriers[node].append(own)
    for masses in structure.deck.masses:
        with structure.model.deferred(masses.place, "masses"):
            _add(structure, masses, carriers)


def _add(structure: Structure, masses: PointMasses, carriers: dict[int, list[Coupling]]) -> None:
    deck, model = structure.deck, structure.model
    place, nodes, values, offsets, inertias = masses
    if (nodes < 0).any():
        raise InputError("one of its elements is on a node that the file does not define")
    moments = np.linalg.eigvalsh(inertias)
    if (values < 0).any() or (moments[:, 0] < -ROUNDING * moments[:, 2]).any():
        raise InputError("a mass or a principal moment of inertia is negative")
    turns, coupled = inertias.any(axis=(1, 2)), np.isin(nodes, list(carriers))
    counts = (values > 0) | turns
    for number in deck.node_numbers[nodes[counts & ~coupled & ~structure.on_cells[nodes]]][:1]:
        raise InputError(f"node {number} belongs to no cell and to no supported coupling")
    size = np.ptp(deck.mesh.points[structure.on_cells[:-1]], axis=0).max()
    is_spread = coupled | (np.abs(offsets).max(axis=1) > ROUNDING * size)
    if (turns & ~is_spread).any():
        text = "rotary inertia on a node of the cells, which has no rotations, was left out"
        model.notice("masses", place, text)
    if (plain := ~is_spread & (values > 0)).any():
        model.nodal_masses.append(NodalMasses(nodes[plain], values[plain]))
    for row in np.flatnonzero(is_spread & counts):
        node = int(nodes[row])
        if coupled[row]:
            coupling = _carrier(structure, carriers[node], node)
            text = "the mass that it carries moves with the mean motion and rotation of its nodes"
        else:
            coupling = _cells_around(structure, node, place)
            text = "a mass with an offset from a node of the cells was tied to the cells there"
        model.notice("masses", coupling.place, text)
        axes = deck.node_axes(np.array([node]))[0] if len(coupling.carried) < 6 else np.eye(3)
        carried = axes[np.isin([3, 4, 5], coupling.carried)]
        inertia = carried.T @ carried @ inertias[row] @ carried.T @ carried
        if np.abs(inertia - inertias[row]).max() > ROUNDING * moments[row, 2]:
            text = "rotary inertia about axes that it does not couple was left out"
            model.notice("masses", coupling.place, text)
        if coupling.disputed[:1] == (0,):  # the two solvers differ on its lever arm
            model.notice("masses", coupling.place, coupling.reading)
        centre = deck.mesh.points[node] + offsets[row]
        model.spread_masses.append(
            SpreadMass(
                coupling.nodes,
                centre,
                centre if coupling.point is None else coupling.point,
                float(values[row]),
                inertia,
                coupling.place,
                coupling.weights,
            )
        )


def _carrier(structure: Structure, couplings: list[Coupling], node: int) -> Coupling:
    coupling, *more = couplings
    subject = f"node {structure.deck.node_numbers[node]}"
    if more:
        raise InputError(f"{subject} belongs to both {coupling.place} and {more[0].place}")
    if node == coupling.rotation_node:
        raise InputError(f"{subject} is the ROT NODE of {coupling.place}")
    translations = set(np.flatnonzero(structure.motions[:3]).tolist())
    if not translations <= set(coupling.tied) & set(coupling.carried):
        raise InputError(f"{coupling.place} couples {subject} in only some directions")
    return coupling


def _cells_around(structure: Structure, node: int, place: str) -> Coupling:
    """One node cannot take the moment of a lever arm."""
    blocks = [
        own for own in structure.deck.mesh.cell_sets if own.shape.dimension == structure.dimension
    ]
    near = [own.corners[(own.nodes == node).any(axis=1)].ravel() for own in blocks]
    nodes = np.unique(np.concatenate(near))
    return Coupling(place, nodes, node, is_rigid=False, weights=np.ones(len(nodes)))
