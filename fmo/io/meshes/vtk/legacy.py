"""VTK's legacy files, as text or binary, with the cells of either version 4.2 or 5.1."""

from pathlib import Path
from urllib.parse import unquote_to_bytes

import numpy as np

from fmo.arrays import Integers
from fmo.errors import InputError, named_in_errors
from fmo.io.meshes.scanner import Scanner, count_of, narrow, quoted, whole
from fmo.io.meshes.table import runs
from fmo.io.meshes.vtk.cell_types import POLY_LINE, POLY_VERTEX, POLYGON, STRIP
from fmo.io.meshes.vtk.grid import Piece, raw_mesh
from fmo.io.text import decode
from fmo.mesh.mesh import RawMesh

_SIZES = {b"char": 1, b"short": 2, b"int": 4, b"long": 8}
_TYPES = {
    **{name: f"i{size}" for name, size in _SIZES.items()},
    **{b"unsigned_" + name: f"u{size}" for name, size in _SIZES.items()},
    **{b"vtktypeint%d" % (8 * size): f"i{size}" for size in _SIZES.values()},
    **{b"vtktypeuint%d" % (8 * size): f"u{size}" for size in _SIZES.values()},
    b"signed_char": "i1",
    b"vtkidtype": "i4",
    b"bit": "u1",
    b"float": "f4",
    b"double": "f8",
    b"vtktypefloat32": "f4",
    b"vtktypefloat64": "f8",
}
# The cells of polygonal data, in the order in which VTK numbers them.
_POLYGONAL = {
    b"VERTICES": POLY_VERTEX,
    b"LINES": POLY_LINE,
    b"POLYGONS": POLYGON,
    b"TRIANGLE_STRIPS": STRIP,
}
_COMPONENTS = {
    **dict.fromkeys([b"GLOBAL_IDS", b"PEDIGREE_IDS", b"EDGE_FLAGS"], 1),
    b"VECTORS": 3,
    b"NORMALS": 3,
    b"TENSORS6": 6,
    b"TENSORS": 9,
}


def read(path: Path) -> RawMesh:
    scanner = Scanner(narrow(path.read_bytes()))
    if not scanner.filled_line().lower().startswith(b"# vtk"):
        advice = ": an XML grid's name must end in .vtu" if b"<VTKFile" in scanner.data else ""
        raise InputError(f"not a legacy VTK file, which starts with '# vtk DataFile'{advice}")
    scanner.line()  # the title
    form = scanner.filled_line().upper()
    if form not in (b"ASCII", b"BINARY"):
        raise InputError(f"the third line must be ASCII or BINARY, not {quoted(form)}")
    scanner.byte_order = ">" if form == b"BINARY" else None
    file = _File(scanner)
    while words := scanner.filled_line().strip(b"\0\x1a").split():
        with named_in_errors(quoted(words[0])):
            file.add(words[0].upper(), *[*words[1:], b"", b"", b""][:3])
    return raw_mesh([file.piece()], path)


class _File:
    """What the keywords have given so far."""

    def __init__(self, scanner: Scanner) -> None:
        self.scanner = scanner
        self.points: np.ndarray = np.empty((0, 3))
        self.cells: dict[bytes, tuple[Integers, Integers]] = {}  # sizes and nodes
        self.types: Integers = np.empty(0, dtype=np.int64)
        self.arrays: dict[bytes, dict[str, np.ndarray]] = {b"POINT_DATA": {}, b"CELL_DATA": {}}
        self.section, self.count = b"", 0

    def add(self, keyword: bytes, first: bytes, second: bytes, third: bytes) -> None:
        if keyword == b"DATASET":
            if first.upper() not in (b"UNSTRUCTURED_GRID", b"POLYDATA"):
                raise InputError(
                    f"{quoted(first)} is not supported: ParaView's Append Datasets filter makes "
                    "an unstructured grid of it"
                )
        elif keyword == b"POINTS":
            if second.lower() not in _TYPES:
                raise InputError(f"the type {quoted(second)} is not supported")
            self.points = self._values(3 * _count(first), second).reshape(-1, 3)
        elif keyword == b"CELLS" or keyword in _POLYGONAL:
            self.cells[keyword] = self._cells(_count(first), _count(second))
        elif keyword == b"CELL_TYPES":
            self.types = self._values(_count(first), b"int").astype(np.int64)
        elif keyword in self.arrays:
            self.section, self.count = keyword, _count(first)
        elif keyword == b"FIELD":
            self._field(_count(second))
        else:
            self._attribute(keyword, first, second, third)

    def piece(self) -> Piece:
        if b"CELLS" in self.cells:
            (sizes, nodes), types = self.cells[b"CELLS"], self.types
        elif kinds := [kind for kind in _POLYGONAL if kind in self.cells]:
            sizes, nodes = (np.concatenate([self.cells[own][i] for own in kinds]) for i in (0, 1))
            counts = [len(self.cells[kind][0]) for kind in kinds]
            types = np.repeat([_POLYGONAL[kind] for kind in kinds], counts)
        else:
            raise InputError("the file has no cells")
        if len(types) != len(sizes):
            raise InputError(f"the file has {len(sizes)} cells and {len(types)} CELL_TYPES")
        for arrays, count in zip(self.arrays.values(), (len(self.points), len(types)), strict=True):
            for name, values in arrays.items():
                if len(values) != count:
                    fault = f"it has {len(values)} values, where the grid needs {count}"
                    raise InputError(f"the array {quoted(name)}: {fault}")
        return Piece(self.points, types, sizes, nodes, *self.arrays.values())

    def _cells(self, count: int, length: int) -> tuple[Integers, Integers]:
        if kind := self._optional(b"OFFSETS"):
            ends = self._integers(count, kind)
            nodes = self._integers(length, self._optional(b"CONNECTIVITY"))
            sizes = np.diff(ends)
            if (ends < 0).any() or (sizes < 0).any() or ends[:1].any() or sizes.sum() != length:
                raise InputError("the offsets do not ascend from 0 to the number of nodes listed")
            return sizes, nodes
        # Before version 5, each cell's nodes follow their count.
        values = self._integers(length, b"int")
        view, heads, at = values.data, [], 0
        while at < length and view[at] >= 0:
            heads.append(at)
            at += 1 + view[at]
        if at != length or len(heads) != count:
            raise InputError(f"it does not hold the {count} whole cells that it announces")
        starts = np.array(heads, dtype=np.int64)
        return values[starts], values[runs(starts + 1, values[starts])]

    def _attribute(self, keyword: bytes, name: bytes, second: bytes, third: bytes) -> None:
        colour = b"unsigned_char" if self.scanner.byte_order else b"float"
        if keyword == b"SCALARS":
            self._optional(b"LOOKUP_TABLE")
            self._array(name, _count(third or b"1"), self.count, second)
        elif keyword in _COMPONENTS:
            self._array(name, _COMPONENTS[keyword], self.count, second)
        elif keyword == b"TEXTURE_COORDINATES":
            self._array(name, _count(second), self.count, third)
        elif keyword == b"COLOR_SCALARS":
            # VTK writes its active array of bytes so, and in text as shares of 255.
            values = self._values(_count(second) * self.count, colour)
            if _count(second) == 1:
                with np.errstate(all="ignore"):
                    levels = values if self.scanner.byte_order else np.rint(255 * values)
                    self._keep(name, levels.astype(np.uint8))
        elif keyword == b"LOOKUP_TABLE":
            self._values(4 * _count(second), colour)
        else:
            raise InputError("VTK has no such keyword, or the section before it is too long")

    def _field(self, arrays: int) -> None:
        for _ in range(arrays):
            words = self.scanner.filled_line().split()
            if words == [b"NULL_ARRAY"]:
                continue
            if len(words) != 4:
                raise InputError("each array needs a name, two counts and a type")
            self._array(words[0], _count(words[1]), _count(words[2]), words[3])

    def _array(self, name: bytes, components: int, count: int, kind: bytes) -> None:
        values = self._values(components * count, kind, components)
        if components == 1 and count == self.count:
            self._keep(name, values)

    def _keep(self, name: bytes, values: np.ndarray) -> None:
        if self.section:
            self.arrays[self.section][decode(unquote_to_bytes(name))] = values

    def _integers(self, count: int, kind: bytes) -> Integers:
        if kind.lower() not in _TYPES:
            raise InputError(f"the cells' type {quoted(kind)} is not supported")
        return whole(self._values(count, kind), "the cells' nodes")

    def _values(self, count: int, kind: bytes, components: int = 3) -> np.ndarray:
        scanner, kind = self.scanner, kind.lower()
        if kind in (b"string", b"utf8_string", b"variant"):
            is_text = kind == b"variant" or not scanner.byte_order
            values = np.array([decode(self._string(is_text)) for _ in range(count)], dtype=object)
        elif kind not in _TYPES:
            raise InputError(f"the type {quoted(kind)} is not supported")
        elif kind == b"bit" and scanner.byte_order:
            values = np.unpackbits(scanner.numbers((count + 7) // 8, "u1"))[:count]
        else:
            with np.errstate(over="ignore"):
                values = scanner.numbers(count, _TYPES[kind])
                values = values.astype(_TYPES[kind] if values.dtype.kind == "f" else np.int64)
        self._skip_metadata(components)
        return values

    def _string(self, is_text: bool) -> bytes:
        if is_text and not self.scanner.finished:
            return unquote_to_bytes(self.scanner.line())
        # The two highest bits tell how many bytes the length takes.
        [head] = self.scanner.take(1)
        rest = self.scanner.take((7, 3, 1, 0)[head >> 6])
        return self.scanner.take(int.from_bytes(bytes([head & 63]) + rest))

    def _skip_metadata(self, components: int) -> None:
        """It ends at a blank line, but a component with no name has one too."""
        if self._optional(b"METADATA"):
            while line := self.scanner.line():
                for _ in range(components if line == b"COMPONENT_NAMES" else 0):
                    if self.scanner.finished:
                        break
                    self.scanner.line()

    def _optional(self, keyword: bytes) -> bytes:
        """If the next line starts with this keyword, pass it and give its last word."""
        start = self.scanner.position
        if self.scanner.data[start : start + 200].lstrip().upper().startswith(keyword):
            return self.scanner.filled_line().split()[-1]
        return b""


def _count(word: bytes) -> int:
    return count_of(word, "a count")
