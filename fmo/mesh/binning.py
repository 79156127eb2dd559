"""Points gathered at the sites of a regular lattice, to thin them evenly."""

import numpy as np

from fmo.arrays import Floats, Integers


def binned(points: Floats, priorities: Floats | None = None) -> tuple[Integers, Integers]:
    """Each point's site, and one point for each site that has any.

    `points` are in steps of the lattice, and not negative. The one is that of least priority, or
    else the nearest.
    """
    sites = np.rint(points).astype(np.int64)
    keys = np.ravel_multi_index(tuple(sites.T), tuple(sites.max(axis=0) + 1))
    if priorities is None:
        priorities = np.linalg.norm(points - sites, axis=1)
    del sites
    order = np.lexsort((priorities, keys))
    first = np.diff(keys[order], prepend=-1) != 0
    labels = np.empty(len(points), dtype=np.int64)
    labels[order] = np.cumsum(first) - 1
    return labels, order[first]
