"""A shape's stresses, reactions, mass and verdicts, against closed forms and handbooks."""

import numpy as np
import pytest

from fmo.parts.delivered import analyse_shape
from tests.delivered.support import (
    HOLE_FACTOR,
    MATERIAL,
    STRIP,
    meshed,
    strip_with_hole,
    strip_with_notch,
)
from tests.problem.builders import load_text

STEEL = "material: {youngs_modulus: 200e3, poisson_ratio: 0, mass_density: 8e-9}"


def limited(folder, limits):
    return load_text(folder, f"{STRIP}limits: {limits}\nmaterial: {{youngs_modulus: 70e3}}")


@pytest.mark.parametrize("sides", [12, 20, 48])
def test_the_stress_at_a_hole_settles_at_the_handbooks(tmp_path, sides):
    shape = analyse_shape(load_text(tmp_path, STRIP + MATERIAL), meshed(strip_with_hole, 10, sides))
    assert shape.peak.settled and not shape.notes
    assert shape.largest_von_mises == pytest.approx(HOLE_FACTOR, rel=0.01)
    assert abs(np.subtract(shape.peak.at, (100, 25))) == pytest.approx([0, 5], abs=0.4)


def test_a_stress_limit_is_judged_by_the_settled_peak(tmp_path):
    """The first mesh reads 2.11."""
    problem, mesh = (
        limited(tmp_path, "[{von_mises: 2.4}, {von_mises: 2.6}]"),
        meshed(strip_with_hole, 10, 12),
    )
    assert [verdict.met for verdict in analyse_shape(problem, mesh).limits] == [False, True]
    unrefined = analyse_shape(problem, mesh, refine=False)
    assert unrefined.largest_von_mises < 2.4 and not any(each.met for each in unrefined.limits)


def test_a_sharp_inner_corner_never_passes(tmp_path):
    shape = analyse_shape(limited(tmp_path, "[{von_mises: 1000}]"), meshed(strip_with_notch, 8))
    [verdict] = shape.limits
    assert verdict.value < 10 and not verdict.settled and not verdict.met
    assert abs(np.subtract(verdict.at, (100, 40))) == pytest.approx([10, 0], abs=1)
    assert "grows with each refinement" in shape.notes[0]


def test_what_is_excepted_ends_where_it_is_stated(tmp_path):
    """In pure bending the stress is 6(y − 25)/25, on any mesh."""
    text = STRIP.replace("force: [80, 0]", "moment: 5000") + "material: {youngs_modulus: 70e3}\n"
    text += "limits: [{von_mises: 4.3, except: [{y: [42.7, 50]}, {y: [0, 9]}]}]"
    mesh = meshed(lambda occ: occ.addRectangle(0, 0, 0, 200, 50), 11)
    shape = analyse_shape(load_text(tmp_path, text), mesh)
    [verdict] = shape.limits
    assert shape.largest_von_mises == pytest.approx(6)
    assert verdict.met and verdict.value == pytest.approx(6 * 17.7 / 25, rel=1e-4)
    assert verdict.at[1] == pytest.approx(42.7, abs=1e-3)


def test_an_excepted_face_does_not_shrink_as_the_mesh_is_refined(tmp_path):
    text = STRIP.replace(", fix: [x]}, {where: {x: 0, y: 0}, fix: [y]", "")
    text += "limits: [{von_mises: 1, except: [{x: 0}]}]\nmaterial: {youngs_modulus: 70e3}"
    mesh = meshed(lambda occ: occ.addRectangle(0, 0, 0, 200, 50), 7)
    [verdict] = analyse_shape(load_text(tmp_path, text), mesh).limits
    assert verdict.met and verdict.at[0] >= 10 - 1e-6 and verdict.value > 0.8


def test_a_hanging_bar_with_its_weight_and_a_payload(tmp_path):
    """Without lateral contraction, the quadratic elements are exact."""
    text = f"""
domain: {{size: [100, 20, 10], elements: [5, 2, 1]}}
supports: [{{name: ceiling, where: {{x: 0}}}}]
masses: [{{where: {{x: 100, y: [0, 10]}}, mass: 3e-4}}]
load_cases:
  - {{name: hang, acceleration: [1e4, 0, 0]}}
  - {{name: pull, loads: [{{where: {{x: 100, y: [0, 10]}}, force: [50, 0, 0]}}]}}
limits:
  - {{deflection: 2e-5, where: {{x: 100}}, along: x}}
  - {{compliance: 1e-2, cases: [pull]}}
  - {{von_mises: 0.03, cases: [hang]}}
{STEEL}"""
    mesh = meshed(lambda occ: occ.addBox(0, 0, 0, 100, 10, 10), 10)
    shape = analyse_shape(load_text(tmp_path, text), mesh)
    mass, stiffness = 8e-5, 200e3 * 100 / 100
    assert (shape.mass, shape.volume_fraction) == pytest.approx((mass, 0.5))
    assert shape.centre_of_mass == pytest.approx((50, 5, 5))
    assert shape.inertia == pytest.approx(mass / 12 * np.diag([200, 10100, 10100]), abs=1e-12)
    assert [(each.support, each.case) for each in shape.reactions] == [
        ("ceiling", "hang"),
        ("ceiling", "pull"),
    ]
    forces = np.array([each.force for each in shape.reactions])
    assert forces == pytest.approx(np.array([[-3.8, 0, 0], [-50, 0, 0]]), abs=1e-7)
    expected = [
        ("deflection", "hang", 3.4 / stiffness, True),
        ("deflection", "pull", 50 / stiffness, False),
        ("compliance", "pull", 2500 / stiffness, False),
        ("von_mises", "hang", 0.038, False),
    ]
    for verdict, (kind, case, value, met) in zip(shape.limits, expected, strict=True):
        assert (verdict.kind, verdict.case, verdict.met) == (kind, case, met)
        assert verdict.value == pytest.approx(value, rel=1e-7)


def test_each_support_has_its_share_of_a_load_that_reaches_it(tmp_path):
    text = """
domain: {size: [200, 50], elements: [20, 5], thickness: 2}
supports: [{where: {x: 0}, fix: [y]}, {where: {x: 200}, fix: [y]}, {where: {x: 0, y: 0}, fix: [x]}]
load_cases: [{loads: [{where: {y: 50, x: [0, 100]}, force: [0, -100]}]}]
"""
    mesh = meshed(lambda occ: occ.addRectangle(0, 0, 0, 200, 50), 10)
    shape = analyse_shape(load_text(tmp_path, text + MATERIAL), mesh, refine=False)
    forces = np.array([each.force for each in shape.reactions])
    assert forces == pytest.approx(np.array([[0, 75], [0, 25], [0, 0]]), abs=1e-7)


def test_a_limit_within_the_meshs_error_is_not_met(tmp_path):
    mesh = meshed(strip_with_notch, 25)
    coarse = analyse_shape(load_text(tmp_path, STRIP + MATERIAL), mesh, refine=False).compliance
    problem = limited(
        tmp_path, f"[{{compliance: {1.001 * coarse}}}, {{compliance: {1.05 * coarse}}}]"
    )
    assert [each.met for each in analyse_shape(problem, mesh, refine=False).limits] == [False, True]
    assert 1.001 * coarse < analyse_shape(problem, mesh).compliance < 1.05 * coarse


@pytest.mark.parametrize(("share", "met"), [(0.99, True), (1.01, False)])
def test_the_lowest_frequency_of_a_cantilever(tmp_path, share, met):
    beam = 1.875104**2 / (2 * np.pi) * np.sqrt(200e3 * 5**2 / 12 / 8e-9) / 200**2
    text = STRIP.replace(", fix: [x]}, {where: {x: 0, y: 0}, fix: [y]", "")
    text = text.replace("x: 200", "x: 200, y: [0, 5]")
    problem = load_text(tmp_path, f"{text}limits: [{{frequency: {share * beam}}}]\n{STEEL}")
    [verdict] = analyse_shape(
        problem, meshed(lambda occ: occ.addRectangle(0, 0, 0, 200, 5), 3)
    ).limits
    assert verdict.value == pytest.approx(beam, rel=2e-3)
    assert (verdict.met, verdict.case, verdict.at) == (met, None, None)
