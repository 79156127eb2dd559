"""Nodes or elements by number, and their sets by name, each within its scope."""

from collections.abc import Iterator, Sequence
from typing import Generic, TypeVar

import numpy as np

from fmo.arrays import Integers
from fmo.errors import InputError
from fmo.io.decks.abaqus.assembly import Scope
from fmo.io.decks.abaqus.cards import folded
from fmo.io.decks.abaqus.fields import MAX_LABEL, is_label
from fmo.io.decks.deck import NOTHING
from fmo.io.meshes.numbering import Numbering

Item = TypeVar("Item")


def keys_of(scope: Scope, labels: Integers) -> Integers:
    """One number for each label that tells the scopes apart."""
    return scope.index * (MAX_LABEL + 1) + labels


class Allowance:
    """A short line can name a large set. This keeps the work in proportion to the mesh."""

    def __init__(self, items: int) -> None:
        self._limit = 10_000_000 + 30 * items
        self._spent = 0

    def spend(self, members: int) -> None:
        self._spent += members
        if self._spent > self._limit:
            raise InputError(f"the deck's sets and their uses exceed {self._limit:,} members")


class Names(Generic[Item]):
    """Sets or surfaces. From outside an instance, its own are called Instance.Name."""

    def __init__(self, scopes: Sequence[Scope]) -> None:
        self.instances = {folded(scope.name): scope for scope in scopes[1:]}
        # For each name and scope: the first spelling, and what each definition added.
        self._entries: dict[str, dict[Scope, tuple[str, list[Item]]]] = {}

    def add(self, scope: Scope, name: str, item: Item) -> None:
        self._entries.setdefault(folded(name), {}).setdefault(scope, (name, []))[1].append(item)

    def find(self, scope: Scope, written: str) -> list[Item] | None:
        owners = self._entries.get(folded(written), {})
        if scope in owners:
            return owners[scope][1]
        if scope.index == 0 and len(owners) == 1:
            return next(iter(owners.values()))[1]
        for instance, name in self.qualified(written):
            if entry := self._entries.get(name, {}).get(instance):
                return entry[1]
        return None

    def repeats(self, scope: Scope, written: str) -> bool:
        """Whether a set that has been merged lists any member twice."""
        return not is_label(written) and len(self.find(scope, written) or ()) > 1

    def qualified(self, written: str) -> Iterator[tuple[Scope, str]]:
        """Each way to read [Assembly.]Instance.Name, where names may hold full stops too."""
        words = folded(written).split(".", 8)
        for first in (0, 1):
            for last in range(first + 1, len(words)):
                if instance := self.instances.get(".".join(words[first:last])):
                    yield instance, ".".join(words[last:])

    def groups(self) -> Iterator[tuple[list[str], list[Item]]]:
        """What a problem file may call each. An instance's name is needed only to tell apart."""
        for owners in self._entries.values():
            for scope, (name, items) in owners.items():
                full = [f"{scope.name}.{name}"] if scope.index else []
                yield full + [name] * (scope.index == 0 or len(owners) == 1), items


class Catalogue:
    """Items are rows from 0, in the order of the file. Sets leave out undefined numbers."""

    def __init__(
        self, noun: str, keys: Integers, scopes: Sequence[Scope], allowance: Allowance
    ) -> None:
        self.noun = noun
        self.labels = keys & MAX_LABEL
        self.sets: Names[Integers] = Names(scopes)
        self._allowance = allowance
        self.numbering = Numbering(keys)
        # With one instance and no such items outside it, a bare number can only be the instance's.
        lone = len(scopes) == 2 and not (keys <= MAX_LABEL).any()
        self._outer = scopes[1] if lone else scopes[0]

    def __len__(self) -> int:
        return len(self.labels)

    def rows(self, scope: Scope, labels: Integers) -> Integers:
        """−1 for an undefined number."""
        return self.numbering.rows(self._scoped(scope, labels))

    def span(self, scope: Scope, first: int, last: int, step: int) -> Integers:
        """The defined ones among first, first + step, … last, however many those may be."""
        low, high = self._scoped(scope, np.array([first, last]))
        rows, count = self.numbering.between(low, high), (last - first) // step + 1
        self._allowance.spend(min(count, len(rows)))
        if count < len(rows):
            rows = self.numbering.rows(np.arange(low, high + 1, step))
            return rows[rows >= 0]
        return rows[(self.labels[rows] - first) % step == 0]

    def members(self, scope: Scope, word: str) -> Integers:
        """The rows that one field stands for."""
        return self.lookup(scope, [word])[0]

    def lookup(
        self, scope: Scope, words: Sequence[str], *, strict: bool = True
    ) -> tuple[Integers, Integers]:
        """The rows that some fields stand for, by number or by set, and the field of each."""
        keys, single = [], []
        rows, fields = [NOTHING], [NOTHING]
        base = int(self._scoped(scope, np.zeros(1, dtype=np.int64))[0])
        for index, word in enumerate(words):
            if is_label(word):
                keys.append(base + int(word))
                single.append(index)
            elif (pieces := self.sets.find(scope, word)) is not None:
                rows.append(self.merged(pieces))
                fields.append(np.full(len(rows[-1]), index))
            else:
                keys.append(self._qualified_number(word))
                single.append(index)
        found = self.numbering.rows(np.array(keys, dtype=np.int64))
        own = np.array(single, dtype=np.int64)
        for index in own[found < 0][: int(strict)]:
            raise InputError(f"{self.noun} {words[index]} is not defined")
        rows, fields = [*rows, found[found >= 0]], [*fields, own[found >= 0]]
        return np.concatenate(rows), np.concatenate(fields)

    def merged(self, pieces: list[Integers]) -> Integers:
        """A set's members, each once.

        The pieces are replaced by their union, and a second piece is left to show any repeat.
        """
        self._allowance.spend(sum(map(len, pieces)))
        rows = np.sort(np.concatenate(pieces), kind="stable")
        is_new = np.diff(rows, prepend=-1) > 0
        pieces[:] = [rows[is_new]] if is_new.all() else [rows[is_new], rows[:1].copy()]
        return pieces[0]

    def listed(self, scope: Scope, words: Sequence[str]) -> Integers:
        """The members of a new set, with a repeat if its fields have one."""
        distinct = list(dict.fromkeys(words))
        rows = self.lookup(scope, distinct, strict=False)[0]
        repeats = len(distinct) < len(words) or any(self.sets.repeats(scope, w) for w in distinct)
        return np.append(rows, rows[: int(repeats)])

    def _qualified_number(self, word: str) -> int:
        for instance, name in self.sets.qualified(word):
            if is_label(name):
                return int(keys_of(instance, np.array(int(name))))
        raise InputError(f"unknown set {word[:80]!r}")

    def _scoped(self, scope: Scope, labels: Integers) -> Integers:
        return keys_of(scope if scope.index else self._outer, labels)
