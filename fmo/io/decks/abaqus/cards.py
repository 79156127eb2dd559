"""A deck's text as cards: a keyword line with its data lines, included files put in place."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from fmo.errors import InputError
from fmo.io.meshes.scanner import MAX_BYTES
from fmo.io.text import decode, require_file
from fmo.runtime.memory import require_memory

MAX_DEPTH = 16
MAX_INCLUDES = 10_000
BYTES_PER_DECK_BYTE = 20

_STARRED_LINE = re.compile(r"\n[^\S\n]*\*([^\n]*)")
_NEXT_LINE = re.compile(r"\n([^\n]*)")
_FIELD = re.compile(r'(?:"[^"]*"|[^,])+')
# CalculiX allows a comma at the end of a keyword line, so what follows it may be data.
_PARAMETER = re.compile(
    r"\s*([a-z][\w -]*=|(generate|internal|unsorted|nlgeom|perturbation|direct|fixed|user"
    r"|follower|composite|nodal thickness|cyclic symmetry|small sliding)\s*(,|$))",
    re.IGNORECASE,
)
_DATA_FROM_FILE = ("NODE", "ELEMENT", "NSET", "ELSET", "AMPLITUDE")


def folded(name: str) -> str:
    """Keywords, parameters and names ignore case, blanks and quotation marks."""
    return "".join(name.replace('"', "").upper().split())


@dataclass(eq=False)
class Card:
    keyword: str  # folded
    options: dict[str, str]  # by folded name
    place: str  # such as "*SOLID SECTION on line 12 of mesh.inc"
    pieces: list[str] = field(default_factory=list)  # the data, between comments

    @property
    def text(self) -> str:
        return "\n".join(self.pieces)

    def rows(self) -> list[list[str]]:
        """The fields of each data line, without empty ones at its end."""
        lines = (line.strip().rstrip(", \t") for line in self.text.split("\n"))
        return [[word.strip() for word in line.split(",")] for line in lines if line]

    def option(self, name: str, default: str = "") -> str:
        return folded(self.options.get(name, default))

    def required(self, name: str) -> str:
        if not self.option(name):
            raise InputError(f"the parameter {name} is missing")
        return self.options[name]

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise type(error)(f"{self.place}: {error}") from None


class CardFile:
    """The cards of a deck, and the other files that they came from."""

    def __init__(self, path: Path) -> None:
        self.cards: list[Card] = []
        self.included: list[Path] = []
        self._folder = path.parent
        self._bytes = 0
        self._read([path])

    def _read(self, chain: list[Path]) -> None:
        """The last file of the chain, each of which includes the next."""
        text = "\n" + self._text(chain[-1])
        suffix = f" of {chain[-1].name}" if len(chain) > 1 else ""
        end = counted = number = 0
        while match := _STARRED_LINE.search(text, end):
            self._add_data(text[end : match.start()])
            line, end = match[1], match.end()
            if line.startswith("*"):
                continue
            number += text.count("\n", counted, end)
            counted = end
            lines = [line]
            while lines[-1].rstrip().endswith(",") and (more := _NEXT_LINE.match(text, end)):
                if not _PARAMETER.match(more[1]):
                    break
                lines.append(more[1])
                end = more.end()
            card = _card("".join(lines), f"on line {number}{suffix}")
            if card.keyword != "INCLUDE":
                self.cards.append(card)
            if card.keyword == "INCLUDE" or (
                card.keyword in _DATA_FROM_FILE and "INPUT" in card.options
            ):
                with card.named_in_errors():
                    path = self._find(card.required("INPUT"), chain)
                self._read([*chain, path])
        self._add_data(text[end:])

    def _add_data(self, text: str) -> None:
        if self.cards and text.strip():
            self.cards[-1].pieces.append(text)

    def _text(self, path: Path) -> str:
        size = path.stat().st_size
        self._bytes += size
        if self._bytes > MAX_BYTES:
            raise InputError(f"with its included files, the deck has over {MAX_BYTES:,} bytes")
        if size > 100_000:
            require_memory(BYTES_PER_DECK_BYTE * self._bytes, path.name)
        return decode(path.read_bytes())

    def _find(self, written: str, chain: list[Path]) -> Path:
        """The solvers look in the folder where they run, taken to be the deck's."""
        places = [
            folder / spelling
            for folder in (self._folder, chain[-1].parent)
            for spelling in (written, written.replace("\\", "/"))
        ]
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
        if path.stat().st_size:
            require_file(path)
        self.included.append(path)
        return path


def _card(line: str, where: str) -> Card:
    keyword, _, rest = line.partition(",")
    pairs = (word.partition("=") for word in _FIELD.findall(rest) if word.strip())
    options = {folded(name): value.strip().strip('"') for name, _, value in pairs}
    return Card(folded(keyword), options, f"*{' '.join(keyword.upper().split())[:40]} {where}")
