"""The least size of a member.

A brush is the set of cells that a ball of that diameter meets. On a grid, the diameter is rounded
up to whole cells and their centres decide. A part is thick enough if it is a union of brushes. The
balls lie within the domain, so that a member along its boundary has the full size too. The cells
that no such ball reaches, as in a corner, form brushes among themselves.
"""

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack
from scipy.spatial import KDTree

from fmo.arrays import Booleans, Floats, Integers
from fmo.mesh.mesh import chunks
from fmo.parts.cells import Cells
from fmo.parts.nearby import nearby, thinned

_GRAZING = 1 - 1e-6  # a ball that only touches a cell does not meet it
_PAIRS_AT_ONCE = 2_000_000


class Brushes:
    def __init__(self, cells: Cells, size: float) -> None:
        self._cells, self._radius = cells, _GRAZING * size / 2
        is_thick = cells.thicknesses >= _GRAZING * size
        self._box = _box_of_whole_cells(cells, size)
        self._has_no_effect = bool(is_thick.all())  # every cell is a brush by itself
        self._matrix = eye_array(cells.count, dtype=np.float32, format="csc")[:, is_thick].tocsr()
        self.width = size  # that brushes really have
        if self._has_no_effect:
            return
        overshoot = 0.75 * float(np.median(cells.widths))
        self.width = size + overshoot if self._box is None else float(self._box.min())
        sites = _sites(cells, self._box)
        clearance = self._clearance(sites)
        # The balls along the boundary are thinned apart from the rest, so that some stay flush.
        layers = (clearance >= 1, (clearance >= 0) & (clearance < 1))
        sites = np.concatenate([self._spread(sites[layer]) for layer in layers])
        blocks = [self._matrix, self._meeting(np.arange(cells.count), sites)]
        left = ~is_thick & (np.diff(blocks[1].indptr) == 0)
        if left.any():
            own = np.flatnonzero(left)
            rows = eye_array(cells.count, dtype=np.float32, format="csc")[:, own].tocsr()
            blocks.append(rows @ self._meeting(own, self._spread(cells.centres[own])))
        self._matrix = hstack(blocks, format="csr")  # (m, brushes)
        self._sizes = self._matrix.sum(axis=0)

    def opened(self, solid: Booleans) -> Booleans:
        """The brushes that lie wholly in the solid."""
        if self._has_no_effect:
            return solid
        rows, opened = self._matrix[np.flatnonzero(solid)], np.zeros_like(solid)
        opened[solid] = rows @ (rows.sum(axis=0) == self._sizes).astype(np.float32) > 0
        return opened

    def thickening(self, solid: Booleans, costs: Floats) -> Booleans:
        """The cells of the cheapest brushes that cover what is too thin."""
        thin = np.flatnonzero(solid & ~self.opened(solid))
        return self._covering(np.stack([thin, thin]), solid, costs)

    def fillets(self, solid: Booleans, costs: Floats, near: Booleans) -> Booleans:
        """The same for necks: where cells `near` share a facet, they must also share a brush."""
        if self._has_no_effect:
            return np.zeros_like(solid)
        pairs = self._cells.links_between(near & self._cells.surface(solid), solid)
        return self._covering(pairs, solid, costs)

    def _covering(self, pairs: Integers, solid: Booleans, costs: Floats) -> Booleans:
        if not pairs.size:
            return np.zeros_like(solid)
        matrix = self._matrix
        prices = matrix.T @ np.where(solid, 0, costs / costs.max()).astype(np.float32)
        chosen = np.zeros_like(prices)
        for some in chunks(pairs.shape[1], _PAIRS_AT_ONCE * len(solid) // matrix.nnz + 1):
            first, second = pairs[:, some]
            chosen[_cheapest(matrix[first].multiply(matrix[second]), prices)] = 1
        return (matrix @ chosen > 0) & ~solid

    def _spread(self, sites: Floats) -> Floats:
        reach = self._radius + float(np.median(self._cells.thicknesses)) / 4
        return sites[thinned(sites, self._cells.centres, reach)] if len(sites) else sites

    def _clearance(self, sites: Floats) -> Floats:
        """In cells: how far each ball is from meeting a cell mirrored in the boundary."""
        cells, owners = self._cells, self._cells.outer_cells
        beyond = 2 * cells.outer_centres - cells.centres[owners]
        if (box := self._box) is not None:
            cell = float((2 * np.sqrt(cells.spreads[0].diagonal()) / box).max())
            distances = KDTree(beyond / box).query(sites / box, distance_upper_bound=0.5 + cell)[0]
            return (distances - 0.5) / cell
        reach = self._radius + 2 * cells.lengths[owners].max()
        distances, nearest = KDTree(beyond).query(sites, distance_upper_bound=reach)
        nearest = nearest.clip(max=len(beyond) - 1)
        extents = cells.extents(owners[nearest], sites - beyond[nearest])
        return (distances - extents - self._radius) / cells.widths[owners[nearest]]

    def _meeting(self, some: Integers, sites: Floats) -> csr_array:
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


def _box_of_whole_cells(cells: Cells, size: float) -> Floats | None:
    """On a grid, the size along each axis, rounded up."""
    geometry, spread = cells.geometry, cells.spreads[0]
    is_box = np.allclose(spread, np.diag(spread.diagonal()), atol=1e-6 * spread.max())
    if not (cells.is_uniform and is_box and geometry.cells.shape[1] == 2**geometry.dimension):
        return None
    sides = 2 * np.sqrt(spread.diagonal())
    return sides * np.ceil(_GRAZING * size / sides)


def _sites(cells: Cells, box: Floats | None) -> Floats:
    """The balls' centres. An even count of cells across is centred on a corner."""
    if box is None:
        corners = cells.corners_of(np.ones(cells.count, dtype=bool))
        return np.concatenate([cells.centres, cells.geometry.nodes[corners]])
    sides = 2 * np.sqrt(cells.spreads[0].diagonal())
    return cells.centres + sides / 2 * (np.rint(box / sides) % 2 == 0)


def _cheapest(options: csr_array, prices: Floats) -> Integers:
    """The column of least price in each row that has any."""
    counts = np.diff(options.indptr)
    starts, offered = options.indptr[:-1][counts > 0], prices[options.indices]
    if not len(starts):
        return starts
    is_least = offered == np.minimum.reduceat(offered, starts).repeat(counts[counts > 0])
    return np.maximum.reduceat(np.where(is_least, options.indices, -1), starts)
