"""The bulk data's lines joined into cards, and sorted by name."""

import re
from collections.abc import Iterable, Iterator

from fmo.errors import InputError
from fmo.io.decks.nastran.fields import Card, CardTable
from fmo.io.decks.nastran.lines import Line, Splitter
from fmo.io.decks.nastran.source import Stretch, describe_line
from fmo.io.meshes.scanner import quoted

_NAME = re.compile(rb"[A-Z][A-Z0-9_]{0,15}")
_MAX_NAMES = 1000


class Bulk:
    """The cards by name: whole if they are `listed`, and otherwise as tables of some width."""

    def __init__(self, widths: dict[str, int], listed: Iterable[str]) -> None:
        self.widths = widths
        self.tables: dict[str, CardTable] = {}
        self.lists: dict[str, list[Card]] = {name: [] for name in listed}
        self.has_end = False
        self.after_end = ""  # where cards follow an included file's ENDDATA

    def table(self, name: str) -> CardTable:
        return self.tables.get(name) or CardTable(name, self.widths.get(name, 2))

    def cards(self, *names: str) -> list[Card]:
        return [card for name in names for card in self.lists[name]]

    def numbered(self, *names: str) -> dict[int, Card]:
        """Cards that each define a number, which only an identical card may define again."""
        found: dict[int, Card] = {}
        for card in self.cards(*names):
            first = found.setdefault(card.integer(0), card)
            if (first.name, first.words(0)) != (card.name, card.words(0)):
                raise InputError(f"{card.place} has the number of {first.place}")
        return found

    def read(self, stretches: list[Stretch]) -> None:
        names: dict[bytes, str] = {}
        for head, fields, file, line in self._joined(stretches):
            name = names.get(head) or names.setdefault(head, _name(head, file, line))
            if name in self.lists:
                self.lists[name].append(Card(name, fields, file, line))
                continue
            if name not in self.tables:
                if len(self.tables) >= _MAX_NAMES:
                    raise InputError(f"not Nastran bulk data: it has over {_MAX_NAMES} card names")
                self.tables[name] = self.table(name)
            self.tables[name].add(fields, file, line)

    def _joined(self, stretches: list[Stretch]) -> Iterator[tuple[bytes, list[bytes], str, int]]:
        """Each card's first field, its data with those of its continuations, and its place."""
        card: tuple[bytes, list[bytes], str, int] | None = None
        awaited, unanswered, strays = b"", set(), {}
        for file, (head, fields, marker, number) in self._lines(stretches):
            continues = not head or head[0] in b"+*"
            label = head[1:].strip() if continues else b""
            if label != awaited:
                unanswered.add(awaited)
                strays[label] = (file, number)
            awaited = marker and marker[1:].strip()
            if continues and card:
                # A line of small fields starts a new row of eight, even after half a row.
                if len(card[1]) % 8:
                    card[1].extend([b""] * (-len(card[1]) % (4 if head[:1] == b"*" else 8)))
                card[1].extend(fields)
                continue
            if card:
                yield card
            card = (head, list(fields), file, number)
        if card:
            yield card
        for label in sorted((unanswered | {awaited}) & strays.keys() - {b""}):
            place = describe_line(*strays[label])
            raise InputError(f"the continuation on {place} must directly follow its card")

    def _lines(self, stretches: list[Stretch]) -> Iterator[tuple[str, Line]]:
        """Up to ENDDATA. A mesher ends its file so, and then what includes it is cut off."""
        splitter, ended_in = Splitter(), None
        for stretch in stretches:
            for line in splitter.lines(stretch):
                if line[0][:7] == b"ENDDATA":
                    self.has_end = True
                    if not stretch.file:
                        return
                    ended_in = stretch.file
                    break
                if line[0] == b"BEGIN BU" and b"".join(line[1]).strip() == b"LK":
                    continue  # an included mesh may have its own
                if ended_in:
                    self.after_end = describe_line(stretch.file, line[3])
                    return
                yield stretch.file, line


def _name(head: bytes, file: str, line: int) -> str:
    name, place = head.rstrip(b"* "), describe_line(file, line)
    if _NAME.fullmatch(name):
        return name.decode()
    if name.startswith(b"BEGIN"):
        raise InputError(f"BEGIN on {place}: superelements and modules are not supported")
    advice = "separate fields by commas or align them in 8 columns, and put BEGIN BULK before them"
    raise InputError(f"{place} starts with {quoted(head)}, which is no Nastran card: {advice}")
