"""VTK's cell types."""

from fmo.elements import shapes
from fmo.errors import InputError
from fmo.io.meshes.gmsh.cell_types import EXPORTED
from fmo.io.meshes.table import CellType

EMPTY, VERTEX, POLY_VERTEX, LINE, POLY_LINE, TRIANGLE, STRIP, POLYGON = range(8)
LAGRANGE_HEXAHEDRON = 72
# Cells that are chains of smaller ones: the type and size of a link.
CHAINS = {POLY_VERTEX: (VERTEX, 1), POLY_LINE: (LINE, 2), STRIP: (TRIANGLE, 3)}

_HEXAHEDRON = "01 12 23 03 45 56 67 47 04 15 26 37"
_WEDGE = "01 12 02 34 45 35 03 14 25"
_PYRAMID = "01 12 23 03 04 14 24 34"
_FIXED = {
    VERTEX: CellType.corners_first(shapes.POINT),
    LINE: CellType.corners_first(shapes.LINE),
    TRIANGLE: CellType.corners_first(shapes.TRIANGLE),
    8: CellType(shapes.QUADRILATERAL, 4, (0, 1, 3, 2)),  # a pixel
    9: CellType.corners_first(shapes.QUADRILATERAL),
    10: CellType.corners_first(shapes.TETRAHEDRON),
    11: CellType(shapes.HEXAHEDRON, 8, (0, 1, 3, 2, 4, 5, 7, 6)),  # a voxel
    12: CellType.corners_first(shapes.HEXAHEDRON),
    13: CellType.corners_first(shapes.WEDGE),
    14: CellType.corners_first(shapes.PYRAMID),
    21: CellType.second_order(shapes.LINE, "01"),
    22: CellType.second_order(shapes.TRIANGLE, "01 12 02"),
    23: CellType.second_order(shapes.QUADRILATERAL, "01 12 23 03"),
    24: CellType.second_order(shapes.TETRAHEDRON, "01 12 02 03 13 23"),
    25: CellType.second_order(shapes.HEXAHEDRON, _HEXAHEDRON),
    26: CellType.second_order(shapes.WEDGE, _WEDGE),
    27: CellType.second_order(shapes.PYRAMID, _PYRAMID),
    28: CellType.second_order(shapes.QUADRILATERAL, "01 12 23 03 0123"),
    29: CellType.second_order(
        shapes.HEXAHEDRON, f"{_HEXAHEDRON} 0347 1256 0145 2367 0123 4567 01234567"
    ),
    30: CellType.second_order(shapes.QUADRILATERAL, "01 23"),
    31: CellType.second_order(shapes.WEDGE, "01 12 02 34 45 35"),
    32: CellType.second_order(shapes.WEDGE, f"{_WEDGE} 0134 1245 0235"),
    33: CellType.second_order(shapes.HEXAHEDRON, f"{_HEXAHEDRON} 0347 1256 0145 2367"),
    34: CellType.second_order(shapes.TRIANGLE, "01 12 02 012"),
    35: CellType.corners_first(shapes.LINE, 4),
    37: CellType.second_order(shapes.PYRAMID, f"{_PYRAMID} 0123 014 124 234 034 01234"),
}
# Lagrange cells from 68 and Bézier cells from 75 have any order. For each shape: the type of the
# first order, and the types whose nodes a Lagrange cell of the same size shares.
_ANY_ORDER = [(3, 21), (5, 22, 34), (9, 28), (10, 24), (12, 29), (13, 32), (14,)]
_POLYGONS = {(POLYGON, 3): 5, (POLYGON, 4): 9, (36, 6): 22, (36, 8): 23}
_REFUSED = {
    POLYGON: "polygons of more than four corners",
    15: "pentagonal prisms",
    16: "hexagonal prisms",
    36: "quadratic polygons of more than four corners",
    41: "convex point sets",
    42: "polyhedra",
}


def cell_type(code: int, size: int) -> CellType:
    """The type of cells with this code and number of nodes."""
    kind = _FIXED.get(_POLYGONS.get((code, size), code))
    if code in range(68, 82):
        first, *second = (_FIXED[own] for own in _ANY_ORDER[(code - 68) % 7])
        # A Bézier cell's further points steer its edges, and do not lie on them.
        alike = [own for own in second if own.size == size and code < 75]
        kind = alike[0] if alike else CellType.corners_first(first.shape, max(size, first.size))
    if kind is None:
        name = _REFUSED.get(code, f"cells of VTK's type {code}")
        raise InputError(f"{name} are not supported: ParaView's Tetrahedralize filter splits them")
    if kind.shape is shapes.PYRAMID and kind.size != size:
        kind = EXPORTED.get((kind.shape, size), kind)
    if kind.size != size:
        raise InputError(f"a cell of VTK's type {code} has {size} nodes, not {kind.size}")
    return kind
