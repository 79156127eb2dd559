"""The stresses at the nodes of quadratic simplices, and their changes to first order.

A move evaluates both many times, so the values at the Gauss points never leave the cache.
The kernels' nodal arrays have a spare last row, and the components of each load case side by side.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from fmo.analysis.gather import dof_table, gather, scatter
from fmo.arrays import Floats, Integers
from fmo.elements.mandel import mandel_to_tensor
from fmo.linalg.simd.batches import to_batch
from fmo.linalg.simd.lanes import Block, block, scratch, transposed
from fmo.linalg.simd.small import multiply
from fmo.mesh.mesh import Mesh
from fmo.parts.delivered.recovery import extrapolation
from fmo.problem.problem import Problem
from fmo.results.fields import at_nodes, at_unknowns
from fmo.runtime.compiled import lane_device, lane_kernel
from fmo.runtime.stack import call_with_room


class _Cells(NamedTuple):
    nodes: Integers  # (m, k)
    slopes: Floats  # batch of (n_G·d) × k
    means: Floats  # batch of k × n_G: each Gauss point's weight at each node
    moduli: Floats  # (N, d, d): the stresses of a gradient
    u: Floats


class NodalStresses:
    """Each is the mean of the cells' by volume, as in a verdict."""

    def __init__(self, problem: Problem, mesh: Mesh, slopes: Floats, u: Floats) -> None:
        """From the shape functions' `slopes` (m, n_G, d, k), and displacements (L, n)."""
        cells, (m, _, d, k), self._problem = mesh.element_nodes, slopes.shape, problem
        self.around = np.bincount(cells.ravel(), np.repeat(problem.volumes, k))  # each node: volume
        shares = problem.volumes[:, None] / self.around[cells]
        self._cells = _Cells(
            dof_table(cells),
            to_batch(slopes.reshape(m, -1, k)),
            to_batch(shares[..., None] * extrapolation(mesh)),
            mandel_to_tensor(problem.base_tensor),
            self._nodal(u),
        )
        self.at_rest = np.ascontiguousarray(self.change(u, np.zeros((len(mesh.nodes), d))))

    def change(self, displacements: Floats, motion: Floats) -> Floats:
        """(L, nodes, N), as u changes by `displacements` and the nodes move by V (nodes, d).

        It is the stress of the gradient ∇δu − ∇u∇V. The weights of the mean are held.
        """
        stresses = np.zeros((len(motion) + 1, len(displacements) * self._problem.tensor_size))
        fields = self._nodal(displacements), _side_by_side(motion[None]), stresses
        call_with_room(partial(_add_change, self._cells, *fields))
        return _by_case(stresses, len(displacements))

    def slopes(self, weights: Floats) -> tuple[Floats, Floats]:
        """Of Σ weights · `change`, by each of its arguments."""
        forces, pulls = np.zeros_like(self._cells.u), np.zeros((len(self._cells.u), self._d))
        call_with_room(partial(_add_slopes, self._cells, _side_by_side(weights), forces, pulls))
        return at_unknowns(self._problem, _by_case(forces, len(weights))), pulls[:-1]

    @property
    def _d(self) -> int:
        return self._cells.moduli.shape[1]

    def _nodal(self, displacements: Floats) -> Floats:
        assert self._problem.geometry is not None
        return _side_by_side(at_nodes(self._problem.geometry, displacements))


def _side_by_side(fields: Floats) -> Floats:
    cases, nodes, size = fields.shape
    table = np.zeros((nodes + 1, cases * size))
    _by_case(table, cases)[:] = fields
    return table


def _by_case(table: Floats, cases: int) -> Floats:
    return table[:-1].reshape(len(table) - 1, cases, -1).swapaxes(0, 1)


@lane_kernel
def _add_change(cells: _Cells, change: Floats, motion: Floats, out: Floats) -> None:
    (_, k, points, _), (size, d, _), width = cells.means.shape, cells.moduli.shape, change.shape[1]
    rest, own = scratch(points * d, width), scratch(points * d, width)
    spread, stresses = scratch(points * d, d), scratch(points, out.shape[1])
    local = scratch(k, out.shape[1])
    for chunk in range(len(cells.slopes)):
        _gather_gradients(rest, cells, chunk, cells.u)
        _gather_gradients(own, cells, chunk, change)
        _gather_gradients(spread, cells, chunk, motion)
        for point in range(points):
            first = point * d
            for row in range(first, first + d):
                for axis in range(d):
                    for column in range(width):
                        own[row, column] -= spread[row, axis] * rest[first + axis, column]
            for case in range(width // d):
                for part in range(size):
                    total = 0.0
                    for a in range(d):
                        for b in range(d):
                            total += cells.moduli[part, a, b] * own[first + a, case * d + b]
                    stresses[point, case * size + part] = total
        multiply(local, block(cells.means, chunk), stresses)
        scatter(out, cells.nodes, chunk, local, 0)


@lane_kernel
def _add_slopes(cells: _Cells, weights: Floats, forces: Floats, pulls: Floats) -> None:
    """The transpose of `_add_change`."""
    (_, k, points, _), (size, d, _), width = cells.means.shape, cells.moduli.shape, forces.shape[1]
    rest, own = scratch(points * d, width), scratch(points * d, width)
    spread, stresses = scratch(points * d, d), scratch(points, weights.shape[1])
    local = scratch(k, weights.shape[1])
    for chunk in range(len(cells.slopes)):
        _gather_gradients(rest, cells, chunk, cells.u)
        gather(local, cells.nodes, chunk, weights, 0)
        multiply(stresses, transposed(block(cells.means, chunk)), local)
        for row in range(points * d):
            point, a = divmod(row, d)
            for case in range(width // d):
                for b in range(d):
                    total = 0.0
                    for part in range(size):
                        total += cells.moduli[part, a, b] * stresses[point, case * size + part]
                    own[row, case * d + b] = total
            for axis in range(d):
                total = 0.0
                for column in range(width):
                    total -= own[row, column] * rest[point * d + axis, column]
                spread[row, axis] = total
        _scatter_gradients(forces, cells, chunk, own)
        _scatter_gradients(pulls, cells, chunk, spread)


@lane_device
def _gather_gradients(gradients: Block, cells: _Cells, chunk: int, field: Floats) -> None:
    local = scratch(cells.nodes.shape[1], field.shape[1])
    gather(local, cells.nodes, chunk, field, 0)
    multiply(gradients, block(cells.slopes, chunk), local)


@lane_device
def _scatter_gradients(field: Floats, cells: _Cells, chunk: int, gradients: Block) -> None:
    local = scratch(cells.nodes.shape[1], field.shape[1])
    multiply(local, transposed(block(cells.slopes, chunk)), gradients)
    scatter(field, cells.nodes, chunk, local, 0)
