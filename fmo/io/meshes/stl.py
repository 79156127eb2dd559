"""STL files, as text or binary."""

import re
from pathlib import Path

import numpy as np

from fmo.arrays import Floats
from fmo.errors import InputError, named_in_errors
from fmo.io.meshes.scanner import MAX_BYTES, all_numbers, narrow
from fmo.io.text import require_file
from fmo.mesh.domains.closed_surface import ClosedSurface, closed_surface
from fmo.runtime.memory import require_memory

_HEADER_BYTES = 84
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_VERTEX = re.compile(rb"vertex((?:\s+\S+){3})")
_BYTES_PER_FILE_BYTE = 20


def read_surface(path: Path) -> ClosedSurface:
    """The normals in the file are not used, only the order of each triangle's corners."""
    require_memory(_BYTES_PER_FILE_BYTE * require_file(path, MAX_BYTES), str(path))
    with named_in_errors(path):
        return closed_surface(_triangles(path.read_bytes()), str(path))


def _triangles(data: bytes) -> Floats:
    # Many binary files start with "solid" too, so the length decides. Some end in padding.
    count = int.from_bytes(data[80:_HEADER_BYTES], "little")
    spare = len(data) - _HEADER_BYTES - count * _FACET.itemsize
    if not 0 <= spare < _FACET.itemsize:
        text = narrow(data).lower().rstrip(b"\0\x1a")
        if b"\0" not in text and text.lstrip().startswith((b"solid", b"facet")):
            return _from_text(text)
        if spare < 0 or any(data[len(data) - spare :]):
            raise InputError(
                f"not an STL file, or cut short: it is not text that starts with 'solid', and "
                f"{len(data):,} bytes do not fit the {count:,} triangles of a binary one"
            )
    with np.errstate(invalid="ignore"):
        return np.frombuffer(data, _FACET, count, _HEADER_BYTES)["corners"].astype(np.float64)


def _from_text(text: bytes) -> Floats:
    # A solid's name may hold any word.
    text = re.sub(rb"solid(?:(?!facet\s+normal)[^\r\n])*", b"", text)
    values = all_numbers(b" ".join(_VERTEX.findall(text)), float)
    if len(values) != 9 * text.count(b"endfacet"):
        raise InputError("its facets do not have three vertices each: is the file cut short?")
    return values.reshape(-1, 3, 3)
