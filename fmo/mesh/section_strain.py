"""The strain operator of cells that have sections, and the volumes of its points."""

from collections.abc import Iterator

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.elements.base_material import BaseMaterial
from fmo.elements.shapes import Shape
from fmo.elements.shell import compact_shell_strains, layer_volumes, shell_strains
from fmo.elements.strain import write_strain_matrices
from fmo.elements.tying import shell_rule
from fmo.mesh.geometry import Geometry
from fmo.mesh.mesh import chunks
from fmo.mesh.strain import require_not_inverted

_CELLS_AT_ONCE = 256


def section_strain_matrices(
    geometry: Geometry, base: BaseMaterial, place: str
) -> tuple[Floats, Floats]:
    """B (m, n_G, N, k), for the `base` material in every cell, and the cells' volumes (m,).

    A shell's columns are its nodes' translations, and then their rotations.
    """
    sections, d = geometry.sections, geometry.dimension
    assert sections is not None
    shapes, size = [block.shape for _, block in geometry.cell_sets()], d * (d + 1) // 2
    points, k = np.max([strain_size(shape, d, sections.has_layers) for shape in shapes], axis=0)
    B, volumes = np.zeros((len(geometry.cells), points, size, k)), np.empty(len(geometry.cells))
    for rows, shape, positions in runs_of_cells(geometry):
        own, matrices = sections.take(rows), np.zeros((len(rows), *B.shape[1:]))
        if shape.dimension == d:
            measures, gradients = shape.spatial_gradients(positions)
            require_not_inverted(shape, positions, measures, place)
            measures *= own.thicknesses[:, None] if d == 2 else 1.0
            write_strain_matrices(matrices, gradients * np.sqrt(measures)[..., None, None])
        else:
            form = shell_strains if sections.has_layers else compact_shell_strains
            shells, measures = form(shape, positions, own.sheets())
            matrices[:, : shells.shape[1], :, : 6 * shape.size] = shells[..., by_kind(shape)]
        B[rows] = own.foldings(base, size, d == 2)[:, None] @ matrices
        volumes[rows] = measures.sum(axis=1)
    return B, volumes


def point_volumes(geometry: Geometry, cells: Integers, points: int) -> Floats:
    """(cells, points), with zeros for those that a cell lacks. Compact shells' are equal."""
    sections, volumes = geometry.sections, np.zeros((len(cells), points))
    assert sections is not None
    for rows, shape, positions in runs_of_cells(geometry, cells):
        own = sections.take(cells[rows])
        count = strain_size(shape, geometry.dimension, sections.has_layers)[0]
        if shape.dimension == geometry.dimension:
            measures = shape.spatial_gradients(positions)[0]
            measures *= own.thicknesses[:, None] if shape.dimension == 2 else 1.0
        else:
            measures = layer_volumes(shape, positions, own.thicknesses, own.offsets)
            if not sections.has_layers:
                measures = measures.sum(axis=1, keepdims=True) / count
        volumes[rows, :count] = measures
    return volumes


def runs_of_cells(
    geometry: Geometry, cells: Integers | slice = slice(None)
) -> Iterator[tuple[Integers, Shape, Floats]]:
    """A few of one shape at a time: their rows among the `cells`, and their nodes' positions."""
    for rows, (shape, nodes) in geometry.cell_sets(cells):
        for some in chunks(len(rows), _CELLS_AT_ONCE):
            yield rows[some], shape, geometry.nodes[nodes[some]]


def by_kind(shape: Shape) -> Integers:
    """A shell's columns, with all translations before the rotations."""
    return np.arange(6 * shape.size).reshape(-1, 2, 3).swapaxes(0, 1).ravel()


def strain_size(shape: Shape, dimension: int, has_layers: bool) -> tuple[int, int]:
    """A cell's n_G and k."""
    if shape.dimension == dimension:
        return len(shape.gauss_rule()[0]), dimension * shape.size
    return 3 * len(shell_rule(shape)[0]) if has_layers else shape.size - 1, 6 * shape.size
