"""A real material, solid and void regions, and the default order."""

import warnings

import numpy as np
import pytest

from fmo import InputError, InputNotice
from tests.problem.builders import assert_same, grid
from tests.problem.parts import PLATES, SOLIDS, STEEL, block, msh, part, resultants

PLATE = {"size": [2, 1], "elements": [8, 4]}
TIP = {"where": {"x": 2}, "force": [0, -1]}


def void(**where):
    return {"where": where, "fill": "void"}


def solid(**where):
    return {"where": where, "fill": "solid"}


def centres(problem):
    return problem.geometry.nodes[problem.geometry.cells].mean(axis=1)


@pytest.mark.parametrize("poisson", [-0.5, 0, 0.3, 0.49])
def test_the_bound_on_the_trace_is_the_materials(tmp_path, poisson):
    material = {"youngs_modulus": 70, "poisson_ratio": poisson, "volume_fraction": 0.25}
    plate = part(tmp_path, PLATE, TIP, material=material)
    assert plate.max_trace == pytest.approx(70 * (3 - poisson) / (1 - poisson**2))
    assert (plate.material_model, plate.solid) == ("isotropic", None)
    assert (plate.min_trace, plate.max_weight) == (plate.max_trace / 1e4, plate.max_trace / 2)
    material |= {"model": "free", "min_density": 0.1}
    brick = part(tmp_path, block(tmp_path, "box3"), TIP | {"force": [0, 1, 0]}, material=material)
    assert brick.max_trace == pytest.approx(70 / (1 - 2 * poisson) + 5 * 70 / (1 + poisson))
    assert (brick.material_model, brick.min_trace) == ("free", 0.1 * brick.max_trace)


def test_only_a_plate_may_be_incompressible_or_have_a_thickness(tmp_path):
    rubber, brick = STEEL | {"poisson_ratio": 0.5}, block(tmp_path, "box3")
    assert part(tmp_path, PLATE, TIP, material=rubber).max_trace == pytest.approx(7e5)
    with pytest.raises(InputError, match=r"below 0\.5 in a solid"):
        part(tmp_path, brick, TIP, material=rubber)
    with pytest.raises(InputError, match="a solid has no thickness"):
        part(tmp_path, brick | {"thickness": 2}, TIP)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("level", [1, 2])
def test_a_void_box_is_a_cutout(tmp_path, level, order):
    corner, domain = {"x": [1, 2], "y": [0.5, 1]}, PLATE | {"order": order}
    load = {"where": {"y": [0.5, 1], "x": [0.5, 2]}, "pressure": 1}
    voided = part(tmp_path, domain, load, TIP, regions=[void(**corner)], level=level)
    assert_same(voided, part(tmp_path, domain | {"cutouts": [corner]}, load, TIP, level=level))
    assert voided.volumes.sum() == pytest.approx(1.5)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("kind", [*PLATES, *SOLIDS])
def test_regions_on_every_cell_type(tmp_path, kind, order):
    regions = [void(x=[1.5, 2]), solid(x=[1, 2])]
    material = STEEL | {"volume_fraction": 0.5}
    domain, load = block(tmp_path, kind, order, 0), {"where": {"x": 1.5}, "pressure": 1}
    problem = part(tmp_path, domain, load, regions=regions, material=material)
    assert problem.volumes.sum() == pytest.approx(1.5)
    assert problem.volumes[problem.solid].sum() == pytest.approx(0.5)
    assert problem.max_weight == pytest.approx(0.75 * problem.max_trace)
    assert resultants(problem)[0] == pytest.approx(-1)


def test_a_boss_keeps_its_hole_in_either_order_of_the_regions(tmp_path):
    around, domain = {"x": 1.5, "y": 0.5}, PLATE | {"elements": [40, 20]}
    regions = [solid(around=around, radius=0.3), void(around=around, radius=0.15)]
    for listed in (regions, regions[::-1]):
        problem = part(tmp_path, domain, TIP, regions=listed)
        radii = np.linalg.norm(centres(problem) - [1.5, 0.5], axis=1)
        assert 0.15 < radii.min() < 0.18 and np.array_equal(problem.solid, radii < 0.3)


def test_groups_and_numbers_follow_the_cells_that_are_left(tmp_path):
    points, [(_, quads)] = grid("quad", (4, 2))
    groups = {"a": ("quad", quads[[7]]), "b": ("quad", quads[[5, 0]]), "tip": ("line", [[12, 13]])}
    domain = msh(tmp_path, points, [("quad", quads)], groups)
    regions = [void(group="a"), solid(group=["a", "b"], x=[1, 2])]
    problem = part(tmp_path, domain, TIP, regions=regions, level=2)
    numbers, members = problem.geometry.element_numbers, problem.geometry.groups
    assert np.bincount(numbers - 101).tolist() == [4] * 7
    assert set(numbers[problem.solid]) == {106} and problem.solid.sum() == 4
    assert sorted(numbers[members["b"].cells]) == [101] * 4 + [106] * 4
    assert len(members["a"].cells) == len(members["tip"].cells) == 0
    assert sorted(problem.geometry.nodes[members["tip"].nodes, 1]) == [0, 0.25, 0.5]
    with pytest.raises(InputError, match="'tip' holds no cells"):
        part(tmp_path, domain, TIP, regions=[solid(group="tip")])


@pytest.mark.parametrize(
    ("regions", "cause"),
    [
        ([void(x=[0, 0.25])], r"supports\[0\].where: this selects nothing.*void regions"),
        ([void(x=[1.75, 2])], r"loads\[0\].where: this selects nothing.*void regions"),
        ([void(x=[1, 1.25])], r"no support holds the part with x in \[1.25, 2\]"),
        ([void(x=[0.5, 1], y=[0, 0.5]), void(x=[1, 1.5], y=[0.5, 1])], r"hinge at \(1, 0.5\)"),
        ([void(x=[0, 2])], "all 32 cells are void"),
        ([void(x=[1, 2]), solid(y=[0, 1])], "are solid or void, which leaves nothing to design"),
        ([void(x=[1, 2]), solid(x=[1.5, 2])], r"regions\[1\].*wholly in void"),
        ([solid(x=[0, 0.1], y=0)], r"no cell's centre: the nearest is at \(0.125, 0.125\)"),
        ([solid(x=[0, 1])], r"use up the budget: they take 1 of .* 2, or 0.5, .* above 0.50005"),
    ],
)
def test_regions_that_leave_no_problem(tmp_path, regions, cause):
    with pytest.raises(InputError, match=cause):
        part(tmp_path, PLATE, TIP, regions=regions, material=STEEL | {"volume_fraction": 0.5})


@pytest.mark.parametrize(
    ("kind", "order"), [("box2", 1), ("quad", 1), ("triangle", 2), ("mixed", 2), ("wedge", 1)]
)
def test_the_default_order(tmp_path, kind, order):
    domain = block(tmp_path, kind)
    del domain["order"]
    with warnings.catch_warnings(action="error", category=InputNotice):
        assert part(tmp_path, domain, {"where": {"x": 2}, "pressure": 1}).geometry.order == order


def test_first_order_tetrahedra_get_a_notice_unless_they_are_asked_for(tmp_path):
    domain, load = block(tmp_path, "tetra"), {"where": {"x": 2}, "pressure": 1}
    with warnings.catch_warnings(action="error", category=InputNotice):
        asked = part(tmp_path, domain, load)
    with pytest.warns(InputNotice, match="order: 2"):
        assert_same(part(tmp_path, {"mesh": domain["mesh"]}, load), asked)
