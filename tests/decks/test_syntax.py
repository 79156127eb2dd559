"""However a deck is spelled or spread over files, it is the same deck."""

import re

import numpy as np
import pytest

import fmo
from fmo.io.decks import abaqus, includes
from fmo.io.decks.abaqus import fields
from tests.decks.writing import HELD, PULL, Bar, load, own_keys, quietly, step

BAR = Bar("C3D20")
DECK = BAR.model + HELD + step(PULL + "*DSLOAD\nTop, P, 2.5\n")

SPELLINGS = {
    "lower case": str.lower,
    "indented": lambda text: re.sub(r"(?m)^", " \t", text),
    "no blanks": lambda text: text.replace(" ", ""),
    "blanks about signs": lambda text: text.replace(",", " , ").replace("=", " = "),
    "commas at the ends": lambda text: re.sub(r"(?<=\w)\n", ",\n", text),
    "comments and blank lines": lambda text: text.replace("\n", "\n ** *NODE, é\n\n"),
    "Windows": lambda text: "\ufeff" + text.replace("\n", "\r\n"),
    "no last line feed": str.rstrip,
    "continued keywords": lambda text: re.sub(r", (?=[A-Z]+=)", ",\n  ", text),
    "quoted names": lambda text: text.replace("Root", '"The root"').replace("Tip", '"Tip.1"'),
    "Fortran's numbers": lambda text: text.replace(" 0.5", " 5.D-1").replace(" 1.5", " .15+1"),
    "empty fields": lambda text: text.replace(", 0,", ",,"),
    "shortened parameters": lambda text: text.replace("MATERIAL=", "MAT="),
    "sets before their nodes": lambda text: (
        BAR.node_set("Tip", x=4) + text.replace(BAR.node_set("Tip", x=4), "")
    ),
    "nodes listed twice": lambda text: text[: text.index("*ELEMENT")] + text,
}


def assert_same(first, second):
    assert np.array_equal(first.geometry.nodes, second.geometry.nodes)
    assert np.array_equal(first.dofs, second.dofs)
    assert np.array_equal(first.loads, second.loads)
    assert first.max_trace == second.max_trace


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings(tmp_path, name):
    assert SPELLINGS[name](DECK) != DECK
    assert_same(quietly(tmp_path, SPELLINGS[name](DECK)), quietly(tmp_path, DECK))


def test_data_is_parsed_alike_in_chunks(tmp_path, monkeypatch):
    whole = quietly(tmp_path, DECK)
    monkeypatch.setattr(fields, "_CHUNK", 50)
    assert_same(quietly(tmp_path, DECK), whole)


def test_included_files_may_hold_keywords_or_data_and_include_others(tmp_path):
    head, nodes, rest = re.split(r"(?s)(?<=Nall\n)(.*?)(?=\*ELEMENT)", DECK, maxsplit=1)
    (tmp_path / "the parts").mkdir()
    (tmp_path / "the parts/nodes.txt").write_text(nodes)
    (tmp_path / "the parts/rest.inc").write_text(rest + "*INCLUDE, INPUT=empty.inc")
    (tmp_path / "the parts/empty.inc").write_text("")
    tail = '*Include, input="the parts\\rest.inc"\n'
    expected = quietly(tmp_path, DECK)
    for link in ("\n*INCLUDE,", ","):
        deck = f"{head.strip()}{link} INPUT=the parts/nodes.txt\n{tail}"
        assert_same(quietly(tmp_path, deck), expected)
    included = abaqus.included_files(tmp_path / "deck.inp")
    assert [path.name for path in included] == ["nodes.txt", "rest.inc", "empty.inc"]


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({}, r"\*INCLUDE on line 1: no such file"),
        (
            {"0": "*INCLUDE, INPUT=1", "1": "\n*INCLUDE, INPUT=./0"},
            "line 2 of 1: 0 includes itself",
        ),
        ({str(i): f"*INCLUDE, INPUT={i + 1}" for i in range(30)}, "more than 16 deep"),
        ({str(i): f"*INCLUDE, INPUT={i + 1}\n" * 3 * (i < 12) for i in range(13)}, "more than 99"),
        ({"0": "*INCLUDE, INPUT=1\n" * 20, "1": "*" * 10_000}, "over 100,000 bytes"),
        ({"0": "*NODE\n1, 2, x"}, r"\*NODE on line 1 of 0: 'x' is not a number"),
    ],
)
def test_limits_on_included_files(tmp_path, monkeypatch, files, cause):
    monkeypatch.setattr(includes, "MAX_INCLUDES", 99)
    monkeypatch.setattr(includes, "MAX_BYTES", 100_000)
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    with pytest.raises(fmo.InputError, match=cause):
        load(tmp_path, "*INCLUDE, INPUT=0\n" + DECK)


def test_generated_sets_hold_only_what_exists(tmp_path):
    sets = (
        "*NSET, NSET=Odd, GENERATE\n1, 999999999999, 2\n*ELSET, ELSET=Few, GEN\n2, 9, 5\n15, 99\n"
    )
    geometry = quietly(tmp_path, Bar().model + sets, **own_keys()).geometry
    assert geometry.groups["Odd"].nodes.tolist() == list(range(0, 45, 2))
    assert geometry.element_numbers[geometry.groups["Few"].cells].tolist() == [2, 7, 15, 16]


def test_sets_of_sets_do_not_multiply(tmp_path):
    sets = "".join(f"*NSET, NSET=S{i + 1}\nS{i}, s{i}, Tip\n" for i in range(80))
    problem = quietly(tmp_path, Bar().model + "*NSET, NSET=S0\nRoot\n" + sets, **own_keys())
    assert len(problem.geometry.groups["S80"].nodes) == 18


def test_many_large_sets_are_refused(tmp_path):
    nodes = "*NODE\n" + "".join(f"{number}\n" for number in range(100, 20_000))
    sets = "*NSET, NSET=All, GENERATE\n" + "1, 20000\n" * 1000
    with pytest.raises(fmo.InputError, match="sets and their uses exceed"):
        load(tmp_path, Bar().model + nodes + sets, **own_keys())


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("C3D8", "CAX4", "on line 47: elements of type 'CAX4' are not supported: they are axisym"),
        ("C3D8", "C3D20", "each element needs its number and 20 nodes"),
        ("1, 1, 2, 3, 4, 5, 6, 7, 8", "1, 1, 2, 3, 4, 5, 6, 7", "needs its number and 8 nodes"),
        (
            "1, 1, 2, 3, 4, 5, 6, 7, 8",
            "1, 1, 2, 3, 4, 5, 6, 7, 99",
            "99, a node that the file does",
        ),
        ("1, 1, 2, 3, 4, 5, 6, 7, 8", "1, 1, 2, 3, 4, 5, 6, 7, 8.5", "8.5 is not the number of"),
        ("1, 1, 2, 3, 4, 5, 6, 7, 8", "2, 1, 2, 3, 4, 5, 6, 7, 8", "element 2 is defined twice"),
        ("\n2, 1, 0, 0", "\n1, 1, 0, 0", "node 1 is defined twice"),
        ("\n2, 1, 0, 0", "\n2, 1 0, 0", "'1 0' is not a number"),
        ("\n2, 1, 0, 0", "\n2, nan, 0, 0", "'nan' is not a number"),
        ("\n2, 1, 0, 0", "\n2, 1e999, 0, 0", "1e999 is beyond"),
        ("NSET=Nall", "SYSTEM=C", "only rectangular"),
        ("NSET=Tip\n", "NSET=Tip\nTop1\n", "unknown set 'Top1'"),
        ("*MATERIAL", "*NGEN\n1, 5\n*MATERIAL", r"\*NGEN on line \d+: not supported"),
    ],
)
def test_faults_in_the_mesh_are_named(tmp_path, old, new, cause):
    with pytest.raises(fmo.InputError, match=cause):
        load(tmp_path, Bar().model.replace(old, new), **own_keys())


def test_an_edge_whose_squared_length_underflows(tmp_path):
    deck = Bar("CPS4").model.replace("\n2, 1, 0, 0", "\n2, 1e-320, 0, 0")
    assert np.isclose(load(tmp_path, deck, **own_keys(2))[0].volumes.sum(), 8)
