"""The recipes of "Extending it" in docs/architecture.md, followed step by step."""

from dataclasses import fields, replace

import numpy as np
import pytest

import fmo
from fmo.analysis.solvers.interface import LinearSolver
from fmo.analysis.structure import scalar_strains
from fmo.checker import kinds
from fmo.elements.mandel import traces
from fmo.ipm.directions import DIRECTIONS, CommutingDirection
from fmo.materials.choice import MATERIALS
from fmo.materials.material import Material
from fmo.responses.compliance import MeanCompliance
from fmo.responses.objective import COMPLIANCES
from fmo.runs.settings import Settings
from tests.limits import plain
from tests.problem.builders import BEAM, load_text

FIBRES = np.diag([0.8, 0.1, 0.1])  # along x, with trace 1
SECOND_CASE = "  - loads: [{where: {x: 2}, force: [1, 0]}]\nmaterial:"


@pytest.fixture
def beam(tmp_path):
    return load_text(tmp_path, BEAM.replace("material:", SECOND_CASE))


def add_choice(monkeypatch, name, choice):
    [setting] = (each for each in fields(Settings) if each.name == name)
    choices = (*setting.metadata["choices"], choice)
    monkeypatch.setattr(setting, "metadata", {**setting.metadata, "choices": choices})


class Laminate(Material):
    def __init__(self, problem):
        super().__init__(problem, order=1)

    def strain_operator(self, B):
        return scalar_strains(np.sqrt(FIBRES), B)

    def blocks(self, E):
        return traces(E)[:, None, None]

    def _tensors(self, X):
        return X * FIBRES


@pytest.mark.parametrize("algorithm", ["predictor-corrector", "splitting"])
def test_a_material(beam, algorithm, tmp_path, monkeypatch):
    monkeypatch.setitem(MATERIALS, "laminate", Laminate)
    monkeypatch.setattr("fmo.io.problems.arrays.checks.MATERIAL_MODELS", tuple(MATERIALS))
    result = fmo.solve(replace(beam, material_model="laminate"), algorithm=algorithm)
    assert result.status == "solved"
    assert beam.weights @ plain.response(beam, result.E)[1] == pytest.approx(
        result.compliance, 1e-3
    )
    assert result.lower_bound > fmo.solve(beam).compliance

    fmo.save_result(result, tmp_path / "out", views=False)
    assert fmo.verify(tmp_path / "out").failures == (
        "the checker does not know the material 'laminate'",
    )
    known = kinds.Material(
        unit_energy=lambda problem, G: np.tensordot(G, FIBRES),
        requirements=lambda problem, E: {
            "is no laminate": np.isclose(E, traces(E)[:, None, None] * FIBRES).all(axis=(1, 2))
        },
    )
    monkeypatch.setitem(kinds.MATERIALS, "laminate", known)
    assert fmo.verify(tmp_path / "out")


class DoubledCompliance(MeanCompliance):
    name = "doubled"

    def rows(self):
        return 2 * super().rows()

    def value(self, weight, case_compliances):
        return 2 * super().value(weight, case_compliances)

    def least(self, knapsack, other):
        return 2 * super().least(knapsack, other)


def test_a_goal(beam, monkeypatch):
    monkeypatch.setitem(COMPLIANCES, "doubled", DoubledCompliance)
    add_choice(monkeypatch, "objective", "doubled")
    result = fmo.solve(beam, objective="doubled")
    assert result.status == "solved"
    assert result.compliance == pytest.approx(2 * fmo.solve(beam).compliance, rel=2e-6)


class Jacobi(LinearSolver):
    def __init__(self, problem, tensor):
        self._problem, self._tensor = problem, tensor

    def update(self, scales):
        self._K = plain.stiffness(self._problem, scales[:, None, None] * self._tensor)
        return True

    def times(self, u):
        return np.pad(self._K @ u[:-1], ((0, 1), (0, 0)))

    def precondition(self, force):
        return force * np.append(1 / self._K.diagonal(), 0)[:, None]


def test_a_linear_solver(beam, monkeypatch):
    monkeypatch.setattr("fmo.methods.splitting.method.choose_solver", Jacobi)
    result = fmo.solve(beam, algorithm="splitting")
    assert (result.status, result.work.get("factorizations", 0)) == ("solved", 0)
    assert result.compliance == pytest.approx(fmo.solve(beam).compliance, rel=1e-3)


def test_a_direction(beam, monkeypatch):
    monkeypatch.setitem(DIRECTIONS, "between", CommutingDirection(0.5))
    add_choice(monkeypatch, "direction", "between")
    result, usual = fmo.solve(beam, direction="between"), fmo.solve(beam)
    assert result.status == "solved"
    assert result.compliance == pytest.approx(usual.compliance, rel=2e-6)
    assert result.history[2]["gap"] != usual.history[2]["gap"]
