"""Each reading of Algorithm 1 changes the one thing that it names."""

from dataclasses import fields

import numpy as np
import pytest

import fmo
from fmo.ipm.cone import Cone
from fmo.ipm.readings import READINGS, _hkm_residual
from fmo.runs.settings import Settings


def run(problem, reading="default", **settings):
    return fmo.solve(problem, algorithm="paper", reading=reading, **settings)


def column(result, name):
    return np.array([row[name] for row in result.history[1:]])


def test_the_setting_offers_every_reading():
    (setting,) = (each for each in fields(Settings) if each.name == "reading")
    assert setting.metadata["choices"] == tuple(READINGS)


@pytest.mark.parametrize("reading", READINGS)
def test_every_reading_reaches_the_optimum(beam, reading):
    result = run(beam, reading, direction="hkm")
    assert result.status == "solved"
    assert result.compliance == pytest.approx(fmo.solve(beam).compliance, rel=1e-5)


@pytest.mark.parametrize("reading", ["outer-test", "small-barrier"])
def test_a_later_stop_only_adds_steps(beam, reading):
    default, later = (column(run(beam, each), "objective") for each in ("default", reading))
    assert list(later[: len(default)]) == list(default)


def test_the_small_barrier_is_where_the_inner_tolerance_implies_the_outer(beam):
    before, last = column(run(beam, "small-barrier"), "barrier")[-2:]
    assert 10 * last <= 1e-7 - last and 10 * before > 1e-7 - before


def test_sigma_twice_takes_the_steps_of_its_square(beam):
    settings = {"max_inner_iterations": 1, "max_iterations": 8}
    twice, square = run(beam, "sigma-twice", **settings), run(beam, sigma=0.16, **settings)
    assert column(twice, "objective") == pytest.approx(column(square, "objective"), rel=1e-9)


def test_the_table_residual_is_hkms_alone(beam):
    for direction, differs in {"nt": False, "aho": False, "hkm": True}.items():
        default, table = (run(beam, r, direction=direction) for r in ("default", "table-residual"))
        assert (table.iterations != default.iterations) == differs


def test_the_hkm_residual_is_that_of_table_1():
    roots = np.random.default_rng(0).normal(size=(2, 11, 3, 3))
    X, Z = roots @ roots.mT + np.eye(3)
    expected = np.linalg.norm(0.3 * np.linalg.inv(Z) - X, axis=(1, 2)).max()
    assert _hkm_residual(Cone(X, Z), 0.3) == pytest.approx(expected, rel=1e-12)
