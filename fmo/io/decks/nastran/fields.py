"""The fields of cards, as numbers. Field 0 is the one after the card's name."""

import re
from array import array
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fmo.arrays import Booleans, Floats, Integers
from fmo.errors import InputError
from fmo.io.decks.nastran.source import describe_line
from fmo.io.meshes.scanner import quoted
from fmo.runtime.capacity import LARGEST

_LONGEST_FIELD = 32
_CHUNK_FIELDS = 1 << 18
_INTEGER = re.compile(rb"[+-]?\d{1,18}")
# 1.5-3 and 1.5D-3 both mean 1.5E-3.
_REAL = re.compile(rb"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[ED]([+-]?\d+)|([+-]\d+))?")


def is_integer(word: bytes) -> bool:
    return _INTEGER.fullmatch(word) is not None


class Card(NamedTuple):
    name: str
    fields: list[bytes]
    file: str
    line: int

    @property
    def place(self) -> str:
        return f"{self.name} on {describe_line(self.file, self.line)}"

    def word(self, index: int) -> bytes:
        return self.fields[index].strip() if index < len(self.fields) else b""

    def words(self, start: int) -> list[bytes]:
        """Those from this field on that are not blank."""
        return [word for field in self.fields[start:] if (word := field.strip())]

    def integer(self, index: int, default: int | None = None) -> int:
        word = self.word(index)
        return default if not word and default is not None else self.as_integer(word)

    def real(self, index: int, default: float = 0.0) -> float:
        return self.as_real(word) if (word := self.word(index)) else default

    def components(self, index: int) -> list[int]:
        """The digits 1 to 6 as axes 0 to 5."""
        word = self.word(index)
        if word.strip(b"0123456 "):
            raise self._misplaced(word, "a list of the digits 1 to 6")
        return [axis for axis in range(6) if b"123456"[axis] in word]

    def as_integer(self, word: bytes) -> int:
        if not is_integer(word):
            raise self._misplaced(word, "a whole number")
        return int(word)

    def as_real(self, word: bytes) -> float:
        if found := _REAL.fullmatch(word):
            value = float(found[1] + b"E" + (found[2] or found[3] or b"0"))
            if abs(value) <= LARGEST:
                return value
        raise self._misplaced(word, f"a number up to {LARGEST:g}" if found else "a number")

    def _misplaced(self, word: bytes, expected: str) -> InputError:
        if word.startswith((b"=", b"*")):
            return InputError(f"{self.place}: replication must have = in the first field")
        found = quoted(word) if word else "a blank field"
        return InputError(f"{self.place}: found {found} where {expected} belongs")


class CardTable:
    """The first fields of all cards with one name, kept compactly and read a column at a time."""

    def __init__(self, name: str, width: int) -> None:
        self.name, self.width = name, width
        self.files: list[str] = []
        self.lines = array("q")
        self._blank = [b""] * width
        self._pending: list[bytes] = []
        self._chunks: list[np.ndarray] = []

    def __len__(self) -> int:
        return len(self.lines)

    def add(self, fields: list[bytes], file: str, line: int) -> None:
        self._pending += fields[: self.width]
        self._pending += self._blank[len(fields) :]
        self.files.append(file)
        self.lines.append(line)
        if len(self._pending) > _CHUNK_FIELDS:
            self._pack()

    @cached_property
    def fields(self) -> np.ndarray:
        """(cards, width), once all have been added."""
        self._pack()
        chunks, self._chunks = self._chunks, []
        return np.concatenate(chunks).reshape(-1, self.width)

    def card(self, row: int | np.integer) -> Card:
        return Card(self.name, self.fields[row].tolist(), self.files[row], self.lines[row])

    def given(self, column: int) -> Booleans:
        return self.fields[:, column] != b""

    def unsigned(self, column: int) -> Integers:
        """The fields that are plain digits as numbers, and −1 for the others."""
        words = self.fields[:, column].copy()
        values = np.zeros(len(self), dtype=np.int64)
        for digits in words.view(np.uint8).reshape(-1, words.itemsize).T:
            np.copyto(values, 10 * values + (digits & 15), where=digits != 0)
        return np.where(np.strings.isdigit(words) & (np.strings.str_len(words) < 19), values, -1)

    def integers(self, column: int, default: int | Integers | None = None) -> Integers:
        values = self.unsigned(column)
        others = values < 0
        if default is not None:
            values = np.where(others, default, values)
            others &= self.given(column)
        for row in np.flatnonzero(others):
            values[row] = self.card(row).integer(column)
        return values

    def reals(self, column: int, default: float | Floats = 0.0) -> Floats:
        values, rows = np.zeros(len(self)) + default, np.flatnonzero(self.given(column))
        text = b" ".join(self.fields[rows, column].tolist()).replace(b"D", b"E")
        is_plain = b"_" not in text and b" E" not in b" " + text
        for sign in (b"+", b"-"):
            # An E goes before each sign, and comes off again where it is not wanted.
            text = (b" " + text).replace(sign, b"E" + sign).replace(b"EE" + sign, b"E" + sign)
            text = text.replace(b" E" + sign, b" " + sign)
        try:
            found = np.array(text.split(), dtype=np.float64)
        except ValueError:
            found = np.empty(0)
        if len(found) == len(rows) and (np.abs(found) <= LARGEST).all() and is_plain:
            values[rows] = found
        else:
            values[rows] = [self.card(row).real(column) for row in rows]
        return values

    def vectors(self, column: int) -> Floats:
        return np.column_stack([self.reals(column + axis) for axis in range(3)])

    def _pack(self) -> None:
        # One long field would widen them all. It becomes a word that is no number.
        words = self._pending
        if (longest := max(map(len, words), default=0)) > _LONGEST_FIELD:
            longest = _LONGEST_FIELD + 3
            words = [word.strip() for word in words]
            words = [
                word[:_LONGEST_FIELD] + b"..." * (len(word) > _LONGEST_FIELD) for word in words
            ]
        packed = np.strings.strip(np.array(words, dtype=f"S{max(longest, 1)}"))
        self._chunks.append(packed.astype(f"S{np.strings.str_len(packed).max(initial=1)}"))
        self._pending = []
