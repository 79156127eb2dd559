"""Cutting off the knobs that rough cells leave on a solid.

One of the least size that ends on the envelope has no side that could retreat.
"""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from fmo.arrays import Floats
from fmo.parts.surface.space import DesignSpace

_AREA, _DEPTH = 3, 0.7  # of its end, and of the cut, in member sizes
# The most energy density, over the body's mean: around that end, and at any other rim. On an edge
# of the envelope, a knob's end is part of a larger face.
_UNLOADED, _AT_A_RIM = 0.8, 0.25
_MOST_CUT = 0.05  # of the volume. In a part of a few member sizes, a knob's ball is a member


def without_knobs(
    space: DesignSpace, level_set: Floats, vertices: Floats, energies: Floats
) -> Floats:
    """`energies` is that ratio at the free vertices. What is kept stays, and so does a tie."""
    grid = space.grid
    if level_set.ndim == 2 or space.manufacture.shapes_the_part or not len(vertices):
        return level_set
    touches = (level_set < 0) & (abs(space.depth) < grid.spacing / 2)
    labels = ndimage.label(touches, np.ones((3, 3, 3)))[0][touches] - 1
    counts, points = np.bincount(labels), grid.points(touches)
    is_needed = ((space.ceiling < 0) | space.on_supports)[touches]
    is_knob = (
        (counts * grid.spacing**2 < _AREA * space.size**2)
        & (np.bincount(labels, is_needed) == 0)
        & (np.bincount(labels, energies[KDTree(vertices).query(points)[1]]) < _UNLOADED * counts)
    )
    rims = vertices[(energies < _AT_A_RIM) & (grid.at(space.depth, vertices) < grid.spacing / 2)]
    ends = np.vstack([points[is_knob[labels]], rims[grid.at(space.ceiling, rims) > grid.spacing]])
    if not len(ends):
        return level_set
    cut = np.maximum(level_set, -space.balls(ends, _DEPTH * space.size))
    cut = space.without_islands(np.minimum(cut, space.ceiling))
    is_slight = space.volume_of(cut) > (1 - _MOST_CUT) * space.volume_of(level_set)
    is_whole = space.count_pieces(cut) <= space.count_pieces(level_set)
    return cut if is_slight and is_whole else level_set
