"""Any valid problem with limits ends certified or proved infeasible, and SciPy's solvers agree."""

import os

import numpy as np
import pytest

import fmo
from fmo.analysis.solvers.choice import choose_solver
from fmo.analysis.solvers.direct import DirectSolver
from tests.limits import plain
from tests.limits.random_problems import random_problem

CASES = int(os.environ.get("FMO_PROPERTY_CASES", 6))
# A case of little price in the free material; many modes; heavy self-weight; hardly infeasible.
HARD = (2, 74, 130, 34)


@pytest.mark.parametrize("seed", sorted({*range(CASES), *HARD}))
def test_random_limits_are_certified_or_out_of_reach(seed, tmp_path):
    problem = random_problem(seed, tmp_path)
    assert isinstance(choose_solver(problem), DirectSolver) == (seed % 2 == 0)
    result = fmo.solve(problem)
    assert result.status in ("solved", "infeasible")
    fmo.save_result(result, tmp_path / "result", views=False)
    assert fmo.verify(tmp_path / "result").failures == ()
    if result.status == "infeasible":
        assert not all(limit.met for limit in result.limits)
    elif seed % 2 == 0:
        compliances = plain.response(problem, result.E)[1]
        assert (compliances <= np.array(result.case_compliances) * (1 + 1e-6)).all()
        for limit in problem.stated_limits:
            if limit.response == "frequency":
                assert plain.frequencies(problem, result.E)[0] >= limit.allowed * (1 - 1e-8)
