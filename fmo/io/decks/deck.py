"""What a deck says, in no solver's syntax, and before anything is made of it.

Nodes are rows of `mesh.points`. A node has the axes 0 to 2 and the rotations 3 to 5 about them, and
its degrees of freedom are numbered 6 · node + axis. A place is such as "*CLOAD on line 40".
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from fmo.arrays import Booleans, Floats, Integers
from fmo.elements.beam_sections import BeamSection
from fmo.elements.shapes import Shape
from fmo.errors import InputError
from fmo.io.decks.features import Feature
from fmo.io.decks.frames import Frame
from fmo.io.meshes.numbering import rows_by_value
from fmo.mesh.mesh import RawMesh
from fmo.problem.deck.design import DeckDesign
from fmo.problem.deck.record import FaceLoad, Remarks
from fmo.problem.links.relations import Relation

TRANSLATIONS, ROTATIONS, ALL_AXES = (0, 1, 2), (3, 4, 5), (0, 1, 2, 3, 4, 5)
NOTHING: Integers = np.empty(0, dtype=np.int64)


@dataclass(eq=False, kw_only=True)
class Notes(Remarks):
    """What a parser could not read, and the cards for which the record has no room."""

    omitted: list[tuple[str, Feature, str]] = field(default_factory=list)

    def omit(self, place: str, feature: Feature, label: str = "") -> None:
        """`label` is the deck's own word for the feature, where the place does not show it."""
        self.omitted.append((place, feature, label))

    @contextmanager
    def omitting(self, place: str, feature: Feature) -> Iterator[None]:
        """A fault here leaves the feature out, and becomes its label."""
        try:
            yield
        except InputError as error:
            self.omit(place, feature, str(error).removeprefix(f"{place}: "))


@dataclass(eq=False)
class Material(Notes):
    """Its notes matter only if a cell is of it."""

    place: str
    name: str
    constants: tuple[float, float] | None = None  # Young's modulus and Poisson's ratio
    density: float = 0.0  # 0 if it gives none
    tensor: Floats | None = None  # (6, 6) in Mandel notation, if it has no such constants
    shear_modulus: float = 0.0  # that of a beam, if the deck gives one beside the constants


class Ply(NamedTuple):
    material: Material
    thickness: float = 1.0
    frame: Frame | None = None  # of its material. By default the element's or the deck's
    angle: float = 0.0  # in degrees about a shell's normal, from the projection of that `axis`
    axis: int = 0


@dataclass(eq=False)
class Section(Notes):
    """Its notes matter only if a cell has it."""

    place: str
    material: Material | None = None
    thickness: float = 0.0  # 0 if it gives none
    offset: float = 0.0  # from a shell's nodes to its mid-surface, along its normal
    no_bending: str = ""  # why it cannot bend as a plain sheet does, though it may be a plate
    plies: tuple[Ply, ...] = ()  # from the lower face up, unless all is one isotropic material
    is_plane_strain: bool = False
    is_fully_integrated: bool = False  # whatever the type of its elements does by default


class Family(Enum):
    SOLID = auto()
    PLANE_STRESS = auto()
    PLANE_STRAIN = auto()
    SHELL = auto()  # membranes too
    BEAM = auto()  # trusses too
    SPRING = auto()
    CONNECTOR = auto()  # whatever else has stiffness between points
    MASS = auto()  # rotary inertia too
    INERT = auto()  # without stiffness or mass


class Elements(NamedTuple):
    """Those of one type."""

    place: str  # of the first
    name: str
    family: Family
    shape: Shape  # of the first order
    has_other_formulation: bool  # than the fully integrated one in displacements
    numbers: Integers  # (count,)
    corners: Integers  # (count, corners), −1 for an undefined node
    sections: Integers  # (count,) indices into the deck's, or −1
    rows: Integers  # (count,) through the mesh's `cell_sets`, if it has them
    thicknesses: Floats | None = None  # (count, corners), 0 where the section's holds
    offsets: Floats | None = None  # (count,), beyond the section's
    directions: Floats | None = None  # (count, 3): of a shell's material, if a ply has no frame

    def take(self, rows: Booleans) -> "Elements":
        return Elements(*(own[rows] if isinstance(own, np.ndarray) else own for own in self))  # type: ignore[arg-type]

    def describe(self, row: int) -> str:
        return f"element {self.numbers[row]} ({self.name})"


class Members(NamedTuple):
    """Beams or bars of one section and material. The rest is as in `Beams`."""

    place: str
    nodes: Integers  # (count, 2)
    section: BeamSection
    material: Material
    orientations: Floats | None = None
    offsets: Floats | None = None
    released: tuple[int, ...] = ()
    added_mass: float = 0.0  # on a unit of length
    numbers: Integers = NOTHING  # of the elements, if they can take a `BeamLoad`


class BeamLoad(NamedTuple):
    """Force over length, which is linear between two places; or a force, if they are one."""

    place: str
    element: int  # its number
    axis: int  # from 3 on, it is a moment
    is_local: bool  # the axis is the beam's own
    ends: tuple[float, float]  # from its first end
    values: tuple[float, float]
    in_shares: bool  # the ends are shares of its length
    is_projected: bool  # the length is that across the force


class Tie(NamedTuple):
    """Two surfaces, the following one first."""

    place: str
    names: list[str]
    nodes: list[Integers]
    faces: list[list[Integers] | None]  # tables of corners; None for a surface of nodes
    gap: float | None = None  # the widest that it bridges


class Coupling(NamedTuple):
    """Nodes that move with a reference node, or whose average motion it follows."""

    place: str
    nodes: Integers
    reference: int  # −1 if the deck names none
    is_rigid: bool
    tied: tuple[int, ...] = TRANSLATIONS  # the axes of the nodes that take part
    carried: tuple[int, ...] = ALL_AXES  # and those of the reference node
    rotation_node: int = -1  # one whose translations stand for the rotations of the reference
    weights: Floats | None = None  # by default, each node's share of the area
    point: Floats | None = None  # where a force acts, if not at the reference node
    # The reference node's axes on which two solvers of this syntax disagree, and how.
    disputed: tuple[int, ...] = ()
    reading: str = ""
    turned: tuple[int, ...] = ROTATIONS  # the rotations of a rigid one's nodes that take part
    frame: Frame | None = None  # whose axes are meant, if not the deck's
    is_local: bool = False  # or else each node's own
    # CalculiX's *DISTRIBUTING takes its loads along the axes of the `frame`, and links nothing.
    is_calculix: bool = False
    weighs_rotations: bool = False  # the deck's mean takes in those of the nodes too


class Constraints(NamedTuple):
    """Along each node's own axes."""

    place: str
    dofs: Integers
    motions: Floats | float = 0.0


class NodalLoads(NamedTuple):
    place: str
    nodes: Integers  # (count,)
    values: Floats  # (count, 6) forces and moments
    is_local: bool = False  # along each node's own axes


class PointMasses(NamedTuple):
    """Rigid bodies, each on one node. Vectors and tensors are along the deck's axes."""

    place: str
    nodes: Integers  # (count,)
    masses: Floats  # (count,)
    offsets: Floats  # (count, 3) from the node to the centre of mass
    inertias: Floats  # (count, 3, 3) about that centre


@dataclass(eq=False)
class Step:
    """A static step or subcase, with all that carries over into it."""

    place: str
    is_load_case: bool = True  # or else it only tells the supports
    constraints: list[Constraints] = field(default_factory=list)
    nodal_loads: list[NodalLoads] = field(default_factory=list)
    face_loads: list[FaceLoad] = field(default_factory=list)
    beam_loads: list[BeamLoad] = field(default_factory=list)
    name: str = ""
    acceleration: Floats = field(default_factory=lambda: np.zeros((3, 4)))  # on all cells
    spared_mass: str = ""  # a point mass on which that field does not act
    spared_beam: str = ""  # and a beam


@dataclass(eq=False)
class Deck:
    mesh: RawMesh  # the nodes and cells, with the sets and surfaces as groups
    node_numbers: Integers
    notes: Notes
    elements: list[Elements]
    sections: list[Section]
    materials: list[Material]
    frames: dict[int, Frame]
    node_frames: Integers  # for each node, the key of its own axes
    couplings: list[Coupling]
    steps: list[Step]
    ties: list[Tie] = field(default_factory=list)
    # Of a design that `fmo export` wrote, whose sections each have their density's share of it.
    full_thickness: float | None = None
    # Whether a shell on a solid may be a skin for reading stresses, which can be left out.
    may_have_skins: bool = False
    masses: list[PointMasses] = field(default_factory=list)
    members: list[Members] = field(default_factory=list)
    # Equations and springs: along the deck's axes, and along each node's own.
    relations: list[Relation] = field(default_factory=list)
    local_relations: list[Relation] = field(default_factory=list)
    design: DeckDesign | None = None

    def node_axes(self, nodes: Integers) -> Floats:
        """(nodes, 3, 3): the unit vectors of each one's own axes."""
        axes = np.empty((len(nodes), 3, 3))
        for key, rows in rows_by_value(self.node_frames[nodes]):
            if key not in self.frames:
                number = self.node_numbers[nodes[rows[0]]]
                raise InputError(f"the system {key} of node {number} is undefined or faulty")
            axes[rows] = self.frames[key].directions(self.mesh.points[nodes[rows]])
        return axes
