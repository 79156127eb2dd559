"""The files of a deck: where included ones are found, and the limits on them all."""

import os
from collections.abc import Sequence
from pathlib import Path

from fmo.errors import InputError
from fmo.io.meshes.scanner import MAX_BYTES
from fmo.io.text import require_file
from fmo.runtime.memory import require_memory

MAX_DEPTH = 16
MAX_INCLUDES = 10_000


class DeckFiles:
    def __init__(self, memory_per_byte: int) -> None:
        self.included: list[Path] = []
        self._memory_per_byte = memory_per_byte
        self._bytes = 0

    def read(self, path: Path) -> bytes:
        size = require_file(path) if path.stat().st_size else 0
        self._bytes += size
        if self._bytes > MAX_BYTES:
            raise InputError(f"with its included files, the deck has over {MAX_BYTES:,} bytes")
        if size > 100_000:
            require_memory(self._memory_per_byte * self._bytes, path.name)
        return path.read_bytes()

    def find(self, written: str, beside: Sequence[Path], chain: Sequence[Path]) -> Path:
        """Beside the first of these files that has it. In the chain, each includes the next."""
        spellings = (written, written.replace("\\", "/"))
        places = [file.parent / spelling for file in beside for spelling in spellings]
        # Path.is_file raises on odd names.
        path = next((place for place in places if os.path.isfile(place)), None)  # noqa: PTH113
        if path is None:
            raise InputError(f"no such file: {str(places[0])[:300]!r}")
        if any(path.samefile(outer) for outer in chain):
            raise InputError(f"{path.name} includes itself")
        if len(chain) > MAX_DEPTH:
            raise InputError(f"files are included more than {MAX_DEPTH} deep")
        if len(self.included) == MAX_INCLUDES:
            raise InputError(f"more than {MAX_INCLUDES:,} files are included")
        self.included.append(path)
        return path
