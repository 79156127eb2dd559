"""Beams and bars, which are fixed structure: springs that have mass."""

from collections.abc import Iterator

import numpy as np

from fmo.arrays import Floats
from fmo.elements.base_material import BaseMaterial
from fmo.elements.beam import Beams
from fmo.elements.shapes import LINE
from fmo.errors import InputError
from fmo.io.decks.deck import BeamLoad, Deck, Members, NodalLoads, Notes
from fmo.io.decks.features import Feature
from fmo.io.decks.interpreter.structure import Structure
from fmo.problem.links.beams import beam_mass, beam_stiffness, require_proper


def beams_of(deck: Deck) -> Iterator[tuple[Members, Beams]]:
    """Those that are sound. The others become omissions of the deck."""
    for own in deck.members:
        with deck.notes.omitting(own.place, Feature.ELEMENT):
            if (own.nodes < 0).any():
                raise InputError("it is on a node that the file does not define")
            modulus, ratio = own.material.constants or (0.0, 0.0)
            if not (modulus > 0 and ratio > -1):
                raise InputError("its material is not linear, elastic and isotropic")
            if own.material.shear_modulus > 0:
                ratio = modulus / (2 * own.material.shear_modulus) - 1
            (yy, zz, yz), section = own.section.inertia, own.section
            if not section.area > 0 or min(yy, zz, yy * zz - yz * yz, section.torsion) < 0:
                raise InputError("its section has no area, or a negative inertia")
            material, positions = BaseMaterial(modulus, ratio), deck.mesh.points[own.nodes]
            beams = Beams(positions, section, material, own.orientations, own.offsets, own.released)
            require_proper(beams)
            yield own, beams


def add_beam_loads(deck: Deck, beams: list[tuple[Members, Beams]]) -> None:
    """As the forces and moments on their nodes that do the same work."""
    found = {
        number: (own.nodes[row], each, row)
        for own, each in beams
        for row, number in enumerate(own.numbers.tolist())
    }
    for step in deck.steps:
        for load in step.beam_loads:
            with deck.notes.omitting(load.place, Feature.BEAM_LOAD):
                if load.element not in found:
                    raise InputError("its element is no beam that is read")
                nodes, each, row = found[load.element]
                values = _at_ends(load, each.one(row)).reshape(2, 6)
                step.nodal_loads.append(NodalLoads(load.place, nodes, values))


def _at_ends(load: BeamLoad, beam: Beams) -> Floats:
    [length], [axes] = beam.lengths, beam.axes
    start, stop = np.array(load.ends) / (1 if load.in_shares else length)
    if not 0 <= start <= stop <= 1 + 1e-4:
        raise InputError("it reaches beyond its beam")
    if any(beam.section.centroid):
        raise InputError("its beam's centroid is not on its axis")
    direction = (axes if load.is_local else np.eye(3))[load.axis % 3]
    at_ends = beam.forces if load.axis < 3 else beam.moments
    if start == stop:
        return at_ends(np.array([start]), load.values[0] * direction[None, None])
    points, weights = LINE.product_rule(3)
    sizes = (stop - start) * length * weights * (LINE.values(points) @ load.values)
    if load.is_projected and not load.is_local:
        sizes *= np.linalg.norm(np.cross(direction, axes[0]))
    return at_ends(start + (stop - start) * points[:, 0], np.outer(sizes, direction)[None])


def add_beams(structure: Structure) -> None:
    deck, notes = structure.deck, Notes()
    for own, beams in structure.beams:
        with notes.omitting(own.place, Feature.ELEMENT):
            deck.relations.append(beam_stiffness(own.place, own.nodes, beams, structure.motions))
        if per_length := own.material.density * own.section.area + own.added_mass:
            structure.model.links.beam_masses.append(
                beam_mass(own.place, own.nodes, beams, per_length)
            )
    for material in dict.fromkeys(own.material for own, _ in structure.beams):
        notes.refusals += [own for own in material.refusals if own[0] == "mass_density"]
        notes.notices += material.notices
        notes.omitted += material.omitted
    structure.report(notes)
