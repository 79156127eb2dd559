"""An element that the deck's own solver computes in another way is named."""

import numpy as np
import pytest

import fmo
from fmo.io.decks.abaqus.element_types import element_type
from tests.decks.calculix import calculix_displacements, needs_calculix, solid_displacements
from tests.decks.writing import HELD, PULL, SECTION, Bar, load, own_keys, step

PLAIN = "C3D4 C3D8 C3D8T C3D10 C3D15 C3D20 CPS3 CPS4 CPS8 CPS8T M3D4 DC3D8 S3 S8"
OTHER = "C3D6 C3D8R C3D8I C3D8H C3D8RT C3D10M C3D10HS C3D20R C3D20RH CPS4R CPS4I CPS6M S4 S8R5 SC8R"


def deck_of(kind):
    return Bar(kind).model + HELD + step(PULL)


def test_the_types_that_are_not_plain():
    names = f"{PLAIN} {OTHER}".split()
    assert [name for name in names if element_type(name).has_other_formulation] == OTHER.split()


@pytest.mark.parametrize(
    ("kind", "order", "remedy"),
    [
        ("C3D8R", None, "'order: 2'"),
        ("C3D8I", 1, "'order: 2'"),
        ("CPS4R", None, "'order: 2'"),
        ("C3D20R", None, "a finer mesh"),
        ("C3D20R", 2, "a finer mesh"),
        ("C3D20R", 1, "'order: 2'"),
        ("C3D8R", 2, "a finer mesh"),
    ],
)
def test_one_notice_names_the_type_and_the_remedy(tmp_path, kind, order, remedy):
    domain = {"order": order} if order else {}
    keys = own_keys(Bar(kind).dimension)
    [notice] = load(tmp_path, deck_of(kind), 1, domain, all_notices=True, **keys)[1].splitlines()
    assert f"its {kind} elements are computed as plain, fully integrated ones" in notice
    assert remedy in notice


def test_a_mesh_without_sections_gets_the_notice_too(tmp_path):
    deck = deck_of("C3D8R").replace(SECTION, "")
    assert "its C3D8R elements" in load(tmp_path, deck, all_notices=True, **own_keys())[1]


def test_a_starter_file_offers_the_second_order(tmp_path):
    (tmp_path / "deck.inp").write_text(deck_of("C3D8R"))
    assert "# order: 2" in fmo.init(tmp_path / "deck.inp", tmp_path).read_text()


@needs_calculix
@pytest.mark.parametrize("kind", ["C3D8", "C3D20", "C3D8R", "C3D8I", "C3D6", "C3D20R"])
def test_the_notice_is_given_just_where_calculix_differs(tmp_path, kind):
    problem, notice = load(tmp_path, deck_of(kind), all_notices=True)
    ours = np.abs(solid_displacements(problem)).max()
    theirs = np.abs(calculix_displacements(tmp_path, deck_of(kind), Bar(kind), problem)).max()
    assert bool(notice) == (abs(ours / theirs - 1) > 1e-4)
