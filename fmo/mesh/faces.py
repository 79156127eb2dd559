"""The faces of a closed surface of triangles: finding them, naming them and saying what each is."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.mesh.mesh import Mesh, components, label_sets
from fmo.mesh.simplices import facet_normals, measures, simplex_mesh
from fmo.mesh.walls import ROUNDING, Cylinder, fitted_cylinder

MOST_FACES = 1000  # beyond the largest so many, faces have no names
SHARP = np.radians(30)  # between the normals of two triangles that an edge of the shape parts
_LEVEL = 1e-3  # the same angle within a flat face, whose corners are in single precision
_WIDER = 4  # a flat face is so many times as wide as the facets of a fillet that runs into it


class Neighbours(NamedTuple):
    """Two triangles that share an edge, in each row."""

    first: Integers
    second: Integers
    edges: Integers
    angles: Floats  # between their normals


def neighbours_of(points: Floats, triangles: Integers) -> Neighbours:
    edges = triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)
    labels, first = label_sets(edges)
    later = np.flatnonzero(first[labels] != np.arange(len(edges)))
    one, other, normals = first[labels[later]] // 3, later // 3, facet_normals(points, triangles)
    chords = np.linalg.norm(normals[one] - normals[other], axis=1)
    return Neighbours(one, other, edges[later], 2 * np.arcsin(np.minimum(chords / 2, 1)))


def flat_pieces(points: Floats, triangles: Integers, pairs: Neighbours) -> tuple[Integers, Floats]:
    """Label the triangles alike where they are joined in one plane. Also each piece's width."""
    level = pairs.angles < _LEVEL
    pieces = components(len(triangles), pairs.first[level], pairs.second[level])
    sides = pieces[np.append(pairs.first[~level], pairs.second[~level])]
    areas = np.bincount(pieces, measures(points, triangles))
    rims = np.bincount(sides, np.tile(measures(points, pairs.edges[~level]), 2), len(areas))
    return pieces, 2 * areas / np.maximum(rims, 1e-300)


def with_faces(points: Floats, triangles: Integers) -> Mesh:
    """An STL's faces end at sharp edges, and where a flat one runs into a curve.

    They are numbered by position, so that another export of the shape has the same names.
    """
    pairs = neighbours_of(points, triangles)
    pieces, widths = flat_pieces(points, triangles, pairs)
    one, other = pieces[pairs.first], pieces[pairs.second]
    # A strip of a cylinder has many triangles or two, so only widths tell a face from a facet.
    narrowest = np.sort([widths[one], widths[other]], axis=0)
    smooth = (pairs.angles < SHARP) & (narrowest[1] < _WIDER * narrowest[0])
    faces = components(len(widths), one[smooth], other[smooth])[pieces]
    weights = measures(points, triangles)
    areas = np.bincount(faces, weights)
    moments = [np.bincount(faces, weights * x) for x in points[triangles].mean(axis=1).T]
    steps = np.rint(
        np.array(moments) / np.maximum(areas, 1e-300) / np.ptp(points, axis=0).max() * 997
    )
    kept = np.argsort(-areas, kind="stable")[:MOST_FACES]
    kept = kept[np.lexsort([areas[kept], *steps[::-1, kept]])]
    order = np.argsort(faces, kind="stable")
    members = np.split(triangles[order], np.cumsum(np.bincount(faces))[:-1])
    groups = {f"face{number}": members[face] for number, face in enumerate(kept, 1)}
    return simplex_mesh(points, triangles, groups)


def face_numbers(surface: Mesh) -> Integers:
    """Of each triangle, as in its face's name, or 0."""
    tables = [block.nodes for [block] in surface.groups.values()]
    labels, first = label_sets(np.vstack([surface.cells, *tables]))
    numbers, names = (
        np.zeros(len(first), dtype=np.int64),
        [int(n.removeprefix("face")) for n in surface.groups],
    )
    numbers[labels[len(surface.cells) :]] = np.repeat(names, [len(table) for table in tables])
    return numbers[labels[: len(surface.cells)]]


class Face(NamedTuple):
    name: str
    area: float
    centre: Floats  # of its bounding box if it is round, and otherwise of its area
    low: Floats
    high: Floats
    normal: Floats | None  # outward, if it is flat
    cylinder: Cylinder | None
    length: float  # along the cylinder's axis
    turn: float  # the share of a full circle that it makes


def faces_of(surface: Mesh) -> list[Face]:
    return [
        _face(name, surface.nodes, block.nodes)
        for name, [block] in surface.groups.items()
        if len(block.nodes)
    ]


def _face(name: str, nodes: Floats, triangles: Integers) -> Face:
    corners, areas = nodes[triangles], measures(nodes, triangles)
    normals, points = facet_normals(nodes, triangles), corners.reshape(-1, 3)
    areas = np.maximum(areas, 1e-300)
    centre = np.average(corners.mean(axis=1), axis=0, weights=areas)
    face = Face(name, areas.sum(), centre, points.min(axis=0), points.max(axis=0), None, None, 0, 0)
    if np.linalg.norm(mean := areas @ normals / face.area) > 1 - _LEVEL**2:
        return face._replace(normal=mean)
    cylinder = fitted_cylinder(points, normals.repeat(3, axis=0), areas.repeat(3), 5e-3)
    if cylinder is None:
        return face
    axis = np.cross(*cylinder.across)
    heights = (points - cylinder.centre) @ axis
    length = float(np.ptp(heights))
    return face._replace(
        centre=cylinder.centre + (heights.min() + length / 2) * axis,
        cylinder=cylinder,
        length=length,
        turn=face.area / (2 * np.pi * cylinder.radius * length),
    )


def same_wall(face: Face, faces: Sequence[Face]) -> list[str]:
    """The other parts of its bore or boss. Many CAD programs make each of two halves."""
    if (wall := face.cylinder) is None or face.turn > 0.9:
        return []
    return [
        other.name
        for other in faces
        if other.cylinder
        and other is not face
        and abs(other.cylinder.radius / wall.radius - 1) < ROUNDING
        and np.linalg.norm(other.centre - face.centre) < ROUNDING * wall.radius
    ]


def describe_face(face: Face, unit: str, size: float) -> str:
    """Such as "bore, 9 mm, at (12, 12, 4), 8 long along z". `size` is the shape's."""

    def numbers(vector: Sequence[float] | Floats, scale: float = size) -> str:
        digits = 4 - int(np.floor(np.log10(scale)))
        return ", ".join(f"{round(float(x), digits) + 0.0:.10g}" for x in vector)

    def direction(vector: Floats, signs: str) -> str:
        axis = int(np.abs(vector).argmax())
        if abs(vector[axis]) > 1 - 1e-6:
            return signs[int(vector[axis] < 0)].strip() + "xyz"[axis]
        return f"({numbers(vector, 10)})"

    at = f"at ({numbers(face.centre)})"
    if face.normal is not None:
        return f"flat, facing {direction(face.normal, '+-')}, {at}, area {face.area:.4g}"
    if (round_wall := face.cylinder) is None:
        return f"curved, {at}, area {face.area:.4g}"
    kind, across = "bore" if round_wall.is_bore else "boss", 2 * round_wall.radius
    if face.turn < 0.4:
        kind, across = "fillet, radius" if round_wall.is_bore else "round, radius", across / 2
    else:
        kind = f"{kind}," if face.turn > 0.9 else f"{face.turn:.0%} of a {kind},"
    along = direction(np.cross(*round_wall.across), "  ")
    return f"{kind} {across:.4g}{unit}, {at}, {numbers([face.length])} long along {along}"
