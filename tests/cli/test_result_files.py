import json
import resource
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, fields, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fmo
from fmo.io.results.design import checksum
from fmo.io.results.folder import require_writable
from tests.cli.support import STORED, contents, edit_summary, summary_of

CORE = {"summary.json", "design.npz", "history.parquet", "problem.npz"}


def names(folder):
    return {path.name for path in folder.iterdir()}


@pytest.mark.parametrize("with_mesh", [True, False])
def test_the_whole_result_comes_back(plate, tmp_path, with_mesh):
    result = plate if with_mesh else replace(plate, problem=replace(plate.problem, geometry=None))
    fmo.save_result(result, tmp_path)
    of_mesh = {"design.vtu", "design.html"} if with_mesh else set()
    assert names(tmp_path) == CORE | {"design.png"} | of_mesh
    loaded = fmo.load_result(tmp_path)
    for field in fields(result)[1:]:
        here, there = getattr(loaded, field.name), getattr(result, field.name)
        np.testing.assert_equal(*(str(x) if isinstance(x, str) else x for x in (here, there)))
    # Without a real material, the file holds the loads at the nodes, and not their statements.
    cases = replace(result.problem.cases, statements=(), supports=())
    stated = replace(result.problem, cases=cases, envelope=None)
    np.testing.assert_equal(asdict(loaded.problem), asdict(stated))
    assert fmo.verify(tmp_path)


def test_files_read_as_documented_without_fmo(plate, tmp_path):
    fmo.save_result(plate, tmp_path, views=False)
    summary = summary_of(tmp_path)
    assert (summary["format_version"], summary["elements"], summary["free_dofs"]) == (2, 22, 55)
    assert summary["phase_seconds"].keys() >= {"factorize", "substitute"}
    with np.load(tmp_path / "design.npz") as design:
        shapes = {name: design[name].shape for name in ("E", "nodes", "cells", "u")}
        assert shapes == {"E": (22, 3, 3), "nodes": (33, 2), "cells": (22, 4), "u": (2, 33, 2)}
        x, y = design["nodes"].T
        assert not design["u"][:, x == 0].any()
        tip = design["displacements"][0, (x == 3) & (y < 0.3)].mean(axis=0)
    assert tip @ (30, -100) == pytest.approx(summary["case_compliances"][0])
    history = pd.read_parquet(tmp_path / "history.parquet")
    assert history["iteration"].tolist() == list(range(summary["iterations"] + 1))


def test_infinity_is_stored_as_null(plate, tmp_path):
    fmo.save_result(replace(plate, relative_gap=np.inf), tmp_path, views=False)
    assert summary_of(tmp_path)["relative_gap"] is None
    assert fmo.load_result(tmp_path).relative_gap == np.inf


def test_a_result_in_format_1_loads_and_verifies():
    """These files are never to be written anew."""
    assert summary_of(STORED)["format_version"] == 1
    assert fmo.load_result(STORED).E.shape == (22, 3, 3)
    assert fmo.verify(STORED).failures == ()


def test_a_newer_format_is_refused(saved):
    edit_summary(saved, format_version=4)
    with pytest.raises(fmo.InputError, match=r"version 4 is newer.*upgrade"):
        fmo.load_result(saved)


def test_other_files_survive_and_stale_views_do_not(plate, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("notes").mkdir()
    for name in ("problem.npz", "notes/design.png", "thesis.tex"):
        Path(name).write_text("mine")
    before = contents(tmp_path)
    fmo.save_result(plate, ".")
    fmo.save_result(plate, ".", views=False)
    assert contents(tmp_path).items() >= before.items()
    assert names(tmp_path) == CORE | {"solved-problem.npz", "notes", "thesis.tex"}
    assert fmo.verify(".")


def test_an_edited_file_list_removes_nothing_else(plate, saved):
    (saved / "thesis.tex").write_text("mine")
    edit_summary(saved, files=[*summary_of(saved)["files"], "thesis.tex"])
    fmo.save_result(plate, saved, views=False)
    assert names(saved) == CORE | {"thesis.tex"}


@pytest.mark.parametrize("largest_file", [100, 4000])
def test_a_failed_write_keeps_the_earlier_result(plate, saved, largest_file):
    before, limits = contents(saved), resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(fmo.InputError, match=r"cannot write to .*File too large"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, limits[1]))
        try:
            fmo.save_result(plate, saved)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(saved) == before


def test_a_kill_at_any_step_leaves_one_whole_result(plate, saved, tmp_path):
    (saved / "thesis.tex").write_text("mine")
    old, writer = fmo.load_result(saved), Path(__file__).with_name("killed_writer.py")
    subprocess.run([sys.executable, writer, saved, tmp_path / "copies"], check=True)

    def age(folder):
        found = fmo.load_result(folder)
        signs = {
            found.status == "stalled",
            found.problem.name == "new",
            len(found.history) == 2,
            not np.array_equal(found.E, old.E),
        }
        assert len(signs) == 1, f"{folder} mixes two results"
        return "new" if signs.pop() else "old"

    states = []
    for folder in sorted((tmp_path / "copies").iterdir()):
        looks_complete = (folder / "summary.json").exists()
        states.append((age(folder), looks_complete))
        if looks_complete:
            visible = shutil.ignore_patterns(".*")
            age(shutil.copytree(folder, tmp_path / folder.name, ignore=visible))
        fmo.save_result(plate, folder, views=False)
        assert names(folder) == CORE | {"thesis.tex"}
    assert set(states) == {("old", True), ("new", False), ("new", True)}


def test_writers_take_turns(plate, block, tmp_path):
    with ThreadPoolExecutor(4) as pool:
        list(
            pool.map(lambda each: fmo.save_result(each, tmp_path, views=False), [plate, block] * 4)
        )
    assert fmo.verify(tmp_path)


def test_a_view_that_cannot_be_made_does_not_cost_the_result(plate, tmp_path):
    flat = replace(plate.problem.geometry, nodes=plate.problem.geometry.nodes * (1, 0))
    with pytest.warns(RuntimeWarning, match="design.vtu was left out"):
        fmo.save_result(replace(plate, problem=replace(plate.problem, geometry=flat)), tmp_path)
    assert "design.vtu" not in json.dumps(summary_of(tmp_path))
    assert fmo.verify(tmp_path)


def test_the_numbers_are_committed_before_any_view(plate, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("fmo.io.exports.vtu.write_vtu", interrupt)
    with pytest.raises(KeyboardInterrupt):
        fmo.save_result(plate, tmp_path)
    assert names(tmp_path) == CORE and fmo.verify(tmp_path)


def test_any_failure_of_the_picture_is_a_notice(cli, plate_file, monkeypatch):
    def fail(*_, **__):
        raise RuntimeError("latex could not be found")

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", fail)
    run = cli("solve", plate_file, "--out", "x")
    assert run.status == 0 and "notice: design.png was left out: latex could" in run.err
    assert names(Path("x")) == CORE | {"design.vtu", "design.html"} and fmo.verify("x")


@pytest.mark.parametrize("name", ["summary.json", "design.npz", "history.parquet"])
def test_a_strangers_file_is_refused_before_the_solve(cli, plate, plate_file, tmp_path, name):
    Path(name).write_text('{"format_version": 1, "mine": true}')
    before, run = contents(tmp_path), cli("solve", plate_file, "--out", ".")
    assert (run.status, run.out) == (2, "") and f"its {name} is not part" in run.err
    with pytest.raises(fmo.InputError, match=name):
        fmo.save_result(plate, ".")
    assert contents(tmp_path) == before


def test_a_problem_saved_over_the_design_is_kept(plate, saved):
    shutil.copy(saved / "problem.npz", saved / "design.npz")
    with pytest.raises(fmo.InputError, match=r"design\.npz is not part"):
        fmo.save_result(plate, saved)


@pytest.mark.parametrize("over_a_result", [False, True])
def test_the_views_give_way_to_the_users_files(plate, tmp_path, over_a_result):
    if over_a_result:
        fmo.save_result(plate, tmp_path)
    mine = {"design.vtu", "design.png", "design.html"}
    for name in mine:
        (tmp_path / name).write_text("mine")
    fmo.save_result(plate, tmp_path)
    assert names(tmp_path) == CORE | mine | {f"solved-{name}" for name in mine}
    fmo.save_result(plate, tmp_path, views=False)
    assert names(tmp_path) == CORE | mine
    assert {(tmp_path / name).read_text() for name in mine} == {"mine"}


def test_a_view_of_an_array_has_the_arrays_checksum():
    view = np.random.default_rng(0).random((30_000, 2, 8, 6)).swapaxes(0, 1)
    assert checksum({"stresses": view}) == checksum({"stresses": view.copy()})


def test_a_disk_too_small_for_the_stresses_is_refused(block, tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=2 * block.E.nbytes)
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: usage)
    require_writable(tmp_path, block.problem)
    with pytest.raises(fmo.InputError, match="the result needs over"):
        require_writable(tmp_path, block.problem, with_stresses=True)


@pytest.mark.parametrize("name", ["problem.npz", "design.vtu", "design.png", "design.html"])
def test_a_file_that_was_edited_to_the_same_size_is_kept(plate, tmp_path, name):
    fmo.save_result(plate, tmp_path)
    edited = (tmp_path / name).read_bytes()[:-4] + b"mine"
    (tmp_path / name).write_bytes(edited)
    fmo.save_result(plate, tmp_path)
    assert (tmp_path / name).read_bytes() == edited
    assert f"solved-{name}" in summary_of(tmp_path)["files"]
    assert fmo.verify(tmp_path)


def test_resuming_a_finished_run_adds_the_view_that_a_kill_cut_off(cli, plate_file, tmp_path):
    assert cli("solve", plate_file, "--out", "out").status == 0
    files = [name for name in summary_of(tmp_path / "out")["files"] if name != "design.html"]
    edit_summary(tmp_path / "out", files=files)
    (tmp_path / "out/design.html").unlink()
    assert "already holds" in cli("solve", plate_file, "--out", "out", "--resume").out
    assert (tmp_path / "out/design.html").exists()
