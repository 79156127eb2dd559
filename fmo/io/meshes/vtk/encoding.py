"""The binary data of a .vtu file: base64, a header of sizes, and compressed blocks."""

import binascii
import lzma
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from fmo.errors import InputError
from fmo.io.meshes.scanner import ByteOrder, Scanner, quoted
from fmo.runtime.memory import require_memory

_LZ4_MOST_RATIO = 256
_new_lzma = partial(lzma.LZMADecompressor, memlimit=1 << 28)  # its strongest preset needs 65 MB
# Reading needs several times the arrays' size. Below this size the check costs more than it saves.
_COPIES, _SMALL_BYTES = 8, 1 << 24


def from_base64(text: bytes) -> bytes:
    """A header and its data are often encoded apart, so padding may stand in the middle."""
    parts = b"".join(text.split()).split(b"=")
    try:
        return b"".join(binascii.a2b_base64(part + b"==") for part in parts if part)
    except binascii.Error:
        raise InputError("its base64 text is damaged") from None


@dataclass
class Encoding:
    byte_order: ByteOrder
    header_type: str
    compressor: str
    unpacked: int = 0  # bytes so far

    def unpack(self, data: bytes, position: int) -> bytes:
        """The bytes of the array that starts at `position`."""
        scanner = Scanner(data, position, self.byte_order)
        [count] = scanner.integers(1, self.header_type)
        if not self.compressor:
            # Some writers count the header too. The caller checks the length.
            return data[scanner.position : scanner.position + count]
        if self.compressor not in _COMPRESSORS:
            raise InputError(f"the compressor {quoted(self.compressor)} is not supported")
        if count == 0:
            return b""
        full, last, *stored = scanner.integers(2 + count, self.header_type)
        sizes = [full] * (count - 1) + [last or full]
        self.unpacked += sum(sizes)
        if self.unpacked > _SMALL_BYTES:
            require_memory(_COPIES * self.unpacked, "unpacking it")
        blocks = []
        for packed, size in zip(stored, sizes, strict=True):
            blocks.append(_COMPRESSORS[self.compressor](scanner.take(packed), size))
            if len(blocks[-1]) != size:
                raise InputError("its compressed data are damaged")
        return b"".join(blocks)


# Each gives at most one byte more than `size`, and nothing for a damaged block.
def _streamed(new_stream: Callable[[], Any], block: bytes, size: int) -> bytes:
    stream = new_stream()
    try:
        data = stream.decompress(block, size + 1)
    except (zlib.error, lzma.LZMAError):
        return b""
    return data if stream.eof else b""


def _lz4(block: bytes, size: int) -> bytes:
    import lz4.block

    if size > min(_LZ4_MOST_RATIO * len(block), 2**31 - 1):
        return b""
    try:
        return lz4.block.decompress(block, uncompressed_size=size)
    except lz4.block.LZ4BlockError:
        return b""


_COMPRESSORS: dict[str, Callable[[bytes, int], bytes]] = {
    "vtkZLibDataCompressor": partial(_streamed, zlib.decompressobj),
    "vtkLZMADataCompressor": partial(_streamed, _new_lzma),
    "vtkLZ4DataCompressor": _lz4,
}
