"""An STL as the domain."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull

import fmo
from fmo.io.problems.loading import problem_files, problem_size
from tests.problem.builders import assert_same
from tests.problem.parts import part

pytestmark = pytest.mark.filterwarnings("ignore:.*faced the wrong way")
LOAD = {"where": {"x": 2}, "pressure": 1, "moment": [1, 2, 3]}


def stl(folder, points, missing=0):
    """The convex hull of some points."""
    facets = [
        "facet normal 0 0 0\nouter loop\n"
        + "".join(f"vertex {x} {y} {z}\n" for x, y, z in np.array(points)[corners])
        + "endloop\nendfacet\n"
        for corners in ConvexHull(points).simplices[missing:]
    ]
    (folder / "part.stl").write_text(f"solid part\n{''.join(facets)}endsolid part\n")
    return "part.stl"


BRICK = [(x, y, z) for x in (0, 2) for y in (0, 1) for z in (0, 1)]


@pytest.mark.parametrize(("level", "order"), [(1, 1), (2, 1), (1, 2)])
def test_a_brick_is_the_box_of_as_many_elements(tmp_path, level, order):
    keys = {"level": level, "regions": [{"where": {"x": [1, 1.5], "y": [0, 0.5]}, "fill": "void"}]}
    box = part(tmp_path, {"size": [2, 1, 1], "elements": [4, 2, 2], "order": order}, LOAD, **keys)
    domain = {"shape": stl(tmp_path, BRICK), "elements": 16, "order": order}
    assert_same(part(tmp_path, domain, LOAD, **keys), box)
    assert problem_files(tmp_path / "problem.yaml")[1] == tmp_path / "part.stl"


def test_a_taper_has_about_the_elements_that_were_asked_for_and_its_volume(tmp_path):
    taper = [(x, y * (1 - x / 4), z) for x, y, z in BRICK]
    problem = part(tmp_path, {"shape": stl(tmp_path, taper), "elements": "4e3"}, LOAD)
    assert problem.elements == pytest.approx(4000, rel=0.1) and len(problem.B) == 1
    assert problem.volumes.sum() == pytest.approx(1.5, rel=0.02)
    size = problem_size(tmp_path / "problem.yaml")
    assert size.elements == pytest.approx(problem.elements, rel=0.02)


def test_a_shapes_starter_file(tmp_path):
    path = fmo.init(tmp_path / stl(tmp_path, BRICK), tmp_path)
    needed = path.read_text().split("## For the least mass")[0]
    path.write_text(needed.replace("\n# ", "\n").replace("100000", "128"))
    problem = fmo.load_problem(path)
    assert (problem.elements, problem.loads.sum()) == (128, pytest.approx(-1000))


@pytest.mark.parametrize(
    ("domain", "cause"),
    [
        ({"shape": "part.stl"}, "'elements' is missing"),
        ({"shape": "part.stl", "elements": [4, 2, 2]}, "expected a number"),
        ({"shape": "part.stl", "elements": 9, "cutouts": []}, "use 'regions'"),
        ({"shape": "part.stl", "elements": 9}, r"part\.stl: .*(open|closed)"),
        ({"shape": "absent.stl", "elements": 9}, "no such shape file"),
        ({"shape": "part.iges", "elements": 9}, r"must be an \.stl, \.step"),
        ({"mesh": "part.stl"}, "name it as 'shape'"),
    ],
)
def test_mistakes(tmp_path, domain, cause):
    stl(tmp_path, BRICK, missing=1)
    (tmp_path / "part.iges").touch()
    with pytest.raises(fmo.InputError, match=cause):
        part(tmp_path, domain, LOAD)
