"""The numbers in data lines: one at a time, or millions at once."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.errors import InputError
from fmo.runtime.capacity import LARGEST

MAX_LABEL = 2**40 - 1  # the largest number of a node or an element

_CHUNK = 1 << 21
# Fortran also writes 1.5D3, and 1.5+3.
_NUMBER = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[ed]([+-]?\d+)|([+-]\d+))?", re.I | re.A)
_SEPARATORS = b", \t\n\v\f"
_TO_PLAIN = bytes.maketrans(b"dD" + _SEPARATORS, b"ee" + b" " * len(_SEPARATORS))


def number(word: str) -> float:
    """An empty field is zero."""
    match = _NUMBER.fullmatch(word.strip() or "0")
    if match is None:
        raise InputError(f"{word[:40]!r} is not a number")
    value = float(f"{match[1]}e{match[2] or match[3] or 0}")
    if abs(value) > LARGEST:
        raise InputError(f"{word[:40]} is beyond {LARGEST:g}")
    return value


def numbers(row: Sequence[str], count: int) -> Floats:
    """The first fields of a line, with zeros for missing ones."""
    return np.array([number(word) for word in [*row, *[""] * count][:count]])


def is_label(word: str) -> bool:
    return word.isascii() and word.isdigit() and len(word) <= 12


def freedoms(row: Sequence[str]) -> range:
    """The degrees of freedom from a first to an optional last one, counted from 0."""
    first, last = [*row, "", ""][:2]
    if not is_label(first) or not is_label(last or first):
        raise InputError(f"{', '.join(row[:2])[:40]!r} are not degrees of freedom")
    if int(last or first) < int(first):
        raise InputError(f"the degrees of freedom {first} to {last} run backwards")
    return range(int(first) - 1, int(last or first))


def labels(values: Floats) -> Integers:
    for value in values[(values != np.rint(values)) | (values < 0) | (values > MAX_LABEL)][:1]:
        raise InputError(f"{value:g} is not the number of a node or an element")
    return values.astype(np.int64)


class Table(NamedTuple):
    """The fields that are not empty, in the order of the text."""

    values: Floats
    columns: Integers  # from 0 in each line
    counts: Integers  # the number of values in each line that has any

    def padded(self, width: int) -> Floats:
        """The first columns (lines, width), with zeros for empty fields."""
        lines = np.repeat(np.arange(len(self.counts)), self.counts)
        kept = self.columns < width
        rows = np.zeros((len(self.counts), width))
        rows[lines[kept], self.columns[kept]] = self.values[kept]
        return rows


def table(text: str) -> Table:
    parts = [_table(chunk.encode("ascii", errors="replace")) for chunk in _chunks(text)]
    return Table(*map(np.concatenate, zip(*parts, strict=True)))


def _chunks(text: str) -> Iterator[str]:
    """Whole lines, after a line feed, and few enough to keep the work arrays in the cache."""
    start = 0
    while (end := text.find("\n", start + _CHUNK)) >= 0:
        yield "\n" + text[start:end]
        start = end
    yield "\n" + text[start:]


def _table(data: bytes) -> Table:
    plain = data.translate(_TO_PLAIN)
    characters = np.frombuffer(data, dtype=np.uint8)
    blank = np.frombuffer(plain, dtype=np.uint8) == ord(" ")
    starts = np.flatnonzero(blank[:-1] & ~blank[1:]) + 1
    line_feeds = np.flatnonzero(characters == ord("\n"))
    commas = np.cumsum(characters == ord(","), dtype=np.int32)
    lines = np.searchsorted(line_feeds, starts) - 1
    columns = commas[starts] - commas[line_feeds[lines]]
    for start in starts[:-1][(np.diff(lines) == 0) & (np.diff(columns) == 0)][:1]:
        word = re.split(rb"[,\n]", data[start : start + 40])[0].decode()
        raise InputError(f"{word!r} is not a number: separate fields by commas")
    counts = np.bincount(lines)
    return Table(_values(data, plain, len(starts)), columns, counts[counts > 0])


def _values(data: bytes, plain: bytes, count: int) -> Floats:
    if count and not plain.translate(None, b"0123456789+-.eE "):
        try:
            values = np.loadtxt([plain.decode()], ndmin=1, comments=None)
        except ValueError:
            pass  # Word by word, a rare spelling is read and a wrong one is named.
        else:
            if np.abs(values).max() <= LARGEST:
                return values
    words = data.replace(b",", b" ").split()
    return np.array([number(word.decode()) for word in words], dtype=np.float64)
