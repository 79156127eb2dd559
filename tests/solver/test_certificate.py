"""The certificate against dense algebra and a linear programming solver."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import fmo
from fmo.analysis.elements import to_nodal
from fmo.analysis.equilibrium import solve_equilibrium
from fmo.analysis.solvers.interface import LinearSolver
from fmo.certificate.certificate import Certificate
from fmo.linalg.simd.batches import to_batch
from tests.solver import dense
from tests.solver.support import assessor


def certify(problem, objective, E, u, multipliers):
    judge = assessor(problem, objective)
    material = judge.objective.material
    design = judge.assess(material.blocks(E[material.designed]))
    return Certificate.of(design, judge.prove_bound(to_nodal(u), np.array(multipliers)))


@pytest.mark.parametrize("variant", dense.VARIANTS)
@pytest.mark.parametrize("seed", range(3))
def test_bounds_equal_their_definitions(seed, variant):
    rng = np.random.default_rng(seed)
    problem = dense.random_discrete(rng, m=20, size=rng.choice([3, 6]), variant=variant)
    space = dense.DesignSpace(problem)
    E = space.tensors(dense.random_definite(rng, space.count, space.order))
    B = dense.global_strains(problem)
    bounds = [(problem.min_trace if free else 2.0, 2.0) for free in space.designed]
    u = np.linalg.solve(dense.stiffness(B, E), problem.loads.T).T
    multipliers = np.array([0.9, 0.1])

    def knapsack(weights):
        G = dense.energy_matrices(B, u, weights)
        energies = np.empty(len(G))
        energies[space.designed] = np.linalg.eigvalsh(space.gradients(G))[:, -1]
        energies[~space.designed] = np.einsum("iab,iab->i", G, E)[~space.designed] / 2.0
        most = -linprog(-energies, [problem.volumes], [problem.max_weight], bounds=bounds).fun
        return (weights @ (problem.loads * u).sum(axis=1)) ** 2 / most

    mean = certify(problem, "compliance", E, u, multipliers)
    assert mean.compliance == pytest.approx(problem.weights @ dense.compliances(problem, E))
    assert mean.lower_bound == pytest.approx(knapsack(problem.weights))
    worst = certify(problem, "worst-case", E, u, 7 * multipliers)
    assert worst.compliance == pytest.approx(dense.compliances(problem, E).max())
    assert worst.lower_bound == pytest.approx(knapsack(multipliers))
    light = certify(replace(problem, max_compliance=mean.lower_bound), "weight", E, u, multipliers)
    assert light.lower_bound == pytest.approx(problem.max_weight / problem.full_weight)


class Jacobi(LinearSolver):
    """A linear solver with no factor."""

    def __init__(self, structure, E):
        matrix = dense.stiffness(dense.global_strains(structure.problem), E)
        self._structure, self._diagonal, self._X = structure, np.append(np.diag(matrix), 1), None

    def update(self, X):
        self._X = X
        return True

    def times(self, u):
        return self._structure.internal_force(self._X, u)

    def precondition(self, force):
        return force / self._diagonal[:, None]


def test_equilibrium_needs_no_factorisation():
    rng = np.random.default_rng(0)
    problem = dense.random_discrete(rng, variant="free with solids")
    space = dense.DesignSpace(problem)
    X = dense.random_definite(rng, space.count, space.order)
    structure, E = assessor(problem, "compliance").structure, space.tensors(X)
    found = solve_equilibrium(structure, Jacobi(structure, E), to_batch(X))
    assert found.compliances == pytest.approx(dense.compliances(problem, E), rel=1e-12)


def heavy(E):
    E[np.trace(E, axis1=1, axis2=2).argmin()] += 1e-3 * np.eye(3)


def too_stiff(E):
    E[3] = np.eye(3)


def empty(E):
    E[:] = 0


def not_a_number(E):
    E[3] = np.nan


@pytest.mark.parametrize(
    ("alter", "complaint"),
    [
        (heavy, "more material"),
        (too_stiff, "element 3 has a trace above"),
        (empty, "trace below"),
        (not_a_number, "does not carry"),
    ],
)
def test_infeasible_designs_are_not_certified(beam, alter, complaint):
    result = fmo.solve(beam)
    E = result.E.copy()
    alter(E)
    certificate = certify(beam, "compliance", E, result.u, result.load_weights)
    assert complaint in " ".join(certificate.violations)
    assert certificate.relative_gap == np.inf


def test_worst_case_weights_mark_the_active_cases(beam):
    result = fmo.solve(beam, objective="worst-case")
    first, second, small = result.case_compliances
    assert first == pytest.approx(second, rel=1e-4)
    assert small < 0.9 * first
    assert sum(result.load_weights) == pytest.approx(1)
    assert result.load_weights[2] < 1e-5 < min(result.load_weights[:2])
    # The multipliers are the weights whose weighted optimum equals the worst case.
    weighted = fmo.solve(replace(beam, weights=np.array(result.load_weights)))
    assert weighted.compliance == pytest.approx(result.compliance, rel=2e-6)


@pytest.mark.parametrize("algorithm", ["predictor-corrector", "paper"])
@pytest.mark.parametrize("formulation", ["sand", "nested"])
@pytest.mark.parametrize("share", [1e-12, 0.5, 0.9999, 0.99999])
def test_unreachable_bound_is_proved_infeasible(beam, share, formulation, algorithm):
    best = fmo.solve(replace(beam, max_weight=(1 - 1e-9) * beam.full_weight)).compliance
    problem = replace(beam, max_compliance=share * best)
    result = fmo.solve(problem, objective="weight", formulation=formulation, algorithm=algorithm)
    assert result.status == "infeasible"
    assert result.compliance == pytest.approx(best, rel=2e-6)
    assert result.bounded_quantity == "compliance"
    assert result.lower_bound > problem.max_compliance


@pytest.mark.parametrize("share", [1.0001, 1e9])
def test_barely_and_easily_reachable_bounds_are_solved(beam, share):
    best = fmo.solve(replace(beam, max_weight=(1 - 1e-9) * beam.full_weight)).compliance
    result = fmo.solve(replace(beam, max_compliance=share * best), objective="weight")
    assert result.status == "solved"
    assert result.volume_fraction == pytest.approx(1 if share < 2 else 1e-4, rel=0.05)
