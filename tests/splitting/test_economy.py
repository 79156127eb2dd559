"""What the method does not keep or repeat, and that its results do not show it."""

from functools import partial

import numpy as np
import pytest

import fmo
from fmo.analysis.solvers.choice import choose_solver
from fmo.analysis.solvers.direct import ElementMatrix
from fmo.analysis.solvers.multigrid import MultigridSolver
from fmo.methods.splitting import certifier, method
from fmo.methods.splitting.metric import Metric
from tests.solver.support import verified
from tests.splitting.support import direct_compliances, split

pytestmark = pytest.mark.filterwarnings("ignore::fmo.InputNotice")

SOLID = """
domain: {size: [20, 10, 4], elements: [20, 10, 10]}
supports: [{where: {x: 0}}]
load_cases:
  - loads: [{where: {x: 20}, force: [0, 0, -300]}]
  - loads: [{where: {x: 20, y: 0}, force: [0.02, 0.01, 0]}]
material: {youngs_modulus: 7e4, volume_fraction: 0.4}
"""


def solid(folder, text=SOLID):
    (folder / "solid.yaml").write_text(text)
    return fmo.load_problem(folder / "solid.yaml")


@pytest.mark.parametrize("copies", [True, False])
@pytest.mark.parametrize("objective", ["compliance", "weight", "worst-case"])
def test_a_run_goes_on_from_the_stresses_of_a_failed_proof(beam, monkeypatch, objective, copies):
    monkeypatch.setattr(certifier, "_SMALL_BYTES", 10**7 * copies)
    usual = split(beam, objective=objective)
    monkeypatch.setattr(certifier.Certifier, "looks_within_tolerance", lambda _: True)
    result = split(beam, objective=objective)
    assert result.status == "solved" and verified(result).relative_gap <= 1e-3
    assert 0 < result.iterations <= 1.5 * usual.iterations


def test_the_solid_compliance_goes_on_from_the_first_solve(tmp_path, monkeypatch):
    problem, solve, forces = solid(tmp_path), MultigridSolver.solve, []
    split(problem, max_iterations=0)  # compiles

    def recorded(self, force, *arguments):
        forces.append(np.linalg.norm(force[:-1], axis=0))
        return solve(self, force, *arguments)

    monkeypatch.setattr(MultigridSolver, "solve", recorded)
    result = split(problem, max_iterations=0)
    assert (forces[1] <= 0.01 * np.linalg.norm(problem.loads, axis=1)).all()
    exact = direct_compliances(problem, np.tile(problem.base_tensor, (problem.elements, 1, 1)))
    assert result.solid_compliance == pytest.approx(problem.weights @ exact, rel=1e-10)


def test_a_weak_multigrid_gets_enough_steps(tmp_path, monkeypatch):
    plate = """
domain: {size: [512, 240, 1], elements: [64, 30, 2]}
supports: [{where: {x: 0}}]
load_cases: [{loads: [{where: {x: 512}, force: [0, 0, -1]}]}]
material: {max_trace: 1, volume_fraction: 0.4}
"""
    problem, counts = solid(tmp_path, plate), []
    for backend in ("geometric", "direct"):
        monkeypatch.setattr(method, "choose_solver", partial(choose_solver, backend=backend))
        counts.append(split(problem).iterations)
    assert counts[0] <= 5 * counts[1]  # with one step an iteration it is over ten times


def test_a_short_run_factorises_twice(monkeypatch):
    problem, factorize, calls = fmo.load_problem("michell"), ElementMatrix.factorize, []
    split(problem, max_iterations=0)  # compiles
    monkeypatch.setattr(ElementMatrix, "factorize", lambda self: calls.append(0) or factorize(self))
    assert split(problem).iterations > 22
    assert len(calls) == 2


@pytest.mark.parametrize("objective", ["weight", "worst-case"])
def test_an_early_estimate_of_the_end_does_not_stop_the_first_renewal(monkeypatch, objective):
    renewed, numbers = Metric.renewed, []

    def recorded(self, number, densities):
        if (M := renewed(self, number, densities)) is not None:
            numbers.append(number)
        return M

    monkeypatch.setattr(Metric, "renewed", recorded)
    split(fmo.load_problem("two-loads"), objective=objective, tolerance=5e-3)
    assert 6 in numbers
