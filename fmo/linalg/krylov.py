"""Conjugate gradients on several right sides at once, and flexible GMRES.

SciPy's solvers take one right side. Its GMRES also preconditions from the left, and spends two
further substitutions on each solve.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from fmo.arrays import Booleans, Floats

Operator = Callable[[Floats], Floats]
Vectors = NDArray[Any]  # a block of them, in a `System`'s own layout and precision


class Solution(NamedTuple):
    u: Floats
    steps: int
    converged: bool


class System(Protocol):
    """A positive definite K and its preconditioner P. Numbers come as one for each vector."""

    count: int  # of the vectors in a block
    search: Vectors  # room for the search directions

    def times(self, x: Vectors) -> tuple[Vectors, Floats]:
        """Kx and x·Kx. The last correction may be overwritten."""

    def precondition(self, r: Vectors, norms: Floats) -> tuple[Vectors, Any, Floats]:
        """A correction and a factor whose product is Pr, and r·Pr. `norms` are r's, or else 1."""

    def combine(self, out: Vectors, keep: Any, factor: Any, other: Vectors) -> None:
        """out = keep·out + factor·other."""

    def dots(self, first: Vectors, second: Vectors) -> Floats: ...


def conjugate_gradients(
    system: System,
    x: Vectors,
    residual: Vectors,
    max_steps: int,
    tolerance: float | Floats | None = None,
    has_converged: Callable[[Vectors, Floats], Booleans] | None = None,
) -> Solution:
    """Move x and its `residual` in place. Each vector has its own step lengths, and stops alone.

    It stops once its residual has fallen by the factor `tolerance`, or else once
    `has_converged(correction, r·Pr)`; and it fails if K or P proves not to be positive definite.
    With neither test, `max_steps` are taken from zero, whatever x holds, and `residual` is spoilt.
    """
    is_tested = tolerance is not None or has_converged is not None
    converged, failed = np.zeros((2, system.count), bool)
    norms, previous, search = np.ones(system.count), np.zeros(system.count), system.search
    for step in range(max_steps + 1):
        if tolerance is not None:
            norms = np.sqrt(system.dots(residual, residual))
            if step == 0:
                target = tolerance * norms
            converged = (norms <= target) & np.isfinite(norms)
        if step == max_steps or (converged | failed).all():
            break
        correction, factor, energy = system.precondition(residual, norms)
        if has_converged and (converged := has_converged(correction, energy)).all():
            break
        energy = np.where(converged | failed, 0.0, energy)
        system.combine(search, ratio(energy, previous), factor, correction)
        image, curvature = system.times(search)
        length, previous = ratio(energy, curvature), energy
        system.combine(x, float(is_tested or step > 0), length, search)
        if is_tested or step + 1 < max_steps:
            system.combine(residual, 1.0, -length, image)
        if is_tested:
            failed |= ~(converged | (length > 0))
    return Solution(x, step, bool(converged.all()))


def ratio(numerator: Any, denominator: Floats) -> Floats:
    """Zero for a vector that has nothing left to solve."""
    return np.divide(numerator, denominator, out=np.zeros(len(denominator)), where=denominator > 0)


def column_products(first: Floats, second: Floats) -> Floats:
    """The dot product of each pair of columns."""
    return np.array([first[:, column] @ second[:, column] for column in range(first.shape[1])])


class ColumnSystem:
    """A `System` on the columns of plain arrays."""

    dots = staticmethod(column_products)

    def __init__(self, operator: Operator, precondition: Operator, shape: tuple[int, ...]) -> None:
        self._operator, self._precondition = operator, precondition
        self.count, self.search = shape[1], np.zeros(shape)

    def times(self, x: Floats) -> tuple[Floats, Floats]:
        image = self._operator(x)
        return image, column_products(x, image)

    def precondition(self, r: Floats, norms: Floats) -> tuple[Floats, float, Floats]:
        correction = self._precondition(r)
        return correction, 1.0, column_products(r, correction)

    def combine(self, out: Floats, keep: Any, factor: Any, other: Floats) -> None:
        if np.any(keep != 1):
            out *= keep
        out += factor * other if np.any(factor != 1) else other


def solve_columns(
    operator: Operator,
    precondition: Operator,
    sides: Floats,
    tolerance: float | Floats,
    max_steps: int,
) -> Solution:
    """From zero, until each column's residual has fallen by the factor `tolerance`."""
    system = ColumnSystem(operator, precondition, sides.shape)
    return conjugate_gradients(system, np.zeros_like(sides), sides.copy(), max_steps, tolerance)


def gmres(
    operator: Operator, precondition: Operator, residual: Floats, target: float, max_steps: int
) -> Floats:
    """An x with ‖residual − operator(x)‖ ≤ target, or the best found in `max_steps`.

    The true residual is minimised, and a step costs one call of `precondition`.
    """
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
