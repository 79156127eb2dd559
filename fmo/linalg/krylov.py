"""Flexible GMRES.

SciPy's GMRES preconditions from the left and spends two further substitutions on each solve.
Here the true residual is minimised, and a step costs one substitution.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from fmo.arrays import Floats

Operator = Callable[[Floats], Floats]


def gmres(
    operator: Operator, precondition: Operator, residual: Floats, target: float, max_steps: int
) -> Floats:
    """An x with ‖residual − operator(x)‖ ≤ target, or the best found in `max_steps`."""
    hessenberg = np.zeros((max_steps + 1, max_steps))
    right_side = np.zeros(max_steps + 1)
    right_side[0] = np.linalg.norm(residual)
    basis, searched = [residual / right_side[0]], []
    coefficients: NDArray[np.floating] = np.zeros(0)
    for step in range(max_steps):
        searched.append(precondition(basis[step]))
        image = operator(searched[step])
        for row, vector in enumerate(basis):
            hessenberg[row, step] = vector @ image
            image -= hessenberg[row, step] * vector
        length = hessenberg[step + 1, step] = np.linalg.norm(image)
        if not np.isfinite(length):
            break
        matrix, side = hessenberg[: step + 2, : step + 1], right_side[: step + 2]
        coefficients = np.linalg.lstsq(matrix, side)[0]
        if length == 0 or np.linalg.norm(matrix @ coefficients - side) <= target:
            break
        basis.append(image / length)
    solution = np.zeros_like(searched[0])
    for coefficient, vector in zip(coefficients, searched, strict=False):
        solution += coefficient * vector
    return solution
