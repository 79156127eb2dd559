"""Every cell type and order, from the problem file, against elasticity's exact solutions."""

import numpy as np
import pytest

import fmo
from tests.problem.builders import mandel
from tests.problem.cells import (
    KINDS,
    POISSON,
    YOUNG,
    block,
    dimension_of,
    problem_of,
    solid_response,
    write_vtu,
)

BOXES = {2: {"size": [2, 1], "elements": [3, 2]}, 3: {"size": [2, 1, 1], "elements": [3, 2, 1]}}


def point(d, *coordinates):
    return dict(zip("xyz"[:d], coordinates, strict=False))


def bending(folder, domain, d, level=1):
    """The compliance under an end moment of 3, over M²L/EI."""
    supports = [("x", {"x": 0}), ("yz"[: d - 1], point(d, 0, 0, 0)), ("y", point(d, 0, 0, 1))][:d]
    # The section bends across too, but the two lower corners sink equally.
    loads = [{"where": {"x": 2}, "moment": 3 if d == 2 else [0, 0, 3]}]
    problem = problem_of(folder, domain, supports, loads, level)
    return solid_response(problem)[0] / (3**2 * 2 / (YOUNG / 12)), problem


@pytest.mark.parametrize("level", [1, 2])
@pytest.mark.parametrize("kind", KINDS)
def test_pure_bending_is_exact_at_second_order(tmp_path, kind, level):
    distortion = 0.2 * (kind in ("triangle", "tetra"))
    domain = write_vtu(tmp_path, *block(kind, (3, 2, 1), distortion))
    ratio, _ = bending(tmp_path, {**domain, "order": 2}, dimension_of(kind), level)
    assert ratio == pytest.approx(1, rel=1e-9)
    assert bending(tmp_path, {**domain, "order": 1}, dimension_of(kind), level)[0] < 0.98


@pytest.mark.parametrize("d", [2, 3])
def test_a_box_bends_exactly_with_one_strain_matrix(tmp_path, d):
    ratio, problem = bending(tmp_path, {**BOXES[d], "order": 2}, d, level=2)
    assert ratio == pytest.approx(1, rel=1e-9)
    assert problem.B.shape == ((1, 9, 3, 16) if d == 2 else (1, 27, 6, 60))


def under_pressure(folder, points, cells, radii, level=1, **domain):
    """A body in the first octant with a pressure of 1 at radius 1: its compliance and problem."""
    domain |= write_vtu(folder, points, cells, node_sets={"bore": np.isclose(radii, 1)})
    supports = [(axis, {axis: 0}) for axis in "xyz"[: points.shape[1]]]
    loads = [{"where": {"group": "bore"}, "pressure": 1}]
    problem = problem_of(folder, domain, supports, loads, level)
    return solid_response(problem)[0], problem


def ring(kind, counts):
    """A quarter of the ring with radii 1 and 2, with curved edges."""
    points, cells = block(kind, counts, order=2)
    radii, angles = 1 + points[:, 0] / 2, points[:, 1] * np.pi / 2
    points[:, 0], points[:, 1] = radii * np.cos(angles), radii * np.sin(angles)
    return points, cells, radii


@pytest.mark.parametrize("kind", KINDS)
def test_lames_ring(tmp_path, kind):
    exact = np.pi / 2 * (5 / 3 + POISSON) / YOUNG
    coarse, fine, linear = (
        under_pressure(tmp_path, *ring(kind, counts), order=order)[0] / exact - 1
        for counts, order in [((3, 4, 1), 2), ((6, 8, 2), 2), ((6, 8, 2), 1)]
    )
    assert abs(fine) < min(2e-5, abs(coarse) / 8, abs(linear) / 30)


@pytest.mark.parametrize("kind", KINDS)
def test_refinement_follows_the_curves(tmp_path, kind):
    coarse, fine = (under_pressure(tmp_path, *ring(kind, (3, 6, 1)), n)[1] for n in (1, 2))
    assert fine.volumes.sum() == pytest.approx(coarse.volumes.sum(), rel=1e-5)
    assert fine.volumes.sum() == pytest.approx(3 * np.pi / 4, rel=1e-4)
    radii = np.hypot(*fine.geometry.nodes.T[:2])
    assert radii.min() == pytest.approx(1, abs=1e-4)
    old = coarse.geometry.nodes
    np.testing.assert_allclose(fine.geometry.nodes[: len(old)], old, atol=1e-14)


@pytest.mark.parametrize("kind", ["tetra", "hexahedron", "pyramid"])
def test_lames_sphere(tmp_path, kind):
    def error(count):
        # Three faces of a cube, each with its own nodes, projected on an octant.
        points, cells = block(kind, (count + 1, count, count), order=2)
        radii = 2 ** (points[:, 0] / 2)
        rays = np.column_stack([np.ones(len(points)), points[:, 1:]])
        patch = rays * (radii / np.linalg.norm(rays, axis=1))[:, None]
        points = np.vstack([np.roll(patch, turn, axis=1) for turn in range(3)])
        cells = {kind: np.vstack([cells[kind] + turn * len(patch) for turn in range(3)])}
        with pytest.warns(fmo.InputNotice, match="joined pieces"):
            compliance, _ = under_pressure(tmp_path, points, cells, np.tile(radii, 3))
        return compliance / (np.pi / 2 * (1 - 2 * POISSON + 4 * (1 + POISSON)) / 7 / YOUNG) - 1

    assert abs(error(3)) < min(2e-3, abs(error(1)) / 10)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("kind", KINDS)
def test_uniform_stress_optimum(tmp_path, kind, order):
    # The best material of mean trace t is t σσᵀ/|σ|², with the compliance volume · |σ|²/t.
    d = dimension_of(kind)
    half = np.random.default_rng(3).normal(size=(d, d))
    stress = half + half.T
    loads = [
        {"where": {"xyz"[axis]: end}, "force": (sign * stress[axis] * 2 / length).tolist()}
        for axis, length in enumerate([2, 1, 1][:d])
        for sign, end in ((-1, 0), (1, length))
    ]
    corners = [("xyz"[:d], (0, 0, 0)), ("yz"[: d - 1], (2, 0, 0)), ("z", (0, 1, 0))][:d]
    supports = [(axes, point(d, *at)) for axes, at in corners]
    domain = {**write_vtu(tmp_path, *block(kind, distortion=0.15)), "order": order}
    problem = problem_of(tmp_path, domain, supports, loads, max_trace=1, volume_fraction=0.3)
    result = fmo.solve(problem, tolerance=1e-7)
    assert result.status == "solved"
    assert result.compliance == pytest.approx(2 * (mandel(stress) ** 2).sum() / 0.3, rel=1e-6)
