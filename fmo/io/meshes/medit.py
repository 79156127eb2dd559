"""Medit's .mesh text files, which MMG, FreeFEM, TetGen, CGAL and Gmsh write."""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.elements import shapes
from fmo.errors import InputError
from fmo.io.meshes.gmsh.cell_types import EXPORTED
from fmo.io.meshes.numbering import rows_by_value
from fmo.io.meshes.scanner import all_numbers, narrow, quoted, whole
from fmo.io.meshes.table import CellTable, CellType
from fmo.mesh.mesh import RawMesh

_SHAPES = {
    "edges": shapes.LINE,
    "triangles": shapes.TRIANGLE,
    "quadrilaterals": shapes.QUADRILATERAL,
    "quadrangles": shapes.QUADRILATERAL,
    "tetrahedra": shapes.TETRAHEDRON,
    "hexahedra": shapes.HEXAHEDRON,
    "hexaedra": shapes.HEXAHEDRON,
    "prisms": shapes.WEDGE,
    "pentahedra": shapes.WEDGE,
    "pyramids": shapes.PYRAMID,
}
_TYPES = {keyword: CellType.corners_first(shape) for keyword, shape in _SHAPES.items()} | {
    "edgesp2": CellType.second_order(shapes.LINE, "01"),
    "trianglesp2": CellType.second_order(shapes.TRIANGLE, "01 12 02"),
    "quadrilateralsq2": CellType.second_order(shapes.QUADRILATERAL, "01 12 23 03 0123"),
    "tetrahedrap2": CellType.second_order(shapes.TETRAHEDRON, "01 12 02 03 13 23"),
}
_OTHER_CELLS = re.compile(rf"(?:{'|'.join(_SHAPES)})[pq]\d(?:ordering)?|polygons|polyhedra")
_KEYWORD = re.compile(rb"(?<!\S)[A-Za-z]\S*")
_GROUP_NAMES = ("vertices", "edges", "faces", "solids")
# More references than this number things rather than grouping them.
_MAX_REFERENCES = 1000
_GROUPS = "a reference N gives the group vertices=N, edges=N, faces=N or solids=N"


def read(path: Path) -> RawMesh:
    """Cells are numbered from 1 under each keyword, as Medit does."""
    sections = _sections(re.sub(rb"#[^\r\n]*", b"", narrow(path.read_bytes())))
    vertices = _rows(sections, "vertices", [4, 3, 2])
    keywords = [keyword for keyword in sections if keyword in _TYPES]
    if not keywords:
        raise InputError("the file has vertices, but no cells")
    types, tables = zip(*(_cells(sections, keyword) for keyword in keywords), strict=True)
    table = CellTable(
        vertices[:, :-1],
        dict(enumerate(types)),
        np.repeat(np.arange(len(tables)), [len(rows) for rows in tables]),
        np.concatenate([np.maximum(rows[:, :-1].ravel(), 0) - 1 for rows in tables]),
    )
    raw = table.mesh(np.concatenate([np.arange(1, len(rows) + 1) for rows in tables]), path)
    table.report_loose_faces(path)
    references = np.concatenate([rows[:, -1] for rows in tables])
    for dimension, alike in rows_by_value(table.dimensions):
        for name, rows in _groups(dimension, references[alike]).items():
            raw.groups[name] = table.chosen(alike[rows])
    raw.node_sets = _groups(0, whole(vertices[:, -1], "the vertices' references"))
    raw.groups_advice = _GROUPS
    return raw


def _sections(data: bytes) -> dict[str, bytes]:
    """What follows each keyword."""
    if not data.lstrip()[:20].lower().startswith(b"meshversion"):
        start = quoted(data.lstrip()[:40].partition(b"\n")[0].strip())
        raise InputError(f"not a Medit text mesh: it starts with {start}, not MeshVersionFormatted")
    sections: dict[str, bytes] = {}
    for found, following in pairwise([*_KEYWORD.finditer(data), None]):
        assert found is not None
        keyword = found[0].decode(errors="replace").lower()
        if keyword == "end":
            break
        if keyword not in _TYPES and _OTHER_CELLS.fullmatch(keyword):
            raise InputError(f"{quoted(found[0])} is not supported: save the mesh as Gmsh's .msh")
        if keyword in sections and (keyword in _TYPES or keyword == "vertices"):
            raise InputError(f"the keyword {quoted(found[0])} appears twice")
        sections[keyword] = data[found.end() : following.start() if following else None]
    return sections


def _cells(sections: dict[str, bytes], keyword: str) -> tuple[CellType, Integers]:
    plain = _TYPES[keyword]
    types = {size: own for (shape, size), own in EXPORTED.items() if shape is plain.shape}
    types[plain.size] = plain
    rows = whole(_rows(sections, keyword, sorted(size + 1 for size in types)), keyword)
    return types[rows.shape[1] - 1], rows


def _rows(sections: dict[str, bytes], keyword: str, widths: list[int]) -> Floats:
    """A count, then rows that each end in a reference."""
    if keyword not in sections:
        raise InputError(f"the file has no {keyword.capitalize()}")
    values = all_numbers(sections[keyword], float)
    # The Dimension is not asked, since Gmsh has written 2 above rows of three coordinates.
    for width in widths:
        if len(values) and values[0] == (len(values) - 1) / width:
            return values[1:].reshape(-1, width)
    raise InputError(f"{keyword.capitalize()} does not hold the whole rows that it announces")


def _groups(dimension: int, references: np.ndarray) -> dict[str, np.ndarray]:
    if len(np.unique(references)) > _MAX_REFERENCES:
        return {}
    found = rows_by_value(references)
    return {f"{_GROUP_NAMES[dimension]}={value}": rows for value, rows in found if value}
