"""`fmo rate` on STL and STEP files."""

import json

import numpy as np
import pytest

import fmo
from fmo.cli import main
from tests.delivered.support import (
    BAR,
    FILLET_FACTOR,
    HOLE_FACTOR,
    MATERIAL,
    SHAFT,
    STRIP,
    plate_with_hole,
    shaft_with_fillet,
    written,
)
from tests.parts.test_rating import write_box
from tests.problem.builders import load_text

ALUMINIUM = "material: {youngs_modulus: 70e3, mass_density: 2.7e-9}\nunits: mm-N-MPa\n"


pytestmark = pytest.mark.filterwarnings("ignore:.*faced the wrong way")  # in Gmsh's STL files


@pytest.fixture(autouse=True)
def coarse(monkeypatch):
    monkeypatch.setattr("fmo.parts.shape_rating._FIRST_CELLS", {2: 600, 3: 60})


def rated(folder, text, shape, *flags):
    (folder / "job.yaml").write_text(text)
    return main(["rate", str(folder / "job.yaml"), str(shape), *map(str, flags)])


def plate(folder, build, thickness=2):
    """An STL of rectangles (x, y, width, height), the first less the others."""

    def extruded(occ):
        first, *others = [(2, occ.addRectangle(x, y, 0, w, h)) for x, y, w, h in build]
        occ.extrude(occ.cut([first], others)[0] if others else [first], 0, 0, thickness)

    return written(extruded, folder / "plate.stl")


def test_pure_bending_is_read_at_the_surface(tmp_path):
    write_box(tmp_path / "bar.stl", (100, 10, 10))
    score = fmo.rate(load_text(tmp_path, BAR + MATERIAL), tmp_path / "bar.stl")
    assert score.shape.peak.settled
    assert score.shape.largest_von_mises == pytest.approx(6e5 / 10**3, rel=1e-6)
    assert score.shape.compliance == pytest.approx(1e10 * 100 / (70e3 * 10**4 / 12), rel=1e-6)
    assert score.largest_von_mises < 450


@pytest.mark.parametrize("suffix", [".stl", ".step"])
def test_a_plate_with_a_hole(tmp_path, suffix, capsys):
    path, out = written(plate_with_hole, tmp_path / f"hole{suffix}"), tmp_path / "out"
    text = STRIP + ALUMINIUM + "limits: [{von_mises: 2.6}, {deflection: 0.002}]"
    assert rated(tmp_path, text, path, "--out", out) == 1
    printed, shape = capsys.readouterr().out, json.loads((out / "part.json").read_text())["shape"]
    assert shape["largest_von_mises"] == pytest.approx(HOLE_FACTOR, rel=0.015)
    assert shape["mass"] == pytest.approx(2.7e-9 * 2 * (10000 - 25 * np.pi), rel=1e-4)
    assert [limit["met"] for limit in shape["limits"]] == [True, False]
    assert "met: von Mises stress 2.5" in printed and "NOT MET: deflection 0.00234" in printed
    assert "53.57" in printed and " g, " in printed and "(-80, 0) N from support 1" in printed
    assert fmo.verify(out).failures == ()
    assert "MPa" in fmo.load_part(out)._repr_html_()


def test_a_shaft_with_a_fillet(tmp_path):
    path = written(shaft_with_fillet, tmp_path / "shaft.stl", sides=16)
    text = SHAFT + ALUMINIUM + "limits: [{von_mises: 1.8, except: [{x: [0, 10]}]}]"
    [verdict] = fmo.rate(load_text(tmp_path, text), path).shape.limits
    assert verdict.met and verdict.value == pytest.approx(FILLET_FACTOR, rel=0.03)
    assert 31 < verdict.at[0] < 33


def test_members_between_the_cells_centres_carry_their_loads(tmp_path):
    path = plate(tmp_path, [(0, 0, 200, 50), (-1, 3, 191, 44)])
    assert rated(tmp_path, STRIP + MATERIAL, path, "--out", tmp_path / "out") == 0
    part = fmo.load_part(tmp_path / "out")
    assert part.carries_loads and part.shape.compliance > 80**2 * 190 / (70e3 * 12)
    assert fmo.verify(tmp_path / "out").failures == ()


@pytest.mark.filterwarnings("ignore:.*of the shape's volume")
@pytest.mark.parametrize(
    ("rectangles", "thickness", "is_limited", "status", "words"),
    [
        ([(0, 0, 200, 50)], 2, True, 0, "all met"),
        ([(0, 0, 200, 53)], 2, False, 0, "leaves the envelope, by 3 at"),
        ([(0, 0, 200, 50)], 3, True, 1, "leaves the envelope, by 0.5 on each side"),
        ([(0, 0, 200, 50)], 0.5, True, 1, "its own thickness of 0.5"),
        ([(0, 0, 198, 50)], 2, False, 1, "has lost all of the edges of length 50"),
        ([(2, 0, 198, 50)], 2, False, 1, "supports[0]"),
        ([(0, 0, 200, 50), (101, -1, 2, 52)], 2, False, 1, "no support holds"),
    ],
)
def test_what_is_wrong_with_a_shape_is_said(
    tmp_path, capsys, rectangles, thickness, is_limited, status, words
):
    text = STRIP + (ALUMINIUM + "limits: [{deflection: 0.004}]" if is_limited else MATERIAL)
    assert rated(tmp_path, text, plate(tmp_path, rectangles, thickness)) == status
    assert words in " ".join(capsys.readouterr().out.split())


def test_a_plugged_hole_leaves_the_envelope_and_a_spare_support_may_be_missed(tmp_path):
    text = STRIP.replace("supports: [", "supports: [{name: prop, where: {x: [90, 110], y: 50}}, ")
    text += "regions: [{where: {around: {x: 50, y: 25}, radius: 10}, fill: void}]\n"
    path = plate(tmp_path, [(0, 0, 200, 50), (80, 40, 40, 11)])
    shape = fmo.rate(load_text(tmp_path, text + MATERIAL), path).shape
    assert 5 < shape.protrusion <= 10 and shape.bound is None
    assert any("misses the support 'prop'" in note for note in shape.notes)


def test_a_solid_that_is_no_plate_is_left_to_its_cells(tmp_path, capsys):
    def stepped(occ):
        occ.fuse([(3, occ.addBox(0, 0, 0, 200, 50, 1.9))], [(3, occ.addBox(0, 0, 0, 100, 50, 2))])

    path = written(stepped, tmp_path / "stepped.stl")
    assert rated(tmp_path, STRIP + MATERIAL, path) == 0
    assert "not of one thickness" in capsys.readouterr().err
    assert rated(tmp_path, STRIP + ALUMINIUM + "limits: [{deflection: 1}]", path) == 1
    assert rated(tmp_path, STRIP + MATERIAL, path, "--out", tmp_path / "out") == 1


def test_cells_carry_their_own_weight(tmp_path):
    """A hanging strip of half density: c = (ρ'g)²AL³/3E', with ρ' and E' halved."""
    text = STRIP.replace("loads: [{where: {x: 200}, force: [80, 0]}]", "acceleration: [1e4, 0]")
    text += (
        "material: {youngs_modulus: 1, poisson_ratio: 0, mass_density: 1e-8, volume_fraction: 0.5}"
    )
    score = fmo.rate(load_text(tmp_path, text), np.full(100, 0.5))
    assert score.compliance == pytest.approx(0.5e-8 * 100 * 200**3 / 3, rel=1e-3)


def test_a_parts_own_vtu_needs_no_field(tmp_path):
    problem = load_text(tmp_path, STRIP + MATERIAL)
    part = fmo.rate(problem, plate(tmp_path, [(0, 0, 200, 50), (40, 10, 100, 30)]))
    fmo.save_part(part, tmp_path / "out")
    with pytest.warns(fmo.InputNotice, match="they are void"):
        assert fmo.rate(problem, tmp_path / "out/part.vtu").compliance == pytest.approx(
            part.compliance
        )
    assert (
        rated(tmp_path, STRIP + MATERIAL, tmp_path / "out/part.vtu", "--out", tmp_path / "x") == 2
    )
