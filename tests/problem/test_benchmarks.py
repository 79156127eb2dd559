import numpy as np
import pytest

from fmo.io.problems.loading import benchmark_names, load_problem, problem_files, problem_size
from tests.problem.builders import nodal_forces

# Table 2 of the paper: (elements, free degrees of freedom) at levels I to IV.
TABLE_2 = {
    "cantilever": [(7500, 15300), (30000, 60600), (120000, 241200), (480000, 962400)],
    "michell": [(5000, 10200), (20000, 40400), (80000, 160800), (320000, 641600)],
    "l-shape": [(1875, 3900), (7500, 15300), (30000, 60600), (120000, 241200)],
    "two-loads": [(5000, 10098), (20000, 40198), (80000, 160398), (320000, 640798)],
}


@pytest.mark.parametrize("level", [1, 2, 3, 4])
@pytest.mark.parametrize("name", TABLE_2)
def test_counts_equal_table_2(name, level):
    problem = load_problem(name, level)
    assert (problem.elements, problem.free_dofs) == TABLE_2[name][level - 1]
    assert problem_size(name, level).elements == problem.elements
    assert problem.B.shape == (1, 4, 3, 8)


@pytest.mark.parametrize("name", [*TABLE_2, "multi-load-2", "multi-load-4", "multi-load-8"])
def test_material(name):
    problem = load_problem(name)
    assert (problem.min_trace, problem.max_trace) == (1e-4, 1)
    assert problem.max_weight / problem.full_weight == pytest.approx(1 / 3, rel=1e-15)


@pytest.mark.parametrize("name", benchmark_names())
def test_a_benchmark_is_one_file_with_the_free_material(name):
    problem = load_problem(name)
    assert (problem.name, problem.material_model) == (name, "free")
    assert [path.name for path in problem_files(name)] == [f"{name}.yaml"]


@pytest.mark.parametrize("cases", [2, 4, 8])
def test_multi_load_stations(cases):
    problem = load_problem(f"multi-load-{cases}")
    assert problem.elements == 1250
    np.testing.assert_allclose(problem.weights, 1 / cases)
    for case in range(cases):
        forces = nodal_forces(problem, case)[:, 1]
        assert forces.sum() == pytest.approx(0.1606 if case % 2 else -0.1606)
        centre = forces @ problem.geometry.nodes / forces.sum()
        np.testing.assert_allclose(centre, [4 * (case // 2 + 1) / cases - 0.02, case % 2])
