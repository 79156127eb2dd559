"""The one loop of conjugate gradients, on small dense matrices."""

from functools import partial

import numpy as np
import pytest

from fmo.linalg.krylov import ColumnSystem, conjugate_gradients, solve_columns


@pytest.mark.parametrize("steps", [1, 2, 5])
def test_steps_give_the_least_energy_in_the_krylov_space(steps):
    rng = np.random.default_rng(steps)
    root, sides, inverse = rng.normal(size=(12, 20)), rng.normal(size=(12, 3)), rng.random((12, 1))
    matrix = root @ root.T
    system = ColumnSystem(partial(np.matmul, matrix), partial(np.multiply, inverse), sides.shape)
    found = conjugate_gradients(system, np.ones_like(sides), sides.copy(), steps).u
    for u, side in zip(found.T, sides.T, strict=True):
        powers = (np.linalg.matrix_power(inverse * matrix, k) for k in range(steps))
        basis = np.linalg.qr(np.column_stack([p @ (inverse[:, 0] * side) for p in powers])).Q
        best = basis @ np.linalg.solve(basis.T @ matrix @ basis, basis.T @ side)
        np.testing.assert_allclose(u, best, atol=1e-9)


@pytest.mark.parametrize("bad", [1.0, np.inf, np.nan], ids=["indefinite", "inf", "nan"])
def test_a_column_that_fails_is_reported_and_spares_the_others(bad):
    diagonal, sides = np.array([[1.0], [2], [3], [-1]]), np.zeros((4, 2))
    sides[:3, 0], sides[3, 1] = 1.0, bad
    with np.errstate(invalid="ignore"):
        found = solve_columns(partial(np.multiply, diagonal), np.copy, sides, 1e-12, 50)
    assert (found.steps, found.converged) == (3, False)
    np.testing.assert_allclose(found.u[:, 0], [1, 1 / 2, 1 / 3, 0])
