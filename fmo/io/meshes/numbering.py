"""A file's own numbers, which may have gaps and come in any order."""

from collections.abc import Iterator

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.errors import InputError


class Numbering:
    """Finds rows by their numbers, in memory that does not depend on how large those are."""

    def __init__(self, numbers: np.ndarray) -> None:
        self.order = np.argsort(numbers, kind="stable")
        self.sorted = numbers[self.order]

    def rows(self, numbers: Integers) -> Integers:
        """The last row with each number, or −1."""
        if len(self.sorted) == 0:
            return np.full(np.shape(numbers), -1)
        places = np.searchsorted(self.sorted, numbers, side="right") - 1
        return np.where(self.sorted[places] == numbers, self.order[places], -1)

    def between(self, first: int, last: int) -> Integers:
        """The rows whose numbers lie in a range, both ends included."""
        start = np.searchsorted(self.sorted, first)
        return self.order[start : np.searchsorted(self.sorted, last, side="right")]

    def repeats(self) -> tuple[Integers, Integers]:
        """Pairs of rows that share a number."""
        places = np.flatnonzero(self.sorted[1:] == self.sorted[:-1])
        return self.order[places], self.order[places + 1]


def node_numbering(numbers: Integers, points: Floats) -> Numbering:
    numbering = Numbering(numbers)
    first, second = numbering.repeats()
    for row in first[(points[first] != points[second]).any(axis=1)]:
        raise InputError(f"node {numbers[row]} is defined twice, at different positions")
    return numbering


def rows_by_value(values: np.ndarray) -> Iterator[tuple[int, Integers]]:
    """Each distinct value, in ascending order, with the rows that hold it."""
    order = np.argsort(values, kind="stable")
    distinct, starts = np.unique(values[order], return_index=True)
    return zip(distinct.tolist(), np.split(order, starts[1:]), strict=False)
