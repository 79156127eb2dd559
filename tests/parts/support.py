"""What every part must satisfy, and irregular meshes."""

import numpy as np
import pytest
from scipy.spatial import Delaunay

import fmo
from tests.parts.measures import is_sound, plain_compliances
from tests.problem.builders import vtu


def checked(result, folder, **options):
    part, problem = fmo.part(result, draft=True, **options), result.problem
    assert is_sound(problem, part.solid)
    assert part.case_compliances == pytest.approx(plain_compliances(problem, part.density), 1e-8)
    assert part.solid_compliance <= 1.001 * part.lower_bound <= 1.001 * part.compliance
    if part.objective != "weight":
        budget = problem.max_weight / problem.full_weight
        assert part.volume_fraction <= budget * (1 + 1e-12)
    fmo.save_part(part, folder / "part", views=False)
    assert fmo.verify(folder / "part").failures == ()
    return part


def simplices(folder, sides):
    """An irregular mesh of a box, with nodes about a unit apart."""
    points = np.indices([side + 1 for side in sides]).reshape(len(sides), -1).T.astype(float)
    inner = (points > 0) & (points < sides)
    points += inner * np.random.default_rng(0).uniform(-0.25, 0.25, points.shape)
    cells = Delaunay(points).simplices
    cells = cells[abs(np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]])) > 1e-9]
    vtu(folder, points, [("triangle" if len(sides) == 2 else "tetra", cells)])
