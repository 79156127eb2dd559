"""Meshes as they come give the clean mesh's problem, or a refusal that names the place."""

import numpy as np
import pytest

from fmo import InputError, InputNotice
from tests.problem.builders import (
    KINDS,
    assert_same,
    cantilever,
    dimension_of,
    dirtied,
    grid,
    load,
    vtu,
)


@pytest.mark.parametrize("kind", KINDS)
def test_dirt_changes_nothing(tmp_path, kind):
    mesh, d = grid(kind, distortion=0.2), dimension_of(kind)
    clean = cantilever(tmp_path, vtu(tmp_path, *mesh), d)
    assert_same(cantilever(tmp_path, vtu(tmp_path, *dirtied(*mesh)), d), clean)


def test_a_plane_mesh_may_lie_at_any_height(tmp_path):
    points, cells = grid("quad")
    raised = np.column_stack([points, np.full(len(points), 5.0)])
    clean = cantilever(tmp_path, vtu(tmp_path, points, cells))
    assert_same(cantilever(tmp_path, vtu(tmp_path, raised, cells)), clean)


@pytest.mark.parametrize("kind", ["triangle", "quad", "tetra", "hexahedron"])
def test_pieces_with_their_own_nodes_are_joined(tmp_path, kind):
    (points, cells), d = grid(kind, distortion=0.2), dimension_of(kind)
    clean = cantilever(tmp_path, vtu(tmp_path, points, cells), d)
    corners = cells[0][1]
    apart = [(kind, np.arange(corners.size).reshape(corners.shape))]
    with pytest.warns(InputNotice, match=f"merging {corners.size - len(points)} nodes"):
        assert_same(cantilever(tmp_path, vtu(tmp_path, points[corners.ravel()], apart), d), clean)


def test_a_slit_stays_open(tmp_path):
    points, [(kind, corners)] = grid("quad", (2, 2))
    corners[3][corners[3] == 7] = len(points)
    slit = cantilever(tmp_path, vtu(tmp_path, [*points, points[7]], [(kind, corners)]))
    assert len(slit.geometry.nodes) == 10


def test_pieces_whose_nodes_do_not_match_are_refused(tmp_path):
    (left, [(kind, first)]), (right, [(_, second)]) = grid("quad", (2, 2)), grid("quad", (2, 3))
    points = np.vstack([left, right + np.array([2, 0])]) * [0.5, 1]
    with (
        pytest.warns(InputNotice, match="hanging nodes"),
        pytest.raises(InputError, match=r"no support holds the part with x in \[1, 2\]"),
    ):
        cantilever(tmp_path, vtu(tmp_path, points, [(kind, np.vstack([first, second + 9]))]))


@pytest.mark.parametrize(
    ("kind", "target", "cause"),
    [
        ("quad", (1.9, 0.9), r"quadrilateral with corners .*\(1.9, 0.9\).* is tangled"),
        ("quad", (2, 0.5), "is flat: two of its corners coincide"),
        ("triangle", (1.5, 0.25), r"triangle with corners .*\(1.5, 0.25\).* is flat"),
        ("triangle", (1.8, 0.2), "tangled: cells overlap at the side"),
        ("hexahedron", (1.9, 0.95, 0.95), "hexahedron with corners .* is tangled"),
        ("tetra", (1.8, 0.15, 0.3), "tangled: cells overlap"),
        ("quad", (np.nan, 0.5), r"node at \(nan, 0.5, 0\) is not finite"),
    ],
)
def test_a_misplaced_node_is_refused(tmp_path, kind, target, cause):
    points, cells = grid(kind, [2] * len(target))
    points[len(points) // 2] = target
    with pytest.raises(InputError, match=f"mesh.vtu: .*{cause}"):
        cantilever(tmp_path, vtu(tmp_path, points, cells), len(target))


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ([("line", [[0, 1]])], "no plane or solid cells"),
        ([("triangle", [[0, 1, 2], [0, 1, 4]])], "only surface cells"),
        ([("triangle", [[0, 1, 99]])], "does not define"),
    ],
)
def test_unusable_cells_are_refused(tmp_path, cells, cause):
    with pytest.raises(InputError, match=cause):
        cantilever(tmp_path, vtu(tmp_path, grid("hexahedron", (1, 1, 1))[0], cells))


@pytest.mark.parametrize("level", [1, 2])
def test_arrays_of_a_vtu_file_are_groups(tmp_path, level):
    points, cells = grid("quad", distortion=0.2)
    # The last line is no edge of the mesh.
    lines = ("line", np.array([[16, 17], [18, 17], [18, 19], [17, 16], [0, 19]]))
    domain = vtu(
        tmp_path,
        points,
        [*cells, lines],
        point_data={"wall": (points[:, 0] == 0).astype(float)},
        cell_data={"tag": [np.full(12, 3), np.full(5, 7)]},
    )
    by_name = load(
        tmp_path, domain, [{"group": "wall"}], [({"group": "tag=7"}, [0.2, -1])], level=level
    )
    assert_same(by_name, cantilever(tmp_path, domain, level=level))


def test_a_group_of_cells_carries_a_body_force(tmp_path):
    domain = vtu(tmp_path, *grid("quad", (2, 1)), cell_data={"right": [np.array([0, 1])]})
    problem = load(tmp_path, domain, [{"x": 0}], [({"group": "right"}, [0, 4])])
    np.testing.assert_allclose(problem.loads, [[0, 1] * 4])
