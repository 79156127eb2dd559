"""Balls of one diameter as sets of cells: the structuring elements of an opening.

Each is the set of cells that a ball meets. On a grid, the diameter is rounded up to whole cells and
their centres decide. The balls lie within the domain, so that a member along its boundary has the
full size too. The cells that no such ball reaches, as in a corner, form balls among themselves.
"""

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack
from scipy.spatial import KDTree

from fmo.arrays import Booleans, Floats, Integers
from fmo.parts.cells import Cells
from fmo.parts.rules.nearby import nearby, thinned

_GRAZING = 1 - 1e-6  # a ball that only touches a cell does not meet it


def structuring_elements(cells: Cells, size: float) -> tuple[csr_array | None, float]:
    """Their matrix (m, balls), or None if every cell is thick enough; and their real width."""
    is_thick = cells.thicknesses >= _GRAZING * size
    if is_thick.all():
        return None, size

    def each_alone(some: Booleans) -> csr_array:
        return eye_array(cells.count, dtype=np.float32, format="csc")[:, some].tocsr()

    balls = _Balls(cells, size)
    sites = balls.sites()
    clearance = balls.clearance(sites)
    # The balls along the boundary are thinned apart from the rest, so that some stay flush.
    layers = (clearance >= 1, (clearance >= 0) & (clearance < 1))
    sites = np.concatenate([balls.spread(sites[layer]) for layer in layers])
    blocks = [each_alone(is_thick), balls.meeting(np.arange(cells.count), sites)]
    if (left := ~is_thick & (np.diff(blocks[1].indptr) == 0)).any():
        among_them = balls.meeting(np.flatnonzero(left), balls.spread(cells.centres[left]))
        blocks.append(each_alone(left) @ among_them)
    return hstack(blocks, format="csr"), balls.width


class _Balls:
    def __init__(self, cells: Cells, size: float) -> None:
        self._cells, self._radius = cells, _GRAZING * size / 2
        geometry, spread = cells.geometry, cells.spreads[0]
        is_box = np.allclose(spread, np.diag(spread.diagonal()), atol=1e-6 * spread.max())
        self._sides = 2 * np.sqrt(spread.diagonal())  # of a grid's cell
        self._box: Floats | None = None  # on a grid, the size along each axis, rounded up
        self.width = size + 0.75 * float(np.median(cells.widths))
        if cells.is_uniform and is_box and geometry.cells.shape[1] == 2**geometry.dimension:
            self._box = self._sides * np.ceil(_GRAZING * size / self._sides)
            self.width = float(self._box.min())

    def sites(self) -> Floats:
        """The balls' centres. An even count of cells across is centred on a corner."""
        cells = self._cells
        if self._box is None:
            corners = cells.corners_of(np.ones(cells.count, dtype=bool))
            return np.concatenate([cells.centres, cells.geometry.nodes[corners]])
        return cells.centres + self._sides / 2 * (np.rint(self._box / self._sides) % 2 == 0)

    def spread(self, sites: Floats) -> Floats:
        reach = self._radius + float(np.median(self._cells.thicknesses)) / 4
        return sites[thinned(sites, self._cells.centres, reach)] if len(sites) else sites

    def clearance(self, sites: Floats) -> Floats:
        """In cells: how far each ball is from meeting a cell mirrored in the boundary."""
        cells, owners = self._cells, self._cells.outer_cells
        beyond = 2 * cells.outer_centres - cells.centres[owners]
        if (box := self._box) is not None:
            cell = float((self._sides / box).max())
            distances = KDTree(beyond / box).query(sites / box, distance_upper_bound=0.5 + cell)[0]
            return (distances - 0.5) / cell
        reach = self._radius + 2 * cells.lengths[owners].max()
        distances, nearest = KDTree(beyond).query(sites, distance_upper_bound=reach)
        nearest = nearest.clip(max=len(beyond) - 1)
        extents = cells.extents(owners[nearest], sites - beyond[nearest])
        return (distances - extents - self._radius) / cells.widths[owners[nearest]]

    def meeting(self, some: Integers, sites: Floats) -> csr_array:
        """(some, sites): which of these cells each ball meets."""
        cells, centres = self._cells, self._cells.centres[some]
        if not len(sites):
            return csr_array((len(some), 0), dtype=np.float32)
        if (box := self._box) is not None:
            radii = np.full(len(some), 0.5)
            return nearby(centres / box, radii, sites / box, lambda *pair: pair[2] < 0.5)

        def meets(row: Integers, site: Integers, distance: Floats) -> Booleans:
            return distance - cells.extents(some[row], sites[site] - centres[row]) < self._radius

        return nearby(centres, self._radius + cells.lengths[some] / 2, sites, meets)
