"""From the stresses that balance the loads through B, to the true ones at its points."""

from typing import NamedTuple

import numpy as np

from fmo.arrays import Booleans, Floats
from fmo.elements.shell import layer_stresses, shell_strains
from fmo.mesh.section_strain import by_kind, point_volumes, runs_of_cells
from fmo.mesh.sections import Sections
from fmo.mesh.strain import point_factors
from fmo.problem.problem import Problem


class StressPoints(NamedTuple):
    """A true mean or deviator is as long as B's, times its scale and over its point's root."""

    roots: Floats  # (elements, n_G): of the points' volumes
    scales: Floats  # (elements, 2)
    is_plane: Booleans  # (elements,): in plane stress, with the mean taken in that plane


def stress_points(problem: Problem, rows: slice) -> StressPoints | None:
    """For these rows of B. None if it is a user's own and does not give its mesh's strains."""
    geometry, B, size = problem.geometry, problem.strains[rows], problem.tensor_size
    assert geometry is not None
    is_plane = np.full(len(B), size == 3) if geometry.shells is None else geometry.shells[rows]
    if geometry.sections is None:
        roots = point_factors(B, geometry.nodes, geometry.element_nodes[rows])
        return None if roots is None else StressPoints(roots, np.ones((len(B), 2)), is_plane)
    assert problem.base_material is not None
    volumes = point_volumes(geometry, np.arange(*rows.indices(problem.elements)), B.shape[1])
    scales = geometry.sections.take(rows).scales(problem.base_material, size, is_plane)
    return StressPoints(np.sqrt(volumes), scales, is_plane)


def in_own_material(
    problem: Problem, span: slice, points: StressPoints, stresses: Floats
) -> tuple[Floats, Floats]:
    """B's stresses (elements, L, n_G, N) as true ones in space times their roots, and those.

    A shell's are those of its layers, even if B has none.
    """
    geometry, size = problem.geometry, problem.tensor_size
    assert geometry is not None and geometry.sections is not None
    assert problem.base_material is not None
    sections = geometry.sections.take(span)
    scalings = sections.foldings(problem.base_material, size, points.is_plane)
    parts = [(np.arange(len(stresses)), stresses @ scalings[:, None], points.roots)]
    for rows, shape, positions in runs_of_cells(geometry, span):
        if shape.dimension == geometry.dimension:
            continue
        own, k = sections.take(rows), 6 * shape.size
        layered, roots, sheets = stresses[rows], points.roots[rows], own.sheets()
        if sections.has_layers:
            count = np.count_nonzero(roots[0])
            layered, roots = layered[:, :, :count], roots[:, :count]
        else:
            compact = problem.strains[span][rows, : shape.size - 1, :, :k]
            B, volumes = shell_strains(shape, positions, sheets)
            layered = _in_layers(problem, own, compact, B[..., by_kind(shape)], layered)
            roots = np.sqrt(volumes)
        true = layer_stresses(shape, positions, sheets, layered @ scalings[rows, None])
        parts.append((rows, true, roots))
    width = max(roots.shape[1] for _, _, roots in parts)
    values, whole = np.zeros((*stresses.shape[:2], width, size)), np.zeros((len(stresses), width))
    for rows, true, roots in parts:
        values[rows], whole[rows] = 0.0, 0.0
        values[rows, :, : roots.shape[1]], whole[rows, : roots.shape[1]] = true, roots
    return values, whole


def _in_layers(
    problem: Problem, own: Sections, compact: Floats, B: Floats, stresses: Floats
) -> Floats:
    """The stresses of the motion that has these in the compact form."""
    assert problem.base_material is not None
    (count, points, size, k), E = compact.shape, problem.base_tensor
    strains = (stresses[:, :, :points] @ np.linalg.inv(E)).reshape(count, -1, k - size)
    # Any node may be held at rest, as a rigid motion strains nothing.
    moving = np.delete(np.arange(k), [*range(3), *range(k // 2, k // 2 + 3)])
    motions = np.linalg.solve(compact.reshape(count, -1, k)[..., moving], strains.mT)
    layered = (B.reshape(count, -1, k)[..., moving] @ motions).mT.reshape(
        count, -1, B.shape[1], size
    )
    return layered @ (own.foldings(problem.base_material, size, False) @ E)[:, None]
