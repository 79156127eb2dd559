"""Forces, pressures and moments on every cell type, against statics and closed forms."""

from contextlib import nullcontext

import numpy as np
import pytest

from fmo import InputError, InputNotice
from tests.problem.builders import grid, load_text, nodal_forces
from tests.problem.parts import PLATES, SOLIDS, block, msh, part, resultants, solid_compliance

pytestmark = pytest.mark.filterwarnings("error::fmo.InputNotice", "ignore:.*'bearing' does not")
every_order = pytest.mark.parametrize("order", [1, 2])
PLATE = {"size": [2, 1], "elements": [8, 4]}
BRICK = {"size": [2, 1, 1], "elements": [4, 4, 4]}


def assert_resultants(problem, about, force, moment=(0, 0, 0), tolerance=1e-11):
    np.testing.assert_allclose(resultants(problem, about), [*force, *moment], atol=tolerance)


@every_order
@pytest.mark.parametrize("kind", PLATES)
def test_resultants_on_a_part_of_a_plates_edge(tmp_path, kind, order):
    domain = block(tmp_path, kind, order) | {"thickness": 5}
    where, centre = {"x": 2, "y": [0.1, 0.7]}, (2, 0.4, 0)
    for load, force, moment in [
        ({"force": [1, -2]}, (1, -2, 0), (0, 0, 0)),
        ({"pressure": 3}, (-3 * 0.6 * 5, 0, 0), (0, 0, 0)),
        ({"moment": 7}, (0, 0, 0), (0, 0, 7)),
        ({"force": [1, -2], "pressure": -3, "moment": 7}, (10, -2, 0), (0, 0, 7)),
    ]:
        assert_resultants(part(tmp_path, domain, {"where": where, **load}), centre, force, moment)


@every_order
@pytest.mark.parametrize("kind", SOLIDS)
def test_resultants_on_a_part_of_a_solids_face(tmp_path, kind, order):
    domain = block(tmp_path, kind, order)
    where, centre = {"x": [1.1, 1.9], "y": [0.2, 0.7], "z": 1}, (1.5, 0.45, 1)
    for load, force, moment in [
        ({"force": [1, -2, 4]}, (1, -2, 4), (0, 0, 0)),
        ({"pressure": 3}, (0, 0, -3 * 0.8 * 0.5), (0, 0, 0)),
        ({"moment": [7, -1, 2]}, (0, 0, 0), (7, -1, 2)),
    ]:
        assert_resultants(part(tmp_path, domain, {"where": where, **load}), centre, force, moment)


@every_order
@pytest.mark.parametrize("kind", [*PLATES, *SOLIDS])
def test_pressure_all_round_compresses_uniformly(tmp_path, kind, order):
    """The compliance is p²V / K, where the bulk modulus K is E / d(1 − (d − 1)ν)."""
    d = 2 if kind in PLATES else 3
    domain = block(tmp_path, kind, order) | ({"thickness": 5} if d == 2 else {})
    rollers = [{"where": {axis: 0}, "fix": axis} for axis in "xyz"[:d]]
    with pytest.warns(InputNotice, match="in the plate's plane") if d == 2 else nullcontext():
        problem = part(
            tmp_path, domain, {"where": {"x": [-1, 3]}, "pressure": 40}, supports=rollers
        )
    exact = 40**2 * (10 if d == 2 else 2) * d * (1 - (d - 1) * 0.3) / 210e3
    assert solid_compliance(problem) == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize("kind", [*PLATES, "box3", "tetra", "wedge"])
def test_a_moment_gives_pure_bending_at_order_2(tmp_path, kind):
    """M²L / EI, with I = t·h³ / 12. Where ν = 0, a clamped end does not disturb it."""
    is_plate = kind in PLATES
    domain = block(tmp_path, kind, 2, distortion=0) | ({"thickness": 5} if is_plate else {})
    load = {"where": {"x": 2}, "moment": 30 if is_plate else [0, 0, 30]}
    problem = part(tmp_path, domain, load, material={"youngs_modulus": 7, "poisson_ratio": 0})
    exact = 30**2 * 2 / (7 * (5 if is_plate else 1) / 12)
    assert solid_compliance(problem) == pytest.approx(exact, rel=1e-9)


@every_order
def test_thickness_divides_the_compliance_and_multiplies_the_volume(tmp_path, order):
    domain, load = block(tmp_path, "mixed", order), {"where": {"x": 2}, "force": [1, -2]}
    thin, thick = (part(tmp_path, domain | {"thickness": t}, load) for t in (1, 4))
    assert solid_compliance(thick) == pytest.approx(solid_compliance(thin) / 4, rel=1e-10)
    assert (thick.volumes.sum(), thick.max_weight) == pytest.approx((8, 4 * thin.max_weight))
    assert (thick.max_trace, thick.geometry.thickness) == (thin.max_trace, 4)


@pytest.mark.parametrize(("plane", "normal"), [("xy", "z"), ("xz", "y"), ("yz", "x")])
def test_a_plate_is_loaded_in_the_users_axes(tmp_path, plane, normal):
    flat, cells = grid("mixed", distortion=0.2)
    columns = ["xyz".index(axis) for axis in plane + normal]
    points = np.full((len(flat), 3), 9.0)
    points[:, columns[:2]] = flat
    along, across = plane
    supports = [{"where": {along: 0}, "fix": along}, {"where": {along: 0, across: 0}}]
    load = {"where": {along: 2}, "force": [1, -2], "pressure": 5, "moment": 7}
    domain = msh(tmp_path, points, cells)
    problem = part(tmp_path, domain, load, supports=supports)
    assert (problem.geometry.axes, problem.geometry.offset) == (plane, 9)
    centre, force, moment = np.zeros((3, 3))
    centre[columns], force[columns], moment[columns] = (2, 0.5, 0), (-4, -2, 0), (0, 0, 7)
    assert_resultants(problem, centre, force, moment)
    with pytest.raises(InputError, match=f"no axis '{normal}': use {along}, {across}"):
        part(tmp_path, domain, load, supports=[{"where": {normal: 9}}])


@every_order
@pytest.mark.parametrize("kind", ["box3", "tetra"])
def test_a_round_patch_on_a_face(tmp_path, kind, order):
    where = {"x": 2, "around": {"y": 0.45, "z": 0.6}, "radius": 0.3}
    problem = part(tmp_path, block(tmp_path, kind, order), {"where": where, "pressure": 1})
    assert_resultants(problem, (2, 0.45, 0.6), (-np.pi * 0.09, 0, 0), tolerance=3e-4)


def ring(folder, layers=0, sides=12, decimals=15):
    """Between the radii 1, 2 and 3, with groups. With layers it is a tube of that length."""
    angles = 2 * np.pi * np.arange(sides) / sides
    points = np.vstack([r * np.column_stack([np.cos(angles), np.sin(angles)]) for r in (1, 2, 3)])
    points = points.round(decimals)
    bore = np.column_stack([np.arange(sides), (np.arange(sides) + 1) % sides])
    inner = np.column_stack([bore, bore[:, ::-1] + sides])
    quads = np.vstack([inner, inner + sides])
    if layers:
        heights = np.arange(layers + 1.0).repeat(len(points))
        bricks = [np.hstack([quads, quads + len(points)]) + z * len(points) for z in range(layers)]
        points = np.column_stack([np.tile(points, (layers + 1, 1)), heights])
        return msh(folder, points, [("hexahedron", np.vstack(bricks))])
    groups = {"bore": ("line", bore), "upper": ("line", bore[: sides // 2])}
    groups |= {"lower": ("line", bore[sides // 2 :]), "rim": ("line", bore + 2 * sides)}
    groups |= {"seam": ("line", bore + sides), "hub": ("quad", inner), "dot": ("vertex", [[0]])}
    return msh(folder, points, [("quad", quads)], groups)


RIM = [{"where": {"group": "rim"}}]


@every_order
@pytest.mark.parametrize("level", [1, 2])
@pytest.mark.parametrize(
    ("where", "same"),
    [
        ({"around": {"x": 0, "y": 0}, "radius": 1}, "bore"),
        ({"around": [0, 0], "radius": 1.3}, "bore"),
        ({"group": ["upper", "lower"]}, "bore"),
        ({"group": ["upper", "bore"]}, "bore"),
        ({"group": "bore", "y": [-5, 0]}, "lower"),
        ({"around": {"x": 0, "y": 0}, "radius": 1, "y": [0, 5]}, "upper"),
    ],
    ids=str,
)
def test_ways_to_select_the_same_edges(tmp_path, where, same, level, order):
    domain = ring(tmp_path) | {"order": order}
    load = {"force": [1, 2], "pressure": 3, "moment": 4}
    found, wanted = (
        part(tmp_path, domain, {"where": item, **load}, supports=RIM, level=level)
        for item in (where, {"group": same})
    )
    np.testing.assert_allclose(found.loads, wanted.loads, atol=1e-12)
    load = {"where": {"group": "rim"}, "moment": 1}
    found, wanted = (
        part(tmp_path, domain, load, supports=[{"where": item}], level=level)
        for item in (where | {"radius": 1} if "radius" in where else where, {"group": same})
    )
    assert np.array_equal(found.dofs, wanted.dofs)


@every_order
def test_a_pin_presses_on_the_bore_and_not_on_the_faces_beside_it(tmp_path, order):
    where = {"around": {"x": 0, "y": 0}, "radius": 1, "y": [-1, 0]}
    domain, held = ring(tmp_path, layers=2) | {"order": order}, [{"where": {"y": [2.5, 3]}}]
    problem = part(tmp_path, domain, {"where": where, "pressure": 5}, supports=held)
    assert_resultants(problem, (0, 0, 1), (0, -5 * 2 * 2, 0))
    assert np.abs(nodal_forces(problem)[:, 2]).max() < 1e-12


def test_a_radius_takes_all_of_a_wall_whose_coordinates_are_rounded(tmp_path):
    domain = ring(tmp_path, sides=8, decimals=2)
    found = [
        part(tmp_path, domain, RIM[0] | {"moment": 1}, supports=[{"where": hole}]).dofs
        for hole in ({"around": [0, 0], "radius": radius} for radius in (1, 1.0035, 1.1))
    ]
    assert np.array_equal(found[0], found[2]) and np.array_equal(found[1], found[2])


@pytest.mark.parametrize("depth", [[], [4]])
@pytest.mark.parametrize("radius", [4, 4.5])
def test_a_pressure_acts_on_the_true_wall_of_a_void_region(tmp_path, depth, radius):
    hole = {"around": {"x": 14, "y": 10.3}, "radius": 4}
    domain = {"size": [20, 20, *depth], "elements": [20, 20, *depth]}
    load = {"where": hole | {"radius": radius, "y": [0, 10.3]}, "pressure": 1}
    problem = part(tmp_path, domain, load, regions=[{"where": hole, "fill": "void"}])
    about = (14, 10.3, 2 * len(depth))
    assert_resultants(problem, about, (0, -8 * np.prod(depth), 0), tolerance=1e-4 * 8 * 4)


@every_order
def test_a_small_box_around_an_inner_corner_loads_that_corner(tmp_path, order):
    load = {"where": {"x": [1.3, 1.7], "y": [0.3, 0.7]}, "force": [0, 1]}
    problem = part(tmp_path, PLATE | {"order": order}, load)
    assert problem.geometry.nodes[nodal_forces(problem).any(axis=1)].tolist() == [[1.5, 0.5]]


def test_a_radius_that_meets_no_boundary_loads_the_cells_in_it(tmp_path):
    where = {"around": {"x": 1.5, "y": 0.5}, "radius": 0.2}
    problem = part(tmp_path, PLATE, {"where": where, "force": [0, 16]})
    forces = nodal_forces(problem)[:, 1]
    np.testing.assert_allclose(forces[forces != 0], [1, 2, 1, 2, 4, 2, 1, 2, 1])
    assert_resultants(problem, (1.5, 0.5, 0), (0, 16, 0))


def test_coordinates_pick_cells_a_side_or_a_node_from_a_group_of_cells(tmp_path):
    points, [(_, quads)] = grid("quad", (4, 2))
    domain = msh(tmp_path, points, [("quad", quads)], {"top": ("quad", quads[1::2])})
    for coordinates, centre in [
        ({"x": [1, 2]}, (1.5, 0.75, 0)),
        ({"x": 2}, (2, 0.75, 0)),
        ({"x": 2, "y": 1}, (2, 1, 0)),
    ]:
        load = {"where": {"group": "top", **coordinates}, "force": [1, 2]}
        assert_resultants(part(tmp_path, domain, load), centre, (1, 2, 0))


@pytest.mark.parametrize(
    ("load", "cause"),
    [
        ({"where": {"group": "seam"}, "pressure": 1}, "between two cells"),
        ({"where": {"group": "hub"}, "pressure": 1}, "needs edges .* selects cells of area 9"),
        ({"where": {"group": "dot"}, "moment": 1}, "single node cannot take a moment"),
        ({"where": {"group": ["bore", "dot"]}, "force": [1, 0]}, "differ in dimension"),
        ({"where": {"group": ["bore", "rin"]}, "force": [1, 0]}, "did you mean 'rim'"),
        ({"where": {"group": "lower", "y": [0.5, 1]}, "force": [1, 0]}, "the group spans x in"),
        ({"where": {"around": [0, 0], "radius": 0.9}, "force": [1, 0]}, "at a radius of 1,"),
    ],
)
def test_loads_that_their_selection_cannot_carry(tmp_path, load, cause):
    with pytest.raises(InputError, match=cause):
        part(tmp_path, ring(tmp_path), load, supports=RIM)


def test_a_straight_edge_takes_only_moments_across_it(tmp_path):
    edge = {"x": 2, "y": 1}
    problem = part(tmp_path, BRICK, {"where": edge, "moment": [1, 2, 0]})
    assert_resultants(problem, (0, 0, 0), (0, 0, 0), (1, 2, 0))
    with pytest.raises(InputError, match=r"straight line along \(0, 0, 1\)"):
        part(tmp_path, BRICK, {"where": edge, "moment": [1, 2, 3]})


def pressed(tmp_path, where, regions=""):
    return load_text(
        tmp_path,
        "domain: {size: [4, 2], elements: [40, 20]}\nsupports: [{where: {x: 0}}]\n"
        f"load_cases: [{{loads: [{{where: {where}, pressure: 1}}]}}]\n"
        f"material: {{youngs_modulus: 1}}\n{regions}",
    )


@pytest.mark.parametrize(
    "where",
    ["{x: [0, 4], y: [0, 2]}", "{x: [1, 3]}", "{x: [2, 4]}", "{around: [2, 1], radius: 2}"],
)
def test_a_pressure_on_a_plates_face_is_refused(tmp_path, where):
    with pytest.raises(InputError, match=r"no pressure on its face.*shell"):
        pressed(tmp_path, where)


def test_a_pressure_on_an_area_beside_one_edge_is_said_to_act_on_the_edge(tmp_path):
    with pytest.warns(InputNotice, match="on edges of length 2: a plane problem takes none"):
        problem = pressed(tmp_path, "{x: [1, 3], y: [1, 2]}")
    assert_resultants(problem, (2, 2, 0), (0, -2, 0))


def test_a_pressure_on_a_band_along_an_edge_or_around_a_hole_is_taken_as_meant(tmp_path):
    assert_resultants(pressed(tmp_path, "{x: [1, 3], y: [1.9, 2.1]}"), (2, 2, 0), (0, -2, 0))
    hole = "regions: [{where: {x: [1.8, 2.2], y: [0.8, 1.2]}, fill: void}]"
    problem = pressed(tmp_path, "{around: [2, 1], radius: 0.8}", hole)
    assert np.abs(problem.loads).sum() == pytest.approx(4 * 0.4)
