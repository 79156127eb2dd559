"""A design's lowest modes, and whether K − ω²(M + M₀) is positive definite.

A factorisation proves that, by the signs of its pivots (Sylvester's law of inertia). Where there is
no room for one, LOBPCG from random starts gives the lowest eigenvalue, which is no proof.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, SuperLU, eigsh, lobpcg, splu

from fmo.arrays import Floats
from fmo.checker.limited.inertia import kinetic_energies
from fmo.checker.limited.matrices import Matrices, assemble
from fmo.problem.problem import Problem

MOST_FACTORISED = {3: 300_000, 6: 25_000}  # unknowns, by the size of E: some seconds of SciPy's LU
FREQUENCY_SLACK = 1e-5  # both codes iterate

_MOST_DENSE = 200
_COUNTS = (3, 8, 20)  # of modes: more, while all are local
_NEAR_EMPTY, _LOCAL = 0.01, 0.9  # of the largest density, and of a local mode's kinetic energy
_STEPS_AT_ONCE, _MOST_ROUNDS, _ACCURACY = 15, 40, 1e-7

# The lowest eigenvalues in ascending order, and their modes (count, n), given their number.
Eigensolver = Callable[[int], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Vibration:
    holds: bool  # no eigenvalue lies below the one that was asked for
    is_proven: bool
    frequency: float  # the one that a result should report; NaN if none was found


def vibration(
    problem: Problem, E: Floats, density: Floats, least: float, claimed: float
) -> Vibration:
    """Against the `least` eigenvalue. Where several frequencies would do, the `claimed` decides."""
    matrices, holds = assemble(problem, E, density), False
    is_small = problem.free_dofs <= MOST_FACTORISED[problem.tensor_size]
    try:
        if is_small:
            K, M = matrices.on_unknowns()
            holds = (factor := _positive_factor(K - least * M)) is not None
            solver = _factorised(K, M, least * holds, factor or _positive_factor(K))
        else:
            solver = _iterative(problem, matrices)
        lowest, frequency = _reported(problem, density, solver, claimed)
    except (np.linalg.LinAlgError, ArpackError):
        lowest = frequency = math.nan
    return Vibration(holds if is_small else lowest >= least, is_small, frequency)


def _reported(
    problem: Problem, density: Floats, solver: Eigensolver, claimed: float
) -> tuple[float, float]:
    """The lowest eigenvalue, and the lowest frequency whose mode is not in near-empty cells alone.

    A solver that found only such modes reports the lowest of all, which errs on the safe side.
    """
    threshold = _NEAR_EMPTY * density.max()
    for count in _COUNTS:
        eigenvalues, modes = solver(count)
        own, attached = kinetic_energies(problem, modes)
        least, most = (
            own @ (density * (density < threshold * side)) / (own @ density + attached)
            for side in (1 - 1e-9, 1 + 1e-9)
        )
        # Modes of nearly one frequency mix, so their shares are not sharp.
        is_real, may_be_real = most < _LOCAL - 0.05, least < _LOCAL + 0.05
        may_be_real[0] = True
        may_be_real[1:] &= ~np.logical_or.accumulate(is_real)[:-1]
        frequencies = np.sqrt(eigenvalues[may_be_real]) / math.tau
        nearest = float(frequencies[abs(frequencies - claimed).argmin()])
        if is_real.any() or claimed <= math.sqrt(eigenvalues[-1]) / math.tau:
            break
    return float(eigenvalues[0]), nearest


def _positive_factor(matrix: sparse.csc_array) -> SuperLU | None:
    """LDLᵀ, if every pivot is on the diagonal and positive. It is then as stable as Cholesky's."""
    try:
        factor = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:  # SciPy's word for a singular matrix
        return None
    is_positive = (factor.perm_r == factor.perm_c).all() and (factor.U.diagonal() > 0).all()
    return factor if is_positive else None


def _factorised(
    K: sparse.csc_array, M: sparse.csc_array, shift: float, factor: SuperLU | None
) -> Eigensolver:
    """`factor` is that of K − shift·M."""
    if factor is None:
        raise np.linalg.LinAlgError
    unknowns, inverse = K.shape[0], LinearOperator(K.shape, factor.solve, dtype=float)

    def solve(count: int) -> tuple[Floats, Floats]:
        if unknowns <= _MOST_DENSE:
            inverses, modes = linalg.eigh(M.toarray(), K.toarray())
            return 1 / inverses[::-1][:count], modes.T[::-1][:count]
        start = np.random.default_rng(count).normal(size=unknowns)
        eigenvalues, modes = eigsh(K, count, M, sigma=shift, OPinv=inverse, v0=start, tol=1e-10)
        order = eigenvalues.argsort()
        return eigenvalues[order], modes.T[order]

    return solve


def _iterative(problem: Problem, matrices: Matrices) -> Eigensolver:
    precondition, rng = _multigrid(problem, matrices), np.random.default_rng(1)
    stiff, heavy = matrices.times_stiffness, matrices.times_mass

    def solve(count: int) -> tuple[Floats, Floats]:
        """One more mode speeds up the others. LOBPCG's own test of convergence is not relative."""
        modes = precondition(heavy(rng.normal(size=(problem.free_dofs, count + 1))))
        for _ in range(_MOST_ROUNDS):
            modes /= np.sqrt(np.vecdot(modes.T, stiff(modes).T))
            forces, momenta = stiff(modes), heavy(modes)
            inverses, turn = linalg.eigh(modes.T @ momenta, modes.T @ forces)
            eigenvalues, turn = 1 / inverses[::-1], turn[:, ::-1]
            modes, residuals = modes @ turn, forces @ turn - momenta @ turn * eigenvalues
            errors = abs(np.vecdot(residuals.T, precondition(residuals).T))
            if (errors[:count] <= _ACCURACY).all():
                return eigenvalues[:count], modes.T[:count]
            with warnings.catch_warnings(action="ignore"):
                _, modes = lobpcg(
                    stiff, modes, heavy, precondition, None, 1e-300, _STEPS_AT_ONCE, largest=False
                )
        raise np.linalg.LinAlgError

    return solve


def _multigrid(problem: Problem, matrices: Matrices) -> Callable[[Floats], Floats]:
    """One cycle of PyAMG's smoothed aggregation, on each column."""
    import pyamg

    assert problem.geometry is not None
    nodes, d = problem.geometry.nodes, problem.geometry.dimension
    arms = (nodes - nodes.mean(axis=0)) / np.ptp(nodes)
    rigid = np.zeros((len(nodes), d, d * (d + 1) // 2))
    rigid[:, :, :d] = np.eye(d)
    for column, (a, b) in enumerate(combinations(range(d), 2), d):
        rigid[:, a, column], rigid[:, b, column] = -arms[:, b], arms[:, a]
    cycle = pyamg.smoothed_aggregation_solver(
        matrices.stiffness,
        rigid.reshape(nodes.size, -1),
        strength=("symmetric", {"theta": 0.02}),
        improve_candidates=None,
        max_coarse=500,
        coarse_solver="splu",
    ).aspreconditioner()

    def precondition(vectors: Floats) -> Floats:
        return np.array([(cycle @ matrices.spread(each))[matrices.places] for each in vectors.T]).T

    return precondition
