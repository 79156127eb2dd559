"""The boundary of a box or a closed surface less some regions, in segments or triangles."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.mesh.where import Ball, Selection

SIDES = 128  # of a circle, whose chords then miss it by 3·10⁻⁴ of its radius. A sphere has half


def bounds_of(where: Selection, low: Floats, high: Floats) -> tuple[Floats, Floats, Ball | None]:
    """The selection's box within these bounds, and its ball. That of one axis is a range."""
    low, high, ball = low.copy(), high.copy(), where.ball
    if ball and len(ball.axes) == 1:
        low[ball.axes] = np.maximum(low[ball.axes], ball.centre - ball.radius)
        high[ball.axes] = np.minimum(high[ball.axes], ball.centre + ball.radius)
        ball = None
    if box := where.box:
        low, high = np.maximum(low, box.low), np.minimum(high, box.high)
    return low, high, ball


def boundary_less(
    body: Floats | tuple[Floats, Integers], voids: Sequence[Selection]
) -> tuple[Floats, Integers]:
    """Points and outward facets. `body` is the size of a box at the origin, or is such a pair."""
    points = body[0] if isinstance(body, tuple) else np.array([0 * body, body])
    origin, scale = _frame(points)
    if isinstance(body, tuple):
        solid = _enclosed((points - origin) / scale, body[1])
    else:
        solid = _box(0 * body, body / scale)
    for void in voids:
        low, high, ball = bounds_of(void, origin - scale, origin + 2 * scale)
        if (high > low).all():
            tool = _box((low - origin) / scale, (high - origin) / scale)
            if ball:
                centre = np.full(len(low), 0.5)
                centre[ball.axes] = (ball.centre - origin[ball.axes]) / scale
                tool ^= _round(ball.axes, ball.radius / scale, len(low)).translate(centre)
            solid -= tool
    if len(origin) == 3:
        mesh = solid.to_mesh64()
        return origin + scale * mesh.vert_properties[:, :3], np.array(mesh.tri_verts, np.int64)
    points, sides = _outline(solid)
    return origin + scale * points, sides


def united(points: Floats, triangles: Integers) -> tuple[Floats, Integers]:
    """A closed surface without the faces that lie where its bodies touch or overlap."""
    from manifold3d import Manifold, OpType

    origin, scale = _frame(points)
    whole = _enclosed((points - origin) / scale, triangles)
    union = Manifold.batch_boolean(whole.decompose(), OpType.Add)
    if union.is_empty() or union.surface_area() > (1 - 1e-9) * whole.surface_area():
        return points, triangles
    mesh = union.to_mesh64()
    return origin + scale * mesh.vert_properties[:, :3], np.array(mesh.tri_verts, np.int64)


def section_of(points: Floats, triangles: Integers) -> tuple[Floats, Integers]:
    """The outline of a prism along the last axis, with no straight corners.

    It is taken at one end, where the vertices lie on the true curves. Further in, it would cross
    the walls' triangles between their vertices.
    """
    origin, scale = _frame(points)
    section = _enclosed((points - origin) / scale, triangles).slice(
        1e-4 * np.ptp(points[:, 2]) / scale
    )
    corners, sides = _outline(section.simplify(1e-6))
    return origin[:2] + scale * corners, sides


def _frame(points: Floats) -> tuple[Floats, float]:
    """An origin and a unit that suit the library's tolerances. A power of two rounds nothing."""
    return points.min(axis=0), 2.0 ** np.ceil(np.log2(np.ptp(points, axis=0).max()))


def _outline(section: Any) -> tuple[Floats, Integers]:
    loops = section.to_polygons()
    rings = np.split(np.arange(sum(map(len, loops))), np.cumsum([*map(len, loops)])[:-1])
    sides = [np.column_stack([ring, np.roll(ring, -1)]) for ring in rings]
    return np.vstack([np.zeros((0, 2)), *loops]), np.vstack(sides)


def loops_of(segments: Integers) -> list[Integers]:
    """The nodes around each closed loop of directed segments."""
    following: dict[int, list[int]] = {}
    for start, end in segments.tolist():
        following.setdefault(start, []).append(end)
    loops = []
    for start, ends in following.items():
        while ends:
            loop = [start]
            while following[loop[-1]] and (node := following[loop[-1]].pop()) != start:
                loop.append(node)
            loops.append(np.array(loop))
    return loops


def _enclosed(points: Floats, facets: Integers) -> Any:
    from manifold3d import CrossSection, Manifold, Mesh64

    if points.shape[1] == 2:
        return CrossSection([points[loop] for loop in loops_of(facets)])
    return Manifold(Mesh64(np.ascontiguousarray(points), np.ascontiguousarray(facets, np.uint64)))


def _box(low: Floats, high: Floats) -> Any:
    from manifold3d import CrossSection, Manifold

    make: Any = Manifold.cube if len(low) == 3 else CrossSection.square
    return make(high - low).translate(low)


def _round(axes: list[int], radius: float, dimension: int) -> Any:
    """About the origin. A cylinder is longer than any body."""
    from manifold3d import CrossSection, Manifold

    if dimension == 2:
        return CrossSection.circle(radius, SIDES)
    if len(axes) == 3:
        return Manifold.sphere(radius, SIDES // 2)
    [along] = {0, 1, 2} - set(axes)
    turned = np.column_stack([np.roll(np.eye(3), along + 1, axis=0), np.zeros(3)])
    return Manifold.cylinder(4, radius, radius, SIDES, True).transform(turned)
