"""Parts, instances and local systems: each card gets a scope, and each node a place."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from fmo.errors import InputError, named_in_errors
from fmo.io.decks.abaqus.cards import BYTES_PER_DECK_BYTE, Card, folded
from fmo.io.decks.abaqus.fields import numbers
from fmo.io.decks.frames import Frame, axes_through, unit
from fmo.io.meshes.scanner import MAX_BYTES
from fmo.runtime.memory import require_memory

_MAX_COPIED_CARDS = 1_000_000


@dataclass(eq=False)
class Scope:
    """An instance, with its own numbers and names. Scope 0 is all that is outside instances."""

    index: int
    name: str = ""
    frame: Frame = field(default_factory=Frame)
    cards: list[Card] = field(default_factory=list)


def scopes_of(cards: Iterable[Card]) -> list[Scope]:
    top = Scope(0)
    scopes, target = [top], top.cards
    parts: dict[str, tuple[str, list[Card]]] = {}
    instances: dict[str, tuple[Card, Scope]] = {}
    for card in cards:
        if card.keyword in ("ENDPART", "ENDINSTANCE", "ASSEMBLY", "ENDASSEMBLY", "STEP"):
            target = top.cards
        elif card.keyword in ("PART", "INSTANCE"):
            name, target = card.options.get("NAME", ""), []
            with named_in_errors(card.place):
                if folded(name) in (parts if card.keyword == "PART" else instances):
                    raise InputError(f"the name {name!r} is used twice")
                if card.keyword == "PART":
                    parts[folded(name)] = name, target
                else:
                    scopes.append(Scope(len(scopes), name, _placement(card), target))
                    instances[folded(name)] = card, scopes[-1]
        target.append(card)
    if not instances:
        return [
            top,
            *(Scope(i, name, cards=own) for i, (name, own) in enumerate(parts.values(), 1)),
        ]
    _copy_parts({key: own for key, (_, own) in parts.items()}, list(instances.values()))
    return scopes


def _copy_parts(parts: dict[str, list[Card]], instances: list[tuple[Card, Scope]]) -> None:
    sizes = {
        key: sum(len(text) for card in own for text in card.pieces) for key, own in parts.items()
    }
    size = count = 0
    for card, scope in instances:
        with named_in_errors(card.place):
            key = folded(card.required("PART"))
            if key not in parts:
                raise InputError(f"unknown part {card.options['PART']!r}")
            size, count = size + sizes[key], count + len(parts[key])
            if size > MAX_BYTES or count > _MAX_COPIED_CARDS:
                raise InputError(
                    f"written out, the instances would have over {MAX_BYTES:,} bytes "
                    f"or {_MAX_COPIED_CARDS:,} keywords"
                )
        scope.cards[:0] = parts[key]
    require_memory(BYTES_PER_DECK_BYTE * size, "its instances")


def _placement(card: Card) -> Frame:
    """The translation of the first data line, then the rotation of the second."""
    rows = card.rows()
    if rows and len(rows[0]) > 3:  # the line of the translation was blank
        rows.insert(0, [])
    if len(rows) > 2:
        raise InputError("expected a translation and a rotation, but there are more data lines")
    shift = numbers(rows[0] if rows else [], 3)
    turn = numbers(rows[1] if len(rows) == 2 else [], 7)
    if turn[6] == 0:
        return Frame(origin=shift)
    cross = np.cross(np.eye(3), unit(turn[3:6] - turn[:3]))
    # Rounded, so that a quarter turn leaves a plate exactly in a plane of the axes.
    sine, cosine = np.round([np.sin(np.radians(turn[6])), np.cos(np.radians(turn[6]))], 15)
    rotation = np.eye(3) + sine * cross + (1 - cosine) * cross @ cross
    return Frame("R", rotation @ (shift - turn[:3]) + turn[:3], rotation.T)


def local_system(card: Card) -> Frame:
    """*SYSTEM: the origin, a point on the first axis, and a point in the plane of the first two."""
    rows = card.rows()
    origin, along = numbers(rows[0] if rows else [], 6).reshape(2, 3)
    if not rows or len(rows[0]) <= 3:
        return Frame(origin=origin)
    if len(rows) > 1:
        return Frame("R", origin, axes_through(along - origin, numbers(rows[1], 3) - origin))
    first = (along - origin) * [1, 1, 0]
    return Frame("R", origin, axes_through(first, np.cross([0, 0, 1], first)))
