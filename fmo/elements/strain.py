"""The strain-displacement matrices of plates and solids, in Mandel notation."""

import numpy as np

from fmo.arrays import Floats
from fmo.elements.mandel import INDEX_PAIRS


def write_strain_matrices(B: Floats, measures: Floats, gradients: Floats) -> None:
    """Into the zeros of B (cells, ≥ n_G, N, ≥ k), from a shape's `spatial_gradients`."""
    _, points, d, nodes = gradients.shape
    gradients *= np.sqrt(measures)[..., None, None]
    own = B[:, :points, :, : d * nodes]
    for axis in range(d):
        own[:, :, axis, axis::d] = gradients[:, :, axis]
    for row, (first, second) in enumerate(INDEX_PAIRS[B.shape[2]][d:], start=d):
        own[:, :, row, first::d] = gradients[:, :, second] / np.sqrt(2)
        own[:, :, row, second::d] = gradients[:, :, first] / np.sqrt(2)
