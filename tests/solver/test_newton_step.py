"""Each step against a dense solve of its formulation's own unreduced Newton system."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from fmo.analysis.elements import from_nodal, to_nodal
from fmo.ipm.cone import Cone, ScalarCone
from fmo.ipm.directions import DIRECTIONS
from fmo.linalg.direct import interface
from fmo.methods.interior.method import FORMULATIONS
from fmo.methods.interior.point import Point
from tests.solver import dense
from tests.solver.support import assessor

MU = 0.3
FORMS = [
    ("compliance", "sand"),
    ("compliance", "nested"),
    ("compliance", "dual"),
    ("weight", "sand"),
    ("weight", "nested"),
    ("worst-case", "sand"),
]


def random_point(rng, problem, objective):
    """Interior, infeasible and off the central path."""
    space = dense.DesignSpace(problem)
    m, size = space.count, space.order
    rows = 1 + problem.load_cases if objective == "worst-case" else 1
    return {
        "E": dense.random_definite(rng, m, size),
        "Z": dense.random_definite(rng, m, size),
        "r": rng.uniform(0.2, 2, (2, m)),
        "beta": rng.uniform(0.2, 2, (2, m)),
        "s": rng.uniform(0.2, 2, rows),
        "alpha": rng.uniform(0.2, 2, rows),
        "u": 0.2 * rng.normal(size=problem.loads.shape),
        "t": rng.uniform(1, 2, int(objective == "worst-case")),
    }


def trace_bounds(problem):
    """Each designed element has its own."""
    spread = np.linspace(0.7, 1, dense.DesignSpace(problem).count)
    return problem.min_trace * spread[::-1], problem.max_trace * spread


def optimality_conditions(problem, objective, formulation, P):
    """Returns the stationarity, feasibility and complementarity conditions, as three lists."""
    B, f, w = dense.global_strains(problem), problem.loads, problem.weights
    space, (least, most) = dense.DesignSpace(problem), trace_bounds(problem)
    unit = problem.volumes[space.designed].mean()
    v, identity = problem.volumes[space.designed] / unit, np.eye(space.order)
    V = (problem.max_weight - problem.max_trace * problem.volumes[~space.designed].sum()) / unit

    def conditions(E, Z, r, beta, s, alpha, t, u=None):
        A, trace = dense.stiffness(B, space.tensors(E)), np.trace(E, axis1=1, axis2=2)
        if formulation == "nested":
            u = np.linalg.solve(A, f.T).T
        work, level = (f * u).sum(axis=1), []
        if objective == "compliance":
            price, weights, budget = alpha[0], w, v @ trace + s - V
        elif objective == "weight":
            price, weights, budget = 1, alpha * w, w @ work + s - problem.max_compliance
        else:
            price, weights, level = alpha[0], alpha[1:], [1 - alpha[1:].sum()]
            budget = np.append(v @ trace - V, work - t) + s
        delta = (price * v + beta[0] - beta[1])[:, None, None] * identity
        matrix = delta - space.gradients(dense.energy_matrices(B, u, weights)) - Z
        linear = [trace + r[0] - most, least - trace + r[1], budget]
        centring = [dense.symmetrised(P, E @ Z) - MU * identity, r * beta - MU, s * alpha - MU]
        if formulation == "dual":  # the gradient of (8)'s Lagrangian, and its matrix inequality
            return [2 * w[:, None] * (u @ A - f), *(-part for part in linear)], [-matrix], centring
        equilibrium = [] if formulation == "nested" else [u @ A - f]
        return [matrix, *level], [*equilibrium, *linear], centring

    return conditions


def dense_step(problem, objective, formulation, direction, point):
    P = dense.scaling_matrix(direction, point["E"], point["Z"])
    grouped = optimality_conditions(problem, objective, formulation, P)

    def conditions(**values):
        parts = itertools.chain(*grouped(**values))
        return [dense.lower(part) if np.ndim(part) == 3 else part for part in parts]

    variables = {k: value for k, value in point.items() if (k, formulation) != ("u", "nested")}
    return dense.newton_step(conditions, variables, symmetric={"E", "Z"})


def program_at(problem, objective, formulation, direction, point, linear_solver="frontal"):
    parts = assessor(problem, objective, linear_solver)
    material = parts.objective.material
    material.least, material.most = material.least.copy(), material.most.copy()
    material.least[material.designed], material.most[material.designed] = trace_bounds(problem)
    program = FORMULATIONS[formulation](
        parts.structure,
        parts.solver,
        parts.objective,
        Point(
            material=Cone(point["E"], point["Z"], DIRECTIONS[direction]),
            upper=ScalarCone(point["r"][0], point["beta"][0]),
            lower=ScalarCone(point["r"][1], point["beta"][1]),
            budgets=ScalarCone(point["s"], point["alpha"]),
            u=to_nodal(point["u"]),
            level=point["t"].copy(),
            u_takes_dual_step=False,
        ),
    )
    program.residuals = program.evaluate()
    program.factorize()
    program.aim(MU)
    program.solve()
    return program


def variables(program):
    point = program.point
    return {
        "E": point.material.primal(),
        "Z": point.material.dual(),
        "r": np.array([point.upper.slacks(), point.lower.slacks()]),
        "beta": np.array([point.upper.multipliers(), point.lower.multipliers()]),
        "s": point.budgets.slacks(),
        "alpha": point.budgets.multipliers(),
        "u": from_nodal(point.u),
        "t": point.level.copy(),
    }


def solver_step(*arguments):
    """The step as the loop takes it."""
    program = program_at(*arguments)
    before, length = variables(program), min(program.step_lengths(0.5)[:2])
    program.advance(length, length)
    return {name: (value - before[name]) / length for name, value in variables(program).items()}


def assert_same_step(step, expected, accuracy=1e-7):
    scale = max(abs(value).max(initial=0) for value in expected.values())
    for name, value in expected.items():
        np.testing.assert_allclose(step[name], value, rtol=0, atol=accuracy * scale, err_msg=name)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize(("objective", "formulation"), FORMS)
@pytest.mark.parametrize(("m", "cases", "size"), [(18, 1, 3), (5, 3, 3), (3, 2, 6)])
def test_step_equals_dense_solve(m, cases, size, objective, formulation, direction):
    rng = np.random.default_rng(m)
    problem = dense.random_discrete(rng, m, cases, size)
    arguments = (problem, objective, formulation, direction, random_point(rng, problem, objective))
    assert_same_step(solver_step(*arguments), dense_step(*arguments))


@pytest.mark.parametrize("direction", ["nt", "aho"])
@pytest.mark.parametrize(("objective", "formulation"), FORMS)
@pytest.mark.parametrize("variant", dense.VARIANTS[1:])
@pytest.mark.parametrize(("m", "cases", "size"), [(10, 1, 3), (3, 2, 6)])
def test_step_with_a_base_material(m, cases, size, variant, objective, formulation, direction):
    rng = np.random.default_rng(m)
    problem = dense.random_discrete(rng, m, cases, size, variant=variant)
    arguments = (problem, objective, formulation, direction, random_point(rng, problem, objective))
    assert_same_step(solver_step(*arguments), dense_step(*arguments))


@pytest.fixture
def example():
    rng = np.random.default_rng(0)
    problem = dense.random_discrete(rng)
    return problem, random_point(rng, problem, "compliance")


@pytest.mark.parametrize(("objective", "formulation"), FORMS[:5])
def test_directions_differ(example, objective, formulation):
    problem, point = example
    steps = [solver_step(problem, objective, formulation, name, point)["E"] for name in DIRECTIONS]
    for first, second in itertools.combinations(steps, 2):
        assert np.linalg.norm(first - second) > 0.01 * np.linalg.norm(first)


def test_shifted_factorisation_still_gives_the_newton_step(example, monkeypatch):
    monkeypatch.setattr(interface, "_SHIFTS", (0.05,))
    problem, point = example
    arguments = (problem, "compliance", "sand", "nt", point)
    assert_same_step(solver_step(*arguments), dense_step(*arguments))


def test_nested_step_is_refined_to_rounding(example, monkeypatch):
    """A residual that SAND could leave makes nested runs wander on fine meshes."""
    monkeypatch.setattr(interface, "_SHIFTS", (1e-8,))
    problem, point = example
    arguments = (problem, "weight", "nested", "nt", point)
    assert_same_step(solver_step(*arguments), dense_step(*arguments), accuracy=1e-11)


def test_cholmod_gives_the_newton_step(example):
    problem, point = example
    arguments = (problem, "compliance", "sand", "nt", point)
    assert_same_step(solver_step(*arguments, "cholmod"), dense_step(*arguments))


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize(("objective", "formulation"), FORMS)
@pytest.mark.parametrize("variant", ["free", "isotropic with solids"])
@pytest.mark.parametrize("force", [1, 100])  # the largest residual is an element's, or a node's
def test_merit_and_errors_follow_their_definitions(
    force, variant, objective, formulation, direction
):
    rng = np.random.default_rng(0)
    problem = dense.random_discrete(rng, variant=variant)
    problem = replace(problem, loads=force * problem.loads)
    point = random_point(rng, problem, objective)
    program = program_at(problem, objective, formulation, direction, point)
    P = dense.scaling_matrix(direction, point["E"], point["Z"])
    groups = optimality_conditions(problem, objective, formulation, P)(**point)
    if formulation == "sand":
        # With λ_ℓ = −w_ℓu_ℓ, the Lagrangian's gradient by u_ℓ is w_ℓ(f_ℓ − Au_ℓ).
        w, alpha = problem.weights, point["alpha"]
        weights = {"compliance": w, "weight": alpha[0] * w, "worst-case": alpha[1:]}[objective]
        groups[0].append(weights[:, None] * groups[1][0])

    def largest(parts):
        return max(
            (np.linalg.norm(p, axis=(1, 2)) if np.ndim(p) == 3 else np.abs(p)).max() for p in parts
        )

    merit = sum(np.sum(np.square(part)) for part in itertools.chain(*groups))
    assert program.residuals.squared_norm + program.complementarity(MU)[1] == pytest.approx(merit)
    assert program.residuals.stationarity == pytest.approx(largest(groups[0]))
    assert program.residuals.infeasibility == pytest.approx(largest(groups[1]))
    assert program.complementarity(MU)[0] == pytest.approx(largest(groups[2]))


def test_step_lengths_are_those_of_equation_20(example):
    problem, point = example
    arguments = (problem, "compliance", "sand", "hkm", point)
    step, tau = dense_step(*arguments), 0.2

    def longest(matrix, *scalars):
        ratios = [np.linalg.eigvals(np.linalg.solve(point[matrix], step[matrix])).real.min()]
        return -tau / min(*ratios, *((step[name] / point[name]).min() for name in scalars))

    expected = longest("E", "r", "s"), longest("Z", "beta", "alpha")
    assert max(expected) < 1
    assert program_at(*arguments).step_lengths(tau)[:2] == pytest.approx(expected)
