"""Decks of beams, bars and springs alone, against beam theory. Also motions that no load drives."""

import re

import numpy as np
import pytest

import fmo
from fmo.analysis.beam_model import beam_response
from fmo.cli import main
from fmo.io.meshes import read_beam_model
from fmo.problem.deck.beam_model import beam_model
from tests.decks.calculix import solid_compliances
from tests.decks.writing import SECTION, STEEL, Bar
from tests.sections.models import from_deck

E, LENGTH, AREA, INERTIA = 1000.0, 40.0, 3.0, 5.0
CLAMP = "SPC1,1,123456,1\n"
TRUSS = """*NODE
1, 0, 0
2, 8, 0
3, 4, 3
*ELEMENT, TYPE=T2D2, ELSET=ALL
1, 1, 3
2, 2, 3
*MATERIAL, NAME=M
*ELASTIC
1000, 0.3
*SOLID SECTION, ELSET=ALL, MATERIAL=M
2
*BOUNDARY
1, 1, 2
2, 1, 2
*STEP
*STATIC
*CLOAD
3, 2, -6
*END STEP
"""


def cantilever(cards, held=CLAMP, material=f"{E},,.3,.5"):
    """Of two bars along x, whose own y is the deck's."""
    return (
        f"SOL 101\nCEND\nSPC=1\nLOAD=2\nBEGIN BULK\n"
        f"GRID,1\nGRID,2,,{LENGTH / 2}\nGRID,3,,{LENGTH}\n"
        f"CBAR,1,1,1,2,0.,1.,0.\nCBAR,2,1,2,3,0.,1.,0.\nPBAR,1,1,{AREA},{INERTIA},7.,2.\n"
        f"MAT1,1,{material}\n{held}{cards}ENDDATA\n"
    )


def saved(folder, deck):
    path = folder / ("m.bdf" if "BEGIN BULK" in deck else "m.inp")
    path.write_text(deck)
    return path


def motions(folder, deck):
    """(nodes, 6) in the order of x."""
    model = beam_model(read_beam_model(saved(folder, deck)))
    return beam_response(model).motions[0, np.argsort(model.links.points[:, 0])]


@pytest.mark.parametrize(
    ("cards", "times_rigidity"),
    [
        ("FORCE,2,3,,2.,0.,1.,0.\n", 2 * LENGTH**3 / 3),
        ("GRAV,2,,2.,0.,1.,0.\n", AREA * LENGTH**4 / 8),
        ("PLOAD1,2,1,FY,FR,0.,3.,1.,3.\nPLOAD1,2,2,FYE,LE,0.,3.,20.,3.\n", 3 * LENGTH**4 / 8),
        ("PLOAD1,2,1,FY,FR,0.,2.,1.,1.\nPLOAD1,2,2,FY,FRPR,0.,1.,1.,0.\n", 2 * LENGTH**4 / 30),
        ("PLOAD1,2,2,FY,LE,5.,2.\n", 2 * 25**2 * (3 * LENGTH - 25) / 6),
        ("PLOAD1,2,2,MZ,LE,5.,2.\n", 2 * 25 * (LENGTH - 25 / 2)),
        ("PLOAD1,2,1,MZE,FR,0.,3.,1.,3.\n", 3 * (LENGTH * 20**2 / 2 - 20**3 / 6)),
        ("LOAD,2,2.,3.,4,1.,5\nLOAD,4,.5,-1.,5\nFORCE,5,3,,1.,0.,1.,0.\n", -(LENGTH**3) / 3),
    ],
)
def test_a_cantilever_deflects_as_in_the_tables(tmp_path, cards, times_rigidity):
    assert motions(tmp_path, cantilever(cards))[2, 1] == pytest.approx(times_rigidity / E / INERTIA)


def test_a_moment_on_a_beam_that_shears_is_one_on_a_node_there(tmp_path):
    def tip(cards, middle):
        deck = cantilever(cards).replace("7.,2.\n", "7.,2.\n,\n,.01,.02\n")
        return motions(tmp_path, deck.replace("2,,20.0", f"2,,{middle}"))[2]

    along = "".join(f"PLOAD1,2,2,M{axis},LE,5.,{n}.\n" for n, axis in enumerate("XYZ", 1))
    assert tip(along, 20.0) == pytest.approx(tip("MOMENT,2,2,,1.,1.,2.,3.\n", 25.0))


def test_a_subcom_is_a_sum_of_the_subcases(tmp_path):
    cases = "SUBCASE 1\nLOAD=2\nSUBCASE 2\nLOAD=3\nSUBCOM 3\nSUBSEQ=2.,\n-.5\n"
    deck = cantilever("FORCE,2,3,,2.,0.,1.,0.\nGRAV,3,,2.,0.,0.,1.\n").replace("LOAD=2\n", cases)
    first, second, both = beam_response(beam_model(read_beam_model(saved(tmp_path, deck)))).motions
    assert both == pytest.approx(2 * first - 0.5 * second)
    other = deck.replace("LOAD=3", "LOAD=3\nSPC=4").replace(CLAMP, CLAMP + "SPC1,4,123456,2\n")
    with pytest.raises(fmo.InputError, match="on the same supports"):
        motions(tmp_path, other)


@pytest.mark.filterwarnings("ignore:.*G does not fit")
def test_a_beam_twists_by_its_own_shear_modulus(tmp_path):
    deck = cantilever("MOMENT,2,3,,6.,1.,0.,0.\n", material=f"{E},100.,.3")
    assert motions(tmp_path, deck)[2, 3] == pytest.approx(6 * LENGTH / (100 * 2))


def test_a_bush_between_two_grids_at_one_place(tmp_path):
    cards = "GRID,1\nGRID,2\nCBUSH,1,1,1,2,,,,0\nPBUSH,1,K,,4.\nFORCE,2,2,,2.,0.,1.\n"
    deck = f"BEGIN BULK\n{cards}{CLAMP}ENDDATA\n"
    with pytest.warns(fmo.InputNotice, match="no (SPC|LOAD) command"):
        assert motions(tmp_path, deck)[:, 1].max() == pytest.approx(0.5)


def test_check_analyses_a_truss_and_nothing_designs_it(tmp_path, capsys):
    """Each bar has the length 5 and the force 5."""
    assert main(["check", str(saved(tmp_path, TRUSS))]) == 0
    printed = capsys.readouterr().out
    assert float(re.search(r"compliance (\S+)", printed)[1]) == pytest.approx(2 * 25 * 5 / 2000)
    assert "at (4, 3, 0)" in printed
    with pytest.raises(fmo.InputError, match="nothing to design: give the deck itself to `fmo c"):
        from_deck(tmp_path, TRUSS)


@pytest.mark.parametrize(
    ("deck", "cause"),
    [
        (cantilever("FORCE,2,3,,2.,0.,1.,0.\n", "SPC1,1,12345,1\n"), "is a mechanism"),
        (cantilever("PLOAD1,2,2,QY,LE,5.,2.\n"), r"no force or moment.*supported$"),
        (cantilever("LOAD,2,1.,1.,3\nLOAD,3,1.,1.,2\n"), "includes itself"),
        (cantilever("PLOAD1,2,2,FY,LE,25.,2.\n"), "reaches beyond its beam"),
        (cantilever("GRAV,2,,2.,0.,1.,0.\n", material="1.,,.3"), "need mass"),
        (TRUSS.replace("3, 2, -6", "3, 3, -6"), "no link, spring or support holds it"),
    ],
    ids=range(6),
)
def test_refusals(tmp_path, deck, cause):
    with pytest.raises(fmo.InputError, match=cause):
        motions(tmp_path, deck)


def test_a_beam_on_two_pins_may_turn_about_its_axis(tmp_path):
    deck = cantilever("FORCE,2,2,,2.,0.,1.,0.\n", "SPC1,1,123,1,3\n")
    with pytest.warns(fmo.InputNotice, match="rigid motion free, which no load drives"):
        assert motions(tmp_path, deck)[1, 1] == pytest.approx(2 * LENGTH**3 / (48 * E * INERTIA))


@pytest.mark.filterwarnings("ignore:.*this is not used")
def test_a_solid_may_slide_where_no_load_drives_it(tmp_path):
    bar = Bar()
    wall, tip = bar.nodes(x=0), bar.nodes(x=4)[0]

    def deck(more="", load=""):
        held = "".join(f"{node}, 1, 2\n" for node in wall)
        step = f"*STEP\n*STATIC\n*CLOAD\n{tip}, 2, 5\n{load}*END STEP\n"
        return f"{bar.mesh}{STEEL}{SECTION}*BOUNDARY\n{held}{more}{step}"

    expected = solid_compliances(from_deck(tmp_path, deck(f"{wall[3]}, 3\n")))
    with pytest.warns(fmo.InputNotice, match="which no load drives"):
        assert solid_compliances(from_deck(tmp_path, deck())) == pytest.approx(expected)
    with pytest.raises(fmo.InputError, match="can slide along z"):
        from_deck(tmp_path, deck(load=f"{tip}, 3, 0.01\n"))
    with pytest.raises(fmo.InputError, match="can slide along z"):
        from_deck(tmp_path, deck(), more="limits: [{deflection: 1}]")
