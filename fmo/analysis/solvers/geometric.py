"""K(M) on a grid of equal boxes: recognising one, and its geometric multigrid."""

from dataclasses import dataclass
from math import prod

import numpy as np

from fmo.analysis.solvers.multigrid import MultigridSolver
from fmo.arrays import Floats, Integers
from fmo.estimates.linear_solvers import coarsenings, grid_bytes
from fmo.linalg.multigrid.grid.box import Box
from fmo.linalg.multigrid.grid.hierarchy import GridHierarchy
from fmo.linalg.multigrid.grid.layout import into_blocks
from fmo.linalg.multigrid.grid.shapes import vector_shape
from fmo.linalg.multigrid.numbering import Numbering
from fmo.linalg.multigrid.vector_kernels import UNSEEN, record_dofs
from fmo.problem.dof_map import dof_type
from fmo.problem.problem import Problem
from fmo.runtime.memory import require_memory

_SAMPLE = 2**15  # of the elements, to see along which axis they run
_LEAST_FILL = 0.1  # of the bounding box. A sparser grid is solved faster as a mesh


@dataclass(frozen=True, eq=False)
class Grid:
    """A problem laid out on a grid, whose axes are ordered for the kernels."""

    box: Box  # an element's matrix is `unit` times the box's
    unit: float
    cells: tuple[int, ...]
    positions: Integers  # (m,): each element's cell, in C order
    dofs: Integers  # (planes, rows, 3, nodes of a row): each displacement's unknown, or −1


class GeometricMultigrid(MultigridSolver):
    updates_cheaply = True

    def __init__(self, problem: Problem, grid: Grid) -> None:
        size = grid.cells, tuple(grid.box.sides), problem.elements
        require_memory(grid_bytes(*size, problem.load_cases), problem.name)
        self._cells, self._positions = grid.cells, grid.positions
        filled = self._spread(1.0) > 0
        self._grids = GridHierarchy(grid.box, filled, grid.dofs >= 0, coarsenings(*size))
        dofs = into_blocks(np.full(self._grids.work.shape, -1, np.int32), grid.dofs)
        super().__init__(self._grids, Numbering(dofs, problem.free_dofs), grid.unit)
        self.least_steps = 2 if self._grids.is_softened else 1  # such a cycle overshoots

    def step_seconds(self, cases: int) -> float:
        return 3e-4 + 2e-8 * cases * prod(self._grids.work.shape)

    def _update(self, scales: Floats) -> bool:
        return self._grids.update(self._spread(scales))

    def _spread(self, values: Floats | float) -> Floats:
        spread = np.zeros(self._cells)
        spread.reshape(-1)[self._positions] = values
        return spread


def may_be_grid(problem: Problem) -> bool:
    """Whether the elements are congruent hexahedra that fill enough of their bounding box."""
    geometry = problem.geometry
    if geometry is None or len(problem.strains) != 1 or problem.strains.shape[2:] != (6, 24):
        return False
    if geometry.cells.shape[1] != 8 or geometry.cells[0].min() < 0:
        return False
    cell = np.ptp(geometry.nodes[geometry.cells[0]], axis=0).prod()
    whole = prod(np.ptp(coordinates) for coordinates in geometry.nodes.T)
    return bool(cell > 0 and _LEAST_FILL * whole <= problem.elements * cell)


def find_grid(problem: Problem, tensor: Floats) -> Grid | None:
    """The grid of a problem of trilinear boxes, or None if its K(M) is not exactly that of one.

    The geometry only suggests where things lie. `B` and `dofs` must bear it out.
    """
    geometry = problem.geometry
    if geometry is None or not may_be_grid(problem):
        return None
    first = geometry.nodes[geometry.cells[0]]
    sides = np.ptp(first, axis=0)
    indices = np.empty((3, problem.elements), np.int32)
    for along, side, coordinates in zip(indices, sides, geometry.nodes.T, strict=True):
        origins = coordinates[geometry.cells[:, 0]]
        along[:] = np.rint((origins - origins.min()) / side)
    axes = _axis_order(indices)

    # Each of an element's unknowns, as a corner and an axis of the grid.
    corners = np.rint((first - first.min(axis=0)) / sides).astype(int)[:, axes]
    corner, axis = np.repeat(corners, 3, axis=0), np.tile(np.argsort(axes), 8)
    matched = _matching_box(problem.B[0], tensor, axes, 3 * corner @ (4, 2, 1) + axis)
    indices = indices[axes]
    cells = tuple(int(count) for count in indices.max(axis=1) + 1)
    positions: Integers = np.asarray(
        np.ravel_multi_index(tuple(indices), cells), dof_type(prod(cells))
    )
    if matched is None or np.bincount(positions).max() > 1:
        return None
    shape = cells[0] + 1, cells[1] + 1, 3, cells[2] + 1
    offsets = np.ravel_multi_index((corner[:, 0], corner[:, 1], axis, corner[:, 2]), shape)
    starts = np.ravel_multi_index((indices[0], indices[1], 0, indices[2]), shape)
    dofs = _grid_dofs(problem, starts, offsets, shape)
    return None if dofs is None else Grid(*matched, cells, positions, dofs)


def _matching_box(
    B: Floats, tensor: Floats, axes: Integers, order: Integers
) -> tuple[Box, float] | None:
    """A box of about unit size and stiffness, and the factor that gives the element's matrix."""
    slopes = np.array([np.linalg.norm(B[:, axis]) for axis in axes])
    if not (slopes > 0).all() or len(set(order)) != 24:
        return None
    moduli = tensor / np.abs(tensor).max()
    box = Box(slopes.min() / slopes, moduli[np.ix_(axes, axes)], moduli.diagonal()[3:][axes] / 2)
    matrix = (B.transpose(0, 2, 1) @ tensor @ B).sum(axis=0)
    unit = matrix.trace() / box.matrix.trace()
    error = np.abs(unit * box.matrix[np.ix_(order, order)] - matrix).max()
    return (box, unit) if error <= 1e-13 * matrix.max() else None


def _axis_order(indices: Integers) -> Integers:
    """The axes of planes, rows and lanes: in the elements' own order, unless that wastes lanes."""
    moves = np.count_nonzero(np.diff(indices[:, :_SAMPLE]), axis=1)
    axes = np.argsort(moves, kind="stable")
    counts = indices.max(axis=1)[axes] + 1
    waste = np.array([vector_shape((0, 0, count))[2] / (count + 1) for count in counts])
    lanes = np.flatnonzero(waste <= 1.5 * waste.min())[-1]
    return np.append(np.delete(axes, lanes), axes[lanes])


def _grid_dofs(
    problem: Problem, starts: Integers, offsets: Integers, shape: tuple[int, ...]
) -> Integers | None:
    """None unless all elements agree on each entry's unknown, and each unknown has one entry."""
    dofs = np.full(shape, UNSEEN, np.int32)
    entries = dofs.reshape(-1)
    if not record_dofs(entries, starts, offsets, np.ascontiguousarray(problem.dofs, np.int32)):
        return None
    seen = np.zeros(problem.free_dofs + 2, bool)
    seen[entries] = True
    once = seen[:-2].all() and np.count_nonzero(entries >= 0) == problem.free_dofs
    return np.maximum(dofs, -1, out=dofs) if once else None
