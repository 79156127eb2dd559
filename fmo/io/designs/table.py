"""Densities in a text table, as programs and spreadsheets save it."""

import csv
import re
import unicodedata
from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from fmo.arrays import Floats
from fmo.errors import InputError
from fmo.io.designs.ordering import Design, chosen_field, in_cell_order
from fmo.io.designs.placing import at_points, by_numbers
from fmo.problem.problem import Problem

_NUMBER_NAMES = ("element", "elem", "eid", "element_number", "element number", "element id")
_TRUTHS = {"true": 1.0, "false": 0.0}
_DECIMAL_COMMA = re.compile(r"-?(\d|\d+(?=.*%))(,\d+)?([eE][-+]?\d+)?\s*%?")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_UNIT = re.compile(r"\s*[(\[][^%]*[)\]]$")

Row = tuple[int, list[str]]  # a line's number, and its entries


def from_table(problem: Problem, text: str, axes: str | None, field: str | None) -> Design:
    rows = _rows(text, problem.elements)
    top = list(takewhile(lambda row: all(_number(entry) is None for entry in row[1]), rows))
    body = rows[len(top) :]
    if not body:
        raise InputError("it has no numbers")
    width = max(len(entries) for _, entries in body)
    headers = [entries for _, entries in top if len(entries) == width and all(entries[1:])]
    header = max(headers[::-1], key=lambda names: len(set(names)), default=None)
    if header is None or (width > 1 and field is None and len(body) == 1 < problem.elements):
        if field is not None:
            raise InputError(f"it has no header, so no column '{field}'")
        return _without_header(problem, _columns(body, range(width), width), axes)

    names = [_UNIT.sub("", name).lower() for name in header]
    for name in (name for name in names if name and names.count(name) > 1):
        raise InputError(f"it has two columns named '{name}'")
    own_axes = problem.geometry.axes if problem.geometry else ""
    has_points = width > 1 and bool(own_axes) and all(axis in names for axis in own_axes)
    key = next((name for name in names if name in _NUMBER_NAMES), None)
    labels = {"", key, *("xyz" if has_points else "")}
    name = chosen_field([each for each in names if each not in labels], field, "column")

    def columns(*wanted: str) -> Floats:
        return _columns(body, [names.index(each) for each in wanted], width)

    values = columns(name)[:, 0] / (100 if "%" in name and "%" not in "".join(body[0][1]) else 1)
    if axes is not None and (has_points or key):
        raise InputError("'axes' does not apply to a table that names its cells")
    if has_points:
        density, match = at_points(problem, columns(*own_axes), values), "position"
    elif key:
        density, match = by_numbers(problem, columns(key)[:, 0], values), "number"
    else:
        _require_unsorted(names, name, body, width)
        return in_cell_order(problem, values, axes)
    return Design(density, f"the densities are its '{name}', matched to the cells by {match}")


def _without_header(problem: Problem, table: Floats, axes: str | None) -> Design:
    rows, width = table.shape
    if rows != problem.elements or width == 1:
        return in_cell_order(problem, table, axes)
    if problem.geometry and width == problem.geometry.dimension + 1 and axes is None:
        reading = "the last column was taken as the densities, and the others as the cells' centres"
        return Design(at_points(problem, table[:, :-1], table[:, -1]), reading)
    raise InputError(
        f"it has {width} columns and no header: name them, with 'density' and either 'element' or "
        "the coordinates x, y and z"
    )


def _require_unsorted(names: list[str], density: str, body: list[Row], width: int) -> None:
    """Other columns may say where the cells are, in words that are not understood here."""
    for column, name in enumerate(names):
        counts = [
            _number(entries[column]) if len(entries) == width else None for _, entries in body
        ]
        if name == density or all(count is None for count in counts):
            continue
        if counts not in ([*range(len(body))], [*range(1, len(body) + 1)]):
            raise InputError(
                f"its column '{name}' may say which cell a row is for: name that column 'element', "
                "give the cells' centres as x, y and z, or keep the densities alone"
            )


def _rows(text: str, cells: int) -> list[Row]:
    """Without empty rows and columns, or comments. A comment at the top may be the header."""
    if not text.isascii():
        text = "".join(char for char in text if unicodedata.category(char) != "Cf")
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    stated = lines and re.fullmatch(r'"?sep=(.)"?', lines[0][1], re.IGNORECASE)
    lines = lines[1:] if stated else lines
    top = len(list(takewhile(lambda line: not re.match(r"[\s\"',;|]*[-+.]?\d", line[1]), lines)))
    lines = [
        (number, line.lstrip("# ") if line.startswith("#") else line)
        for index, (number, line) in enumerate(lines)
        if not line.startswith("#") or index < top
    ]
    data = [line for _, line in lines[top:] or lines]
    delimiter = stated[1] if stated else _delimiter(data, cells)
    texts = (" ".join(line.split()) if delimiter == " " else line for _, line in lines)
    parsed = (_entries(line, delimiter) for line in texts)
    rows = [
        (number, [entry.strip(" \t'") for entry in entries])
        for (number, _), entries in zip(lines, parsed, strict=True)
    ]
    used = sorted({column for _, entries in rows for column, entry in enumerate(entries) if entry})
    return [
        (number, [entries[column] for column in used if column < len(entries)])
        for number, entries in rows
        if any(entries)
    ]


def _entries(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"not a table ({error})") from None


def _delimiter(lines: list[str], cells: int) -> str:
    """Commas come last, as they may be decimal ones."""
    sample = "\n".join(lines[:50])
    for delimiter in ";\t|":
        if delimiter in sample:
            return delimiter
    if len(lines) == cells and all(_DECIMAL_COMMA.fullmatch(line.strip()) for line in lines):
        return ";"
    return " " if re.search(r"\d +[-+.]?\d", sample) else ","


def _columns(body: list[Row], columns: Sequence[int], width: int) -> Floats:
    table = np.empty((len(body), len(columns)))
    for row, (line, entries) in zip(table, body, strict=True):
        if len(entries) != width:
            raise InputError(f"line {line} has {len(entries)} entries, and others have {width}")
        for place, column in enumerate(columns):
            if (value := _number(entries[column])) is None:
                raise InputError(f"line {line}: {entries[column][:40]!r} is not a number")
            row[place] = value
    return table


def _number(entry: str) -> float | None:
    digits = entry.removesuffix("%").rstrip().replace(",", ".").replace("D", "e")
    if _NUMBER.fullmatch(digits):
        return float(digits) / (100 if entry.endswith("%") else 1)
    return _TRUTHS.get(entry.lower())
