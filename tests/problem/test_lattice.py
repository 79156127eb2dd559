"""The grid that a table of cells resembles."""

import numpy as np

from fmo.mesh.lattice import graph_lattice


def test_a_node_that_a_cell_repeats_counts_once():
    for seed in range(100):
        table = np.random.default_rng(seed).integers(0, 25, (12, 4))
        repeated = np.hstack([table, table[:, :2]])
        assert graph_lattice(repeated, 25, 3) == graph_lattice(table, 25, 3)
