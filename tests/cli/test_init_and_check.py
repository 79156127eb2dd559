"""`fmo init`, what `fmo check` lists, and which keys are left to a deck."""

import re
from pathlib import Path

import numpy as np
import pytest

import fmo
from tests.decks.writing import HELD, PULL, Bar, load, resultants, step
from tests.problem.builders import grid, vtu
from tests.problem.parts import STEEL, msh, part

WHOLE = Bar("CPS4").model + HELD + step(PULL) + step("*DSLOAD, OP=NEW\nTop, P, 3\n")
ODD_NAMES = [
    *("null", "~", "1e3", "yes", "a: b", "a, b", "# c", "[x]", "*d", "it's", '"e"', "f\\n"),
    *("line\nbreak: 1", "g\u2028h", "no\u00a0break", " padded ", "pièce", "🔩", "$(id)", "-"),
]


def switched_on(path, *keys):
    """Uncomment these top-level keys, as the file tells its reader to."""
    text = Path(path).read_text("utf-8")
    for key in keys:
        [section] = re.findall(rf"^# {key}:\n(?:#  .*\n)*", text, re.M)
        text = text.replace(section, re.sub(r"(?m)^# ", "", section))
    Path(path).write_text(text, "utf-8")
    return path


def rows(output):
    return dict(re.findall(r"(?m)^ *(\S+(?: \S+)*?)  +(.*)", output))


@pytest.mark.parametrize("kind", ["mixed", "tetra"])
def test_a_starter_file_is_refused_until_its_examples_are_switched_on(cli, tmp_path, kind):
    vtu(tmp_path, *grid(kind))
    run = cli("init", "mesh.vtu")
    assert (run.status, run.err) == (0, "") and "mesh.yaml" in run.out
    assert "'supports' is missing" in cli("check", "mesh.yaml").err
    problem = fmo.load_problem(switched_on("mesh.yaml", "supports", "load_cases", "regions"))
    assert problem.loads.sum() == pytest.approx(-1000)
    assert problem.solid.any() and problem.geometry.order == 2


def test_the_starter_file_of_a_whole_deck_is_solved_as_it_is(cli, tmp_path):
    Path("my models").mkdir()
    Path("my models/a #1.inp").write_text(WHOLE)
    path = fmo.init("my models/a #1.inp", "runs/first")
    assert path == Path("runs/first/a #1.yaml") and "TO DO" not in path.read_text()
    assert cli("solve", path, "--out", "out").status == 0
    problem = fmo.load_result("out").problem
    assert (problem.load_cases, problem.geometry.thickness) == (2, 0.5)
    assert problem.base_material.youngs_modulus == 210e3


def test_a_starter_file_does_not_replace_what_it_cannot_take_from_a_deck(cli):
    Path("a.inp").write_text(Bar().model + HELD + step("*DLOAD\nBody, BY, -9.81\n"))
    assert cli("init", "a.inp").status == 0
    assert re.search("TO DO.*BY", Path("a.yaml").read_text().replace("\n##", ""))
    assert "give 'load_cases'" in cli("check", "a.yaml").err
    assert cli("check", switched_on("a.yaml", "load_cases")).status == 0


def test_a_starter_file_asks_for_the_density_that_gravity_needs(cli):
    loads = "*CLOAD\nTip, 2, -10\n*DLOAD\nBody, GRAV, 9.81, 0, -1, 0\n"
    Path("a.inp").write_text(Bar().model + HELD + step(loads))
    assert cli("init", "a.inp").status == 0
    assert "give 'mass_density'" in cli("check", "a.yaml").err
    text = Path("a.yaml").read_text()
    assert "TO DO. The deck's density" in text
    Path("a.yaml").write_text(text.replace("# mass_density", "mass_density"))
    assert cli("check", "a.yaml").status == 0


def test_nothing_is_overwritten_or_left_behind(cli, tmp_path):
    vtu(tmp_path, *grid("quad"))
    Path("mesh.yaml").write_text("mine")
    Path("link.yaml").symlink_to("absent.yaml")
    Path("bad.msh").write_text("no mesh")
    before = sorted(tmp_path.iterdir())
    for arguments, cause in [
        (["mesh.vtu"], "mesh.yaml exists"),
        (["mesh.vtu", "--out", "link.yaml"], "link.yaml exists"),
        (["mesh.vtu", "--out", "mesh.vtu"], "should end in .yaml"),
        (["bad.msh", "--out", "new/bad.yaml"], "bad.msh"),
        (["absent.msh"], "no such file"),
    ]:
        run = cli("init", *arguments)
        assert run.status == 2 and cause in run.err
    assert sorted(tmp_path.iterdir()) == before and Path("mesh.yaml").read_text() == "mine"


def test_each_listed_name_can_be_pasted_into_a_selection(cli, tmp_path, monkeypatch):
    points, cells = grid("quad", (len(ODD_NAMES), 1))
    groups = {f"g{i}": ("vertex", [[2 * i + 2]]) for i in range(len(ODD_NAMES))}
    msh(tmp_path, points, cells, groups)
    clean = fmo.io.meshes.clean

    def renamed(raw, place):  # no one format can spell them all
        raw.groups = dict(zip(ODD_NAMES, map(raw.groups.get, groups), strict=True))
        return clean(raw, place)

    monkeypatch.setattr(fmo.io.meshes, "clean", renamed)
    text = switched_on(fmo.init("mesh.msh"), "supports", "load_cases").read_text("utf-8")
    listed = re.findall(r"(?m)^##   (.*): 1 node, x in \[(.*?),", text)
    assert len(listed) == len(ODD_NAMES)
    for name, x in listed:
        Path("mesh.yaml").write_text(text.replace("{x: 2}", f"{{group: {name}}}"), "utf-8")
        problem = fmo.load_problem("mesh.yaml")
        assert resultants(problem)[1][0, 2] == pytest.approx(-1000 * float(x))
    assert len(re.findall("(?m)^group ", cli("check", "mesh.yaml").out)) == len(ODD_NAMES)


def test_check_lists_the_volume_the_regions_the_carriers_and_the_groups(cli, tmp_path):
    points, [(_, quads)] = grid("quad", (4, 2))
    groups = {"a": ("quad", quads[[7]]), "b": ("quad", quads[:2]), "tip": ("line", [[12, 13]])}
    domain = msh(tmp_path, points, [("quad", quads)], groups) | {"thickness": 4}
    regions = [
        {"where": {"group": "b"}, "fill": "solid"},
        {"where": {"group": "a"}, "fill": "void"},
    ]
    load = {"where": {"group": "tip"}, "pressure": 3, "moment": 1}
    part(tmp_path, domain, load, regions=regions)
    expected = {
        "cells": "7 quadrilaterals; order 1",
        "volume": "7: area 1.75, thickness 4",
        "load case 1": "weight 1, total force (-6, 0) on free nodes, moment 2.5 about the origin",
        "load 1.1": "on edges of length 0.5",
        "material": "isotropic, Young's modulus 210000, Poisson's ratio 0.3",
        "region 1": "solid, 2 cells",
        "region 2": "void, 1 cell",
        "group a": "nothing that lies on the mesh's cells",
        "group b": "2 cells, area 0.5, x in [0, 0.5], y in [0, 1]",
        "group tip": "1 edge, length 0.5, x in [2, 2], y in [0, 0.5]",
    }
    output = cli("check", "problem.yaml").out
    assert {label: rows(output).get(label) for label in expected} == expected
    assert "solid cells take 0.285714" in output


@pytest.mark.parametrize(
    ("keys", "constants", "thickness"),
    [
        ({}, (210e3, 0.25), 0.5),
        ({"domain": {"thickness": 2}}, (210e3, 0.25), 2),
        ({"material": {"youngs_modulus": 7}}, (7, 0.25), 0.5),
        ({"material": {"poisson_ratio": 0}}, (210e3, 0), 0.5),
        ({"material": {"model": "free"}}, (210e3, 0.25), 0.5),
        ({"material": {"max_trace": 7}}, None, 1),
        ({"material": {"max_trace": 7}, "domain": {"thickness": 2}}, None, 2),
    ],
    ids=str,
)
def test_a_deck_gives_what_the_problem_file_leaves_out(tmp_path, keys, constants, thickness):
    problem, _ = load(tmp_path, WHOLE.replace("210000, 0.3", "210000, 0.25"), **keys)
    base = problem.base_material
    assert (base and (base.youngs_modulus, base.poisson_ratio)) == constants
    assert problem.volumes.sum() == pytest.approx(8 * thickness)


def test_a_deck_without_one_poissons_ratio_gets_a_notice_of_the_default(tmp_path):
    deck = WHOLE.replace("*ELASTIC\n210000, 0.3", "*HYPERELASTIC, NEO HOOKE\n1, 0.1")
    problem, notices = load(tmp_path, deck, material={"youngs_modulus": 7})
    assert problem.base_material.poisson_ratio == 0.3 and "taken as 0.3" in notices
    assert load(tmp_path, deck, material=STEEL)[1] == ""


def test_check_says_what_it_took_from_a_deck(cli, tmp_path):
    load(tmp_path, WHOLE, supports=[{"where": {"y": 0}}], material=STEEL)
    output = rows(cli("check", "problem.yaml").out)
    assert output["from the deck"] == "the mesh; 2 load cases; thickness 0.5"
    assert output["not from it"] == "supports at 3 nodes; Young's modulus 210000"
    assert not any("\0" in label or "held" in label for label in output)


@pytest.mark.parametrize("order", [1, 2])
def test_a_decks_supports_and_loads_outlast_a_void_region_but_may_not_lie_in_it(tmp_path, order):
    deck, keys = Bar().model + HELD + step(PULL), {"domain": {"order": order}, "level": 2}
    whole, _ = load(tmp_path, deck, **keys)
    notch = {"where": {"x": [0, 2], "y": [0, 1]}, "fill": "void"}
    problem, _ = load(tmp_path, deck, regions=[notch], **keys)
    np.testing.assert_allclose(resultants(problem), resultants(whole), atol=1e-10)
    x, y, _ = problem.geometry.nodes.T
    assert np.array_equal((problem.geometry.node_dofs < 0).all(axis=1), (x == 0) & (y >= 1))
    notch["where"]["x"] = [3, 4]
    with pytest.raises(fmo.InputError, match=r"a load acts at \(4, 0, 0\), which a void region"):
        load(tmp_path, deck, regions=[notch], **keys)


@pytest.mark.parametrize(("available", "drawn"), [(250e6, True), (1e6, False)])
def test_a_problem_that_is_too_large_to_solve_is_described(cli, monkeypatch, available, drawn):
    for module in ("fmo.runtime.memory", "fmo.commands.check"):
        monkeypatch.setattr(f"{module}.available_bytes", lambda: available)
    status, out, _ = cli("check", "michell")
    assert status == 0
    assert "5,000 elements" in rows(out)["size"]
    assert "the solve will not fit" in rows(out)["memory"]
    assert Path("michell-setup.png").exists() == drawn == ("load case 1" in rows(out))
