"""Measurements of an STL file that use nothing of fmo."""

from pathlib import Path

import numpy as np
import trimesh
from scipy.spatial import KDTree


def read(path: Path) -> trimesh.Trimesh:
    """Only corners that are equal are joined."""
    corners = trimesh.load_mesh(path, process=False).triangles.reshape(-1, 3)
    points, numbers = np.unique(corners, axis=0, return_inverse=True)
    return trimesh.Trimesh(points, numbers.reshape(-1, 3), process=False)


def is_closed(stl: trimesh.Trimesh) -> bool:
    return bool(stl.is_watertight and stl.is_winding_consistent and stl.volume > 0)


def crossings(stl: trimesh.Trimesh) -> int:
    """How often an edge passes through a triangle with which it shares no corner."""
    edges = stl.edges_unique
    segments, triangles, _ = _hits(stl, *stl.vertices[edges.T])
    return int((~(edges[segments][:, :, None] == stl.faces[triangles][:, None]).any((1, 2))).sum())


def samples(stl: trimesh.Trimesh) -> np.ndarray:
    return np.vstack([stl.vertices, stl.triangles_center, stl.vertices[stl.edges_unique].mean(1)])


def thin_share(stl: trimesh.Trimesh, size: float, among: np.ndarray | bool = True) -> float:
    """The share of the area from which a ray inward meets an opposite face within `size`."""
    starts, normals = stl.triangles_center, stl.face_normals
    rays, triangles, _ = _hits(stl, starts, starts - size * normals)
    is_thin = np.zeros(len(starts), dtype=bool)
    is_thin[rays[np.vecdot(normals[rays], stl.face_normals[triangles]) < -0.7]] = True
    return float(stl.area_faces[is_thin & among].sum() / (stl.area_faces * among).sum())


def bore_diameters(
    stl: trimesh.Trimesh, centre: list[float], axis: int, reach: float
) -> np.ndarray:
    """Twice the distance to the wall in 360 directions, and inf where there is none in reach."""
    angles = np.radians(np.arange(360) + 0.123)
    directions = np.insert(np.column_stack([np.cos(angles), np.sin(angles)]), axis, 0, axis=1)
    starts, found = np.tile(centre, (360, 1)), np.full(360, np.inf)
    rays, _, shares = _hits(stl, starts, starts + reach * directions)
    np.minimum.at(found, rays, 2 * reach * shares)
    return found


def gmsh_tetrahedra(path: Path) -> int:
    """How many Gmsh fills the surface with. None if it refuses."""
    import gmsh

    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setNumber("Mesh.Optimize", 0)
        gmsh.merge(str(path))
        shell = gmsh.model.geo.addSurfaceLoop([tag for _, tag in gmsh.model.getEntities(2)])
        gmsh.model.geo.addVolume([shell])
        gmsh.model.geo.synchronize()
        gmsh.model.mesh.generate(3)
        return len(gmsh.model.mesh.getElementsByType(4)[0])
    except Exception:  # Gmsh raises no other kind
        return 0
    finally:
        gmsh.finalize()


def _hits(stl: trimesh.Trimesh, starts: np.ndarray, ends: np.ndarray) -> list[np.ndarray]:
    """Möller and Trumbore's test: the segments, their triangles, and how far along they meet."""
    corners, tree, found = stl.triangles, KDTree(stl.triangles_center), []
    low, high = corners.min(axis=1), corners.max(axis=1)
    radius = np.linalg.norm(corners - stl.triangles_center[:, None], axis=2).max()
    for rows in np.array_split(np.arange(len(starts)), len(starts) // 2000 + 1):
        reach = radius + np.linalg.norm(ends[rows] - starts[rows], axis=1).max() / 2
        middles = KDTree((starts[rows] + ends[rows]) / 2)
        pairs = middles.sparse_distance_matrix(tree, reach, output_type="ndarray")
        own, other = rows[pairs["i"]], pairs["j"]
        for axis in range(3):
            a, b = starts[own, axis], ends[own, axis]
            meets = (np.maximum(a, b) >= low[other, axis]) & (np.minimum(a, b) <= high[other, axis])
            own, other = own[meets], other[meets]
        along, arm = ends[own] - starts[own], starts[own] - corners[other, 0]
        first, second = (corners[other, k] - corners[other, 0] for k in (1, 2))
        p, q = np.cross(along, second), np.cross(arm, first)
        det, scale = np.vecdot(first, p), np.linalg.norm(along, axis=1) * stl.area_faces[other]
        det = np.where(abs(det) > 1e-3 * scale, det, np.nan)  # in one plane, but for rounding
        u, v, t = np.vecdot(arm, p) / det, np.vecdot(along, q) / det, np.vecdot(second, q) / det
        hit = (u >= 0) & (v >= 0) & (u + v <= 1) & (t > 1e-5) & (t < 1 - 1e-5)
        found.append((own[hit], other[hit], t[hit]))
    return [np.concatenate(each) for each in zip(*found, strict=True)]
