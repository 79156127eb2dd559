"""A part's shape, read back by trimesh, ezdxf and an XML parser."""

import re
from xml.etree import ElementTree

import ezdxf
import numpy as np
import pytest
import trimesh
from scipy.spatial import KDTree

from fmo.io.results.part_views import part_views
from fmo.results.fields import at_nodes
from tests.exports.support import cantilever, centres, part_of, with_hole
from tests.problem.cells import KINDS, dimension_of, problem_of


def closed_stl(folder, part, tolerance=2e-3):
    part_views(part)["part.stl"](folder / "part.stl")
    mesh = trimesh.load_mesh(folder / "part.stl")
    assert mesh.is_watertight and mesh.is_winding_consistent
    centred = mesh.copy().apply_translation(-mesh.vertices[0])
    assert centred.volume == pytest.approx(part.problem.volumes[part.solid].sum(), rel=tolerance)
    assert mesh.area_faces.min() > 0
    return mesh


def grid(folder, *counts):
    domain = {"size": list(counts), "elements": list(counts)}
    loads = [{"where": {"x": counts[0]}, "force": [0, -1, 0][: len(counts)]}]
    return problem_of(folder, domain, [("xyz"[: len(counts)], {"x": 0})], loads)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("kind", KINDS)
def test_a_shape_is_closed_and_keeps_its_volume_domain_loads_and_supports(tmp_path, kind, order):
    flat = dimension_of(kind) == 2
    options = {"counts": (24, 12), "thickness": 0.2} if flat else {"counts": (8, 4, 4)}
    problem = cantilever(tmp_path, kind, order=order, **options)
    mesh = closed_stl(tmp_path, part_of(problem, with_hole(problem)))
    box = [[0, 0, -0.1], [2, 1, 0.1]] if flat else [[0, 0, 0], [2, 1, 1]]
    np.testing.assert_allclose(mesh.bounds, box, atol=1e-7)
    depth = np.ptp(mesh.bounds[:, 2])

    def area_at(axis, value):
        return mesh.area_faces[(abs(mesh.triangles[..., axis] - value) < 1e-7).all(axis=1)].sum()

    assert area_at(0, 0) == pytest.approx(depth)
    assert area_at(1, 0) == pytest.approx(2 * depth)
    geometry = problem.geometry
    loaded = geometry.nodes[at_nodes(geometry, problem.loads)[0].any(axis=1)]
    for point in geometry.in_space(loaded):
        nearest = trimesh.triangles.closest_point(mesh.triangles, [point] * len(mesh.triangles))
        assert np.linalg.norm(nearest - point, axis=1).min() < 1e-6


@pytest.mark.parametrize("counts", [(14, 11), (7, 6, 5)])
@pytest.mark.parametrize("seed", range(4))
def test_cells_that_meet_at_corners_and_edges_still_give_a_closed_shape(tmp_path, counts, seed):
    problem = grid(tmp_path, *counts)
    solid = np.random.default_rng(seed).random(problem.elements) < 0.4 + 0.1 * seed
    closed_stl(tmp_path, part_of(problem, solid), tolerance=0.02)


def test_the_steps_of_a_ball_are_smoothed_away(tmp_path):
    problem = grid(tmp_path, 20, 20, 20)
    solid = np.linalg.norm(centres(problem) - 10, axis=1) < 8
    mesh = closed_stl(tmp_path, part_of(problem, solid))
    radius = (3 * solid.sum() / (4 * np.pi)) ** (1 / 3)
    assert abs(np.linalg.norm(mesh.vertices - 10, axis=1) - radius).max() < 0.3
    assert mesh.area < 1.01 * 4 * np.pi * radius**2  # that of the cells is half as much again


def test_a_rod_of_one_cell_does_not_waste_away_beside_a_thick_body(tmp_path):
    problem = grid(tmp_path, 30, 9, 9)
    x, y, z = centres(problem).T
    mesh = closed_stl(
        tmp_path, part_of(problem, (x < 5) | (x > 25) | (np.hypot(y - 4.5, z - 4.5) < 0.1))
    )
    middle = mesh.vertices[abs(mesh.vertices[:, 0] - 15) < 0.2, 1:]
    np.testing.assert_allclose(np.ptp(middle, axis=0), 1, rtol=0.05)


@pytest.mark.parametrize("columns", [(0, 1, 2), (0, 2, 1), (2, 0, 1)])
def test_a_plate_lies_in_its_own_plane(tmp_path, columns):
    def bend(points):
        return np.column_stack([points, np.full(len(points), 7.0)])[:, columns]

    problem = cantilever(tmp_path, "quad", (12, 6), bend=bend, thickness=0.5)
    mesh = closed_stl(tmp_path, part_of(problem, with_hole(problem)))
    np.testing.assert_allclose(mesh.bounds, np.array([[0, 0, 6.75], [2, 1, 7.25]])[:, columns])


def test_a_part_far_from_the_origin_keeps_its_digits(tmp_path):
    problem = cantilever(tmp_path, "hexahedron", (8, 4, 4), bend=lambda points: points + 3e6)
    mesh = closed_stl(tmp_path, part_of(problem, centres(problem).sum(axis=1) < 9e6 + 3.2))
    wall = problem.geometry.nodes[problem.geometry.node_dofs[:, 0] < 0]
    assert KDTree(mesh.vertices).query(wall)[0].max() < 1e-6


def test_the_outlines_enclose_the_cells_area(tmp_path):
    problem = cantilever(tmp_path, "plane mix", (24, 12), thickness=3)
    part = part_of(problem, with_hole(problem))
    for name in ("part.svg", "part.dxf"):
        part_views(part)[name](tmp_path / name)
    drawing = ezdxf.readfile(tmp_path / "part.dxf")
    assert not drawing.audit().has_errors
    lines = list(drawing.modelspace())
    assert [line.is_closed for line in lines] == [True, True]
    loops = [np.array([point.xyz[:2] for point in line.points()]) for line in lines]
    area = sum(x @ np.roll(y, -1) - y @ np.roll(x, -1) for x, y in (loop.T for loop in loops)) / 2
    assert area == pytest.approx(problem.volumes[part.solid].sum() / 3, rel=1e-4)
    svg = ElementTree.parse(tmp_path / "part.svg").getroot()
    assert list(map(float, svg.get("viewBox").split())) == pytest.approx([0, -1, 2, 1])
    drawn = np.array(re.findall(r"(\S+),(\S+)", svg[0].get("d")), dtype=float)
    np.testing.assert_array_equal(drawn, np.concatenate(loops))
