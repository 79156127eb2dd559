"""A problem as its author states it, before there is a mesh.

Each `place` says where the author wrote the item, and starts any message about it. Vectors and
axes follow the columns of the mesh's nodes.
"""

from dataclasses import dataclass

import numpy as np

from fmo.arrays import Floats
from fmo.elements.base_material import BaseMaterial


@dataclass(frozen=True, eq=False)
class Region:
    """An axis-parallel box. It may be flat along any axis, or unbounded."""

    low: Floats
    high: Floats
    place: str


@dataclass(frozen=True, eq=False)
class Ball:
    """The points within a radius of a centre, measured along some axes only."""

    axes: list[int]
    centre: Floats  # along those axes
    radius: float

    def depth(self, points: Floats) -> Floats:
        """How far inside each of the points (..., d) lies; negative outside."""
        return self.radius - np.linalg.norm(points[..., self.axes] - self.centre, axis=-1)


@dataclass(frozen=True)
class Selection:
    """What belongs to any of the groups, if there are some, and lies in the box and the ball."""

    groups: tuple[str, ...]
    box: Region | None
    ball: Ball | None
    place: str


@dataclass(frozen=True)
class Support:
    where: Selection
    axes: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Load:
    where: Selection
    force: Floats | None  # the total
    pressure: float | None  # positive into the body
    moment: Floats | None  # (3,); in a plate, the last turns its first axis towards its second


@dataclass(frozen=True)
class LoadCase:
    loads: tuple[Load, ...]
    weight: float
    place: str


@dataclass(frozen=True)
class Fill:
    """Cells that are not designed."""

    where: Selection
    is_solid: bool  # or else void


@dataclass(frozen=True)
class Material:
    max_trace: float
    min_trace: float
    volume_fraction: float
    max_compliance: float | None
    base: BaseMaterial | None
    model: str
    fraction_place: str


@dataclass(frozen=True, kw_only=True)
class Definition:
    """Everything but the domain. Supports and load cases are None where a deck gives them."""

    name: str
    thickness: float
    supports: tuple[Support, ...] | None
    supports_place: str
    load_cases: tuple[LoadCase, ...] | None
    material: Material
    fills: tuple[Fill, ...]
