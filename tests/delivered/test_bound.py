"""The bound that holds for any shape."""

import numpy as np
import pytest

import fmo
from fmo.checker.shape_bound import least_compliance
from fmo.parts.delivered import analyse_shape
from fmo.parts.delivered.bound import any_shape_bound
from fmo.parts.scoring import with_shape
from fmo.problem.continuum import continuum_obstacle
from tests.delivered.support import MATERIAL, STRIP, meshed
from tests.exports.support import cantilever
from tests.problem.builders import load_text


def test_a_shape_that_beats_the_cells_bound_does_not_beat_this(tmp_path):
    """Two flanges, each thinner than a cell, in bending."""
    text = """
domain: {size: [40, 10], elements: [8, 2]}
supports: [{where: {x: 0}}]
load_cases:
  - loads:
      - {where: {x: 40, y: [0, 1]}, force: [1, 0]}
      - {where: {x: 40, y: [9, 10]}, force: [-1, 0]}
material: {youngs_modulus: 1, poisson_ratio: 0, volume_fraction: 0.2}
"""
    problem = load_text(tmp_path, text)
    mesh = meshed(lambda occ: [occ.addRectangle(0, y, 0, 40, 1) for y in (0, 9)], 1)
    mesh.bodies[:] = mesh.centres[:, 1] > 5
    cells = fmo.rate(problem, np.full(16, 0.2))
    shape = with_shape(cells, analyse_shape(problem, mesh)).shape
    assert shape.compliance == pytest.approx(80) and shape.bound.holds_for == "any shape"
    assert 0.75 * 80 < shape.lower_bound <= 80 < cells.lower_bound


@pytest.mark.parametrize(
    ("kind", "order"),
    [("quad", 1), ("hexahedron", 1), *((k, n) for k in ("triangle", "tetra") for n in (1, 2))],
)
def test_the_checker_agrees_and_neither_understates_the_energy(tmp_path, kind, order):
    """With all of the volume, the stored energy is at least uᵀKu, which is f·u."""
    problem = cantilever(tmp_path, kind, order=order, distortion=0.15 * (kind[0] == "t"))
    solid, weights = fmo.rate(problem, np.ones(problem.elements)), np.ones(1)
    bounds = [
        any_shape_bound(problem, solid.displacements, weights, share * 2) for share in (0.3, 1)
    ]
    for share, bound in zip((0.3, 1), bounds, strict=True):
        again = least_compliance(problem, solid.displacements, weights, share * 2, bound)
        assert again == pytest.approx(bound.value, rel=1e-10)
    assert (
        0.98 * solid.compliance < bounds[1].value <= solid.compliance * (1 + 1e-9) < bounds[0].value
    )


@pytest.mark.parametrize(
    ("old", "new", "obstacle"),
    [
        ("x: 0}", "x: 0, y: [0, 20]}", ""),
        ("x: 0}", "x: [-3, 10], y: [30, 77]}", ""),
        ("x: 0}", "x: 0, y: [0, 24]}", "a support ends between"),
        ("x: 0}", "x: [0, 1]}", "a support ends between"),
        ("x: 0}", "around: {x: 0, y: 20}, radius: 12}", "a support ends between"),
        ("[20, 5],", "[20, 5], order: 2,", "not all undistorted"),
        (
            "thickness: 2}",
            "thickness: 2}\nregions: [{where: {x: [90, 110], y: [0, 20]}, fill: void}]",
            "",
        ),
        (
            "thickness: 2}",
            "thickness: 2}\nregions: [{where: {x: [90, 107], y: [0, 20]}, fill: void}]",
            "envelope",
        ),
        (
            "thickness: 2}",
            "thickness: 2}\nregions: [{where: {around: {x: 90, y: 25}, radius: 9}, fill: void}]",
            "envelope",
        ),
    ],
)
def test_its_premises(tmp_path, old, new, obstacle):
    found = continuum_obstacle(load_text(tmp_path, STRIP.replace(old, new, 1) + MATERIAL))
    assert obstacle in found and bool(found) == bool(obstacle)


def test_distorted_cells_give_the_cells_bound_and_say_so(tmp_path):
    assert "undistorted" in continuum_obstacle(cantilever(tmp_path, "quad"))
