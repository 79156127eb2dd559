"""Which elements touch each dof."""

from typing import Any, NamedTuple

import numpy as np

from fmo.arrays import Integers
from fmo.runtime.compiled import lane_kernel


class Groups(NamedTuple):
    """Group g is members[starts[g]:starts[g + 1]]."""

    starts: Integers
    members: Integers


def offsets(sizes: Integers) -> Integers:
    """Where each of some consecutive pieces starts, and then where the last one ends."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def group_by(keys: Integers, count: int) -> Groups:
    """The indices at which `keys` equals 0, 1, ..., count − 1, in order. A key of −1 is skipped."""
    starts = offsets(np.bincount(keys + 1, minlength=count + 1)[1:])
    members = np.empty(starts[-1], np.int64)
    _distribute(keys, starts.copy(), members)
    return Groups(starts, members)


@lane_kernel
def _distribute(keys: Integers, cursor: Integers, members: Integers) -> None:
    for index in range(len(keys)):
        key = keys[index]
        if key >= 0:
            members[cursor[key]] = index
            cursor[key] += 1


def node_graph(nodes: Integers, count: int) -> Any:
    """Which of `count` nodes or dofs share a row of the table, as a sparse array. −1 is none."""
    from scipy.sparse import csr_array  # ordering a grid does without

    present, index = nodes >= 0, np.int32 if nodes.size < 2**31 else np.int64
    columns, starts = nodes[present].astype(index), offsets(present.sum(axis=1)).astype(index)
    touches = csr_array((np.ones(len(columns), bool), columns, starts), (len(nodes), count))
    return csr_array(touches.T) @ touches


def least_by_dof(dofs: Integers, values: Integers, n: int, default: int) -> Integers:
    """For each dof, the least of `default` and the values of the elements that touch it."""
    least = np.full(n + 1, default)  # the last entry takes the fixed dofs
    for column in dofs.T:
        np.minimum.at(least, column, values)
    return least[:n]


def least_by_element(dofs: Integers, values: Integers, default: int) -> Integers:
    """For each element, the least of `default` and the values of its free dofs."""
    padded = np.append(values, default)
    least = np.full(len(dofs), default)
    for column in dofs.T:
        np.minimum(least, padded[column], out=least)
    return least
