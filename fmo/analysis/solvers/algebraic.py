"""K(M) on any mesh of solids, assembled and solved by algebraic multigrid."""

from math import ceil

import numpy as np

from fmo.analysis.solvers.multigrid import MultigridSolver
from fmo.analysis.solvers.nodes import (
    Nodes,
    corner_interpolation,
    node_positions,
    rigid_motions,
)
from fmo.analysis.solvers.positions import recovered_positions
from fmo.arrays import Floats
from fmo.estimates.linear_solvers import algebraic_bytes, coarsest_bytes
from fmo.linalg.multigrid.algebraic.assembly import Assembly
from fmo.linalg.multigrid.algebraic.hierarchy import AlgebraicHierarchy
from fmo.linalg.multigrid.algebraic.sweeps import GROUP
from fmo.linalg.multigrid.numbering import Numbering
from fmo.problem.problem import Problem
from fmo.runtime.memory import require_memory


class AlgebraicMultigrid(MultigridSolver):
    def __init__(self, problem: Problem, nodes: Nodes, tensor: Floats) -> None:
        size = problem.elements, problem.dofs.shape[1], problem.free_dofs, problem.load_cases
        require_memory(algebraic_bytes(*size), problem.name)
        geometry, free = problem.geometry, nodes.dofs >= 0
        self._assembly = Assembly(nodes.of_elements, free)
        first, coarse = None, np.arange(len(free))
        if geometry is None:
            modes = rigid_motions(recovered_positions(problem, nodes))
        else:
            if geometry.order == 2:
                first, coarse = corner_interpolation(geometry, nodes)
            modes = rigid_motions(node_positions(geometry, nodes)[coarse])
        modes = (modes * free[coarse, :, None]).reshape(3 * len(coarse), -1)
        matrix = self._assembly.matrix
        self._levels = AlgebraicHierarchy(matrix, modes, first, coarsest_bytes(len(matrix.values)))

        sample = problem.B[:: -(-len(problem.B) // 1000)]
        unit = np.abs(tensor).max() * np.square(sample).sum(axis=(1, 2)).mean()
        self._B = np.ascontiguousarray(problem.B, np.float64)
        self._tensor = np.ascontiguousarray(tensor / unit)
        dofs = np.full(self._levels.work.shape, -1)
        dofs[: free.size] = nodes.dofs.ravel()
        super().__init__(self._levels, Numbering(dofs, problem.free_dofs), unit)

    def step_seconds(self, cases: int) -> float:
        return 1e-4 + 4e-8 * ceil(cases / GROUP) * len(self._assembly.matrix.values)

    def _update(self, scales: Floats) -> bool:
        self._assembly.assemble(self._B, self._tensor, scales)
        return self._levels.update()
