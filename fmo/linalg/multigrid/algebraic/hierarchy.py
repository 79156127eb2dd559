"""The cycle on a sequence of block matrices, the last of which is factorised."""

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.linalg.direct.analysis import Analysis
from fmo.linalg.direct.interface import factorize_with_shifts
from fmo.linalg.multigrid.algebraic import sweeps
from fmo.linalg.multigrid.algebraic.blocks import Blocks
from fmo.linalg.multigrid.algebraic.coarsening import Aggregation, Coarsening
from fmo.linalg.multigrid.algebraic.sweeps import GROUP
from fmo.linalg.multigrid.vectors import Vector, Workspace, dots, padded
from fmo.runtime.compiled import lane_kernel

_LEAST_FILL = 3  # a matrix that would be too large at this fill is not worth ordering


class AlgebraicHierarchy:
    """For the symmetric `matrix`, whose values the caller sets before each `update`.

    A row of zeros stands for a fixed unknown. `first` is a known interpolation from a coarser mesh,
    if there is one. `modes` (unknowns, 3 or 6) are the rigid motions of the coarsest mesh given.
    Coarsening ends once a factor takes no more than `allowed` bytes, or the matrix stops shrinking.
    """

    def __init__(self, matrix: Blocks, modes: Floats, first: Blocks | None, allowed: int) -> None:
        self._matrix = matrix
        self.work = Workspace((padded(3 * matrix.height),))
        self._levels: list[_Level] = []
        span = 1
        while True:
            if first is not None and not self._levels:
                coarsening = Coarsening(matrix, first)
            else:
                coarsening = Aggregation(matrix, modes, span)
                modes, span = coarsening.modes, modes.shape[1] // 3
            self._levels.append(_Level(matrix, coarsening))
            is_last = len(self._levels) > 1 and coarsening.coarse.height >= matrix.height
            matrix = coarsening.coarse
            if is_last or _LEAST_FILL * matrix.values.nbytes <= allowed:
                analysis = _analyse(matrix)
                if is_last or analysis.factor_bytes(3) <= allowed:
                    break
        self._coarsest = _Coarsest(matrix, analysis)

    def update(self) -> bool:
        """False if the matrix is not positive definite."""
        return all(level.update() for level in self._levels) and self._coarsest.update()

    def times(self, x: Vector, out: Vector) -> Floats:
        """In double precision: rounding the matrix would tie a slender part to the ground."""
        matrix, work = self._matrix, self._levels[0].work
        inner, image = work.get("x", 1, x.dtype)[0], work.get("image", 1, np.float64)[0]
        for group in _groups(len(x)):
            sweeps.interleave(inner.reshape(-1, GROUP), x[group])
            sweeps.product(image, inner, matrix.values, matrix.starts, matrix.columns)
            sweeps.separate(out[group], image.reshape(-1, GROUP))
        return dots(x, out)

    def curvature(self, x: Vector, room: Vector) -> Floats:
        matrix, inner = self._matrix, self._levels[0].work.get("x", 1, x.dtype)[0]
        sums = np.zeros((len(groups := _groups(len(x))), GROUP))
        for own, group in zip(sums, groups, strict=True):
            sweeps.interleave(inner.reshape(-1, GROUP), x[group])
            sweeps.quadratic_form(own, inner, matrix.values, matrix.starts, matrix.columns)
        return sums.reshape(-1)[: len(x)]

    def cycle(self, b: Vector) -> tuple[Vector, Floats]:
        x, inner = self.work.get("correction", len(b)), self._levels[0].work.get("b", 1)[0]
        for group in _groups(len(b)):
            sweeps.interleave(inner.reshape(-1, GROUP), b[group])
            sweeps.separate(x[group], self._descend(inner, 0, len(b[group])).reshape(-1, GROUP))
        return x, dots(x, b)

    def _descend(self, b: Vector, depth: int, cases: int) -> Vector:
        """The V-cycle from this level down. It overwrites b."""
        if depth == len(self._levels):
            return self._coarsest.solve(b, cases)
        level = self._levels[depth]
        x, coarse = level.presmooth(b)
        level.postsmooth(x, b, self._descend(coarse, depth + 1, cases))
        return x


class _Level:
    """Its cycle works on copies in single precision."""

    def __init__(self, matrix: Blocks, coarsening: Coarsening) -> None:
        self._matrix, self._coarsening = matrix, coarsening
        self.work = Workspace((matrix.height, 3, GROUP))
        self._coarse = np.zeros((coarsening.coarse.height, 3, GROUP), np.float32)
        self._inverses = np.zeros((matrix.height, 3, 3), np.float32)
        self._rounded, self._interpolation = (
            (np.zeros(blocks.values.shape, np.float32), blocks.starts, blocks.columns)
            for blocks in (matrix, coarsening.interpolation)
        )

    def update(self) -> bool:
        inverses = np.empty(self._inverses.shape)
        if not _invert_diagonal(inverses, self._matrix.values, self._matrix.starts):
            return False
        self._coarsening.update(inverses)
        self._inverses[:] = inverses
        self._rounded[0][:] = self._matrix.values
        self._interpolation[0][:] = self._coarsening.interpolation.values
        return True

    def presmooth(self, b: Vector) -> tuple[Vector, Vector]:
        """x after smoothing from zero, and its residual on the next level."""
        x, residual = self.work.get("x", 1)[0], self.work.get("residual", 1)[0]
        sweeps.forward(self._inverses, b, x, residual, *self._rounded)
        self._coarse.fill(0.0)
        sweeps.restrict(self._coarse, residual, *self._interpolation)
        return x, self._coarse

    def postsmooth(self, x: Vector, b: Vector, coarse: Vector) -> None:
        sweeps.interpolate(x, coarse, *self._interpolation)
        sweeps.backward(self._inverses, b, x, *self._rounded)


class _Coarsest:
    """To the factorisation, each block is an element that couples its row's and column's nodes."""

    def __init__(self, matrix: Blocks, analysis: Analysis) -> None:
        self._matrix, self._cholesky = matrix, analysis.cholesky("frontal", 3)

    def update(self) -> bool:
        matrix, packed = self._matrix, np.zeros((len(self._matrix.values), 21))
        for row, first in enumerate((6, 10, 15)):
            packed[:, first : first + 3] = matrix.values[:, row]
        packed[matrix.starts[1:] - 1, :6] = _with_ones(matrix.diagonal)[:, *np.tril_indices(3)]
        return factorize_with_shifts(self._cholesky, packed)

    def solve(self, b: Vector, cases: int) -> Vector:
        columns = b.reshape(-1, GROUP)[:, :cases]
        columns[:] = self._cholesky.solve(columns.T).T
        return b


def _analyse(matrix: Blocks) -> Analysis:
    rows = matrix.rows
    pairs = np.column_stack([matrix.columns, np.where(rows == matrix.columns, -1, rows)])
    return Analysis(pairs, matrix.height)


def _groups(cases: int) -> list[slice]:
    return [slice(first, first + GROUP) for first in range(0, cases, GROUP)]


def _with_ones(diagonal: Floats) -> Floats:
    """The blocks, with 1 on the diagonal for each fixed unknown."""
    return diagonal + np.eye(3) * (diagonal == 0)


@lane_kernel
def _invert_diagonal(out: Floats, values: Floats, starts: Integers) -> bool:
    """Its symmetric blocks, as `_with_ones` has them. False unless all are positive definite."""
    for row in range(len(out)):
        own, inverse = values[starts[row + 1] - 1], out[row]
        a, b, c = own[0, 0] or 1.0, own[1, 1] or 1.0, own[2, 2] or 1.0
        d, e, f = own[0, 1], own[1, 2], own[0, 2]
        xx, yy, zz = b * c - e * e, a * c - f * f, a * b - d * d
        xy, yz, xz = e * f - c * d, d * f - a * e, d * e - b * f
        determinant = a * xx + d * xy + f * xz
        if not (determinant > 0 and zz > 0 and a > 0):
            return False
        for k, entry in enumerate((xx, xy, xz, xy, yy, yz, xz, yz, zz)):
            inverse[k // 3, k % 3] = entry / determinant
    return True
