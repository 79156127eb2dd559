"""What a section finds: rows of the table of targets, and tables of detail."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from benchmarks.store import NotMeasured


class Missed(Exception):
    """A run failed in a way that misses its target, whatever its time."""


@dataclass
class Row:
    measure: str
    target: str
    measured: str = ""
    met: bool | None = None


@dataclass
class Table:
    title: str
    header: tuple[str, ...]
    lines: list[tuple[str, ...]] = field(default_factory=list)


@dataclass
class Report:
    rows: list[Row] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)

    @contextmanager
    def row(self, measure: str, target: str) -> Iterator[Row]:
        """A row to fill in, which says so itself if a measurement is missing."""
        self.rows.append(row := Row(measure, target))
        try:
            yield row
        except NotMeasured as reason:
            row.measured = f"not measured: {reason}"
        except Missed as reason:
            row.measured, row.met = str(reason), False

    def table(self, title: str, *header: str) -> list[tuple[str, ...]]:
        self.tables.append(Table(title, header))
        return self.tables[-1].lines
