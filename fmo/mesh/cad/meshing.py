"""Tetrahedra for a closed surface, and triangles for an outline. Each mesh is checked."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.mesh.cad.calling import MeshingFailed, call_kernel
from fmo.mesh.faces import SHARP, flat_pieces, neighbours_of
from fmo.mesh.mesh import Mesh
from fmo.mesh.simplices import bisected, compacted, measures, simplex_mesh
from fmo.mesh.topology import boundary_sets
from fmo.runtime.memory import require_memory

_BYTES_PER_CELL = 1500
_CRACK = 0.01  # of the surface, whose own chords make it smaller than the mesh's by far less
_VOLUME_ERROR = 0.01  # beyond which a mesh is of another shape


def chord_error(size: float, diagonal: float) -> float:
    """How far a facet may miss a curved face."""
    return min(size / 100, 1.5e-4 * diagonal)


def enclosed_measure(surface: Mesh) -> float:
    corners = surface.nodes[surface.cells] - surface.nodes.min(axis=0)
    return float(np.linalg.det(corners).sum() / (6 if surface.dimension == 3 else 2))


def meshed(
    job: str, surface: Mesh, cell_size: float, scale: float = 1, /, **arguments: Any
) -> Mesh:
    """The kernel's mesh of the body within this surface. Its lengths are multiplied by `scale`."""
    d, volume = surface.dimension, enclosed_measure(surface)
    cells = round(volume / cell_size**d * (8.5 if d == 3 else 2.3)) + 3 * len(surface.cells)
    require_memory(_BYTES_PER_CELL * cells, f"a mesh of the size {cell_size:.4g}")
    answer = call_kernel(job, 60 + cells / 1000, **arguments)
    if answer["cells"] is None:
        raise MeshingFailed("the mesher could not fill the surface")
    faces = answer.get("faces", {})
    named = {name: faces[name] for name in surface.groups if name in faces}
    mesh = simplex_mesh(answer["points"][:, :d] * scale, answer["cells"], named)
    if abs((ratio := measures(mesh.nodes, mesh.cells).sum() / volume) - 1) > _VOLUME_ERROR:
        raise MeshingFailed(f"the mesher gave {ratio:.1%} of the shape's volume")
    # A crack or a missing cell has next to no volume.
    outer = measures(mesh.nodes, boundary_sets(mesh.cell_sets)[0].nodes).sum()
    if (ratio := outer / measures(surface.nodes, surface.cells).sum()) > 1 + _CRACK:
        raise MeshingFailed(f"the mesher gave {ratio:.1%} of the shape's surface")
    return mesh


def mesh_within(surface: Mesh, size: float) -> Mesh:
    """Without groups. Triangles of a fair shape are kept, so the body is exactly the surface's."""
    failure = None
    for job, arguments in _ways_to_mesh(simplex_mesh(surface.nodes, surface.cells, {}), size):
        try:
            return meshed(job, surface, size, size=size, **arguments)
        except MeshingFailed as error:
            failure = failure or error
    raise MeshingFailed(f"{failure}. Does the surface cross itself, or touch itself along an edge?")


def _ways_to_mesh(surface: Mesh, size: float) -> Iterator[tuple[str, dict[str, Any]]]:
    points, triangles = surface.nodes, surface.cells
    sides = points[triangles] - points[np.roll(triangles, 1, axis=1)]
    areas = measures(points, triangles)
    is_thin = 4 * np.sqrt(3) * areas < 0.4 * np.square(sides).sum(axis=(1, 2))
    # A CAD program's triangles are long and thin, and a mesher's are not.
    for keeps in (True, False) if areas[is_thin].sum() < 0.2 * areas.sum() else (False, True):
        if keeps:
            finer = compacted(bisected(surface, lambda *_: 1.5 * size))
            yield "fill_surface", {"points": finer.nodes, "triangles": finer.cells}
        else:
            local = _sizes_on_curves(points, triangles, size)
            yield "mesh_surface", {"points": points, "triangles": triangles, "local_sizes": local}


def _sizes_on_curves(points: Floats, triangles: Integers, size: float) -> Floats:
    """Rows of a point on a blunt edge, and the chord that follows the curve across it."""
    pairs = neighbours_of(points, triangles)
    pieces, widths = flat_pieces(points, triangles, pairs)
    one, other = pieces[pairs.first], pieces[pairs.second]
    blunt = (one != other) & (pairs.angles < SHARP)
    radii = np.minimum(widths[one], widths[other])[blunt] / pairs.angles[blunt]
    error = chord_error(size, float(np.linalg.norm(np.ptp(points, axis=0))))
    chords = np.maximum(np.sqrt(8 * error * radii), size / 8)
    ends, chords = points[pairs.edges[blunt][chords < size]], chords[chords < size]
    counts = np.ceil(np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1) / chords).astype(np.int64)
    rows = np.repeat(np.arange(len(counts)), counts)
    shares = (np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows] + 0.5) / counts[rows]
    along = ends[rows, 0] + shares[:, None] * (ends[rows, 1] - ends[rows, 0])
    return np.column_stack([along, chords[rows]])


def nested_loops(loops: list[Floats]) -> list[tuple[Floats, bool]]:
    """For the kernel: each loop after those around it. One that turns clockwise is a hole."""
    areas = [
        np.linalg.det(np.stack([own, np.roll(own, -1, axis=0)], 1) - own[0]).sum() for own in loops
    ]
    order = np.argsort(-np.abs(areas), kind="stable")
    return [(loops[i][:: 1 if areas[i] > 0 else -1], bool(areas[i] < 0)) for i in order]
