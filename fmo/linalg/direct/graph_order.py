"""An order of elimination from the graph alone: METIS's, or minimum degree where that is missing.

pymetis has no wheels for Windows and ARM Linux. Imports wait, since grids need none of this.
"""

from importlib.util import find_spec
from typing import Any

import numpy as np

from fmo.arrays import Integers
from fmo.linalg.direct.incidence import node_graph


def has_metis() -> bool:
    return find_spec("pymetis") is not None


def graph_order(dofs: Integers, n: int, trials: int = 1) -> Integers:
    """Of `n` dofs, which the elements `dofs` couple. Each separator is the best of `trials`."""
    if n <= 2:  # no order causes fill
        return np.arange(n)
    from scipy.sparse import eye_array

    graph = node_graph(dofs, n) > eye_array(n, dtype=bool, format="csr")
    if graph.nnz == 0:
        return np.arange(n)
    graph.sort_indices()
    return _nested_dissection(graph, trials) if has_metis() else _minimum_degree(graph)


def _nested_dissection(graph: Any, trials: int) -> Integers:
    import pymetis

    index = pymetis.zero_copy_dtype()
    adjacency = pymetis.CSRAdjacency(graph.indptr.astype(index), graph.indices.astype(index))
    more = {"nseps": trials} if trials > 1 else {}  # METIS's own default depends on the graph
    order, _ = pymetis.nested_dissection(adjacency, options=pymetis.Options(seed=0, **more))
    return np.array(order, np.int64)


def _minimum_degree(graph: Any) -> Integers:
    """SciPy gives SuperLU's ordering only with a factor, so we ask for one that keeps nothing."""
    from scipy.sparse import csc_array, eye_array
    from scipy.sparse.linalg import spilu

    n = graph.shape[0]
    dominant = graph.astype(float) + 2 * n * eye_array(n, format="csr")
    indices = dominant.indices.astype(np.intc), dominant.indptr.astype(np.intc)
    factor = spilu(
        csc_array((dominant.data, *indices), (n, n)),
        drop_tol=1,
        fill_factor=1,
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )
    return np.argsort(factor.perm_c)
