"""Sparse Cholesky factorisations of a structure's matrices.

On a slender, graded mesh, rounding in the assembled matrix can leave the factor with hardly a
correct digit. Refinement by the residual then diverges, but conjugate gradients do not.
"""

from typing import TYPE_CHECKING

import numpy as np

from fmo.analysis.elements import from_nodal, to_nodal
from fmo.analysis.equilibrium import equilibrium
from fmo.analysis.solvers.interface import LinearSolver, as_nodal
from fmo.analysis.structure import Structure, case_products
from fmo.arrays import Floats, Integers
from fmo.elements.shapes import TETRAHEDRON, TRIANGLE
from fmo.linalg.direct.analysis import Analysis
from fmo.linalg.direct.graph_order import graph_order, has_metis
from fmo.linalg.direct.interface import Cholesky, factorize_with_shifts
from fmo.linalg.simd.batches import new_batch, to_batch
from fmo.linalg.simd.lanes import LANES
from fmo.problem.problem import Problem
from fmo.runtime.memory import require_memory
from fmo.runtime.state import State
from fmo.runtime.timing import Phases

if TYPE_CHECKING:
    from fmo.linalg.direct.constrained import Cover

_MOST_MISMATCH = 1e-7  # of uᵀKu against f·u, for the factor's own u to stand
_TRIALS = {2: 1, 3: 4}  # of each separator among the corners. Only a solid repays more


class ElementMatrix:
    """K₀ ⊗ I plus a packed block for each designed element, which the user writes to `blocks`."""

    def __init__(self, cholesky: Cholesky, blocks: Floats, constant: int, phases: Phases) -> None:
        """The first `constant` rows of `blocks` are those of K₀."""
        self.blocks = blocks[constant:]
        self._all_blocks, self._cholesky, self._phases = blocks, cholesky, phases

    def factorize(self) -> bool:
        with self._phases("factorize"):
            return factorize_with_shifts(self._cholesky, self._all_blocks)

    def solve(self, right_sides: Floats) -> Floats:
        with self._phases("substitute"):
            return self._cholesky.solve(np.ascontiguousarray(right_sides))


class DirectSolver(LinearSolver):
    """For K₀ + A(X). It also holds the wider matrices of systems that couple the load cases."""

    max_steps = 50

    def __init__(
        self, structure: Structure, library: str = "frontal", *, by_corners: bool = False
    ) -> None:
        """An ordering `by_corners` is found far sooner, but may add a tenth to a factorisation."""
        self._structure, self._library = structure, library
        self._matrices: dict[int, ElementMatrix] = {}
        self._X = new_batch(0, 1, 1)
        self._is_accurate: bool | None = None  # each factor is judged by its first solution
        self._softening = 1.0  # the factor's matrix over K
        problem, centroids = structure.problem, None
        order = structure.element_order if structure.has_constant_stiffness else slice(None)
        with structure.phases("setup"):
            if (geometry := problem.geometry) is not None:
                centroids = geometry.nodes.take(geometry.polygons[order].T, axis=0).mean(0)
            dofs, self._cover = problem.dofs[order], _cover(problem, order)
            if self._cover:
                assert centroids is not None
                dofs = np.vstack([self._cover.dofs, dofs])
                dofs[len(self._cover.dofs) + self._cover.share.elements] = -1
                centroids = np.vstack([self._cover.centroids, centroids])
            known = _order_by_corners(problem) if by_corners and not self._cover else None
            self._analysis = Analysis(dofs, problem.free_dofs, centroids, known)

    def update(self, scales: Floats) -> bool:
        """In the place of one number an element, this solver also takes a batch of blocks X."""
        self._X, self._is_accurate = to_batch(scales) if scales.ndim == 1 else scales, None
        self._softening, matrix = 1.0, self.matrix(1)
        self._structure.designed.write_matrices(self._X, 1, matrix.blocks)
        return matrix.factorize()

    def rescale(self, scales: Floats) -> bool:
        if self._structure.has_constant_stiffness or self._cover or not 0 < scales[0] < np.inf:
            return self.update(scales)
        self._softening *= float(self._X.flat[0] / scales[0])
        self._X, self._is_accurate = to_batch(scales), None
        return True

    def times(self, u: Floats) -> Floats:
        return self._structure.internal_force(self._X, as_nodal(u))

    def precondition(self, force: Floats) -> Floats:
        u = to_nodal(self.matrix(1).solve(from_nodal(force)))
        return u if self._softening == 1 else self._softening * u

    def approximate(self, force: Floats, steps: int) -> Floats:
        force = as_nodal(force)
        if self._is_accurate is False:
            response = equilibrium(self, force)
            return response.u if response else self.precondition(force)
        u = self.precondition(force)
        if self._is_accurate is None:
            work, energy = case_products(force, u), case_products(self.times(u), u)
            self._is_accurate = bool((abs(energy - work) <= _MOST_MISMATCH * work).all())
        return u if self._is_accurate else self.approximate(force, steps)

    def improve(self, u: Floats, force: Floats, steps: int) -> None:
        u[:] = self.approximate(force, steps)

    def save(self) -> State:
        return {"is_accurate": self._is_accurate}

    def restore(self, state: State) -> None:
        self._is_accurate = state["is_accurate"]

    def matrix(self, width: int) -> ElementMatrix:
        """The storage for `width` unknowns a degree of freedom, shared by all who ask for it."""
        if width not in self._matrices:
            self._matrices[width] = self._new_matrix(width)
        return self._matrices[width]

    def operations(self, width: int) -> float:
        """Floating-point operations of one factorisation."""
        return self._analysis.operations(width)

    def _new_matrix(self, width: int) -> ElementMatrix:
        structure, problem = self._structure, self._structure.problem
        order = problem.dofs.shape[1] * width
        covering = len(self._cover.dofs) if self._cover else 0
        constant = covering + problem.elements - structure.designed.count
        shape = (constant + structure.designed.chunks * LANES, order * (order + 1) // 2)
        with structure.phases("setup"):
            needed = self._analysis.factor_bytes(width) + 8 * shape[0] * shape[1]
            require_memory(needed, problem.name)
            cholesky, blocks = self._analysis.cholesky(self._library, width), np.empty(shape)
            structure.write_constant_matrices(width, blocks[covering:])
        if self._cover:
            cholesky = self._cover.constrained(cholesky, width)
        return ElementMatrix(cholesky, blocks, constant, structure.phases)


def _order_by_corners(problem: Problem) -> Integers | None:
    """For quadratic simplices, whose corners are only a quarter to a seventh of the nodes.

    A mid-side node is coupled to no more than either of its ends, so it goes just before the first.
    """
    if (geometry := problem.geometry) is None or geometry.order == 1 or not has_metis():
        return None
    shape = (TRIANGLE if geometry.dimension == 2 else TETRAHEDRON).quadratic
    if [block.shape for _, block in geometry.cell_sets()] != [shape]:
        return None
    corners, middles = np.hsplit(geometry.element_nodes, [len(shape.corners)])
    vertices, cells = np.unique(corners, return_inverse=True)
    turns, keys = np.zeros(len(geometry.nodes), np.int64), np.zeros(problem.free_dofs + 1, np.int64)
    order = graph_order(cells, len(vertices), _TRIALS[geometry.dimension])
    turns[vertices[order]] = 2 * np.arange(len(vertices))
    turns[middles] = turns[corners[:, shape.edges]].min(axis=2) - 1
    keys[geometry.node_dofs] = turns[:, None]
    return np.argsort(keys[:-1], kind="stable")


def _cover(problem: Problem, order: Integers | slice) -> "Cover | None":
    links = problem.links
    if links is None or (links.springs is None and not len(links.maps[0].dependent)):
        return None  # a shell's rotations alone change no element
    from fmo.linalg.direct.constrained import Cover, LinkedShare  # here, as it loads much of SciPy

    [dependence], geometry = links.maps, problem.geometry
    assert geometry is not None
    share = LinkedShare(problem.dofs[order], dependence.matrix, links.springs, problem.name)
    return Cover(share, problem.dofs.shape[1], links.positions(geometry.nodes, geometry.node_dofs))
