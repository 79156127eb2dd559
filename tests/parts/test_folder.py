"""The command, a part's folder, and its verification."""

import json
from dataclasses import replace

import numpy as np
import pytest

import fmo
from fmo.cli import main
from fmo.io.results import part_folder
from tests.parts.measures import beam, load


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("solved")
    fmo.save_result(fmo.solve(load(folder, beam(24, 8))), folder, views=False)
    return folder


@pytest.fixture(scope="module")
def part(solved):
    return fmo.part(fmo.load_result(solved), draft=True)


def test_the_command(solved, part, tmp_path, capsys):
    assert (
        main(["part", str(solved), "--draft", "--out", str(tmp_path), "--checkpoint-every", "0.05"])
        == 0
    )
    out = " ".join(capsys.readouterr().out.split())
    for words in ("local optimum", "not of the smoothed surface", "von Mises", f"{part.ratio:.4f}"):
        assert words in out
    summary = json.loads((tmp_path / "part.json").read_text())
    for name in ("compliance", "volume_fraction", "lower_bound"):
        assert summary[name] == getattr(part, name)
    assert np.array_equal(np.load(tmp_path / "part.npz")["solid"], part.solid)
    assert np.array_equal(fmo.load_part(tmp_path).displacements, part.displacements)
    assert (tmp_path / "part.stl").exists() and not list(tmp_path.glob("checkpoint*"))
    assert main(["verify", str(tmp_path)]) == 0
    assert fmo.rate(part.problem, tmp_path / "part.npz").compliance == part.compliance


def test_a_results_folder_is_not_taken(solved, capsys):
    assert main(["part", str(solved), "--draft", "--out", str(solved)]) == 2
    assert "a folder of its own" in capsys.readouterr().err


def test_a_parts_folder_is_not_taken(solved, part, tmp_path, capsys):
    fmo.save_part(part, tmp_path, views=False)
    with pytest.raises(fmo.InputError, match="holds a part"):
        fmo.save_result(fmo.load_result(solved), tmp_path)
    assert main(["solve", "l-shape", "--out", str(tmp_path)]) == 2
    assert "a folder of its own" in capsys.readouterr().err
    assert part_folder.holds_part(tmp_path)


def test_a_strangers_files_stay(part, tmp_path):
    (tmp_path / "part.stl").write_text("mine")
    fmo.save_part(part, tmp_path)
    assert (tmp_path / "solved-part.stl").exists()
    fmo.save_part(part, tmp_path, views=False)
    assert (tmp_path / "part.stl").read_text() == "mine"
    assert not (tmp_path / "solved-part.stl").exists()
    (tmp_path / "part.json").write_text('{"mine": 1}')
    with pytest.raises(fmo.InputError, match="would be lost"):
        fmo.save_part(part, tmp_path)


def test_a_failed_view_is_a_notice(part, tmp_path, monkeypatch):
    monkeypatch.setattr(part_folder, "part_views", lambda part: {"part.stl": lambda path: 1 / 0})
    with pytest.warns(fmo.InputNotice, match="part.stl was left out"):
        fmo.save_part(part, tmp_path)
    assert fmo.verify(tmp_path)


def with_cell(part, wanted):
    density = part.density.copy()
    density[np.flatnonzero(part.solid != wanted)[10]] = wanted
    return replace(part, density=density, volume_fraction=density.mean())


def stiffer(part):
    compliance, u = 0.99 * part.compliance, 0.99 * part.displacements
    return replace(part, compliance=compliance, case_compliances=(compliance,), displacements=u)


@pytest.mark.parametrize(
    ("forge", "failure"),
    [
        (lambda part: replace(part, compliance=0.999 * part.compliance), "compliance is"),
        (lambda part: replace(part, lower_bound=1.001 * part.lower_bound), "lower_bound is"),
        (lambda part: replace(part, volume_fraction=0.49), "volume_fraction is"),
        (lambda part: replace(part, u=part.displacements), "lower_bound is"),
        (lambda part: replace(part, solid_compliance=1.0), "solid_compliance"),
        (lambda part: with_cell(part, False), "not the part's response"),
        (lambda part: with_cell(part, True), "more material"),
        (stiffer, "not the part's response"),
    ],
)
def test_forgeries_with_true_checksums_fail(part, tmp_path, forge, failure):
    fmo.save_part(forge(part), tmp_path, views=False)
    assert failure in " ".join(fmo.verify(tmp_path).failures)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format_version": 3}, "upgrade fmo"), ({"compliance": "1"}, "'compliance' is missing")],
)
def test_a_damaged_summary(part, tmp_path, change, message):
    fmo.save_part(part, tmp_path, views=False)
    path = tmp_path / "part.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(fmo.InputError, match=message):
        fmo.load_part(tmp_path)


def test_a_shape_that_was_scaled_in_place_is_kept(part, tmp_path):
    fmo.save_part(part, tmp_path)
    record = [("vectors", "<f4", 12), ("attributes", "<u2")]
    facets = np.memmap(tmp_path / "part.stl", record, offset=84)
    facets["vectors"][:, 3:] *= 25.4
    facets.flush()
    scaled = (tmp_path / "part.stl").read_bytes()
    fmo.save_part(part, tmp_path)
    assert (tmp_path / "part.stl").read_bytes() == scaled
    assert (tmp_path / "solved-part.stl").stat().st_size == len(scaled)
