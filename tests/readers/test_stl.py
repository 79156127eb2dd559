"""STL surfaces, what lies inside them, and their voxels."""

import gmsh
import numpy as np
import pytest

from fmo import InputError, InputNotice
from fmo.io.meshes.stl import read_surface
from fmo.mesh.domains.closed_surface import closed_surface
from fmo.mesh.domains.voxels import voxelise
from tests.problem.builders import assert_same, cantilever
from tests.readers.oracles import box, stl_bytes, stl_text, write

pytestmark = pytest.mark.filterwarnings("error::fmo.InputNotice")


@pytest.mark.usefixtures("gmsh_session")
@pytest.mark.parametrize("binary", [0, 1])
def test_a_ring_written_by_gmsh(tmp_path, binary):
    gmsh.model.occ.addTorus(50, 0, -7, 3, 1)
    gmsh.model.occ.synchronize()
    gmsh.option.setNumber("Mesh.MeshSizeMax", 0.25)
    gmsh.model.mesh.generate(2)
    surface = read_surface(write(tmp_path / "ring.stl", Binary=binary))
    points = np.random.default_rng(0).uniform(-4.5, 4.5, (20_000, 3))
    depth = 1 - np.hypot(np.hypot(*points.T[:2]) - 3, points[:, 2])
    clear = np.abs(depth) > 0.03
    inside = surface.contains(points + np.array([50, 0, -7]))
    np.testing.assert_array_equal(inside[clear], depth[clear] > 0)
    voxels = voxelise(surface, 5000, "ring")
    for times in (0, 1):
        finer = voxels.refined(times)
        mesh = finer.mesh()
        assert len(mesh.cells) == pytest.approx(5000 * 8**times, rel=0.1)
        assert len(mesh.cells) == pytest.approx(finer.count_elements(), rel=0.03)
        sides = np.ptp(mesh.nodes[mesh.cells[0]], axis=0)
        assert len(mesh.cells) * sides.prod() == pytest.approx(6 * np.pi**2, rel=0.03)
        assert sides.max() < 1.25 * sides.min()


@pytest.mark.parametrize("elements", [1000, 3000, 7777, 20_000])
def test_flat_faces_lie_on_the_grid(elements):
    """A hollow box, whose walls are a quarter, a third and a half of it."""
    hollow = np.concatenate([box([1, 2, 3], [13, 11, 11]), box([4, 5, 5], [10, 8, 9])[:, ::-1]])
    mesh = voxelise(closed_surface(hollow, ""), elements, "").mesh()
    np.testing.assert_allclose([mesh.nodes.min(0), mesh.nodes.max(0)], [[1, 2, 3], [13, 11, 11]])
    assert len(mesh.cells) == pytest.approx(elements, rel=0.15)
    if elements > 5000:
        volume = len(mesh.cells) * np.ptp(mesh.nodes[mesh.cells[0]], axis=0).prod()
        assert volume == pytest.approx(12 * 9 * 8 - 6 * 3 * 4)


@pytest.mark.parametrize("level", [1, 2])
def test_a_shape_gives_the_problem_of_the_same_box(tmp_path, level):
    notch = [box([0, 0, 0], [1, 1, 1]), box([1, 0, 0], [2, 0.5, 1])]
    (tmp_path / "a.stl").write_bytes(stl_bytes(np.concatenate(notch)))
    plain = {"size": [2, 1, 1], "elements": [4, 2, 2], "cutouts": [{"x": [1, 2], "y": [0.5, 1]}]}
    shaped = cantilever(tmp_path, {"shape": "a.stl", "elements": 12}, 3, level)
    assert_same(shaped, cantilever(tmp_path, plain, 3, level))


def test_a_thin_plate_has_one_layer_and_still_the_count():
    voxels = voxelise(closed_surface(box([0, 0, 0], [40, 0.01, 10]), ""), 400, "")
    assert voxels.elements == (40, 1, 10)
    assert len(voxels.mesh().cells) == 400


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_rays_through_edges_and_corners(scale):
    points = np.array(np.meshgrid(*[np.arange(-1, 5.5, 0.5)] * 3)).reshape(3, -1).T
    clear = ~np.isin(points[:, 2], (0, 4)) & ~np.isin(points[:, :2], (0, 4)).any(axis=1)
    inside = closed_surface(scale * box([0] * 3, [4] * 3), "").contains(scale * points)
    np.testing.assert_array_equal(inside[clear], ((points > 0) & (points < 4)).all(axis=1)[clear])


@pytest.mark.parametrize("second", [[1, 0, 0], [1, 1, 0], [0.5, 0.25, 0.25]])
def test_bodies_that_touch_or_overlap_are_united(second):
    surface = closed_surface(np.concatenate([box(0, 1), box(second, np.add(second, 1))]), "")
    points = np.random.default_rng(0).uniform(0, 2, (2000, 3))
    expected = (points < 1).all(axis=1) | (np.abs(points - second - 0.5) < 0.5).all(axis=1)
    np.testing.assert_array_equal(surface.contains(points), expected)


@pytest.mark.parametrize("seed", range(10))
def test_tangled_surfaces_against_solid_angles(seed):
    """Tetrahedra that share corners, edges and faces, or coincide."""
    rng = np.random.default_rng(seed)
    corners = rng.random((6, 3))
    cells = corners[[rng.permutation(6)[:4] for _ in range(2 + seed % 7)]]
    turned = np.linalg.det(cells[:, 1:] - cells[:, :1]) < 0
    cells[turned] = cells[turned][:, [1, 0, 2, 3]]
    triangles = cells[:, [[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]]].reshape(-1, 3, 3)
    points = rng.dirichlet([0.7] * 6, 200) @ corners
    rays = triangles - points[:, None, None]
    rays /= np.linalg.norm(rays, axis=3, keepdims=True)
    cosines = (rays * np.roll(rays, 1, axis=2)).sum(axis=(2, 3))
    turns = np.arctan2(np.linalg.det(rays), 1 + cosines).sum(axis=1) / (2 * np.pi)
    np.testing.assert_array_equal(closed_surface(triangles, "").contains(points), turns > 0.5)


def test_loose_voxels_are_left_out_and_larger_pieces_named():
    body = box(0, 10)
    with pytest.warns(InputNotice, match="1 loose voxels were left out"):
        mesh = voxelise(closed_surface(np.concatenate([body, box(11, 12)]), ""), 1001, "").mesh()
    assert len(mesh.cells) == 1000
    with pytest.warns(InputNotice, match="2 separate pieces"):
        voxelise(closed_surface(np.concatenate([body, box(11, 16)]), ""), 1125, "").mesh()


def test_walls_that_the_grid_misses_are_named():
    cup = closed_surface(
        np.concatenate([box(0, 10), box([0.1, 0.1, 0.1], [9.9, 9.9, 9])[:, ::-1]]), ""
    )
    with pytest.warns(InputNotice, match=r"the voxels have \d+% of the shape's volume"):
        voxelise(cup, 150, "").mesh()
    with pytest.raises(InputError, match="no voxel has its centre in the shape"):
        voxelise(cup, 1, "").mesh()


CUBE = box(0, 2)
SPELLINGS = {
    "binary": stl_bytes(CUBE),
    "padded": stl_bytes(CUBE) + bytes(500),
    "inside out": stl_bytes(CUBE[:, ::-1]),
    "with a sliver": stl_bytes([*CUBE, CUBE[0, [0, 1, 1]]]),
    "rounded apart": stl_text(CUBE + np.random.default_rng(0).normal(0, 1e-8, CUBE.shape)).encode(),
    "capitals": stl_text(CUBE).upper().replace("\n", "\r\n").encode("utf-16"),
    "one line": stl_text(CUBE).replace("\n", " ").encode(),
    "two solids": (stl_text(CUBE[:5]) + stl_text(CUBE[5:])).encode(),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_files_as_programs_write_them(tmp_path, name):
    (tmp_path / "a.stl").write_bytes(SPELLINGS[name])
    surface = read_surface(tmp_path / "a.stl")
    assert surface.volume == pytest.approx(8)
    assert surface.contains(np.array([[1, 1, 1], [1, 1, 3]])).tolist() == [True, False]


def test_stray_triangles_are_turned():
    mixed = np.concatenate([CUBE[:3, ::-1], CUBE[3:]])
    with pytest.warns(InputNotice, match="3 triangles faced the wrong way"):
        assert closed_surface(mixed, "").volume == pytest.approx(8)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (stl_bytes(CUBE[1:]), r"the surface is open, .* 3 edges .* from \(0, "),
        (stl_bytes([CUBE[0], CUBE[0, ::-1]]), "encloses no volume"),
        (stl_bytes(CUBE)[:-9], "cut short"),
        (stl_text(CUBE).encode()[:-60], "cut short"),
        (stl_bytes(CUBE + np.inf), "not finite"),
        (b"solid\nendsolid", "no triangles"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_surfaces_are_refused(tmp_path, data, cause):
    (tmp_path / "a.stl").write_bytes(data)
    with pytest.raises(InputError, match=rf"a\.stl: .*{cause}"):
        read_surface(tmp_path / "a.stl")
