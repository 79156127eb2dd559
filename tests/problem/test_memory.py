import dataclasses
import tracemalloc

import pytest

from fmo import InputError
from fmo.estimates.factor import factor_bytes
from fmo.io.problems.loading import load_problem, problem_size
from fmo.linalg.direct.analysis import Analysis
from fmo.problem.size import ProblemSize
from fmo.runtime import memory
from tests.problem.builders import BEAM, cantilever, dimension_of, grid, load_text, vtu


@pytest.mark.parametrize("width", [1, 4])
@pytest.mark.parametrize(
    ("kind", "counts"),
    [
        ("box", (120, 60)),
        ("box", (2000, 6)),
        ("box", (20, 12, 12)),
        ("box", (200, 4, 4)),
        ("box", (40, 40, 2)),
        ("triangle", (80, 40)),
        ("hexahedron", (20, 10, 10)),
        ("tetra", (40, 5, 5)),
    ],
    ids=str,
)
def test_the_estimated_factor_is_near_the_real_one(tmp_path, kind, counts, width):
    if kind == "box":
        domain = {"size": [2, 1, 1][: len(counts)], "elements": list(counts)}
    else:
        domain = vtu(tmp_path, *grid(kind, counts, 0.1))
    problem = cantilever(tmp_path, domain, len(counts))
    centroids = problem.geometry.nodes[problem.geometry.cells].mean(axis=1)
    real = Analysis(problem.dofs, problem.free_dofs, centroids).factor_bytes(width)
    for size in (
        problem_size(tmp_path / "problem.yaml"),
        ProblemSize.of(problem),
        ProblemSize.of(dataclasses.replace(problem, geometry=None)),
    ):
        assert 0.6 < factor_bytes(size.lattice, size.dimension * width) / real < 2.5


@pytest.mark.parametrize("kind", ["box", "quad", "tetra"])
def test_what_cannot_fit_is_refused_before_it_is_built(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(memory, "available_bytes", lambda: 10**9)
    domain = {"size": [2, 1], "elements": [4, 3]} if kind == "box" else vtu(tmp_path, *grid(kind))
    cantilever(tmp_path, domain, dimension_of(kind))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"elements: .* about [\d,.]+ GB .* 1.0 GB") as caught:
            load_problem(tmp_path / "problem.yaml", 10)
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()
    assert isinstance(caught.value, MemoryError)


def test_a_huge_grid_with_little_left_is_refused(tmp_path):
    cutouts = "[1e7, 1e7]\n  cutouts: [{x: [1e-6, 2]}, {y: [1e-6, 1]}]"
    with pytest.raises(InputError, match="of memory"):
        load_text(tmp_path, BEAM.replace("[8, 4]", cutouts))


def test_the_limit_on_elements_holds_on_any_machine(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 10**18)
    with pytest.raises(InputError, match="the limit is 50,000,000"):
        load_problem("cantilever", 8)
