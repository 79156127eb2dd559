"""A closed surface of triangles, and what lies inside it."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fmo.arrays import Booleans, Floats, Integers
from fmo.errors import InputError, InputNotice
from fmo.mesh.mesh import components, describe_point, label_sets, require_finite
from fmo.runtime.capacity import SMALLEST

_CHUNK_POINTS = 1 << 18
# Of the largest coordinate: a few roundings in single precision.
_GAP = 1e-6


@dataclass(frozen=True, eq=False)
class ClosedSurface:
    """Neighbouring triangles turn the same way. Made by `closed_surface`."""

    points: Floats  # (points, 3)
    triangles: Integers  # (triangles, 3)

    @cached_property
    def low(self) -> Floats:
        return self.points.min(axis=0)

    @cached_property
    def size(self) -> Floats:
        return self.points.max(axis=0) - self.low

    @cached_property
    def volume(self) -> float:
        """Where bodies overlap, each counts."""
        return abs(self._signed_volume)

    @property
    def outward_triangles(self) -> Integers:
        return self.triangles if self._signed_volume > 0 else self.triangles[:, ::-1]

    @cached_property
    def _signed_volume(self) -> float:
        a, b, c = (self.points - self.low)[self.triangles.T]
        return float(np.sum(a * np.cross(b, c)) / 6)

    def contains(self, points: Floats) -> Booleans:
        """For points (count, 3). One exactly on the surface may fall on either side."""
        inside = np.empty(len(points), dtype=bool)
        for start in range(0, len(points), _CHUNK_POINTS):
            chunk = slice(start, start + _CHUNK_POINTS)
            inside[chunk] = self._solid.winding_number(self._scaled(points[chunk]))
        return inside

    @cached_property
    def _solid(self) -> Any:
        from manifold3d import Manifold, Mesh64

        triangles = np.ascontiguousarray(self.triangles, dtype=np.uint64)
        return Manifold(Mesh64(self._scaled(self.points), triangles))

    def _scaled(self, points: Floats) -> Floats:
        return np.ascontiguousarray((points - self.low) / self.size.max(), dtype=np.float64)


def closed_surface(corners: Floats, place: str) -> ClosedSurface:
    """From triangles (count, 3, 3) that each have their own corners. `place` is for notices."""
    if len(corners) == 0:
        raise InputError("the surface has no triangles")
    require_finite(corners, "a vertex")
    points, triangles = _welded(corners.reshape(-1, 3))
    if len(gaps := _open_edges(triangles)):
        triangles = _without_slivers(_nearly_equal(points, np.unique(gaps))[triangles])
        if len(gaps := _open_edges(triangles)):
            ends = " to ".join(map(describe_point, points[gaps[0]]))
            raise InputError(
                f"the surface is open, so it has no inside: {len(gaps):,} edges lack a second "
                f"triangle, such as that from {ends}"
            )
    if len(triangles) == 0:
        raise InputError("the surface encloses no volume")
    used, numbers = np.unique(_turned_alike(triangles, place), return_inverse=True)
    surface = ClosedSurface(points[used], numbers.reshape(-1, 3))
    longest = surface.size.max()
    if longest < SMALLEST or surface.volume <= 1e-12 * longest**3:
        raise InputError("the surface encloses no volume")
    return surface


def _welded(corners: Floats) -> tuple[Floats, Integers]:
    order = np.lexsort(corners.T)
    starts = np.append(True, (corners[order[1:]] != corners[order[:-1]]).any(axis=1))
    numbers = np.empty(len(corners), dtype=np.int64)
    numbers[order] = np.cumsum(starts) - 1
    return corners[order[starts]], _without_slivers(numbers.reshape(-1, 3))


def _without_slivers(triangles: Integers) -> Integers:
    return triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]


def _edges(triangles: Integers) -> Integers:
    """Three for each triangle, in the direction in which it turns."""
    return triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)


def _open_edges(triangles: Integers) -> Integers:
    """Two bodies may meet at an edge, so any even number of triangles closes it."""
    edges = _edges(triangles)
    if len(edges) == 0:
        return edges
    labels, first = label_sets(edges)
    return edges[first[np.bincount(labels) % 2 == 1]]


def _nearly_equal(points: Floats, loose: Integers) -> Integers:
    """For each point, one that stands for all loose points within rounding of it."""
    from scipy.spatial import KDTree

    reach = _GAP * np.abs(points).max()
    _, near = KDTree(points[loose]).query(points[loose], k=8, distance_upper_bound=reach)
    own, rank = np.nonzero(near < len(loose))
    labels = components(len(points), loose[own], loose[near[own, rank]])
    return np.unique(labels, return_index=True)[1][labels]


def _turned_alike(triangles: Integers, place: str) -> Integers:
    """Each connected part of the surface turns as most of its triangles do."""
    if _is_balanced(triangles):
        return triangles
    count, edges = len(triangles), _edges(triangles)
    labels, first = label_sets(edges)
    paired = np.flatnonzero(np.bincount(labels)[labels] == 2)
    own, other = paired // 3, first[labels[paired]] // 3
    clash = count * ((own != other) & (edges[paired, 0] == edges[first[labels[paired]], 0]))
    # Triangle t turned over is t + count. Those that agree are linked.
    sides = components(
        2 * count, np.append(own, own + count), np.append(other + clash, other + count - clash)
    )
    votes = np.bincount(sides[:count], minlength=2 * count) + np.linspace(0, 0.5, 2 * count)
    wrong = votes[sides[:count]] < votes[sides[count:]]
    triangles = np.where(wrong[:, None], triangles[:, ::-1], triangles)
    if not _is_balanced(triangles):
        raise InputError("the triangles cannot all face outward, so the inside is not defined")
    notice = f"{place}: {np.count_nonzero(wrong)} triangles faced the wrong way, and were turned"
    warnings.warn(notice, InputNotice, stacklevel=2)
    return triangles


def _is_balanced(triangles: Integers) -> bool:
    """Whether each edge is run as often one way as the other."""
    edges = _edges(triangles)
    return not np.bincount(label_sets(edges)[0], np.sign(edges[:, 1] - edges[:, 0])).any()
