"""Flaws that are taken out of a fitted surface, on shapes that are known exactly."""

from dataclasses import replace

import numpy as np
import pytest

from fmo.mesh.fitted import FREE_SURFACE, group_rows, outer_facets
from fmo.mesh.order import Edges
from fmo.mesh.simplices import simplex_mesh
from fmo.parts.delivered.curving import surface_offsets, within_envelope
from fmo.parts.surface.checks import folds
from fmo.parts.surface.fairing import faired
from fmo.parts.surface.fitting import final_mesh
from fmo.parts.surface.kept import kept_of
from fmo.parts.surface.knobs import without_knobs
from fmo.parts.surface.space import DesignSpace
from tests.surface.support import simplex_box

RADIUS = 1.5


@pytest.fixture(scope="module")
def space():
    box = simplex_box(6, 6, 4)
    return DesignSpace(box, kept_of(box, box.nodes[:, 0] == 0), 1.0, 0.25)


def from_axis(points):
    return np.hypot(points[..., 0] - 3, points[..., 1] - 3)


def on_grid(space, function):
    points = space.grid.points(np.ones(space.grid.shape, dtype=bool))
    return function(points).reshape(space.grid.shape).astype(np.float32)


@pytest.fixture(scope="module")
def bored(space):
    level_set = on_grid(space, lambda points: RADIUS - from_axis(points))
    space.ceiling = np.minimum(space.ceiling, on_grid(space, lambda points: points[:, 0] - 0.5))
    return final_mesh(space, level_set, space.volume_of(level_set))


def test_a_dimple_is_taken_out_and_a_cylinder_stays(bored):
    own = np.unique(group_rows(bored, FREE_SURFACE, 3))
    vertex, nodes = own[abs(bored.nodes[own, 2] - 2).argmin()], bored.nodes.copy()
    radius = from_axis(nodes[vertex])
    nodes[vertex, :2] += 0.08 * (nodes[vertex, :2] - 3) / radius
    smooth = faired(replace(bored, nodes=nodes))
    assert abs(from_axis(smooth.nodes[own]) - radius).max() < 0.08 / 4
    radii = [from_axis(mesh.nodes[own]).mean() for mesh in (bored, faired(bored))]
    assert radii[1] == pytest.approx(radii[0], rel=2e-3)


def test_a_rim_is_curved_within_its_face(space, bored):
    edges = Edges(bored.cell_sets, len(bored.nodes))
    surface = simplex_mesh(space.envelope.nodes, outer_facets(space.envelope.cells), {})
    offsets = within_envelope(bored, edges, surface_offsets(bored, edges), surface)
    ends = bored.nodes[edges.ends]
    is_rim = ((abs(ends[..., 2]) < 1e-9) & (from_axis(ends) < RADIUS + 0.02)).all(axis=1)
    chords, arcs = ends[is_rim].mean(axis=1), (ends.mean(axis=1) + offsets)[is_rim]
    radius = from_axis(ends[is_rim]).mean()
    assert abs(arcs[:, 2]).max() < 1e-9
    assert abs(from_axis(arcs) - radius).max() < abs(from_axis(chords) - radius).max() / 4


@pytest.mark.parametrize(("radius", "is_filled"), [(0.25, True), (0.9, False)])
def test_a_pinhole_is_filled_and_a_hole_stays(space, radius, is_filled):
    def wall(points):
        return np.maximum(points[:, 2] - 1.2, radius - from_axis(points))

    level_set = space.without_pinholes(space.surface_of(on_grid(space, wall)).level_set)
    assert (space.grid.at(level_set, np.array([(3, 3, 0.1), (3, 3, 0.5)])) < 0).tolist() == [
        is_filled
    ] * 2


def test_a_plates_dimple_is_taken_out_only_where_asked():
    plate = simplex_box(6, 6)
    space = DesignSpace(plate, kept_of(plate, plate.nodes[:, 0] == 0), 1.0, 0.2)
    level_set = on_grid(space, lambda points: RADIUS - from_axis(points))
    space.ceiling = np.minimum(space.ceiling, on_grid(space, lambda points: points[:, 0] - 0.5))
    mesh = final_mesh(space, level_set, space.volume_of(level_set))
    own, nodes = np.unique(group_rows(mesh, FREE_SURFACE, 2)), mesh.nodes.copy()
    radius, dimples = from_axis(nodes[own]).mean(), own[nodes[own, 0].argsort()[[0, -1]]]
    nodes[dimples] += 0.04 * (nodes[dimples] - 3) / radius
    smooth = faired(replace(mesh, nodes=nodes), nodes[:, 0] > 3)
    free, radii = group_rows(mesh, FREE_SURFACE, 2), from_axis(smooth.nodes)
    left, right = (radii[v] - radii[free[:, ::-1][free == v]].mean() for v in dimples)
    assert left == pytest.approx(0.04, abs=3e-3) and abs(right) < 0.04 / 3


@pytest.mark.parametrize(
    ("before", "after", "is_folded"), [(60, 30, True), (90, 60, False), (30, 30, False)]
)
def test_a_move_that_closes_a_wedge_is_a_fold(before, after, is_folded):
    def wedge(degrees):
        angle = np.radians(degrees)
        return np.array([(0, 0, 0), (0, 0, 1), (1, 0, 0), (np.cos(angle), np.sin(angle), 0)])

    facets = np.array([(0, 2, 1), (0, 1, 3)])
    assert folds(wedge(before), wedge(after), facets).tolist() == [is_folded] * 4


def test_a_stray_point_is_no_piece():
    box = simplex_box(6, 6, 4)
    space = DesignSpace(box, kept_of(box, box.nodes[:, 0] == 0), 1.0, 0.25)
    level_set = on_grid(space, lambda points: points[:, 0] - 1)
    space.ceiling = level_set
    level_set[20, 12, 8] = -1
    assert space.count_pieces(level_set) == 1
    level_set[19:22, 11:14, 7:10] = -1
    assert space.count_pieces(level_set) == 2


@pytest.mark.parametrize(("energy", "stays"), [(0.5, False), (2.0, True)])
def test_a_knob_that_bears_little_is_cut_off(energy, stays):
    box = simplex_box(6, 6, 3)
    space = DesignSpace(box, kept_of(box, box.nodes[:, 0] == 0), 1.0, 0.25)
    space.ceiling = on_grid(space, lambda points: points[:, 2] - 0.5)
    level_set = on_grid(space, lambda p: np.minimum(p[:, 2] - 2, from_axis(p) - 0.5))
    vertices = space.surface_of(level_set).samples.points
    cut = without_knobs(space, level_set, vertices, np.full(len(vertices), energy))
    assert (space.grid.at(cut, np.array([(3, 3, 2.7), (3, 3, 1.8)])) < 0).tolist() == [stays, True]
