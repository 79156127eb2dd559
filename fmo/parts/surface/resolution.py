"""How fine a shape's members, its grid and its search can be."""

from typing import NamedTuple

import numpy as np

from fmo.arrays import Booleans
from fmo.parts.cells import Cells

_POINTS_ACROSS = {2: 6, 3: 4}  # of the grid, in the thinnest member
_LEAST_ACROSS, _MOST_POINTS = 3, 5e6
# A surface's area over the square of the member size; in a plate, the outline's length over it.
_MOST_PATCHES = {2: 5000, 3: 1300}
_MOST_ROUNDS, _LEAST_ROUNDS, _PATCH_ROUNDS = {2: 24, 3: 15}, 5, 25_000
_BYTES_A_POINT, _BYTES_A_PATCH = 120, {2: 3e5, 3: 8e5}


class Resolution(NamedTuple):
    size: float  # of the thinnest member
    spacing: float  # of the grid
    rounds: int  # of improvement, at the most
    memory: float  # in bytes, with the last analysis


def resolution_of(cells: Cells, solid: Booleans, min_size: float) -> Resolution:
    """Members are no finer than the part's typical cell, nor than a large part can afford."""
    d, thickness = cells.geometry.dimension, cells.geometry.thickness
    volumes = cells.volumes / (thickness if d == 2 else 1)
    box = float(np.ptp(cells.geometry.nodes, axis=0).prod())
    # A cell has 2d facets if it is a brick, and d + 1 if it is a simplex. Steps add about a third.
    exposed = np.append(
        cells.links_between(solid, ~solid)[0], cells.outer_cells[solid[cells.outer_cells]]
    )
    area = float((volumes[exposed] ** (1 - 1 / d)).sum()) / 1.3
    finest_grid = (box / _MOST_POINTS) ** (1 / d)
    affordable = max((area / _MOST_PATCHES[d]) ** (1 / (d - 1)), _LEAST_ACROSS * finest_grid)
    mean_wall = 2 * float(volumes @ solid) / area
    size = max(
        min_size, float(np.median(cells.thicknesses[solid])), min(affordable, 0.7 * mean_wall)
    )
    spacing = min(max(size / _POINTS_ACROSS[d], finest_grid), size / _LEAST_ACROSS)
    # A member size near that of the whole domain must still leave its faces some points.
    spacing = min(spacing, box ** (1 / d) / 24)
    patches = area / size ** (d - 1)
    rounds = int(np.clip(_PATCH_ROUNDS / patches, _LEAST_ROUNDS, _MOST_ROUNDS[d]))
    memory = _BYTES_A_POINT * box / spacing**d + _BYTES_A_PATCH[d] * patches
    return Resolution(size, spacing, rounds, memory)
