"""The cycle on a sequence of grids, the last of which is factorised."""

from functools import partial
from itertools import product
from math import prod

import numpy as np

from fmo.arrays import Booleans, Floats, Integers
from fmo.linalg.direct.analysis import Analysis
from fmo.linalg.direct.interface import factorize_with_shifts
from fmo.linalg.multigrid.grid import sweep, transfer
from fmo.linalg.multigrid.grid.bending import Bending, bending_axis, softened
from fmo.linalg.multigrid.grid.box import UNIFORM, Box, Ratios, moment_shares
from fmo.linalg.multigrid.grid.layout import cell_places, slabs
from fmo.linalg.multigrid.grid.levels import CoarseLevel, FineLevel, Level
from fmo.linalg.multigrid.grid.shapes import coarse_cells, vector_shape
from fmo.linalg.multigrid.grid.supports import Corrections, Supports
from fmo.linalg.multigrid.vectors import Vector, Workspace, combine, dots, flat, on_threads

# Of the smoothers, from the finest grid down; the last serves the rest. A plate's slow errors are
# those of locking, which no smoother mends.
_DEGREES, _THIN_DEGREES = (3, 1, 3), (2, 1, 2, 3)
# A W-cycle serves thin plates, cutouts, and scales below this share of the largest.
_HIGH_CONTRAST = 1e-3
_OVERCORRECTION, _THIN_CELLS = 1.6, 4


class GridHierarchy:
    """K = Σ_i scale_i·K_box over the `filled` cells of a grid.

    `free` (planes, rows, 3, nodes of a row) tells which displacements are unknowns. For each grid
    but the coarsest, `ratios` tells how many cells along each axis make a cell of the next.
    """

    def __init__(self, box: Box, filled: Booleans, free: Booleans, ratios: list[Ratios]) -> None:
        cells = filled.shape
        degrees = _THIN_DEGREES if min(cells) <= _THIN_CELLS else _DEGREES
        self._fine = FineLevel(box, cells, degrees[0], free)
        self.work = self._fine.work
        supports = partial(Supports, box, filled, ~free.transpose(0, 1, 3, 2), ratios[0])
        self._transfers, self._coarse = [], []
        axis, plate = None, box
        for number, ratio in enumerate(ratios, start=1):
            if axis is None:
                axis, plate = bending_axis(cells, box, free), box
            box = box.coarsened(ratio)
            bending = None if axis is None else Bending(box, ratio, axis)
            self._transfers.append(_Transfer(cells, ratio, bending))
            cells = coarse_cells(cells, ratio)
            filled = _children(filled[:, :, None], ratio).sum(axis=2) > 0
            soft = box if axis is None else softened(box, plate, axis)
            if number < len(ratios):
                self._coarse.append(CoarseLevel(soft, cells, degrees[: number + 1][-1]))
        self._levels: list[Level] = [self._fine, *self._coarse]
        self.is_softened = axis is not None
        self._supports = supports(as_springs=self.is_softened)
        # Softened grids may correct too much, and two such corrections could be indefinite.
        self._visited_twice = [twice and not self.is_softened for twice in _visited_twice(ratios)]
        self._is_thin, self._is_w_cycle = min(self._levels[-1].cells) == 1, True
        self._coarsest = _Coarsest(soft, filled)

    def update(self, scales: Floats) -> bool:
        """Take each cell's scale: 0 if it is empty, and at most about 1. False if K is singular."""
        self._fine.update(scales)
        self._is_w_cycle = self._is_thin or bool(scales.min() < _HIGH_CONTRAST * scales.max())
        moments = self._transfers[0].moments(scales[:, :, None])
        corrections = self._supports.corrections(scales)
        for level, onward in zip(self._coarse, self._transfers[1:], strict=True):
            level.update(moments, corrections)
            moments, corrections = onward.moments(moments), corrections.coarsened(onward.ratios)
        return self._coarsest.update(moments, corrections)

    def times(self, x: Vector, out: Vector) -> Floats:
        return self._fine.sweep(sweep.PRODUCT, x, x, out)

    curvature = times

    def cycle(self, b: Vector) -> tuple[Vector, Floats]:
        x, products = self._descend(b, 0)
        return x, dots(x, b) if products is None else products

    def _descend(self, b: Vector, depth: int) -> tuple[Vector, Floats | None]:
        level, onward = self._levels[depth], self._transfers[depth]
        x, residual = level.presmooth(b)
        coarse = onward.restrict(residual)
        if depth + 1 < len(self._levels):
            coarse = self._correction(coarse, depth + 1)
        else:
            self._coarsest.solve(coarse)
        onward.interpolate(x, coarse, level.inverse_diagonal)
        return level.postsmooth(x, b, residual)

    def _correction(self, b: Vector, depth: int) -> Vector:
        """Two cycles, each overcorrected by ω, which makes up for the stiffness of coarse grids.

        A cycle's eigenvalues t lie in (0, 1], and so do the correction's, 1 − (1 − ωt)².
        """
        x = self._descend(b, depth)[0]
        if not (self._is_w_cycle and self._visited_twice[depth]):
            return x
        level = self._levels[depth]
        total, residual = (level.work.get(name, len(b)) for name in ("total", "residual"))
        combine(total, 0.0, _OVERCORRECTION, x)
        level.sweep(sweep.RESIDUAL, total, b, residual)
        combine(total, 1.0, _OVERCORRECTION, self._descend(residual, depth)[0])
        return total


class _Transfer:
    """Between a grid with these cells and the next coarser one."""

    def __init__(self, cells: tuple[int, ...], ratios: Ratios, bending: Bending | None) -> None:
        self.ratios, self._bending = ratios, bending
        self._cells = coarse_cells(cells, ratios)
        self._work = Workspace(vector_shape(self._cells))
        self._shares = moment_shares(ratios)
        shape = 2, max(cells[:2]) + 1, 3
        self._down = np.zeros(shape, np.int64), np.zeros(shape, np.float32)
        self._up = np.zeros(shape, np.int64), np.zeros(shape, np.float32)
        for axis, ratio in enumerate(ratios[:2]):
            fine, coarse = np.arange(cells[axis] + 1), np.arange(self._work.shape[axis])
            near = ratio * coarse[:, None] + (-1, 0, 1)
            self._down[0][axis, coarse] = near.clip(0, cells[axis])
            inside = (near >= 0) & (near <= cells[axis])
            self._down[1][axis, coarse] = inside * (1 - np.abs([-1, 0, 1]) / ratio)
            self._up[0][axis, fine, :2] = (fine[:, None] + (0, ratio - 1)) // ratio
            self._up[1][axis, fine, :2] = 0.5

    def moments(self, fine: Floats) -> Floats:
        """From (planes, rows, 27 or 1, cells of a row), where one number is a uniform scale."""
        shares = self._shares if fine.shape[2] == 27 else UNIFORM @ self._shares
        planes, rows, lanes = self._cells
        coarse, step = np.empty((planes, rows, 27, lanes)), self.ratios[0]
        table = shares.reshape(-1, 27).T.copy()

        def on_planes(start: int, stop: int) -> None:
            for part in slabs(start, stop, rows * lanes):
                children = _children(fine[step * part.start : step * part.stop], self.ratios)
                np.matmul(table, children, out=coarse[part])

        on_threads(on_planes, planes, 4 * coarse.size)
        return coarse

    def restrict(self, fine: Vector) -> Vector:
        coarse = self._work.get("residual", len(fine))
        arguments = coarse, fine, self.ratios[2] - 1, *self._down
        on_threads(transfer.restrict, coarse.shape[1], fine.size, *arguments)
        if self._bending:
            self._bending.add_moments(coarse, fine)
        return coarse

    def interpolate(self, fine: Vector, coarse: Vector, mask: Vector) -> None:
        arguments = fine, coarse, mask, self.ratios[2] - 1, *self._up
        on_threads(transfer.interpolate, fine.shape[1], fine.size, *arguments)
        if self._bending:
            self._bending.add_deflections(fine, coarse, mask)


class _Coarsest:
    def __init__(self, box: Box, filled: Booleans) -> None:
        self._cells: Integers = np.argwhere(filled)
        self._numbers = np.cumsum(filled).reshape(filled.shape) - 1
        places = cell_places(self._cells, vector_shape(filled.shape))
        self._places, dofs = np.unique(places, return_inverse=True)
        analysis = Analysis(dofs.reshape(-1, 24), len(self._places), self._cells.astype(float))
        self._cholesky = analysis.cholesky("frontal", 1)
        self._lower = np.tril_indices(24)
        self._matrices = box.moment_matrices[:, *self._lower]

    def update(self, moments: Floats, corrections: Corrections) -> bool:
        planes, rows, lanes = self._cells.T
        blocks = moments[planes, rows, :, lanes] @ self._matrices
        blocks[self._numbers[*corrections.cells.T]] += corrections.matrices[:, *self._lower]
        return factorize_with_shifts(self._cholesky, blocks)

    def solve(self, b: Vector) -> None:
        flat(b)[:, self._places] = self._cholesky.solve(flat(b)[:, self._places])


def _visited_twice(ratios: list[Ratios]) -> list[bool]:
    """The levels that a W-cycle repeats: each has at most a quarter of the last one's cells."""
    twice, shrunk = [False], 1
    for ratio in ratios:
        shrunk *= prod(ratio)
        twice.append(shrunk >= 4)
        shrunk = 1 if twice[-1] else shrunk
    return twice


def _children(fine: Vector, ratios: Ratios) -> Vector:
    """From (planes, rows, k, cells of a row) to the coarse (planes, rows, children·k, cells)."""
    planes, rows, k, lanes = fine.shape
    planes, rows, lanes = coarse_cells((planes, rows, lanes), ratios)
    children = list(product(*map(range, ratios)))
    out = np.zeros((planes, rows, len(children), k, lanes), fine.dtype)
    for number, (p, q, r) in enumerate(children):
        part = fine[p :: ratios[0], q :: ratios[1], :, r :: ratios[2]]
        out[: len(part), : part.shape[1], number, :, : part.shape[3]] = part
    return out.reshape(planes, rows, -1, lanes)
