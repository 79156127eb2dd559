"""Gmsh's element types."""

from fmo.elements import shapes
from fmo.errors import InputError
from fmo.io.meshes.table import CellType

# Where each further node of a second-order element lies, in the order of the file.
_HEXAHEDRON = "01 03 04 12 15 23 26 37 45 47 56 67"
_WEDGE = "01 02 03 12 14 25 34 35 45"
_PYRAMID = "01 03 04 12 14 23 24 34"
_SECOND_ORDER = {
    8: (shapes.LINE, "01"),
    9: (shapes.TRIANGLE, "01 12 02"),
    16: (shapes.QUADRILATERAL, "01 12 23 03"),
    10: (shapes.QUADRILATERAL, "01 12 23 03 0123"),
    11: (shapes.TETRAHEDRON, "01 12 02 03 23 13"),
    17: (shapes.HEXAHEDRON, _HEXAHEDRON),
    12: (shapes.HEXAHEDRON, f"{_HEXAHEDRON} 0123 0145 0347 1256 2367 4567 01234567"),
    18: (shapes.WEDGE, _WEDGE),
    13: (shapes.WEDGE, f"{_WEDGE} 0134 0235 1245"),
    19: (shapes.PYRAMID, _PYRAMID),
    14: (shapes.PYRAMID, f"{_PYRAMID} 0123"),
}
# The first order, and the third and above, as type:nodes.
_OTHERS = {
    shapes.POINT: "15:1",
    shapes.LINE: "1:2 26:4 27:5 28:6 62:7 63:8 64:9 65:10 66:11",
    shapes.TRIANGLE: "2:3 20:9 21:10 22:12 23:15 24:15 25:21 42:28 43:36 44:45 45:55 46:66 "
    "52:18 53:21 54:24 55:27 56:30",
    shapes.QUADRILATERAL: "3:4 36:16 37:25 38:36 39:12 40:16 41:20 47:49 48:64 49:81 50:100 51:121 "
    "57:24 58:28 59:32 60:36 61:40",
    shapes.TETRAHEDRON: "4:4 29:20 30:35 31:56 32:22 33:28 71:84 72:120 73:165 74:220 75:286 79:34 "
    "80:40 81:46 82:52 83:58 137:16",
    shapes.HEXAHEDRON: "5:8 92:64 93:125 94:216 95:343 96:512 97:729 98:1000 99:32 100:44 101:56 "
    "102:68 103:80 104:92 105:104",
    shapes.WEDGE: "6:6 90:40 91:75 106:126 107:196 108:288 109:405 110:550 111:24 112:33 "
    "113:42 114:51 115:60 116:69 117:78",
    shapes.PYRAMID: "7:5 118:30 119:55 120:91 121:140 122:204 123:285 124:385 125:21 126:29 127:37 "
    "128:45 129:53 130:61 131:69",
}
_REFUSED = {34: "polygons", 35: "polyhedra", 69: "polygons", 140: "trihedra"}

TYPES = {code: CellType.second_order(*entry) for code, entry in _SECOND_ORDER.items()} | {
    int(code): CellType.corners_first(shape, int(size))
    for shape, listed in _OTHERS.items()
    for code, size in (pair.split(":") for pair in listed.split())
}


# Gmsh keeps its own node order where it exports a cell for which a format has no type.
EXPORTED = {(TYPES[code].shape, TYPES[code].size): TYPES[code] for code in _SECOND_ORDER}


def size_of(code: int) -> int:
    """The number of nodes."""
    if code not in TYPES:
        name = f" ({_REFUSED[code]})" if code in _REFUSED else ""
        raise InputError(f"elements of Gmsh's type {code}{name} are not supported")
    return TYPES[code].size
