"""VTK's XML unstructured grids, in every encoding."""

import re
from bisect import bisect_right
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np

from fmo.errors import InputError, named_in_errors
from fmo.io.meshes.scanner import all_numbers, count_of, narrow, quoted, whole
from fmo.io.meshes.vtk.encoding import Encoding, from_base64
from fmo.io.meshes.vtk.grid import Piece, joined, raw_mesh
from fmo.io.text import decode
from fmo.mesh.mesh import RawMesh

_TYPES = {
    **{f"Int{8 * size}": f"i{size}" for size in (1, 2, 4, 8)},
    **{f"UInt{8 * size}": f"u{size}" for size in (1, 2, 4, 8)},
    "Float32": "f4",
    "Float64": "f8",
    "Bit": "u1",
    "String": "u1",
}
_ARRAYS = ("DataArray", "Array")


def read(path: Path) -> RawMesh:
    return raw_mesh(_pieces(path), path)


def read_grid(path: Path) -> Piece:
    """The points, cells and arrays as the file has them."""
    return joined(_pieces(path))


def _pieces(path: Path) -> list[Piece]:
    file = _File(narrow(path.read_bytes()))
    return [file.piece(piece) for piece in file.root.findall("UnstructuredGrid/Piece")]


class _File:
    def __init__(self, data: bytes) -> None:
        self.root, self.appended = _split(data)
        kind = self.root.get("type", "")
        if self.root.tag != "VTKFile":
            raise InputError("not a VTK file: its XML does not start with VTKFile")
        if kind != "UnstructuredGrid":
            raise InputError(
                f"the file holds VTK's {quoted(kind)}, not an unstructured grid: ParaView's "
                "Append Datasets filter makes one"
            )
        self.encoding = Encoding(
            ">" if self.root.get("byte_order") == "BigEndian" else "<",
            "u8" if self.root.get("header_type", "").endswith("64") else "u4",
            self.root.get("compressor", ""),
        )
        self.is_raw = self.root.find("AppendedData[@encoding='raw']") is not None
        stored = self.root.iterfind(".//*[@format='appended'][@offset]")
        offsets = (count_of(array.attrib["offset"], "an offset") for array in stored)
        self.offsets = sorted(offsets)

    def piece(self, piece: Element) -> Piece:
        points = count_of(piece.get("NumberOfPoints", ""), "NumberOfPoints")
        cells = count_of(piece.get("NumberOfCells", ""), "NumberOfCells")
        if points == 0 or cells == 0:
            nothing = np.empty(0, dtype=np.int64)
            return Piece(np.empty((0, 3)), nothing, nothing, nothing)
        positions = _find(piece, "Points/DataArray", "points")
        width = _components(positions)
        if width not in (2, 3):
            raise InputError(f"the points have {width} coordinates")

        def integers(name: str, count: int) -> np.ndarray:
            array = _find(piece, f"Cells/DataArray[@Name='{name}']", f"cell {name}")
            return whole(self._values(array, count), f"the cells' {name}")

        ends = integers("offsets", cells)
        sizes = np.diff(ends, prepend=0)
        if (ends < 0).any() or (sizes < 0).any():
            raise InputError("the cells' offsets do not ascend")
        return Piece(
            self._values(positions, width * points).reshape(points, width),
            integers("types", cells),
            sizes,
            integers("connectivity", int(ends[-1])),
            self._scalars(piece, "PointData", points),
            self._scalars(piece, "CellData", cells),
        )

    def _scalars(self, piece: Element, section: str, count: int) -> dict[str, np.ndarray]:
        return {
            array.get("Name", ""): self._values(array, count, strings=True)
            for array in piece.iterfind(f"{section}/*")
            if array.tag in _ARRAYS and _components(array) == 1 and array.get("type") in _TYPES
        }

    def _values(self, array: Element, count: int, strings: bool = False) -> np.ndarray:
        with named_in_errors(f"the array {quoted(array.get('Name', 'Points'))}"):
            values = self._stored(array)
            if array.get("type") == "String" and strings:
                texts = values.tobytes().split(b"\0")[:-1]
                known = {text: decode(text) for text in set(texts)}
                values = np.array([known[text] for text in texts], dtype=object)
            # Bits are padded to whole bytes, and some writers leave nodes after the last cell.
            padded = array.get("type") == "Bit" or array.get("Name") == "connectivity"
            if len(values) < count or (len(values) > count and not padded):
                raise InputError(f"it has {len(values)} values, not {count}: is it cut short?")
        return values[:count]

    def _stored(self, array: Element) -> np.ndarray:
        kind, form = array.get("type", ""), array.get("format", "ascii")
        if kind not in _TYPES:
            raise InputError(f"the type {quoted(kind)} is not supported")
        dtype = np.dtype(_TYPES[kind])
        # Information keys may stand before or after the values.
        text = " ".join([array.text or "", *(child.tail or "" for child in array)]).encode()
        if form == "ascii":
            with np.errstate(over="ignore"):
                return all_numbers(text, "i1" if dtype.itemsize == 1 else dtype).astype(dtype)
        if form == "binary":
            data = self.encoding.unpack(from_base64(text), 0)
        elif form == "appended":
            data = self._appended(count_of(array.get("offset", ""), "its offset"))
        else:
            raise InputError(f"the format {quoted(form)} is not supported")
        stored = dtype.newbyteorder(self.encoding.byte_order)
        values = np.frombuffer(data, stored, len(data) // dtype.itemsize).astype(dtype)
        return np.unpackbits(values) if kind == "Bit" else values

    def _appended(self, offset: int) -> bytes:
        if self.is_raw:
            return self.encoding.unpack(self.appended, offset)
        following = bisect_right(self.offsets, offset)
        end = self.offsets[following] if following < len(self.offsets) else None
        return self.encoding.unpack(from_base64(self.appended[offset:end].partition(b"<")[0]), 0)


def _split(data: bytes) -> tuple[Element, bytes]:
    """The XML, and the appended data, which if raw are not XML."""
    appended = b""
    if found := re.search(rb"(<AppendedData[^<>]*>)\s*_", data):
        data, appended = data[: found.end(1)] + b"</AppendedData></VTKFile>", data[found.end() :]
    if data.startswith(b"# vtk DataFile"):
        raise InputError("this is a legacy VTK file: its name must end in .vtk")
    try:
        return fromstring(decode(data).lstrip()), appended
    except ParseError as error:
        raise InputError(f"cut short, or not a VTK XML file ({error})") from None


def _find(piece: Element, where: str, what: str) -> Element:
    found = piece.find(where)
    if found is None:
        raise InputError(f"the grid has no {what}")
    return found


def _components(array: Element) -> int:
    return count_of(array.get("NumberOfComponents") or "1", "NumberOfComponents")
