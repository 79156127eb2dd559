"""Whether an STL file is the surface of the mesh that was analysed.

It is if it is closed, has every corner of that surface, and each of its triangles joins nodes of
one facet. A plate's two faces are made of its cells.
"""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.checker.shape_elements import EDGES
from fmo.errors import InputError
from fmo.io.meshes.stl import read_surface
from fmo.results.shape import Shape

_SINGLE_PRECISION = 2e-7  # of the largest coordinate
_VOLUME = 0.02  # by which flat facets may miss a coarse curved mesh


def surface_faults(shape: Shape, path: Path) -> Iterator[str]:
    from scipy.spatial import KDTree

    fault = f"{path.name} is not the surface that was analysed"
    try:
        with warnings.catch_warnings(action="error"):  # nothing may need mending
            surface = read_surface(path)
    except (InputError, Warning) as error:
        yield f"{fault}: {str(error).removeprefix(f'{path}: ')}"
        return
    (points, corners, facets), volume = _facets(shape), shape.volume
    used = np.unique(facets)
    distances, nearest = KDTree(points[used]).query(surface.points)
    triangles = used[nearest][surface.triangles]
    enclosed = np.linalg.det(surface.points[surface.triangles] - surface.points[0]).sum() / 6
    if distances.max() > _SINGLE_PRECISION * abs(points).max():
        yield f"{fault}: a vertex lies {distances.max():.3g} from the nearest node on it"
    elif not np.isin(corners, triangles).all():
        yield f"{fault}: it leaves out a part of it"
    elif not _within_facets(triangles, facets).all():
        yield f"{fault}: a triangle cuts across its facets"
    elif not abs(enclosed / volume - 1) <= _VOLUME:
        yield f"{fault}: it encloses a volume of {enclosed:.6g}, and the shape has {volume:.6g}"


def _facets(shape: Shape) -> tuple[Floats, Integers, Integers]:
    """Points in space, those that are corners of the surface, and the points of each facet."""
    mesh, cells = shape.mesh, shape.mesh.element_nodes
    if mesh.dimension == 2:
        third = "xyz".index(next(axis for axis in "xyz" if axis not in mesh.plane))
        levels = (mesh.offset + side * shape.thickness / 2 for side in (-1, 1))
        points = np.vstack([np.insert(mesh.nodes, third, level, axis=1) for level in levels])
        prisms = np.hstack([cells, cells + len(mesh.nodes)])
        return points, prisms[:, [0, 1, 2, 6, 7, 8]], prisms
    owners = [*([corner] for corner in range(4)), *EDGES.tolist()]
    sides = [[node for node, own in enumerate(owners) if far not in own] for far in range(4)]
    every = cells[:, sides].reshape(-1, 6)
    # Two of its mid-side nodes tell a facet from any other.
    middles = np.sort(every[:, 3:], axis=1)
    keys = middles[:, 0] * len(mesh.nodes) + middles[:, 1]
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    facets = every[first[counts == 1]]
    return mesh.nodes, facets[:, :3], facets


def _within_facets(triangles: Integers, facets: Integers) -> np.ndarray:
    from scipy.sparse import csr_array

    def incidence(table: Integers) -> csr_array:
        rows = np.arange(len(table)).repeat(table.shape[1])
        return csr_array(
            (np.ones(table.size), (rows, table.ravel())), (len(table), facets.max() + 1)
        )

    return (incidence(triangles) @ incidence(facets).T).max(axis=1).toarray() == 3
