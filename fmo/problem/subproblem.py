"""A discrete problem on some of its elements."""

from dataclasses import replace

import numpy as np

from fmo.arrays import Booleans, Floats, Integers
from fmo.elements.strain import SolidStrains
from fmo.problem.dof_map import DofMap
from fmo.problem.limits import COMPLIANCE
from fmo.problem.links.subset import remaining_links
from fmo.problem.manufacture import Manufacture
from fmo.problem.problem import FixedMass, FixedStiffness, Problem


def subproblem(problem: Problem, kept: Booleans) -> tuple[Problem, Integers]:
    """The structure of the elements `kept` (m,), and the whole problem's number for each unknown.

    Everything keeps its sequence. A load on an unknown that no kept element has is left out.
    """
    if kept.all():
        return problem, np.arange(problem.free_dofs)
    (dof_map, unknowns), geometry = problem.dof_map.restricted(kept), problem.geometry
    links = problem.links
    if geometry is not None:
        # A table of nodes is renumbered as one of unknowns is.
        cells, nodes = DofMap(geometry.element_nodes, len(geometry.nodes)).restricted(kept)
        if links:
            links, unknowns = remaining_links(problem, unknowns, nodes)
        numbers = np.full(problem.free_dofs + 1, -1, dtype=dof_map.table.dtype)
        numbers[unknowns] = np.arange(len(unknowns))
        if links:
            dof_map = DofMap(numbers[problem.dofs[kept]], len(unknowns))
        corners, named = geometry.cells[kept], geometry.element_numbers
        geometry = replace(
            geometry,
            nodes=geometry.nodes[nodes],
            cells=np.where(corners < 0, -1, cells.table[:, : corners.shape[1]]),
            node_dofs=numbers[geometry.node_dofs[nodes]],
            quadratic_cells=cells.table if geometry.order == 2 else None,
            element_numbers=None if named is None else named[kept],
            groups={},
            sections=geometry.sections and geometry.sections.take(kept),
        )
    if isinstance(B := problem.strains, SolidStrains) and not B.is_written_out and kept.sum() > 1:
        B = SolidStrains(B.gradients[kept])
    elif len(B) > 1:
        B = B[kept]
    mass, forces = problem.fixed_mass, np.ascontiguousarray(problem.loads[:, unknowns])
    smaller = replace(
        problem,
        groups=(replace(problem.groups[0], B=B, volumes=problem.volumes[kept]),),
        dof_map=dof_map,
        fixed_stiffness=FixedStiffness(None if problem.solid is None else problem.solid[kept]),
        cases=replace(problem.cases, forces=forces),
        geometry=geometry,
        limits=tuple(limit for limit in problem.limits if limit.cases is None),
        fixed_mass=mass and FixedMass(mass.matrix[unknowns][:, unknowns], mass.total),
        manufacture=Manufacture(),
        envelope=None,
        links=links,
    )
    return smaller, unknowns


def cells_problem(problem: Problem, density: Floats) -> Problem:
    """That by which a design's cells are scored: compliance alone, under its own weight as a load.

    Limits are judged on a shape, and the bound holds whatever a mirror plane would rule out.
    """
    if not problem.extensions:
        return problem
    limits = tuple(limit for limit in problem.limits if limit.cases is None)
    plain = replace(problem, goal=COMPLIANCE, limits=limits, manufacture=Manufacture())
    return plain.weighed(density)
