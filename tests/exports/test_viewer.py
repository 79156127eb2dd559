"""The pages in headless Chromium: what the controls do to the drawn surface, and to the pixels."""

import io
import re
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from matplotlib.image import imread

import fmo
from fmo.io.results.part_views import part_views
from fmo.plot.viewer.page import write_design_page, write_shape_page
from fmo.plot.viewer.symbols import Anchors
from fmo.results.shape import Buckling, FirstAnalysis
from tests.delivered.conftest import plate  # noqa: F401
from tests.exports.browser import CHROMIUM, DRIVER, chromium
from tests.exports.support import cantilever, centres, part_of, with_hole
from tests.problem.builders import load_text

pytestmark = pytest.mark.skipif(not (CHROMIUM and DRIVER), reason="needs Chromium and its driver")

NAME = '</title></script><img src=x onerror="window.attacked=1">$library &amp;'
BEAM = """
domain: {size: [2, 1, 1], elements: [8, 4, 4]}
supports: [{where: {x: 0}}]
load_cases:
  - loads: [{where: {x: 2}, force: [0, 0, -1]}]
  - loads: [{where: {x: 2}, force: [0, 1, 0]}]
material: {max_trace: 100}
"""


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as browser:
        yield browser


@pytest.fixture(scope="module")
def beam(tmp_path_factory):
    return fmo.solve(load_text(tmp_path_factory.mktemp("beam"), BEAM), tolerance=1e-3)


def ramp(result, problem=None):
    """The trace is x/2 of its bound, in fibres along x."""
    problem = problem or result.problem
    E = np.zeros((problem.elements, problem.tensor_size, problem.tensor_size))
    E[:, 0, 0] = problem.max_trace * centres(problem)[:, 0] / 2
    own = {} if problem is result.problem else {"displacements": problem.loads}
    return replace(result, problem=replace(problem, material_model="free"), E=E, **own)


def show(browser, folder, result):
    write_design_page(result, folder / "design.html")
    browser.open(folder / "design.html")


def traces(browser, kind):
    script = "return document.getElementById('view').data.filter(t => t.meta === arguments[0])"
    return browser.run(script, kind)


def points(browser, kind):
    rows = [np.array([t[axis] for axis in "xyz"], dtype=float).T for t in traces(browser, kind)]
    return np.concatenate(rows)


def triangles(browser):
    return np.concatenate(
        [
            np.array([t[axis] for axis in "xyz"]).T[np.array([t[corner] for corner in "ijk"]).T]
            for t in traces(browser, "body")
        ]
    )


def volume(browser):
    """About a point outside, so that a hole in the surface would show."""
    return np.linalg.det(triangles(browser) + 3).sum() / 6


def pixels(browser):
    return imread(io.BytesIO(browser.screenshot()))[130:-40, :750, :3]


def changed(before, after):
    return (abs(before - after).max(axis=2) > 0.1).mean()


def test_the_controls_of_a_solid(browser, beam, tmp_path):
    show(browser, tmp_path, ramp(beam))
    browser.slide("threshold", 0.3)
    assert volume(browser) == pytest.approx(1.4, rel=1e-3)
    hidden = re.search(r"hides about (\d+)% of the material", browser.text("#status"))
    assert int(hidden[1]) == pytest.approx(100 * 0.3**2, abs=1.5)
    browser.click("#axis option[value='1']")
    browser.slide("cut", 0.3)
    assert volume(browser) == pytest.approx(1.4 * 0.3, rel=1e-3)
    browser.click("#flip")
    assert volume(browser) == pytest.approx(1.4 * 0.7, rel=1e-3)

    browser.click("#directions")
    start, end = points(browser, "directions").reshape(-1, 3, 3)[:, :2].swapaxes(0, 1)
    assert abs(end - start)[:, 1:].max() < 1e-6 < abs(end - start)[:, 0].max()
    assert ((start + end) / 2 >= [0.6, 0.3, 0]).all()
    browser.click("#directions")

    assert not points(browser, "supports")[:, 0].any()
    tail, tip = points(browser, "loads")[:2]
    assert (tip - tail) / np.linalg.norm(tip - tail) == pytest.approx([0, 0, -1])
    assert "case 1: force 1" in browser.text(".legend") and "case 2" not in browser.text(".legend")
    assert np.ptp(points(browser, "ghost"), axis=0) == pytest.approx([2, 1, 1], rel=1e-5)
    browser.slide("deform", 1)
    assert triangles(browser)[..., 2].min() == pytest.approx(-0.23, abs=0.02)
    browser.click("#case option[value='1']")
    assert triangles(browser)[..., 1].max() == pytest.approx(1.23, abs=0.02)
    browser.click("#colour option[value='1']")
    largest = max(max(trace["intensity"]) for trace in traces(browser, "body"))
    motion = np.append(beam.displacements[1], 0)[beam.problem.geometry.node_dofs]
    assert largest == pytest.approx(np.linalg.norm(motion, axis=1).max(), rel=0.02)
    for name in ("loads", "supports", "envelope"):
        browser.click(f"#{name}")
        assert not traces(browser, name)


def test_the_mouse_turns_and_zooms_and_a_name_stays_text(browser, beam, tmp_path):
    show(browser, tmp_path, ramp(replace(beam, problem=replace(beam.problem, name=NAME))))
    heading, title, attacked, fetched = browser.run(
        "return [document.querySelector('h1').textContent, document.title, window.attacked,"
        "performance.getEntriesByType('resource').length]"
    )
    assert heading.startswith(NAME) and title == heading and not attacked and not fetched
    first = pixels(browser)
    assert (first[..., 2] > first[..., 0] + 0.2).mean() > 0.01  # the blue of the stiff end
    assert np.quantile(first[(first[..., 1] > first[..., 0] + 0.15), 1], 0.75) > 0.55  # it is lit
    move = {"type": "pointerMove", "x": 400, "y": 280}
    value, (x, _) = value_at(browser, partial(browser.act, "pointer", move))  # through the ghost
    assert value == pytest.approx(x / 2, abs=1e-3)
    down, up = ({"type": f"pointer{way}", "button": 0} for way in ("Down", "Up"))
    browser.act("pointer", move, down, move | {"x": 460}, move | {"x": 560}, up)
    turned = pixels(browser)
    assert changed(first, turned) > 0.02
    browser.act("wheel", {"type": "scroll", "x": 400, "y": 280, "deltaX": 0, "deltaY": -100})
    zoomed = pixels(browser)
    assert changed(turned, zoomed) > 0.01
    browser.click("#supports")  # a redraw keeps the view
    assert changed(zoomed, pixels(browser)) < changed(zoomed, first) / 3


@pytest.mark.parametrize(("kind", "order"), [("solid mix", 2), ("tetra", 1)])
def test_a_part_is_closed_on_any_mesh(browser, tmp_path, kind, order):
    problem = cantilever(tmp_path, kind, (8, 4, 4), order)
    part = part_of(problem, with_hole(problem))
    part_views(part)["part.html"](tmp_path / "part.html")
    browser.open(tmp_path / "part.html")
    assert volume(browser) == pytest.approx(problem.volumes[part.solid].sum(), rel=0.02)
    browser.click("#axis option[value='0']")
    browser.slide("cut", 0.1)
    assert volume(browser) == pytest.approx(0.2, rel=1e-3)


def test_a_plate_is_thresholded_in_its_plane(browser, beam, tmp_path):
    show(browser, tmp_path, ramp(beam, cantilever(tmp_path, "quad", (8, 4), distortion=0)))
    browser.slide("threshold", 0.3)
    first, second, third = triangles(browser).swapaxes(0, 1)
    area = np.cross(second - first, third - first).sum(axis=0) / 2
    assert area == pytest.approx([0, 0, 1.4], rel=1e-3)


@pytest.mark.parametrize("kind", ["hexahedron", "tetra"])
def test_too_many_cells_are_merged_and_the_page_says_so(browser, beam, tmp_path, monkeypatch, kind):
    problem = cantilever(tmp_path, kind, (16, 8, 8), distortion=0)
    monkeypatch.setattr("fmo.plot.viewer.packing._MOST_CELLS", {3: problem.elements // 4})
    show(browser, tmp_path, ramp(beam, problem))
    assert f"in place of {problem.elements:,}" in browser.run("return document.body.innerText")
    browser.slide("threshold", 0)
    assert volume(browser) == pytest.approx(2, rel=1e-3)
    browser.slide("threshold", 0.5)
    assert volume(browser) == pytest.approx(1, rel=0.1)


def test_a_design_under_its_own_weight_alone_is_shown_with_its_units(browser, tmp_path):
    text = """
units: mm-N-MPa
domain: {size: [200, 100], elements: [8, 4]}
supports: [{where: {x: 0}}]
load_cases: [{acceleration: [0, -1 g]}]
material: {youngs_modulus: 70 GPa, mass_density: 2.7 g/cm3, min_density: 0.1}
"""
    show(browser, tmp_path, fmo.solve(load_text(tmp_path, text), max_iterations=5))
    assert browser.run("return document.getElementById('view').data.length")
    assert "acceleration 1 g" in browser.text(".legend")
    browser.click("#colour option[value='2']")
    assert " mm, at (200, " in browser.text("#status")


def value_at(browser, point_there):
    """The number in the label that appears, and the place that it belongs to."""
    browser.run("window.hit = null; view.once('plotly_hover', it => hit = it.points[0])")
    for _ in range(20):  # the library finds what is where a little after it has drawn
        point_there()
        browser.settle()
        if place := browser.run("return hit && [hit.x, hit.y]"):
            break
    return float(browser.text(".hovertext").split()[0]), place


@pytest.fixture(scope="module")
def delivered(plate, tmp_path_factory):  # noqa: F811
    part, path = fmo.load_part(plate), tmp_path_factory.mktemp("delivered") / "part.html"
    von_mises = part.shape.von_mises.copy()
    von_mises[1, part.shape.mesh.nodes.sum(axis=1).argmin()] = 141.8  # in the excepted zone
    peak = replace(part.shape.peak, value=141.8, case="fall", at=(0, 0))
    modes = {
        "buckling": (Buckling(case="fall", factor=1.25, at=(200, 0)),),
        "first_analysis": FirstAnalysis(elements=1, case_compliances=(), frequencies=(1, 777)),
        "mode_shapes": np.eye(3)[:, None] * part.shape.mesh.nodes[:, :1],  # each along one axis
    }
    part = replace(part, shape=replace(part.shape, von_mises=von_mises, peak=peak, **modes))
    write_shape_page(part, path)
    return part.shape, path


def test_a_shape_shows_its_margin_each_cases_stress_and_its_mode(browser, delivered):
    shape, path = delivered
    browser.open(path)
    margin = shape.limits[0].value / 7
    assert f"peaks at {margin:.4g}, at" in browser.text("#status")
    assert "in load case 'pull': the stress limit is met" in browser.text("#status")
    assert "violet" not in browser.text(".colorbar")
    grey, coloured = (points(browser, kind)[:, 0] for kind in ("excepted", "body"))
    assert grey.min() == 0 and 8 < coloured.min() < 13 < grey.max() < 18
    assert "pull: force 80.62 N" in (legend := browser.text(".legend")) and "mass 10 g" in legend

    browser.click("#colour option[value='0']")
    for case in (0, 1):
        browser.click(f"#case option[value='{case}']")
        box = browser.box(".gl-container canvas")
        x, y = round(box["width"] / 2) - 90 - 20 * case, round(box["y"] + box["height"] / 2)
        move = {"type": "pointerMove", "x": x, "y": y}
        value, place = value_at(browser, partial(browser.act, "pointer", move))
        node = np.linalg.norm(shape.mesh.nodes - place, axis=1).argmin()
        step = shape.von_mises[case].max() / 2**14
        assert value == pytest.approx(shape.von_mises[case, node], rel=1e-3, abs=step)
    assert "peaks at 141.8 MPa, at (0, 0) in load case 'fall'" in browser.text("#status")
    assert "peak 141.8 MPa" in browser.text(".annotation-text")
    assert "in MPa, violet above" in browser.text(".colorbar")
    assert "acceleration" in browser.text(".annotation-text")

    browser.click("#colour option[value='2']")
    assert "buckling at 1.25 × case fall" in browser.text(".colorbar")
    for trace in traces(browser, "body"):
        assert trace["intensity"] == pytest.approx(np.array(trace["x"]) / 200, abs=1e-3)

    browser.click("#case option[value='3']")
    assert f"{shape.limits[-1].value:.4g} Hz" in browser.text("#case option:checked")
    tip = np.linalg.norm(shape.mesh.nodes - [200, 50], axis=1).argmin()
    moved = shape.mode[tip] / np.linalg.norm(shape.mode, axis=1).max() * 0.6 * 0.12 * 200
    gaps = np.linalg.norm(points(browser, "body")[:, :2] - [200, 50] - moved, axis=1)
    assert gaps.min() < 0.01

    browser.click("#case option[value='4']")
    assert "vibration 2 at 777 Hz" in browser.text("#case option:checked")
    assert points(browser, "body")[:, 1].max() == pytest.approx(50 + 0.6 * 0.12 * 200, abs=0.01)


def test_on_a_phone_all_is_in_sight_a_pinch_zooms_and_a_tap_gives_the_value(browser, delivered):
    def width_and_height():
        image = imread(io.BytesIO(browser.screenshot()))[
            round(view["y"]) + 100 : round(view["bottom"]) - 60
        ]
        rows, columns = np.nonzero((image[..., 0] > 0.95) & (abs(image[..., 2] - 0.55) < 0.2))
        return np.array([np.ptp(columns), np.ptp(rows)])

    with browser.as_phone():
        browser.open(delivered[1])
        view, status = browser.box("#view"), browser.box("#status")
        assert browser.box(".main-svg")["bottom"] <= status["y"] + 1 and status["bottom"] < 680
        edges = (
            "return [...controls.querySelectorAll('*')].map(it => it.getBoundingClientRect().right)"
        )
        assert max(browser.run(edges)) <= 360
        y, before = view["y"] + view["height"] / 2 - 30, width_and_height()
        browser.touch(*([(180 - gap, y), (180 + gap, y)] for gap in (80, 60, 40)))
        browser.settle()
        assert width_and_height() == pytest.approx(before / 2, abs=4)
        assert 0 < value_at(browser, partial(browser.touch, [(150, y)]))[0] < 1


@pytest.mark.parametrize("count", [0, 30, 3000])
def test_a_symbol_moves_with_the_nearest_node_however_many_there_are(count):
    rng = np.random.default_rng(0)
    nodes, own = rng.random((2000, 3)), rng.integers(2000, size=count)
    marks = Anchors(nodes, np.zeros(3)).marks(nodes[own] + 1e-6)
    assert [mark["node"] for mark in marks] == own.tolist()
