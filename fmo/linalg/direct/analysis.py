"""The symbolic work on a mesh, done once and shared by all its factorisations."""

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.linalg.direct.frontal import FrontalCholesky, Storage
from fmo.linalg.direct.fronts import (
    amalgamate,
    boundary_sizes,
    build_fronts,
    elimination_order,
    operation_counts,
)
from fmo.linalg.direct.incidence import group_by
from fmo.linalg.direct.interface import Cholesky
from fmo.linalg.direct.ordering import dissect_graph, dissect_grid, grid_positions, tree_in_order
from fmo.runtime.threads import thread_count


class Analysis:
    """The ordering of `n` dofs that the elements `dofs` (m, k) couple, −1 being a fixed one."""

    def __init__(
        self, dofs: Integers, n: int, centroids: Floats | None = None, order: Integers | None = None
    ) -> None:
        """The dofs are eliminated in `order`, if the caller knows a good one."""
        self._dofs = dofs = np.ascontiguousarray(dofs, np.int64)
        if dofs.size == 0 or dofs.min() < -1 or dofs.max() >= n:
            raise ValueError(f"dofs must be a table of numbers from -1 to {n - 1}")
        self._slots = group_by(dofs.ravel(), n)
        positions = None if centroids is None else grid_positions(centroids)
        if order is not None:
            self._tree = tree_in_order(dofs, self._slots, order)
        elif positions is None:
            self._tree = dissect_graph(dofs, n, self._slots, centroids)
        else:
            self._tree = dissect_grid(dofs, n, positions)
        self._boundary = boundary_sizes(self._tree, dofs, self._slots)
        self._operations: dict[int, float] = {}
        self._storages: dict[tuple[int, int], Storage] = {}

    def cholesky(self, name: str, width: int) -> Cholesky:
        """A factorisation with `width` unknowns a dof, for the threads now in use."""
        if name == "frontal":
            return FrontalCholesky(self._storage(width), width)
        from fmo.linalg.direct.cholmod import CholmodCholesky  # slow to import, and seldom used

        return CholmodCholesky(self._dofs, self.order(), width)

    def factor_bytes(self, width: int) -> int:
        """The memory of the frontal factorisation, for the threads now in use."""
        return self._storage(width).bytes

    def order(self) -> Integers:
        """The dofs in the order of elimination."""
        return elimination_order(self._tree, self._dofs).members

    def operations(self, width: int) -> float:
        """Floating-point operations of one factorisation, without those on padding."""
        if width not in self._operations:
            pivots = np.bincount(self._tree.owner, minlength=len(self._boundary))
            counts = operation_counts(pivots * width, self._boundary * width)
            self._operations[width] = float(counts.sum())
        return self._operations[width]

    def _storage(self, width: int) -> Storage:
        key = width, thread_count()
        if key not in self._storages:
            tree, boundary = amalgamate(self._tree, self._boundary, width)
            fronts = build_fronts(tree, boundary, self._dofs, self._slots, width)
            self._storages[key] = Storage(fronts, thread_count())
        return self._storages[key]


def compile_kernels() -> None:
    """Compile or load the frontal factorisation's kernels, by solving with a single spring."""
    for centroids in (None, np.zeros((1, 2))):
        cholesky = Analysis(np.array([[-1, 0]]), 1, centroids).cholesky("frontal", 1)
        cholesky.factorize(np.array([[1.0, -1.0, 1.0]]))
        cholesky.solve(np.ones((1, 1)))
