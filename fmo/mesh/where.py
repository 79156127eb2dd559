"""Places in a domain, stated so that any mesh of it can find them.

Each `place` says where the author wrote the item, and starts any message about it. Axes are the
columns of the mesh's nodes.
"""

from dataclasses import dataclass

import numpy as np

from fmo.arrays import Floats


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

    @property
    def extent(self) -> tuple[object, ...]:
        """Equal for equal statements, wherever they were written."""
        box = self.box and (*self.box.low, *self.box.high)
        ball = self.ball and (*self.ball.axes, *self.ball.centre, self.ball.radius)
        return self.groups, box, ball
