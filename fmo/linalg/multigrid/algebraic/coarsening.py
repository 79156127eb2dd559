"""The interpolation P from a coarser level, and that level's matrix PᵀKP."""

import numpy as np
from scipy.sparse import csr_array

from fmo.arrays import Floats
from fmo.linalg.multigrid.algebraic import sweeps
from fmo.linalg.multigrid.algebraic.aggregates import aggregate, orthonormalise
from fmo.linalg.multigrid.algebraic.blocks import Blocks, lower_triangle, multiply, with_pattern

_POWER_STEPS = 10


class Coarsening:
    """With a fixed P. PᵀKP = H + Hᵀ, where H = Pᵀ(L + D/2)P reads only what K stores."""

    def __init__(self, matrix: Blocks, interpolation: Blocks) -> None:
        self.interpolation = interpolation
        self._matrix, self._restriction = matrix, interpolation.transposed()
        self._image = with_pattern(matrix.pattern() @ interpolation.pattern())
        reached = self._restriction.pattern() @ self._image.pattern()
        self.coarse = coarse = lower_triangle(reached + reached.T)
        self._half = with_pattern(coarse.pattern() + coarse.pattern().T)
        pairs = coarse.rows, coarse.columns
        self._terms = self._half.find(*pairs), self._half.find(*pairs[::-1])

    def update(self, inverses: Floats) -> None:
        """Follow the matrix's new values. `inverses` are those of its diagonal blocks."""
        values, diagonal = self._matrix.values, self._matrix.starts[1:] - 1
        whole = values[diagonal]
        values[diagonal] = whole / 2
        multiply(self._image, self._matrix, self.interpolation)
        values[diagonal] = whole
        multiply(self._half, self._restriction, self._image)
        below, above = (self._half.values.take(term, axis=0) for term in self._terms)
        np.add(below, above.mT, out=self.coarse.values)


class Aggregation(Coarsening):
    """P = (I − ωD⁻¹K)T, where T moves each aggregate of nodes in the modes of no energy.

    The aggregates follow from the pattern alone, so only the smoothing is renewed. A node has
    `span` blocks of unknowns, and `modes` is (3·blocks, 3 or 6).
    """

    def __init__(self, matrix: Blocks, modes: Floats, span: int) -> None:
        graph = matrix.pattern() + matrix.pattern().T
        owners = np.repeat(aggregate(csr_array(graph[::span, ::span])), span)
        rows, k = np.arange(matrix.height), modes.shape[1]
        Q, R = orthonormalise(modes, np.repeat(owners, 3))
        self.modes = R.reshape(-1, k)
        columns = (owners[:, None] * (k // 3) + np.arange(k // 3)).ravel()
        entries = np.ones(len(columns), bool), (np.repeat(rows, k // 3), columns)
        reach = csr_array(entries, (matrix.height, len(self.modes) // 3))
        super().__init__(matrix, with_pattern(graph @ reach))
        self._whole, self._tentative = matrix.symmetric(), with_pattern(reach)
        self._tentative.values[:] = Q.reshape(-1, 3, k // 3, 3).swapaxes(1, 2).reshape(-1, 3, 3)
        self._places = self.interpolation.find(self._tentative.rows, self._tentative.columns)

    def update(self, inverses: Floats) -> None:
        P = self.interpolation
        multiply(P, self._whole, self._tentative)
        damping = 4 / (3 * _largest_eigenvalue(self._matrix, inverses))
        P.values[:] = (-damping * inverses)[P.rows] @ P.values
        P.values[self._places] += self._tentative.values
        super().update(inverses)


def _largest_eigenvalue(matrix: Blocks, inverses: Floats) -> float:
    """Of D⁻¹K, from below. It only sets how well P is smoothed."""
    x = np.random.default_rng(0).standard_normal((matrix.height, 3, sweeps.GROUP))
    image = np.empty_like(x)
    for _ in range(_POWER_STEPS):
        sweeps.product(image, x, matrix.values, matrix.starts, matrix.columns)
        x, energy = inverses @ image, np.vdot(x, image)
    return float(np.vdot(x, image) / energy)
