"""Consistent nodal forces, against integrals of hat functions worked out in one dimension."""

import numpy as np
import pytest

from fmo import InputError
from tests.problem.builders import KINDS, dimension_of, grid, load, nodal_forces, vtu

PLANE = {"size": [2, 1], "elements": [8, 4]}
SOLID = {"size": [2, 1, 1], "elements": [4, 4, 5]}


def shares(folder, domain, where, dimension, level=1):
    force = [0, 3, 0][:dimension]
    problem = load(folder, domain, [{"x": 0}], [(where, force)], level=level)
    return problem.geometry.nodes, nodal_forces(problem)[:, 1] / 3


def hat_mean(centres, spacing, span):
    """The mean over `span`, or the value at it, of the hat function at each centre."""
    if np.isscalar(span):
        return np.maximum(1 - np.abs(span - centres) / spacing, 0)
    t = np.clip((np.array(span)[:, None] - centres) / spacing, -1, 1)
    primitive = spacing * (t - t * np.abs(t) / 2)
    return (primitive[1] - primitive[0]) / (span[1] - span[0])


@pytest.mark.parametrize("level", [1, 2])
@pytest.mark.parametrize(
    "where",
    [
        {"x": 2, "y": [0.1, 0.67]},
        {"x": 2, "y": [0.3, 0.31]},
        {"x": [0.5, 1.5], "y": 1},
        {"x": 1, "y": [0.2, 0.9]},
        {"x": 1.25, "y": 0.5},
        {"x": 2, "y": [0.1, 0.67], "z": [0.33, 0.9]},
        {"x": 2, "y": [0.3, 0.31], "z": [0.41, 0.42]},
        {"x": [0.7, 1.9], "y": 1, "z": 0},
        {"x": 2, "y": 0.5, "z": [0.15, 1]},
        {"x": 1, "y": [0.1, 0.8], "z": [0, 1]},
        {"x": 1, "y": 0.5, "z": [0, 1]},
        {"x": 2, "y": 1, "z": 0.4},
    ],
    ids=str,
)
def test_loads_on_a_box_are_exact(tmp_path, where, level):
    box = SOLID if "z" in where else PLANE
    nodes, found = shares(tmp_path, box, where, len(where), level)
    spacings = np.divide(box["size"], box["elements"]) / level
    factors = map(hat_mean, nodes.T, spacings, where.values())
    np.testing.assert_allclose(found, np.prod(list(factors), axis=0), atol=1e-13)


@pytest.mark.parametrize("kind", KINDS)
def test_a_patch_on_a_distorted_mesh_has_its_resultant_at_its_centre(tmp_path, kind):
    d = dimension_of(kind)
    where = dict([("x", 2), ("y", [0.13, 0.71]), ("z", [0.22, 0.9])][:d])
    domain = vtu(tmp_path, *grid(kind, distortion=0.2)) | {"order": 1}
    nodes, found = shares(tmp_path, domain, where, d)
    np.testing.assert_allclose(found @ nodes, [2, 0.42, 0.56][:d], rtol=1e-12)
    assert found.min() >= 0


@pytest.mark.parametrize("kind", ["tetra", "hexahedron"])
def test_two_patches_add_up_to_the_face(tmp_path, kind):
    domain = vtu(tmp_path, *grid(kind, distortion=0.2))
    lower, upper, whole = (
        shares(tmp_path, domain, {"x": 2, "y": span}, 3)[1] for span in ([0, 0.4], [0.4, 1], [0, 1])
    )
    np.testing.assert_allclose(0.4 * lower + 0.6 * upper, whole, atol=1e-12)


def test_a_region_around_a_corner_loads_both_sides_by_length(tmp_path):
    nodes, found = shares(tmp_path, PLANE, {"x": [1.7, 5], "y": [0.9, 5]}, 2)
    np.testing.assert_allclose(
        found @ nodes, 0.75 * np.array([1.85, 1]) + 0.25 * np.array([2, 0.95])
    )


def test_single_precision_coordinates_are_selected(tmp_path):
    points, cells = grid("quad")
    domain = vtu(tmp_path, (points * 0.1).astype(np.float32), cells)
    nodes, found = shares(tmp_path, domain, {"x": 0.2, "y": "1/30"}, 2)
    np.testing.assert_allclose(found @ nodes, [0.2, 1 / 30], rtol=1e-6)


@pytest.mark.parametrize(
    ("loads", "cause"),
    [
        ([({"x": 2.1}, [0, 1])], r"loads\[0\].where: this selects nothing.*x in \[0, 2\]"),
        ([({"x": 2, "y": 0.3}, [0, 1])], r"nearest node is at \(2, 0.25\)"),
        ([({"x": [0.9, 1.3], "y": [0.4, 0.8]}, [0, 1])], "4 nodes but no stretch"),
        ([({"x": 0}, [0, 1])], "wholly on supports"),
        ([({"x": 2}, [1, 0]), ({"y": 0}, [0, 1])], r"loads\[1\].*wholly on supports"),
        ([({"x": 2}, [0.1, 0]), ({"x": 2}, [0.2, 0]), ({"x": 2}, [-0.3, 0])], "cancel"),
        ([({"x": 2}, [0, 0])], "force is zero"),
        ([({"group": "tip"}, [0, 1])], "no groups"),
    ],
)
def test_useless_loads_are_refused(tmp_path, loads, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, PLANE, [{"x": 0}, ({"y": 0}, "y")], loads)


def test_a_line_that_the_mesh_follows_only_in_part_is_refused(tmp_path):
    points, cells = grid("quad")
    points[np.isclose(points, [1, 2 / 3]).all(axis=1), 0] += 0.1
    with pytest.raises(InputError, match="3 nodes but no stretch"):
        shares(tmp_path, vtu(tmp_path, points, cells), {"x": 1}, 2)
