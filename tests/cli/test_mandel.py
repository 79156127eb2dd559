import numpy as np
import pytest

import fmo
from fmo.elements.mandel import anisotropy, principal_directions

ROOT2 = np.sqrt(2)


def isotropic(dimension, lame, shear):
    size = 3 * (dimension - 1)
    normal = np.arange(size) < dimension
    return lame * np.outer(normal, normal) + 2 * shear * np.eye(size)


def fibre(x, y, z):
    stress = np.array([x * x, y * y, z * z, ROOT2 * y * z, ROOT2 * x * z, ROOT2 * x * y])
    return np.outer(stress, stress)


def test_voigt_form_of_hookes_law():
    voigt = fmo.mandel_to_voigt(isotropic(2, 3, 5))
    assert voigt == pytest.approx(np.array([[13, 3, 0], [3, 13, 0], [0, 0, 5]]))


def test_a_wrong_shape_is_refused():
    with pytest.raises(fmo.InputError, match=r"not \(4, 4\)"):
        fmo.mandel_to_voigt(np.eye(4))


def test_principal_directions_of_crossed_fibres():
    strong, weak = np.array([2, 3, 6]) / 7, np.array([3, -6, 2]) / 7
    values, directions = principal_directions((2 * fibre(*weak) + 5 * fibre(*strong))[None])
    assert values[0] == pytest.approx([5, 2, 0])
    assert abs(directions[0, :2] @ np.transpose([strong, weak])) == pytest.approx(np.eye(2))


def test_anisotropy_of_known_materials():
    solids = np.array([isotropic(3, 3, 5), np.zeros((6, 6)), 4 * fibre(2 / 7, 3 / 7, 6 / 7)])
    assert anisotropy(solids) == pytest.approx([0, 0, np.sqrt(4 / 5)])
    sheets = np.array([isotropic(2, 3, 5), np.diag([1.0, 0, 0])])
    assert anisotropy(sheets) == pytest.approx([0, np.sqrt(5 / 8)])
