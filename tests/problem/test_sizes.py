"""The size that is predicted before a mesh is built, against the problem that is then built."""

import pytest

from fmo.estimates.factor import factor_bytes
from fmo.io.problems.loading import problem_size
from fmo.linalg.direct.analysis import Analysis
from fmo.problem.size import ProblemSize
from tests.problem.builders import grid, vtu
from tests.problem.parts import PLATES, SOLIDS, block, part

LOAD = {"where": {"x": 2}, "pressure": 1}


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("kind", [*PLATES, *SOLIDS])
def test_elements_and_their_matrices_are_counted_exactly(tmp_path, kind, order):
    real = ProblemSize.of(part(tmp_path, block(tmp_path, kind, order), LOAD, level=2))
    size = problem_size(tmp_path / "problem.yaml", 2)
    for name in ("elements", "element_dofs", "strain_bytes", "load_cases", "dimension"):
        assert getattr(size, name) == getattr(real, name)
    assert 0.8 < size.free_dofs / real.free_dofs < 2.2


@pytest.mark.parametrize(
    ("kind", "counts"),
    [("box", (40, 20)), ("box", (12, 6, 6)), ("mixed", (40, 20)), ("tetra", (24, 4, 4))],
    ids=str,
)
def test_the_estimated_factor_at_order_2_is_near_the_real_one(tmp_path, kind, counts):
    if kind == "box":
        domain = {"size": [2, 1, 1][: len(counts)], "elements": list(counts)}
    else:
        domain = vtu(tmp_path, *grid(kind, counts, 0.1))
    problem = part(tmp_path, domain | {"order": 2}, LOAD)
    centroids = problem.geometry.nodes[problem.geometry.polygons].mean(axis=1)
    real = Analysis(problem.dofs, problem.free_dofs, centroids).factor_bytes(1)
    for size in (problem_size(tmp_path / "problem.yaml"), ProblemSize.of(problem)):
        assert 0.6 < factor_bytes(size.lattice, size.dimension) / real < 2.5
        assert size.free_dofs == pytest.approx(problem.free_dofs, rel=0.2)
