"""The text of a deck, with its included files in place, and its two parts."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from fmo.errors import InputError, named_in_errors
from fmo.io.decks.includes import DeckFiles
from fmo.io.meshes.scanner import narrow
from fmo.io.text import decode

_BYTES_PER_FILE_BYTE = 12
_CHUNK_BYTES = 1 << 22
# A quoted name may go on over several lines.
_INCLUDE = re.compile(rb"""\n[ \t]*INCLUDE\b[ \t,]*(?:'([^']*)'|"([^"]*)"|([^\n$]*))""", re.I)
_GRID = re.compile(rb"\n[ \t]*GRID[\s,*]", re.I)
_BEGIN = re.compile(rb"\n[ \t]*BEGIN[ \t]+BULK[ \t]*(?:\$[^\n]*)?(?=\n|\Z)", re.I)


class Stretch(NamedTuple):
    """Consecutive lines of one file."""

    file: str  # empty for the main file
    first_line: int
    text: bytes

    def lines(self) -> Iterator[tuple[int, bytes]]:
        """In capitals, a chunk at a time, since a list of all lines is bulky."""
        start, number = 0, self.first_line
        while start < len(self.text):
            end = self.text.find(b"\n", start + _CHUNK_BYTES)
            end = len(self.text) if end < 0 else end
            lines = self.text[start:end].upper().split(b"\n")
            yield from enumerate(lines, number)
            start, number = end + 1, number + len(lines)

    def part(self, start: int, end: int | None = None) -> "Stretch":
        first_line = self.first_line + self.text.count(b"\n", 0, start)
        return Stretch(self.file, first_line, self.text[start:end])


def describe_line(file: str, line: int) -> str:
    return f"line {line} of {file}" if file else f"line {line}"


class Source:
    def __init__(self, path: Path) -> None:
        self.stretches: list[Stretch] = []
        self.files = DeckFiles(_BYTES_PER_FILE_BYTE)
        self._add([path])

    def parts(self) -> tuple[list[Stretch], list[Stretch]]:
        """The control lines and the bulk data. A file without BEGIN BULK is all bulk data."""
        if not any(_GRID.search(stretch.text) for stretch in self.stretches):
            is_abaqus = b"\n*NODE" in self.stretches[0].text.upper()
            advice = "; an Abaqus or CalculiX deck's name must end in .inp" * is_abaqus
            raise InputError(f"not a Nastran mesh: it has no GRID card{advice}")
        for index, stretch in enumerate(self.stretches):
            if found := _BEGIN.search(stretch.text):
                control = [*self.stretches[:index], stretch.part(0, found.start())]
                return control, [stretch.part(found.end()), *self.stretches[index + 1 :]]
        return [], self.stretches

    def _add(self, chain: list[Path]) -> None:
        """The last file of the chain, each of which includes the next."""
        text = narrow(self.files.read(chain[-1])).rstrip(b"\x1a\0")
        # Line 0 is empty, so that the patterns find every line by the break before it.
        text = b"\n" + text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        name, start, line = chain[-1].name if chain[1:] else "", 0, 0
        for found in _INCLUDE.finditer(text):
            self.stretches.append(Stretch(name, line, text[start : found.start()]))
            place = describe_line(name, line + text.count(b"\n", start, found.start()) + 1)
            written = b"".join(map(bytes.strip, found[found.lastindex or 0].split(b"\n")))
            with named_in_errors(f"INCLUDE on {place}"):
                other = self.files.find(decode(written), [chain[-1].resolve(), chain[0]], chain)
            self._add([*chain, other])
            start, line = found.end(), line + text.count(b"\n", start, found.end())
        self.stretches.append(Stretch(name, line, text[start:]))
