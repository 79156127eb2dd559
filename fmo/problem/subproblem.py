"""A discrete problem on some of its elements."""

from dataclasses import replace

import numpy as np

from fmo.arrays import Booleans, Integers
from fmo.problem.problem import Geometry, Problem


def subproblem(problem: Problem, kept: Booleans) -> tuple[Problem, Integers]:
    """The structure of the elements `kept` (m,), and the whole problem's number for each unknown.

    Everything keeps its sequence. A load on an unknown that no kept element has is left out.
    """
    if kept.all():
        return problem, np.arange(problem.free_dofs)
    dofs = problem.dofs[kept]
    unknowns, numbers = _renumbering(dofs, problem.free_dofs)
    geometry = problem.geometry
    if geometry is not None:
        nodes, node_numbers = _renumbering(geometry.element_nodes[kept], len(geometry.nodes))
        quadratic, named = geometry.quadratic_cells, geometry.element_numbers
        geometry = Geometry(
            nodes=geometry.nodes[nodes],
            cells=node_numbers[geometry.cells[kept]],
            node_dofs=numbers[geometry.node_dofs[nodes]],
            quadratic_cells=None if quadratic is None else node_numbers[quadratic[kept]],
            thickness=geometry.thickness,
            plane=geometry.plane,
            offset=geometry.offset,
            element_numbers=None if named is None else named[kept],
        )
    smaller = replace(
        problem,
        B=problem.B if len(problem.B) == 1 else problem.B[kept],
        dofs=numbers[dofs],
        loads=np.ascontiguousarray(problem.loads[:, unknowns]),
        volumes=problem.volumes[kept],
        geometry=geometry,
        solid=None if problem.solid is None else problem.solid[kept],
    )
    return smaller, unknowns


def _renumbering(table: Integers, count: int) -> tuple[Integers, Integers]:
    """The items that a table names, and each item's new number. The last entry maps −1 to −1."""
    used = np.zeros(count + 1, dtype=bool)
    used[table] = True
    used[-1] = False
    return np.flatnonzero(used), np.where(used, np.cumsum(used) - 1, -1).astype(table.dtype)
