"""Shapes in STEP and STL files."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from fmo.arrays import Floats
from fmo.errors import InputError
from fmo.io.cad.step import length_unit, millimetre_in, read_step
from fmo.io.meshes.stl import read_surface
from fmo.mesh.booleans import loops_of, section_of, united
from fmo.mesh.cad.calling import call_kernel
from fmo.mesh.cad.meshing import chord_error, enclosed_measure, mesh_within, meshed, nested_loops
from fmo.mesh.faces import describe_face, faces_of, same_wall, with_faces
from fmo.mesh.mesh import AXES, Mesh
from fmo.mesh.named_groups import MOST_LISTED
from fmo.mesh.simplices import simplex_mesh
from fmo.problem.envelope import Envelope
from fmo.problem.units import UNIT_SYSTEMS
from fmo.runtime.atomic import replacing

STEP_SUFFIXES = (".step", ".stp")
SHAPE_SUFFIXES = (".stl", *STEP_SUFFIXES)


def read_shape(path: Path, units: str | None = None) -> Envelope:
    """With its faces, and no regions. A STEP file is converted to the length of these `units`."""
    if path.suffix.lower() in STEP_SUFFIXES:
        return read_step(path, units)
    if path.suffix.lower() != ".stl":
        raise InputError(f"{path}: a shape's name must end in {', '.join(SHAPE_SUFFIXES)}")
    surface = read_surface(path)
    return Envelope(with_faces(*united(surface.points, surface.outward_triangles)))


def describe_faces(shape: Envelope, units: str | None = None) -> dict[str, str]:
    """By name. Of very many, those that are round or large."""
    unit = UNIT_SYSTEMS[units].length if units else shape.step and length_unit(shape.step.content)
    faces = faces_of(shape.surface)
    listed = sorted(faces, key=lambda face: (face.turn < 0.9, -face.area))[:MOST_LISTED]
    names, label = {face.name for face in listed}, f" {unit}" if unit else ""
    rows = {f.name: describe_face(f, label, shape.diagonal) for f in faces if f.name in names}
    for face in listed:
        if others := same_wall(face, faces):
            rows[face.name] += f"; the rest is {', '.join(others)}"
    return rows | ({"smaller faces": f"{rest:,}"} if (rest := len(faces) - len(rows)) else {})


def mesh_shape(
    path: Path, size: float, *, units: str | None = None, plane: str | None = None
) -> Mesh:
    """First-order tetrahedra of about this size, and smaller at curved faces, without groups.

    With a `plane`, such as "xy", the shape is a plate, and the triangles are of its section.
    """
    shape = read_shape(path, units)
    surface, step = shape.surface, shape.step
    try:
        if plane:
            return _mesh_plate(surface, size, plane)
        if step is None:
            return mesh_within(surface, size)
        scale, error = step.millimetre, chord_error(size, shape.diagonal)
        whole = {"body": step.content, "voids": [], "rims": [], "deviation": error / scale}
        mesh = meshed("mesh_solid", surface, size, scale, size=size / scale, **whole)
        return replace(mesh, groups={})
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None


def _mesh_plate(surface: Mesh, size: float, plane: str) -> Mesh:
    [across] = set(AXES) - set(plane)
    nodes = surface.nodes[:, [AXES.index(axis) for axis in plane + across]]
    triangles = surface.cells[:, ::-1] if across == "y" else surface.cells
    outline = simplex_mesh(*section_of(nodes, triangles), {})
    thickness, area = np.ptp(nodes[:, 2]), enclosed_measure(outline) if len(outline.cells) else 0
    if not np.isclose(area * thickness, enclosed_measure(surface), rtol=5e-3):
        raise InputError(f"the problem is a plate, and this is not of one thickness along {across}")
    scale = 2.0 ** np.round(np.log2(np.ptp(outline.nodes, axis=0).max() / 100))
    loops = nested_loops([outline.nodes[loop] / scale for loop in loops_of(outline.cells)])
    in_space = [(np.pad(corners, ((0, 0), (0, 1))), is_hole) for corners, is_hole in loops]
    mesh = meshed("mesh_outline", outline, size, scale, loops=in_space, size=size / scale)
    return replace(mesh, plane=plane)


def write_plate_step(
    path: Path,
    loops: Sequence[Floats],
    thickness: float,
    *,
    plane: str = "xy",
    start: float = 0.0,
    units: str | None = None,
) -> None:
    """A solid from `start` to `start + thickness` along the plate's third axis.

    Each loop is corners (count, 2) with the material on its left. Without `units`, lengths are
    taken as millimetres.
    """
    millimetre, [across] = millimetre_in(units), set(AXES) - set(plane)
    order = [(plane + across).index(axis) for axis in AXES]
    in_space = [
        (np.column_stack([own, np.full(len(own), start)])[:, order] / millimetre, is_hole)
        for own, is_hole in nested_loops(list(loops))
    ]
    along = np.array([0, 0, thickness / millimetre])[order]
    seconds = 60 + sum(map(len, loops)) / 20
    content = call_kernel("extruded_step", seconds, loops=in_space, thickness=along)["step"]
    with replacing(path) as unfinished:
        unfinished.write_bytes(content)
