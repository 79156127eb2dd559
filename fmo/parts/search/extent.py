"""Which cells a search may change, and what an analysis of them costs."""

import numpy as np

from fmo.arrays import Booleans
from fmo.errors import InputError
from fmo.parts.cells import Cells
from fmo.problem.problem import Problem

_IRREGULAR = 10  # times dearer than a grid's cell


def work_of(problem: Problem) -> float:
    """In cells of a grid with one load case."""
    is_irregular = problem.tensor_size == 6 and len(problem.strains) > 1
    return float(problem.elements * problem.load_cases**0.5 * (_IRREGULAR if is_irregular else 1))


def kept_cells(problem: Problem, cells: Cells, most: float) -> Booleans:
    """The solid regions, and every cell at a node with a load or a mass. `most` is a volume."""
    is_loaded = problem.anchored
    if problem.fixed_mass is not None:
        is_loaded = is_loaded | (problem.fixed_mass.matrix.diagonal() > 0)
    at_nodes = np.append(is_loaded, False)[cells.geometry.node_dofs]
    kept = cells.touching(np.asarray(at_nodes.any(axis=1)))
    kept = kept if problem.solid is None else kept | problem.solid
    if cells.volumes @ kept > most:
        raise InputError(
            f"{problem.name}: a part must keep the solid regions and every cell that a load "
            f"touches. They take {np.average(kept, None, cells.volumes):.4g} of the domain, and "
            f"volume_fraction is {problem.max_weight / problem.full_weight:.4g}: raise it, refine "
            "the mesh, or leave out any load on the whole volume, such as gravity"
        )
    return kept
