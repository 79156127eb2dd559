"""The supports, loads and material that a deck gives a problem.

Nodes are rows of the `RawMesh.points` that come with it, and vectors have three
components along the file's axes, in plane models too.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.errors import InputError, InputNotice
from fmo.mesh.layups import Layups
from fmo.problem.deck.design import DeckDesign
from fmo.problem.links.relations import CarriedMass, Relation

Key = Literal["supports", "load_cases", "material", "thickness", "mass_density", "masses"]

_OVERRIDES: dict[Key, str] = {
    "supports": "'supports'",
    "load_cases": "'load_cases'",
    "material": "'youngs_modulus' and 'poisson_ratio' under 'material'",
    "thickness": "'thickness' under 'domain'",
    "mass_density": "'mass_density' under 'material'",
    "masses": "'masses'",
}
_MOST_LISTED = 8


def listed(items: Sequence[str], separator: str = ", ") -> str:
    rest = len(items) - _MOST_LISTED
    return separator.join([*items[:_MOST_LISTED], *[f"and {rest:,} more"] * (rest > 0)])


@dataclass(eq=False, kw_only=True)
class Remarks:
    """Each matters only if the problem file leaves its key to the deck. None is the mesh's key."""

    refusals: list[tuple[Key, str]] = field(default_factory=list)
    notices: list[tuple[Key | None, str, str]] = field(default_factory=list)

    def refuse(self, key: Key, place: str, text: str) -> None:
        self.refusals.append((key, f"{place}: {text}" if place else text))

    def notice(self, key: Key | None, place: str, text: str) -> None:
        self.notices.append((key, place, text))

    @contextmanager
    def deferred(self, place: str, *keys: Key) -> Iterator[None]:
        """A fault here becomes a refusal of these keys."""
        try:
            yield
        except InputError as error:
            for key in keys:
                self.refuse(key, place, str(error))

    def merged_notices(self, *keys: Key | None) -> list[str]:
        """Each text once, after all the places that it is said of."""
        places: dict[str, dict[str, None]] = {}
        for key, place, text in self.notices:
            if key in keys:
                places.setdefault(text, {})[place] = None
        return [
            f"{listed(list(own))}: {text}" if any(own) else text for text, own in places.items()
        ]


class NodalForces(NamedTuple):
    """Forces add up where a node is listed twice."""

    nodes: Integers  # (count,)
    forces: Floats  # (count, 3)


class FaceLoad(NamedTuple):
    """Force over area on faces with equally many corners, or on a plane model's edges."""

    corners: Integers  # (count, 2, 3 or 4), in any order
    # (count,) a corner of the loaded cell that is not on the face, or −1 if the face is a shell.
    # A pressure on that acts along the normal that its `corners` give by the right hand.
    behind: Integers
    values: Floats  # (count, corners), at each corner: a pressure, positive into the cell
    direction: Floats | None = None  # (3,) or (count, 3): if given, the load is values × direction
    per_length: bool = False  # a load on edges that is force over length, whatever the thickness
    is_shear: bool = False  # the direction is projected on the face, and keeps its length


class SpreadLoad(NamedTuple):
    """A force and a moment at a reference point, which the nodes tied to it take together."""

    nodes: Integers  # (count,)
    point: Floats  # (3,)
    force: Floats  # (3,)
    moment: Floats  # (3,) about the point
    place: str  # such as "*RIGID BODY on line 12"
    weights: Floats | None = None  # (count,); by default, each node's share of the area


class NodalMasses(NamedTuple):
    """On nodes of the cells. They add up where a node is listed twice."""

    nodes: Integers  # (count,)
    masses: Floats  # (count,)


class SpreadMass(NamedTuple):
    """A rigid body that some nodes carry together, as they would a `SpreadLoad` on it."""

    nodes: Integers  # (count,)
    centre: Floats  # (3,)
    point: Floats  # (3,) where its force acts: the centre, unless the coupling drops the lever arm
    mass: float
    inertia: Floats  # (3, 3) about the centre
    place: str
    weights: Floats | None = None


class Following(NamedTuple):
    """Nodes that move with a rigid body along some of their axes, or else by a given amount."""

    place: str
    nodes: Integers
    hub: int | None  # the body's reference node; −1 if it has none, and None for the ground
    directions: Callable[[Floats], Floats]  # the axes (count, 3, 3) at some positions
    axes: tuple[int, ...]  # all below 3, or else all rotations of the nodes of shells
    motion: float = 0.0


class MeanMotion(NamedTuple):
    """A reference node that follows the rigid motion which best fits that of some nodes."""

    place: str
    nodes: Integers
    weights: Floats | None  # by default, each node's share of the area
    reference: int
    along: Floats  # (count, 3): the directions in which it follows
    about: Floats  # and those about which it turns
    has_arm: bool  # or else it moves as the centre of the nodes does


class TiedSurfaces(NamedTuple):
    place: str
    following: Integers
    leading: Integers
    gap: float | None


@dataclass
class DeckLinks:
    """These belong to the structure, whatever supports and loads a problem file gives."""

    rigid: list[Following] = field(default_factory=list)
    means: list[MeanMotion] = field(default_factory=list)
    ties: list[TiedSurfaces] = field(default_factory=list)
    equations: list[Relation] = field(default_factory=list)
    springs: list[Relation] = field(default_factory=list)
    masses: list[CarriedMass] = field(default_factory=list)  # on nodes that links or springs carry
    beam_masses: list[CarriedMass] = field(default_factory=list)  # which no 'masses' replace


@dataclass(eq=False)
class DeckSupports:
    place: str  # of the first step that has them, if steps differ
    held: Integers  # rows of (node, axis) that are at rest
    following: list[Following] = field(default_factory=list)  # other nodes of the cells
    relations: list[Relation] = field(default_factory=list)  # rotations and reference nodes

    @property
    def holds(self) -> bool:
        return bool(len(self.held) or self.following or self.relations)

    @property
    def nodes(self) -> Integers:
        further = (own.freedoms // 6 for own in self.relations)
        return np.concatenate([self.held[:, 0], *(own.nodes for own in self.following), *further])

    @property
    def moves(self) -> bool:
        moved = (own.values.any() for own in self.relations)
        return any(moved) or any(own.motion for own in self.following)


@dataclass
class DeckCase:
    """One static step or subcase, with all that carries over into it."""

    place: str  # such as "*STEP on line 30"
    forces: list[NodalForces] = field(default_factory=list)
    face_loads: list[FaceLoad] = field(default_factory=list)
    spread_loads: list[SpreadLoad] = field(default_factory=list)
    name: str = ""
    # A, of which A·(x, 1) is the force on a unit of mass.
    acceleration: Floats = field(default_factory=lambda: np.zeros((3, 4)))
    spared_mass: str = ""  # a point mass of the deck on which that field does not act
    spared_beam: str = ""
    work: Relation | None = None  # of the loads on nodes that links or springs carry
    supports: DeckSupports | None = None
    weight: float = 1.0
    is_on_supports: bool = False  # so that with the deck's own, it strains nothing

    @property
    def is_loaded(self) -> bool:
        return (
            bool(self.acceleration.any())
            or self.work is not None
            or any(load.forces.any() for load in self.forces)
            or any(load.values.any() for load in self.face_loads)
            or any(load.force.any() or load.moment.any() for load in self.spread_loads)
        )


@dataclass
class DeckModel(Remarks):
    """The interpreter fills this in, and raises nothing for what a problem file can override."""

    path: Path
    points: Floats  # (points, 3), the same as the raw mesh's
    supports: list[DeckSupports] = field(default_factory=list)  # each distinct set of the steps
    links: DeckLinks = field(default_factory=DeckLinks)
    design: DeckDesign = field(default_factory=DeckDesign)
    merged: Integers | None = None  # for each point, the one that stands for it after ties
    cases: list[DeckCase] = field(default_factory=list)
    youngs_modulus: float | None = None
    poisson_ratio: float | None = None
    thickness: float | None = None
    mass_density: float | None = None
    has_cells: bool = True  # or else only beams, bars and springs, and no problem file
    is_thin: bool = False  # whether it has plates or shells
    has_shells: bool = False
    # Where cells differ, the four values above are the commonest, and this has a row of `Sections`
    # for each of the file's cells, with NaN for what is not known.
    sections: Floats | None = None
    layups: Layups | None = None  # of those cells too, along the file's axes
    is_anisotropic: bool = False  # in every cell, so that its constants are only of a like size
    plane_strain: str = ""  # says of a cell that it is so. The constants are then a plate's
    nodal_masses: list[NodalMasses] = field(default_factory=list)
    spread_masses: list[SpreadMass] = field(default_factory=list)
    # The types of its cells that the deck's own solver formulates in another way than fmo does.
    other_formulations: list[str] = field(default_factory=list)

    @property
    def has_several_densities(self) -> bool:
        return self.sections is not None and bool(
            (np.nan_to_num(self.sections[:, 2], nan=1) != 1).any()
        )

    @property
    def attached_mass(self) -> float:
        on_nodes = sum(float(own.masses.sum()) for own in self.nodal_masses)
        on_nodes += sum(own.total for own in self.links.masses)
        return on_nodes + sum(own.mass for own in self.spread_masses)

    def causes(self, key: Key) -> list[str]:
        """Why this part of the deck cannot be used; empty if it can. No thickness is no fault."""
        causes = list(dict.fromkeys(text for own, text in self.refusals if own == key))
        is_held = self.links.springs or any(own.holds for own in self.supports)
        missing = {
            "supports": not is_held and "the deck has no supports",
            "load_cases": not self.cases and "the deck has no static load case",
            "material": self.youngs_modulus is None and "the deck has no elastic material",
            "mass_density": self.mass_density is None
            and "self-weight, rotation and frequencies need a density, and the deck has none",
        }.get(key)
        return causes or ([missing] if missing else [])

    def take(self, *keys: Key) -> None:
        """Call once, with all that the problem file leaves out: refuses, or gives the notices."""
        refused = [self.refusal(key, *causes) for key in keys if (causes := self.causes(key))]
        if refused:
            raise InputError(".\n".join(map(str, refused)))
        strained = [case for case in self.cases if not case.is_on_supports]
        if strained and {"supports", "load_cases"} <= set(keys):
            for case in (case for case in self.cases if case.is_on_supports):
                self.notice("load_cases", case.place, "left out, as its load lies on supports")
            self.cases = strained
        self.give_notices(*keys)

    def density_for(self, is_unit_plate: bool, *, has_own_material: bool) -> float | None:
        """For a problem file that may have set aside the thickness and material that go with it."""
        if is_unit_plate and self.thickness != 1:
            cause = "with 'max_trace' a plate has unit thickness, and the deck's has another"
            raise self.refusal("mass_density", cause)
        if has_own_material:
            self.warn(
                f"its density, {self.mass_density:g}, is used with the problem file's material: "
                f"for another, give {_OVERRIDES['mass_density']}"
            )
        return self.mass_density

    def give_notices(self, *keys: Key | None) -> None:
        for text in self.merged_notices(*keys):
            self.warn(text)

    def report_formulations(self, order: int) -> None:
        """For cells that are computed at this order."""
        if self.other_formulations:
            remedy = "'order: 2' in the domain" if order == 1 else "a finer mesh"
            self.warn(
                f"its {listed(self.other_formulations)} elements are computed as plain, fully "
                "integrated ones, without reduced integration or another remedy for locking, so "
                "where a coarse mesh bends, compliances can differ from those of the deck's own "
                f"solver by tens of percent: {remedy} narrows the difference"
            )

    def refusal(self, key: Key, *causes: str) -> InputError:
        cause = listed(causes, "; ")
        advice = f": give {_OVERRIDES[key]} in the problem file" * self.has_cells
        return InputError(f"{self.path}: {cause}{advice}")

    def warn(self, text: str) -> None:
        warnings.warn(f"{self.path}: {text}", InputNotice, stacklevel=3)
