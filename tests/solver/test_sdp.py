"""The general nonlinear SDP, on problems with closed-form answers."""

import numpy as np
import pytest

import fmo
from fmo import SdpFunction
from fmo.ipm.directions import DIRECTIONS
from fmo.methods.sdp import build_program
from fmo.runs.settings import Settings
from tests.solver import dense

rng = np.random.default_rng(3)
C = [matrix + matrix.T for matrix in (rng.normal(size=(n, n)) for n in (3, 1, 2, 3))]
START = [np.eye(len(matrix)) for matrix in C]
ZERO = [0 * matrix for matrix in C]


def inner(A, B):
    return sum((a * b).sum() for a, b in zip(A, B, strict=True))


LINEAR = SdpFunction(lambda X, u: -inner(C, X) - u.sum(), lambda X, u: ([-c for c in C], u * 0 - 1))
BALL = SdpFunction(
    lambda X, u: inner(X, X) + u @ u - 1,
    lambda X, u: ([2 * x for x in X], 2 * u),
    lambda X, u, dX, du: ([2 * d for d in dX], 2 * du),
)
DISTANCE = SdpFunction(
    lambda X, u: inner(X, X) / 2 - inner(C, X),
    lambda X, u: ([x - c for x, c in zip(X, C, strict=True)], u),
    lambda X, u, dX, du: (dX, du),
)
# u₀·⟨C, X⟩ ≤ 2, which couples the two kinds of variable.
BILINEAR = SdpFunction(
    lambda X, u: u[0] * inner(C, X) - 2,
    lambda X, u: ([u[0] * c for c in C], np.array([inner(C, X), 0])),
    lambda X, u, dX, du: ([du[0] * c for c in C], np.array([inner(C, dX), 0])),
)


def positive_part(matrix):
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.maximum(values, 0) @ vectors.T


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize(
    "settings", [{}, {"algorithm": "paper"}, {"algorithm": "paper", "line_search": True}]
)
def test_linear_objective_over_a_ball(direction, settings):
    parts = [positive_part(c) for c in C]
    norm = np.sqrt(inner(parts, parts) + 2)
    result = fmo.solve_sdp(LINEAR, [BALL], START, [0, 0], direction=direction, **settings)
    assert result.status == "solved"
    assert result.objective == pytest.approx(-norm, rel=1e-6)
    assert result.u == pytest.approx([1 / norm] * 2, rel=1e-4)
    assert result.multipliers == pytest.approx([norm / 2], rel=1e-4)
    for found, part in zip(result.X, parts, strict=True):
        np.testing.assert_allclose(found, part / norm, atol=1e-4)


def test_projection_needs_no_constraint_and_no_vector():
    result = fmo.solve_sdp(DISTANCE, [], START, tolerance=1e-10)
    assert result.status == "solved"
    for X, Z, c in zip(result.X, result.Z, C, strict=True):
        np.testing.assert_allclose(X, positive_part(c), atol=1e-5)
        np.testing.assert_allclose(Z, positive_part(-c), atol=1e-5)


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_step_equals_dense_solve_of_equation_16(direction):
    constraints, mu, rng = [BALL, BILINEAR], 0.3, np.random.default_rng(1)
    X0 = [dense.random_definite(rng, 1, len(c))[0] for c in C]
    program = build_program(LINEAR, constraints, X0, [0.1, 0.2], Settings(direction=direction))

    def step_and_read():
        program.residuals = program.evaluate()
        program.factorize()
        program.aim(mu)
        program.solve()
        length = min(program.step_lengths(0.5)[:2])
        program.advance(length, length)
        blocks, slacks = program.blocks, program.slacks
        point = {"u": program.u.copy(), "s": slacks.slacks(), "lam": slacks.multipliers()}
        for name, vector in {"X": blocks.primal(), "Z": blocks.dual()}.items():
            point |= {f"{name}{i}": matrix for i, matrix in enumerate(blocks.matrices(vector))}
        return point, length

    before, _ = step_and_read()  # now X and Z no longer commute
    after, length = step_and_read()
    P = [dense.scaling_matrix(direction, before[f"X{i}"], before[f"Z{i}"]) for i in range(len(C))]

    def conditions(u, s, lam, **matrices):
        X, Z = ([matrices[f"{name}{i}"] for i in range(len(C))] for name in "XZ")
        terms = list(
            zip([1, *lam], [g.gradient(X, u) for g in (LINEAR, *constraints)], strict=True)
        )
        yield sum(weight * gradient[1] for weight, gradient in terms)
        yield s * lam - mu
        yield [g.value(X, u) for g in constraints] + s
        for i, identity in enumerate(START):
            yield dense.lower(sum(weight * gradient[0][i] for weight, gradient in terms) - Z[i])
            yield dense.lower(dense.symmetrised(P[i], X[i] @ Z[i]) - mu * identity)

    expected = dense.newton_step(conditions, before, {name for name in before if name[0] in "XZ"})
    for name, value in expected.items():
        np.testing.assert_allclose((after[name] - before[name]) / length, value, atol=1e-9)


def test_unbounded_and_infeasible_programs_end_in_a_status():
    impossible = SdpFunction(lambda X, u: BALL.value(X, u) + 2, BALL.gradient, BALL.hessian)
    for constraints in ([], [impossible]):
        assert fmo.solve_sdp(LINEAR, constraints, START).status in ("stalled", "iteration-limit")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((LINEAR, [], ZERO), r"X0\[0\] must be symmetric and positive definite"),
        ((LINEAR, [], [np.eye(41)]), "of order 1 to 40"),
        ((LINEAR, [], START, np.zeros(2000)), "exceed the limit of 2000"),
        ((LINEAR, [len], START), r"constraints\[0\] must be an SdpFunction"),
        ((SdpFunction(LINEAR.value, lambda X, u: X), [], START), "objective.gradient must return"),
        ((SdpFunction(lambda X, u: np.nan, LINEAR.gradient), [], START), "not finite"),
    ],
)
def test_bad_programs_are_refused(arguments, message):
    with pytest.raises(fmo.InputError, match=message):
        fmo.solve_sdp(*arguments)
