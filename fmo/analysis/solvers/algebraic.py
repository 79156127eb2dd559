"""K(M) on any mesh of solids, assembled and solved by algebraic multigrid."""

from functools import partial
from math import ceil
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from fmo.analysis.solvers.multigrid import MultigridSolver
from fmo.analysis.solvers.nodes import (
    Nodes,
    corner_interpolation,
    linked_nodes,
    node_positions,
    rigid_motions,
)
from fmo.analysis.solvers.positions import recovered_positions
from fmo.arrays import Floats, Integers
from fmo.elements.strain import gradient_moduli
from fmo.estimates.linear_solvers import algebraic_bytes, coarsest_bytes
from fmo.linalg.multigrid.algebraic.assembly import Assembly
from fmo.linalg.multigrid.algebraic.hierarchy import AlgebraicHierarchy
from fmo.linalg.multigrid.algebraic.sweeps import GROUP
from fmo.linalg.multigrid.numbering import Numbering
from fmo.problem.problem import Problem
from fmo.runtime.memory import require_memory


class AlgebraicMultigrid(MultigridSolver):
    def __init__(self, problem: Problem, nodes: Nodes, tensor: Floats, further: Any = None) -> None:
        """As for `Assembly`."""
        size = problem.elements, problem.dofs.shape[1], problem.free_dofs, problem.load_cases
        require_memory(algebraic_bytes(*size), problem.name)
        geometry, free = problem.geometry, nodes.dofs >= 0
        if problem.links:
            free &= problem.links.maps[0].is_independent[nodes.dofs]
        self._assembly = Assembly(nodes.of_elements, free, further)
        first, coarse = None, np.arange(len(free))
        if geometry is None:
            modes = rigid_motions(recovered_positions(problem, nodes))
        else:
            if geometry.order == 2:
                first, coarse = corner_interpolation(geometry, nodes, free)
            modes = self._rigid_motions(problem, nodes, coarse)
        modes = (modes * free[coarse, :, None]).reshape(3 * len(coarse), -1)
        matrix = self._assembly.matrix
        self._levels = AlgebraicHierarchy(matrix, modes, first, coarsest_bytes(len(matrix.values)))

        sample = problem.strains[:: -(-len(problem.strains) // 1000)]
        unit = np.abs(tensor).max() * np.square(sample).sum(axis=(1, 2)).mean()
        self._tensor = tensor = np.ascontiguousarray(tensor / unit)
        if problem.gradients is None:
            B = np.ascontiguousarray(problem.B, np.float64)
            self._assemble = partial(self._assembly.assemble, B, tensor)
        else:
            moduli = gradient_moduli(tensor)
            self._assemble = partial(self._assembly.assemble_solids, problem.gradients, moduli)
        dofs = np.full(self._levels.work.shape, -1)
        dofs[: free.size] = nodes.dofs.ravel()
        super().__init__(self._levels, Numbering(dofs, problem.free_dofs), unit)

    def step_seconds(self, cases: int) -> float:
        return 1e-4 + 4e-8 * ceil(cases / GROUP) * len(self._assembly.matrix.values)

    def _update(self, scales: Floats) -> bool:
        self._assemble(scales)
        return self._levels.update()

    def _rigid_motions(self, problem: Problem, nodes: Nodes, chosen: Integers) -> Floats:
        assert problem.geometry is not None
        return rigid_motions(node_positions(problem.geometry, nodes)[chosen])


class LinkedMultigrid(AlgebraicMultigrid):
    """Tᵀ(K(M) + RᵀR)T for a problem with one T. It leaves the dependent unknowns at zero."""

    _is_homogeneous = False

    def __init__(self, problem: Problem, tensor: Floats) -> None:
        from fmo.linalg.direct.constrained import LinkedShare  # here, as it loads much of SciPy

        links = problem.links
        assert links is not None
        self._share = LinkedShare(problem.dofs, links.maps[0].matrix, links.springs, problem.name)
        nodes = linked_nodes(problem)
        free = np.flatnonzero(nodes.dofs >= 0)
        self._slots = free[np.argsort(nodes.dofs.ravel()[free])]  # 3·node + axis, of each unknown
        pairs = tuple(self._slots[own] // 3 for own in self._share.pattern.nonzero())
        further = csr_array((np.ones(len(pairs[0]), bool), pairs), (len(nodes.dofs),) * 2)
        super().__init__(problem, nodes, tensor, further)
        B = problem.strains[self._share.elements % len(problem.strains)]
        self._matrices = np.einsum("igak,ab,igbl->ikl", B, self._tensor, B, optimize=True)

    def _update(self, scales: Floats) -> bool:
        share, matrix, others = self._share, self._assembly.matrix, scales.copy()
        others[share.elements] = 0.0
        self._assemble(others)
        linked = share.matrix(scales[share.elements, None, None] * self._matrices)
        entries = (linked + share.constant / self._stiffness).tocoo()
        (rows, a), (columns, b) = (np.divmod(self._slots[own], 3) for own in entries.coords)
        lower = (rows >= columns) & (entries.data != 0)
        places = matrix.find(rows[lower], columns[lower]), a[lower], b[lower]
        matrix.values[places] += entries.data[lower]
        return self._levels.update()

    def _rigid_motions(self, problem: Problem, nodes: Nodes, chosen: Integers) -> Floats:
        links, geometry = problem.links, problem.geometry
        assert links is not None and geometry is not None
        unknowns = nodes.dofs.max(axis=1)[chosen]
        positions = links.positions(geometry.nodes, geometry.node_dofs)[unknowns]
        modes, size = rigid_motions(positions), abs(positions - positions.mean(axis=0)).max()
        axes = np.append(np.zeros(links.size - len(links.freedoms)), links.freedoms[:, 1])
        modes[axes[unknowns] >= 3] = np.eye(3, 6, 3) / size
        return modes
