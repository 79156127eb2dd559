"""The lines that several commands print."""

import textwrap
from collections.abc import Iterable, Mapping

from fmo.runtime.console import say


def print_rows(rows: Mapping[str, str]) -> None:
    for label, text in rows.items():
        say(f"{label:<16} {text}".replace("\n", "\n" + 17 * " "))


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print_rows({"note": textwrap.fill(note, 83)})
