"""Sparse matrices that join each cell to the sites, or points, near it."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.spatial import KDTree

from fmo.arrays import Floats, Integers
from fmo.mesh.binning import binned
from fmo.mesh.mesh import chunks

MOST_PAIRS = 40_000_000
_PAIRS_AT_ONCE, _SAMPLE = 500_000, 500
_THINNING = 1.26  # of the spacing, which halves the sites of a solid

Weigh = Callable[[Integers, Integers, Floats], np.ndarray]


def thinned(sites: Floats, centres: Floats, radius: float) -> Integers:
    """Evenly spread sites, few enough that the pairs within `radius` fit in memory."""
    chosen, spacing = np.arange(len(sites)), radius / 16
    sample = centres[np.random.default_rng(0).integers(len(centres), size=_SAMPLE)]
    while spacing < radius / 2 and len(centres) * len(chosen) > MOST_PAIRS:
        counts = KDTree(sites[chosen]).query_ball_point(sample, radius, return_length=True)
        excess = counts.mean() * len(centres) / MOST_PAIRS
        if excess <= 1:
            break
        # About four sites lie within a radius of one spacing.
        guess = radius * (4 * excess / counts.mean()) ** (1 / sites.shape[1]) / _THINNING
        spacing = min(max(spacing * _THINNING, guess), radius / 2)
        chosen = np.sort(binned((sites - sites.min(axis=0)) / spacing)[1])
    return chosen


def nearby(centres: Floats, radii: Floats, sites: Floats, weigh: Weigh) -> csr_array:
    """(centres, sites): `weigh(rows, columns, distances)` of the pairs within each row's radius."""
    tree, blocks = KDTree(sites), []
    # Rows of a like radius are searched together, in runs that keep the temporary pairs few.
    classes = np.floor(2 * np.log2(radii / radii.max()) - 1e-6)
    order = np.argsort(classes, kind="stable")
    for alike in np.split(order, np.flatnonzero(np.diff(classes[order])) + 1):
        radius, sample = radii[alike].max(), centres[alike[:: len(alike) // _SAMPLE + 1]]
        typical = tree.query_ball_point(sample, radius, return_length=True).mean()
        for some in chunks(len(alike), int(_PAIRS_AT_ONCE / (typical + 1)) + 1):
            rows = alike[some]
            pairs = KDTree(centres[rows]).sparse_distance_matrix(
                tree, radius, output_type="ndarray"
            )
            weights = weigh(rows[pairs["i"]], pairs["j"], pairs["v"])
            kept = weights > 0
            places = pairs["i"][kept].astype(np.int32), pairs["j"][kept].astype(np.int32)
            entries = weights[kept].astype(np.float32)
            blocks.append(csr_array((entries, places), shape=(len(rows), len(sites))))
    matrix = vstack(blocks, format="csr")
    return matrix if classes.min() == classes.max() else matrix[np.argsort(order)]
