"""A line's fields: free, small or large, and replicated from the line before."""

import re
from collections.abc import Iterator, Sequence
from struct import Struct

from fmo.errors import InputError
from fmo.io.decks.nastran.fields import Card, is_integer
from fmo.io.decks.nastran.source import Stretch, describe_line

# The first field, the data fields, the continuation marker, and the line's number.
Line = tuple[bytes, Sequence[bytes], bytes, int]

_SMALL, _LARGE = Struct("8x" + "8s" * 8).unpack_from, Struct("8x" + "16s" * 4).unpack_from
_NUMBER = re.compile(rb"-?[\d.]|\+\d*\.")
_MARKER = re.compile(rb"[+*](?:$|[^\d.(])")
_REPEAT = re.compile(rb"=\(?(\d{1,9})\)?")
# Looking for a byte by its number is several times faster than looking for a string of one.
_DOLLAR, _COMMA, _TAB, _STAR, _EQUALS, _BLANK = b"$,\t*= "
_MAX_REPLICAS = 100_000


class Splitter:
    def __init__(self) -> None:
        self.replicas = 0

    def lines(self, stretch: Stretch) -> Iterator[Line]:
        last: Line = (b"", [], b"", 0)
        rule: Line | None = None
        for number, text in stretch.lines():
            if _DOLLAR in text:
                text = text.partition(b"$")[0]
            if not text or text.isspace() or text[0] in b"#/" or text.strip() == b"&":
                continue
            if last[0] == b"DEQATN" and text[:8].isspace():
                continue  # an equation's commas separate no fields
            line = _split(text, number)
            if _EQUALS not in line[0] or line[0][0] != _EQUALS:
                last, rule = line, None
                yield line
                continue
            repeat = _REPEAT.fullmatch(line[0])
            rule = rule if repeat and not b"".join(line[1]).strip() else line
            self.replicas += (count := int(repeat[1]) if repeat else 1)
            if rule is None or not last[0][:1].isalpha() or self.replicas > _MAX_REPLICAS:
                raise InputError(
                    f"{describe_line(stretch.file, number)}: replication needs a card of one line "
                    f"before it, and may make {_MAX_REPLICAS:,} cards"
                )
            for _ in range(count):
                card = Card(last[0].decode(errors="replace"), list(last[1]), stretch.file, number)
                last = (last[0], _replica(card, rule[1]), b"", number)
                yield last


def _split(text: bytes, number: int) -> Line:
    if _COMMA in text[:72] and text[:6] != b"DEQATN":
        return _split_free(text, number)
    if _TAB in text:
        text = text.expandtabs(8)
    head = text[:8].strip()
    fields = (_LARGE if _STAR in head else _SMALL)(text.ljust(72))
    return head, fields, text[72:80], number


def _split_free(text: bytes, number: int) -> Line:
    fields = text.split(b",")
    while len(fields) > 10 and not fields[-1].strip():
        fields.pop()  # commas after the marker's field
    head, last = fields.pop(0).strip(), fields[-1].strip()
    if _BLANK in head and len(words := head.split()) == 2 and words[1].isdigit():
        head, fields = words[0], [words[1], *fields]  # a blank may stand for the first comma
    # A long line may run on past the marker's field, so a number there is data.
    if len(fields) == (5 if _STAR in head else 9):
        has_marker = not _NUMBER.match(last)
    else:
        has_marker = last[:1] in (b"+", b"*") and bool(_MARKER.match(last))
    return head, fields, fields.pop().strip() if has_marker else b"", number


def _replica(card: Card, rule: Sequence[bytes]) -> list[bytes]:
    """= copies a field, == copies all the rest, and *x or *(x) adds x."""
    fields: list[bytes] = []
    for index, word in enumerate(map(bytes.strip, rule)):
        if word == b"==":
            return fields + card.fields[index:]
        if word.startswith(b"*"):
            step = word[1:].strip(b"()")
            if is_integer(step) and is_integer(card.word(index) or b"0"):
                word = b"%d" % (card.integer(index, 0) + int(step))
            else:
                word = b"%.16E" % (card.real(index) + card.as_real(step))
        fields.append(card.word(index) if word == b"=" else word)
    return fields
