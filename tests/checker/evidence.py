"""Dense linear algebra to test the checker against, and results forged with fresh checksums."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

import fmo


def dense_B(problem):
    """(m, n_G, N, n)."""
    B = np.zeros((problem.elements, *problem.B.shape[1:3], problem.free_dofs + 1))
    for i, dofs in enumerate(problem.dofs):
        B[i][..., dofs] = problem.B[i % len(problem.B)]
    return B[..., :-1]


def dense_stiffness(problem, E):
    B = dense_B(problem)
    return np.tensordot(B, E[:, None] @ B, axes=[(0, 1, 2)] * 2)


def dense_response(problem, E):
    return np.linalg.solve(dense_stiffness(problem, E), problem.loads.T).T


def stresses_of(problem, E, u):
    return np.einsum("iab,igbl->liga", E, dense_B(problem) @ u.T)


def exact_energy(E, stresses):
    """Σ τᵀE⁻¹τ of one load case, by elimination in rational numbers."""
    rows = np.vectorize(Fraction)(np.concatenate([E, stresses.mT], axis=2))
    energy, points = 0, stresses.shape[1]
    while rows.shape[1]:
        energy += (rows[:, 0, -points:] ** 2 / rows[:, 0, :1]).sum()
        rows = rows[:, 1:, 1:] - rows[:, 1:, :1] / rows[:, :1, :1] * rows[:, :1, 1:]
    return float(energy)


def claiming(result, cases, **changes):
    """With these compliances, and the numbers that follow from them."""
    result, compliance = replace(result, **changes), result.problem.weights @ cases
    gap = 1 - result.lower_bound / compliance
    return replace(result, case_compliances=tuple(cases), compliance=compliance, relative_gap=gap)


def with_stresses(result, stresses, **changes):
    E = changes.get("E", result.E)
    # An explicit inverse would lose as many digits as E's condition number has.
    cases = np.einsum("liga,liag->l", stresses, np.linalg.solve(E, stresses.mT))
    return claiming(result, cases, stresses=stresses, **changes)


def failures(result, folder):
    fmo.save_result(result, folder, views=False)
    return " ".join(fmo.verify(folder).failures)
