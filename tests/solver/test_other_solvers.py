"""Optima that others computed: Clarabel on the linear SDP (7), and the published mater problems."""

import os
from dataclasses import replace
from pathlib import Path

import clarabel
import numpy as np
import pytest
from scipy import sparse

import fmo
from tests.solver import dense
from tests.solver.random_problems import random_problem


def packed(matrices):
    """Clarabel's form of a symmetric matrix."""
    return dense.lower(matrices * (np.sqrt(2) - (np.sqrt(2) - 1) * np.eye(matrices.shape[-1])))


def clarabel_optimum(problem, objective):
    """The unknowns are each E_i, a compliance bound for each load case, and their maximum."""
    B, f = dense.global_strains(problem), problem.loads
    m, size, cases = problem.elements, problem.tensor_size, problem.load_cases
    rows, columns = np.tril_indices(size)

    def quantities(x):
        E = np.zeros((m, size, size))
        E[:, rows, columns] = E[:, columns, rows] = x[: -cases - 1].reshape(m, -1)
        bounds, worst, trace = x[-cases - 1 : -1], x[-1], np.trace(E, axis1=1, axis2=2)
        fraction, mean = problem.volumes @ trace / problem.full_weight, problem.weights @ bounds
        value = {"compliance": mean, "weight": fraction, "worst-case": worst}[objective]
        if objective == "weight":
            budget = 1 - mean / problem.max_compliance
        else:
            budget = problem.max_weight / problem.full_weight - fraction
        A = dense.stiffness(B, E)
        inequalities = [
            packed(np.block([[bounds[case], f[case]], [f[case][:, None], A]]))
            for case in range(cases)
        ]
        scalars = [[budget], problem.max_trace - trace, trace - problem.min_trace, worst - bounds]
        return np.concatenate([[value], *scalars, packed(E).ravel(), *inequalities])

    unknowns = m * len(rows) + cases + 1
    offset = quantities(np.zeros(unknowns))
    linear = np.array([quantities(unit) - offset for unit in np.eye(unknowns)]).T
    cones = [
        clarabel.NonnegativeConeT(1 + 2 * m + cases),
        *[clarabel.PSDTriangleConeT(size)] * m,
        *[clarabel.PSDTriangleConeT(problem.free_dofs + 1)] * cases,
    ]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    no_quadratic = sparse.csc_matrix((unknowns, unknowns))
    solution = clarabel.DefaultSolver(
        no_quadratic, linear[0], sparse.csc_matrix(-linear[1:]), offset[1:], cones, settings
    ).solve()
    assert str(solution.status) in ("Solved", "AlmostSolved")
    return solution.obj_val


@pytest.mark.parametrize("objective", ["compliance", "weight", "worst-case"])
@pytest.mark.parametrize("seed", range(8))
def test_random_problems_agree_with_clarabel(seed, objective, tmp_path):
    problem = random_problem(seed, tmp_path, small=True)
    # Loads that give the heaviest uniform design unit compliance, for Clarabel's sake.
    size = problem.tensor_size
    uniform = np.tile(problem.max_trace / size * np.eye(size), (problem.elements, 1, 1))
    scale = np.sqrt(problem.weights @ dense.compliances(problem, uniform))
    problem = replace(problem, loads=problem.loads / scale, max_compliance=0.9 + seed / 4)
    result = fmo.solve(problem, objective=objective, tolerance=1e-7)
    assert result.status == "solved"
    value = getattr(result, result.bounded_quantity)
    assert value == pytest.approx(clarabel_optimum(problem, objective), rel=2e-6)
    assert result.case_compliances == pytest.approx(dense.compliances(problem, result.E), rel=1e-6)


@pytest.mark.skipif("FMO_MATER_DIR" not in os.environ, reason="FMO_MATER_DIR is not set")
@pytest.mark.parametrize(
    ("number", "optimum"), [(1, 143.465439), (2, 141.5918665), (3, 133.9162565)]
)
def test_mater_problems_reach_their_published_optima(number, optimum):
    problem = fmo.load_problem(Path(os.environ["FMO_MATER_DIR"]) / f"mater-{number}.npz")
    result = fmo.solve(problem, objective="worst-case")
    assert result.status == "solved"
    assert result.compliance == pytest.approx(optimum, rel=2e-6)
    assert result.lower_bound <= optimum + 1e-6
