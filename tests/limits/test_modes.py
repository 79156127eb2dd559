"""Mass matrices against integrals of polynomials, and modes against SciPy's eigensolvers."""

import numpy as np
import pytest

from fmo.analysis.elements import to_nodal
from fmo.analysis.mass import Mass
from fmo.analysis.modes import lowest_modes
from fmo.analysis.solvers.choice import choose_solver
from fmo.results.fields import at_nodes, at_unknowns
from tests.limits import plain
from tests.limits.support import arm, block, case, problem_of
from tests.problem import parts

EVERY_CELL = pytest.mark.parametrize("kind", [*parts.PLATES, *parts.SOLIDS])


def cells_of(folder, kind, order, distortion, **content):
    d = 2 if kind in parts.PLATES else 3
    domain = parts.block(folder, kind, order, distortion) | ({"thickness": 0.5} if d == 2 else {})
    content = {"load_cases": [case({"x": 2}, [1, 0, 0][:d])], **content}
    return problem_of(folder, domain=domain, material={"mass_density": 3}, **content), d


def kinetic(problem, density, speed):
    """uᵀMu for u = (0, speed), by the compiled product."""
    field = np.outer(speed, np.eye(problem.geometry.dimension)[1])
    u = to_nodal(at_unknowns(problem, field[None]))
    return float(np.vdot(u, Mass(problem).times(np.full(problem.elements, density), u)))


@EVERY_CELL
@pytest.mark.parametrize(("order", "power", "distortion"), [(1, 1, 0.2), (2, 1, 0.2), (2, 2, 0)])
def test_mass_matrices_integrate_what_the_cells_can_represent(
    tmp_path, kind, order, power, distortion
):
    problem, d = cells_of(tmp_path, kind, order, distortion)
    section = 0.5 if d == 2 else 1
    assert problem.full_mass == pytest.approx(3 * 2 * section)
    assert problem.mass_matrices.sum(axis=(1, 2)) == pytest.approx(
        problem.volumes[: len(problem.mass_matrices)]
    )
    exact = 3 * section * 2 ** (2 * power + 1) / (2 * power + 1)
    speed = problem.geometry.nodes[:, 0] ** power
    assert kinetic(problem, 0.25, speed) == pytest.approx(0.25 * exact, rel=1e-9)


@EVERY_CELL
@pytest.mark.parametrize("order", [1, 2])
def test_an_attached_mass_is_spread_evenly(tmp_path, kind, order):
    masses = [{"where": {"x": 2}, "mass": 5}, {"where": {"y": 1}, "mass": 7}]
    problem, _ = cells_of(tmp_path, kind, order, 0.2, masses=masses)
    assert problem.fixed_mass.total == pytest.approx(12)
    speed = problem.geometry.nodes[:, 0]
    assert kinetic(problem, 0.0, speed) == pytest.approx(5 * 2**2 + 7 * 2**2 / 3, rel=1e-9)


@EVERY_CELL
def test_weight_has_the_moment_of_the_design_and_the_masses(tmp_path, kind):
    """About x = 0, where the supports take the rest of the force."""
    down = [0, -10, 0][: 2 if kind in parts.PLATES else 3]
    content = {"masses": [{"where": {"x": 2}, "mass": 5}], "load_cases": [{"acceleration": down}]}
    problem, _ = cells_of(tmp_path, kind, 2, 0.2, **content)
    forces = at_nodes(problem.geometry, problem.loads_on(np.full(problem.elements, 0.25)))[0]
    moment = -10 * (5 * 2 + 0.25 * problem.full_mass * 1)
    assert problem.geometry.nodes[:, 0] @ forces == pytest.approx(np.sign(down) * -moment, abs=1e-9)


def modes_of(problem, density, count, backend="direct"):
    solver = choose_solver(problem, problem.base_tensor, backend)
    assert solver.update(density)
    exact = plain.frequencies(problem, density[:, None, None] * plain.solid(problem), count)
    return lowest_modes(solver, Mass(problem), density, count), exact, solver


@pytest.mark.parametrize(
    ("backend", "elements"),
    [("direct", (6, 3, 3)), ("algebraic", (12, 6, 6)), ("geometric", (16, 10, 10))],
)
def test_each_of_a_repeated_frequency_is_found(tmp_path, backend, elements):
    """A square section bends alike in y and in z."""
    problem = block(tmp_path, elements=elements)
    along = problem.geometry.nodes[problem.geometry.cells].mean(axis=1)[:, 0]
    modes, exact, solver = modes_of(problem, 1 - 0.45 * along, 4, backend)
    assert backend in type(solver).__name__.lower()
    assert exact[0] == pytest.approx(exact[1], rel=1e-9)
    assert modes.frequencies == pytest.approx(exact, rel=1e-6)
    shapes = modes.shapes[:-1]
    products = shapes.T @ plain.mass(problem, 1 - 0.45 * along) @ shapes
    assert products == pytest.approx(np.eye(4), abs=1e-8)


@pytest.mark.parametrize("elements", [(1, 1), (3, 2), (16, 8)])
def test_modes_of_an_uneven_plate(tmp_path, elements):
    problem = arm(tmp_path, elements=elements)
    density = 10 ** np.random.default_rng(0).uniform(-1.5, 0, problem.elements)
    modes, exact, _ = modes_of(problem, density, 3)
    assert modes.frequencies == pytest.approx(exact, rel=1e-6)


def test_near_empty_cells_add_no_frequency(tmp_path):
    """A light island on still lighter cells swings slowly. The part is the lower half alone."""
    content = {"elements": (12, 8), "masses": [], "load_cases": [case({"x": 2, "y": 0}, [0, 1])]}
    problem = arm(tmp_path, **content)
    x, y = problem.geometry.nodes[problem.geometry.cells].mean(axis=1).T
    density = np.where(y < 0.5, 1, np.where((y > 0.75) & (x > 1.5), 1e-6, 1e-10))
    modes, exact, _ = modes_of(problem, density, 5)
    half = arm(tmp_path, regions=[{"where": {"y": [0.5, 1]}, "fill": "void"}], **content)
    real = plain.frequencies(half, plain.solid(half), 2)
    assert exact[0] < real[0] / 2
    assert modes.frequencies == pytest.approx(real, rel=1e-3)
