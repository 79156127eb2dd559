"""Bearing loads and forces at a remote point, against statics and closed forms."""

import numpy as np
import pytest

from fmo import InputError, InputNotice
from fmo.mesh.order import with_middles
from fmo.problem.restating import envelope_mesh, restate
from tests.problem.builders import nodal_forces
from tests.problem.parts import part, resultants

pytestmark = pytest.mark.filterwarnings("error::fmo.InputNotice")
HOLE = {"around": {"x": 14.2, "y": 10.3}, "radius": 4}


def lug(folder, *loads, depth=(), **sections):
    domain = {"size": [24, 20, *depth], "elements": [24, 20, *depth]}
    return part(folder, domain, *loads, regions=[{"where": HOLE, "fill": "void"}], **sections)


@pytest.mark.parametrize("depth", [(), (2,)])
def test_a_bearing_load_acts_through_the_axis_on_stepped_cells(tmp_path, depth):
    force = [3, -4, 0]
    problem = lug(tmp_path, {"where": HOLE, "bearing": force[: 2 + len(depth)]}, depth=depth)
    found = resultants(problem, (14.2, 10.3, len(depth)))
    np.testing.assert_allclose(found[:3], force, atol=1e-9)
    np.testing.assert_allclose(found[3:], 0, atol=1e-4 * 5 * 4)
    arms = problem.geometry.nodes[nodal_forces(problem).any(axis=1), :2] - [14.2, 10.3]
    assert (arms @ [0.6, -0.8]).min() > -1.5  # no further behind the pin than a cell's diagonal


def test_a_bearing_load_is_a_cosine_pressure(tmp_path):
    """It spreads the bore with ∫ p sin θ = F/π on each side, and totals ∫ p = 4F/π."""
    problem = lug(tmp_path, {"where": HOLE, "bearing": [7, 0]})
    mesh = with_middles(envelope_mesh(problem, 2))[0]
    [forces], arms = restate(problem, mesh).forces, mesh.nodes - [14.2, 10.3]
    assert forces[arms[:, 1] > 0, 1].sum() == pytest.approx(7 / np.pi, rel=3e-3)
    assert np.vecdot(forces, arms).sum() / 4 == pytest.approx(4 * 7 / np.pi, rel=3e-3)


@pytest.mark.parametrize(
    ("size", "where", "force", "at"),
    [
        ([2, 1], {"x": 2, "y": [0.1, 0.7]}, [1, -2], [5, 3]),
        ([2, 1, 1], {"x": 2, "y": [0.1, 0.7]}, [1, -2, 3], [5, 3, -1]),
        ([2, 1, 1], {"x": 2, "z": 0}, [0, 0, 3], [2, 7, 5]),
        ([2, 1], {"x": 2, "y": 1}, [1, 1], [4, 3]),  # the node is on its line of action
    ],
)
def test_a_remote_force_has_no_moment_about_its_point(tmp_path, size, where, force, at):
    domain = {"size": size, "elements": [4] * len(size)}
    problem = part(tmp_path, domain, {"where": where, "force": force, "at": at})
    found = resultants(problem, [*at, 0][:3])
    np.testing.assert_allclose(found, np.pad(force, (0, 6 - len(force))), atol=1e-11)


def test_a_remote_force_is_a_force_and_the_moment_of_its_arm(tmp_path):
    end = {"where": {"x": 24}, "force": [0, -2]}
    remote = lug(tmp_path, end | {"at": {"x": "3 cm", "y": 0}, "moment": 5}, units="mm-N-MPa")
    np.testing.assert_allclose(remote.loads, lug(tmp_path, end | {"moment": 5 - 2 * 6}).loads)


@pytest.mark.parametrize(
    ("load", "cause"),
    [
        ({"where": {"x": 24}, "bearing": [1, 0, 0]}, "needs the round wall of one bore"),
        ({"where": HOLE, "bearing": [1, 0, 1]}, r"\(0, 0, 1\) of this 'bearing' is along it"),
        ({"where": HOLE | {"x": [0, 14]}, "bearing": [1, 0, 0]}, "too little of the side"),
        ({"where": HOLE, "bearing": [1, 0, 0], "at": [0, 0, 0]}, "and there is none"),
        ({"where": HOLE, "force": [1, 0, 0], "at": [0, 0]}, "3 coordinates"),
        ({"where": {"x": 24, "y": 0}, "force": [0, 1, 0], "at": [30, 0, 0]}, "straight line"),
    ],
)
def test_mistakes(tmp_path, load, cause):
    with pytest.raises(InputError, match=cause):
        lug(tmp_path, load, depth=(1,))


@pytest.mark.parametrize("radius", [4, 4.5])
def test_a_force_on_a_whole_bore_gets_one_notice(tmp_path, radius):
    where = HOLE | {"radius": radius}
    cases = [{"loads": [{"where": where, "force": [x, 1]}]} for x in range(3)]
    with pytest.warns(InputNotice, match="pulls on the side that a pin does not touch") as notices:
        lug(tmp_path, load_cases=cases)
    assert len(notices) == 1


def test_a_force_on_half_a_bore_or_along_it_gets_none(tmp_path):
    half, along = {"where": HOLE | {"x": [14.2, 24]}}, {"where": HOLE}
    problem = lug(tmp_path, half | {"force": [1, 0, 0]}, along | {"force": [0, 0, 2]}, depth=(1,))
    np.testing.assert_allclose(resultants(problem)[:3], [1, 0, 2], atol=1e-12)
