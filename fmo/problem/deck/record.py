"""What a deck says about supports, loads and material.

Nodes are rows of the `RawMesh.points` that the same reader returns, and vectors have three
components along the file's axes, in plane models too.
"""

import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.errors import InputError, InputNotice

Key = Literal["supports", "load_cases", "material", "thickness"]

_OVERRIDES: dict[Key, str] = {
    "supports": "'supports'",
    "load_cases": "'load_cases'",
    "material": "'youngs_modulus' and 'poisson_ratio' under 'material'",
    "thickness": "'thickness' under 'domain'",
}
_MOST_LISTED = 5


class Remark(NamedTuple):
    """A refusal or a notice that matters only if the problem file leaves `key` to the deck."""

    key: Key
    text: str  # such as "*DLOAD on line 40: self-weight (GRAV) is not supported"


class NodalForces(NamedTuple):
    """Forces add up where a node is listed twice."""

    nodes: Integers  # (count,)
    forces: Floats  # (count, 3)


class FaceLoad(NamedTuple):
    """Force over area on faces with equally many corners, or on a plane model's edges."""

    corners: Integers  # (count, 2, 3 or 4), in any order
    behind: Integers  # (count,) a corner of the loaded cell that is not on the face
    values: Floats  # (count, corners), at each corner: a pressure, positive into the cell
    direction: Floats | None = None  # (3,) or (count, 3): if given, the load is values × direction
    per_length: bool = False  # a load on edges that is force over length, whatever the thickness


class SpreadLoad(NamedTuple):
    """A force and a moment at a reference point, which the nodes tied to it take together."""

    nodes: Integers  # (count,)
    point: Floats  # (3,)
    force: Floats  # (3,)
    moment: Floats  # (3,) about the point
    place: str  # such as "*RIGID BODY on line 12"
    weights: Floats | None = None  # (count,); by default, each node's share of the area


@dataclass
class DeckCase:
    """One static step or subcase, with all that carries over into it."""

    place: str  # such as "*STEP on line 30"
    forces: list[NodalForces] = field(default_factory=list)
    face_loads: list[FaceLoad] = field(default_factory=list)
    spread_loads: list[SpreadLoad] = field(default_factory=list)

    @property
    def is_loaded(self) -> bool:
        return (
            any(load.forces.any() for load in self.forces)
            or any(load.values.any() for load in self.face_loads)
            or any(load.force.any() or load.moment.any() for load in self.spread_loads)
        )


@dataclass
class DeckModel:
    """A reader fills this in, and raises nothing for what a problem file can override."""

    path: Path
    points: Floats  # (points, 3), the same as the raw mesh's
    # Rows of (node, axis) that are held at zero. Axes 3 to 5 are rotations.
    held: Integers = field(default_factory=lambda: np.empty((0, 2), dtype=np.int64))
    cases: list[DeckCase] = field(default_factory=list)
    youngs_modulus: float | None = None
    poisson_ratio: float | None = None
    thickness: float | None = None
    # The types of its cells that the deck's own solver formulates in another way than fmo does.
    other_formulations: list[str] = field(default_factory=list)
    refusals: list[Remark] = field(default_factory=list)
    notices: list[Remark] = field(default_factory=list)

    def refuse(self, key: Key, text: str) -> None:
        self.refusals.append(Remark(key, text))

    def notice(self, key: Key, text: str) -> None:
        self.notices.append(Remark(key, text))

    def causes(self, key: Key) -> list[str]:
        """Why this part of the deck cannot be used; empty if it can. No thickness is no fault."""
        causes = list(dict.fromkeys(text for own, text in self.refusals if own == key))
        missing = {
            "supports": len(self.held) == 0 and "the deck has no supports",
            "load_cases": not self.cases and "the deck has no static load case",
            "material": self.youngs_modulus is None and "the deck has no elastic material",
        }.get(key)
        return causes or ([missing] if missing else [])

    def take(self, *keys: Key) -> None:
        """Call once, with all that the problem file leaves out: refuses, or gives the notices."""
        refused = [self.refusal(key, *causes) for key in keys if (causes := self.causes(key))]
        if refused:
            raise InputError(".\n".join(map(str, refused)))
        for text in dict.fromkeys(text for key, text in self.notices if key in keys):
            self.warn(text)

    def report_formulations(self, order: int) -> None:
        """For cells that are computed at this order."""
        if self.other_formulations:
            remedy = "'order: 2' in the domain" if order == 1 else "a finer mesh"
            self.warn(
                f"its {', '.join(self.other_formulations[:_MOST_LISTED])} elements are computed as "
                "plain, fully integrated ones, so where a coarse mesh bends, compliances can "
                f"differ from those of the deck's own solver by tens of percent: {remedy} narrows "
                "the difference"
            )

    def refusal(self, key: Key, *causes: str) -> InputError:
        listed = "; ".join(causes[:_MOST_LISTED])
        if len(causes) > _MOST_LISTED:
            listed += f"; and {len(causes) - _MOST_LISTED} more"
        return InputError(f"{self.path}: {listed}: give {_OVERRIDES[key]} in the problem file")

    def warn(self, text: str) -> None:
        warnings.warn(f"{self.path}: {text}", InputNotice, stacklevel=3)
