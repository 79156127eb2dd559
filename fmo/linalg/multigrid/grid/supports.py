"""What the supports add to the matrices of coarse cells.

Interpolation leaves fixed unknowns at zero. So the Galerkin matrix of a coarse cell that holds one
differs from what its moments give, and the difference is stored. Coarse grids then have no fixed
unknowns of their own, and a support on any node, in any direction, is felt on all of them.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from fmo.arrays import Booleans, Floats, Integers
from fmo.linalg.multigrid.grid.box import CORNERS, Box, Ratios, interpolations
from fmo.linalg.multigrid.grid.layout import corner_slices

# A fixed unknown keeps this share of its diagonal entry, as a spring to the ground. Without it, two
# coarse unknowns that differ only on fixed ones would make the coarse matrix singular.
_SPRING = 0.05


class Corrections(NamedTuple):
    cells: Integers  # (count, 3)
    matrices: Floats  # (count, 24, 24)

    def coarsened(self, ratios: Ratios) -> "Corrections":
        parents, parent, child = _families(self.cells, ratios)
        matrices = np.zeros((len(parents), 24, 24))
        for number, P in enumerate(interpolations(ratios)):
            matrices[parent[child == number]] += P.T @ self.matrices[child == number] @ P
        return Corrections(parents, matrices)


class Supports:
    """The finest cells that have fixed unknowns. `fixed` is (planes, rows, nodes, 3)."""

    def __init__(
        self, box: Box, filled: Booleans, fixed: Booleans, ratios: Ratios, as_springs: bool
    ) -> None:
        """Coarse cells that are softer than Galerkin's need springs, which only add stiffness."""
        touched, held = np.zeros_like(filled), fixed[..., 0] | fixed[..., 1] | fixed[..., 2]
        for corner in CORNERS:
            touched |= held[corner_slices(corner, filled.shape)]
        self._cells = np.argwhere(touched & filled)
        self.parents, self._parent, child = _families(self._cells, ratios)

        # Few cells differ in which unknowns they fix, and in where they lie in their parent.
        masks = fixed[*(self._cells[:, None] + CORNERS).transpose(2, 0, 1)].reshape(-1, 24)
        codes = masks @ 2 ** np.arange(24) * 8 + child
        _, first, self._kind = np.unique(codes, return_index=True, return_inverse=True)
        mask, P = masks[first], interpolations(ratios)[child[first]]
        if as_springs:
            change = (mask[:, None] & mask[:, :, None]) * box.matrix
        else:
            change = (mask[:, None] | mask[:, :, None]) * (_SPRING * np.eye(24) - 1) * box.matrix
        self._changes = (P.transpose(0, 2, 1) @ change @ P).reshape(-1, 24 * 24)

    def corrections(self, scales: Floats) -> Corrections:
        """Those of the first coarse grid, for the scales of the finest."""
        shape = len(self.parents), len(self._changes)
        weights = csr_array((scales[*self._cells.T], (self._parent, self._kind)), shape)
        return Corrections(self.parents, (weights @ self._changes).reshape(-1, 24, 24))


def _families(cells: Integers, ratios: Ratios) -> tuple[Integers, Integers, Integers]:
    """The distinct parents, each cell's index among them, and its number among their children."""
    coarse, extent = cells // ratios, cells.max(initial=0) + 1
    numbers = (coarse[:, 0] * extent + coarse[:, 1]) * extent + coarse[:, 2]
    _, first, parent = np.unique(numbers, return_index=True, return_inverse=True)
    return coarse[first], parent, np.ravel_multi_index(tuple((cells % ratios).T), ratios)
