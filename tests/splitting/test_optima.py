"""Known optima, and what the method must not depend on."""

from dataclasses import replace

import numpy as np
import pytest

import fmo
from fmo.elements.base_material import BaseMaterial
from tests.solver.dense import random_discrete
from tests.solver.support import verified
from tests.splitting.support import EDGE_LOAD, box, direct_compliances, split


def isotropic(problem):
    """The same shares of a material with Young's modulus 1 and Poisson's ratio 0.3."""
    base = BaseMaterial(1.0, 0.3)
    trace = float(np.trace(base.tensor(problem.tensor_size)))
    bounds = {
        name: getattr(problem, name) * trace / problem.max_trace
        for name in ("min_trace", "max_weight")
    }
    return replace(
        problem, base_material=base, material_model="isotropic", max_trace=trace, **bounds
    )


def assert_brackets(result, low, high):
    assert result.status == "solved"
    assert verified(result).relative_gap <= result.settings.tolerance
    assert result.lower_bound <= high
    assert low <= result.compliance


@pytest.mark.parametrize(
    ("material", "low", "high"), [(None, 202.351, 202.353), (isotropic, 208.779, 208.785)]
)
def test_the_cantilever_on_multigrid(tmp_path, material, low, high):
    problem = box(tmp_path, [24, 12, 12], EDGE_LOAD, min_trace=1e-4, volume_fraction=0.12)
    result = split(material(problem) if material else problem, tolerance=1e-4)
    assert_brackets(result, low, high)
    assert result.iterations <= 120


def test_the_isotropic_michell_beam():
    result = split(isotropic(fmo.load_problem("michell")), tolerance=1e-4)
    assert_brackets(result, 1.939578, 1.939593)


def test_four_loads():
    assert_brackets(split(fmo.load_problem("multi-load-4")), 1.4571315, 1.4571325)


def test_a_tight_tolerance_is_reached_too(beam):
    optimum = fmo.solve(beam, tolerance=1e-9)
    assert_brackets(split(beam, tolerance=1e-6), optimum.lower_bound, optimum.compliance)


@pytest.mark.parametrize("objective", ["compliance", "weight", "worst-case"])
def test_units_change_nothing(beam, objective):
    length, force, stiffness = 2.0**-30, 2.0**70, 2.0**40
    bounds = {name: stiffness * getattr(beam, name) for name in ("min_trace", "max_trace")}
    other = replace(
        beam,
        B=beam.B * length,
        loads=beam.loads * force,
        volumes=beam.volumes * length**2,
        max_weight=beam.max_weight * stiffness * length**2,
        **bounds,
    )
    first, second = split(beam, objective=objective), split(other, objective=objective)
    assert (second.status, second.iterations) == ("solved", first.iterations)
    factor = force**2 / stiffness / length**2
    assert second.compliance == pytest.approx(first.compliance * factor, rel=1e-7)
    np.testing.assert_allclose(second.E / stiffness, first.E, atol=1e-6)


def test_two_threads_give_the_design_of_one(tmp_path):
    problem = box(tmp_path, [64, 32], [({"x": 2}, [0, -1])], [({"y": 1}, [1, 0])])
    one, two = split(problem), split(problem, threads=2)
    assert two.compliance == pytest.approx(one.compliance, rel=1e-7)
    verified(two)


def test_a_discrete_problem_with_a_full_B():
    problem = random_discrete(np.random.default_rng(0), m=20)
    optimum = fmo.solve(problem)
    assert_brackets(split(problem), optimum.lower_bound, optimum.compliance)


def test_displacements_are_near_the_response(beam):
    result = split(beam, tolerance=1e-4)
    work = np.vecdot(beam.loads, result.displacements)
    np.testing.assert_allclose(work, direct_compliances(beam, result.E), rtol=0.01)


def test_a_hundred_load_cases_on_quadratic_hexahedra_go_to_splitting(tmp_path):
    forces = np.random.default_rng(1).normal(size=(100, 3))
    problem = box(tmp_path, [2, 1, 1], *([({"x": 2}, force)] for force in forces), order=2)
    with pytest.warns(fmo.InputNotice, match="load cases.*'splitting'.*0.001"):
        result = fmo.solve(problem)
    assert (result.status, result.settings.algorithm) == ("solved", "splitting")
    verified(result)
    assert result.lower_bound <= problem.weights @ direct_compliances(problem, result.E)
