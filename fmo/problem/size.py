"""How large a problem is, known before its mesh is built."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import prod
from weakref import WeakKeyDictionary

import numpy as np

from fmo.elements.shapes import HEXAHEDRON, Shape
from fmo.mesh.lattice import graph_lattice, thinned_lattice
from fmo.mesh.mesh import distinct
from fmo.mesh.section_strain import strain_size
from fmo.problem.problem import Problem

_LATTICES: WeakKeyDictionary[Problem, tuple[float, ...]] = WeakKeyDictionary()  # a search each


@dataclass(frozen=True, kw_only=True)
class ProblemSize:
    """What decides the memory of a solve."""

    elements: int
    load_cases: int
    dimension: int
    free_dofs: int  # an estimate until the mesh is built
    element_dofs: int  # k
    gauss_points: int  # n_G
    strain_bytes: int  # of B
    lattice: tuple[float, ...]  # the sides of a grid of first-order cells with a similar factor
    shells: int = 0  # in that grid, a sheet of them is one cell thick
    is_extended: bool = True  # whether the problem may have `extensions`

    @property
    def tensor_size(self) -> int:
        return self.dimension * (self.dimension + 1) // 2

    @classmethod
    def of(cls, problem: Problem) -> "ProblemSize":
        d, geometry = 2 if problem.tensor_size <= 3 else 3, problem.geometry
        if problem not in _LATTICES:
            _LATTICES[problem] = _lattice_of_order(problem, d)
        return cls(
            elements=problem.elements,
            load_cases=problem.load_cases,
            dimension=d,
            free_dofs=problem.free_dofs,
            element_dofs=problem.dofs.shape[1],
            gauss_points=problem.strains.shape[1],
            strain_bytes=problem.strains.nbytes,
            lattice=_LATTICES[problem],
            shells=0 if geometry is None or geometry.shells is None else int(geometry.shells.sum()),
            is_extended=bool(problem.extensions),
        )

    @classmethod
    def of_cells(
        cls,
        counts: Mapping[Shape, int],
        lattice: tuple[float, ...],
        *,
        order: int,
        congruent: bool,
        load_cases: int,
        has_layers: bool = False,
    ) -> "ProblemSize":
        """From the number of cells of each first-order shape, and the lattice of their corners."""
        d, elements = len(lattice), sum(counts.values())
        shapes = [shape.quadratic if order == 2 else shape for shape in counts]
        # Mixed cells are padded to the largest.
        gauss_points, element_dofs = np.max(
            [strain_size(own, d, has_layers) for own in shapes], axis=0
        ).tolist()
        shells = sum(count for shape, count in counts.items() if shape.dimension < d)
        strains = d * (d + 1) // 2 * gauss_points
        nodes = prod(side + 1 for side in lattice)
        if order == 2 and 2 * shells > elements:
            nodes, lattice = 4 * nodes, _with_middles(lattice, max(counts, key=counts.__getitem__))
        elif order == 2:
            # Euler's formula counts the edges from the corners, faces and cells.
            faces = sum(count * len(shape.facets) / 2 for shape, count in counts.items())
            faces += sum(elements ** (2 / 3) * np.cbrt(prod(lattice)) / side for side in lattice)
            nodes += nodes + (elements if d == 2 else faces - elements)
            lattice = _with_middles(lattice, max(counts, key=counts.__getitem__))
        return cls(
            elements=elements,
            load_cases=load_cases,
            dimension=d,
            free_dofs=round(d * nodes),
            element_dofs=element_dofs,
            gauss_points=gauss_points,
            strain_bytes=8 * (1 if congruent else elements) * strains * element_dofs,
            lattice=lattice,
            shells=shells,
        )


def _lattice_of_order(problem: Problem, dimension: int) -> tuple[float, ...]:
    geometry = problem.geometry
    if geometry is None or geometry.order == 1:
        return _lattice(problem, dimension)
    corners = replace(geometry, nodes=geometry.nodes[: geometry.cells.max() + 1])
    commonest = max(geometry.cell_sets(), key=lambda own: len(own[0]))[1].shape.linear
    return _with_middles(_lattice(replace(problem, geometry=corners), dimension), commonest)


def _lattice(problem: Problem, dimension: int) -> tuple[float, ...]:
    geometry = problem.geometry
    if geometry is None:
        return graph_lattice(problem.dofs, problem.free_dofs / dimension, dimension)
    spans, cell = np.ptp(geometry.nodes, axis=0), np.ptp(geometry.nodes[geometry.cells[0]], axis=0)
    if len(problem.strains) == 1 and (spans < problem.elements * cell).all():
        # Equal cells lie on a grid, whose sides need no search.
        return thinned_lattice(tuple((spans / cell).tolist()), problem.elements)
    turning = 0 if geometry.shells is None else len(distinct(geometry.polygons[geometry.shells]))
    return graph_lattice(geometry.cells, len(geometry.nodes) + turning, dimension)


def _with_middles(lattice: tuple[float, ...], shape: Shape) -> tuple[float, ...]:
    """The lattice whose cuts have as many nodes as those through these cells at order 2.

    For each corner, a cut has two nodes in a plate, three between hexahedra and otherwise four.
    """
    scale = 3**0.5 if shape is HEXAHEDRON else 2
    return (*(scale * side for side in lattice[: shape.dimension]), *lattice[shape.dimension :])
