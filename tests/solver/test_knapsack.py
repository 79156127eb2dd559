"""The knapsack of the lower bound against a linear program."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from fmo.certificate.knapsack import Knapsack
from fmo.materials.choice import material_of
from tests.multigrid.support import grid_problem


@pytest.mark.parametrize("spread", [0, 0.5], ids=["equal volumes", "unequal volumes"])
@pytest.mark.parametrize("least", [0, 0.1])
def test_the_most_energy_is_that_of_the_linear_program(spread, least):
    rng, problem = np.random.default_rng(0), grid_problem((5, 3, 2))
    volumes, energies = 2 + spread * rng.random(30), rng.random(30).round(1)
    problem = replace(problem, volumes=volumes, min_trace=least, max_weight=0.5 * volumes.sum())
    knapsack = Knapsack(material_of(problem), energies, 1.0)
    for fraction in (0.13, 0.5, 0.97):
        budget = fraction * volumes.sum()
        best = -linprog(-energies, [volumes], [budget], bounds=(least, 1)).fun
        assert knapsack.most_energy(fraction) == pytest.approx(best, rel=1e-12)
