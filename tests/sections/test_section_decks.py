"""Shells, beams and several materials in decks, against CalculiX and against each other."""

import re

import numpy as np
import pytest

import fmo
from fmo.elements.shapes import QUADRILATERAL
from tests.decks.calculix import calculix_output, needs_calculix, solid_compliances
from tests.elements.shell_models import Sheet
from tests.sections.models import E, abaqus_mesh, bent_strip, from_deck, nastran_mesh, node_set

pytestmark = pytest.mark.filterwarnings("ignore::fmo.InputNotice")
STRIP = Sheet(QUADRILATERAL, (16, 4), lambda s, t: (40 * s, 10 * t, 0.0))
X, Y, _ = STRIP.nodes.T
MATERIAL = f"*MATERIAL, NAME=M\n*ELASTIC\n{E}, 0\n*DENSITY\n0.002\n"
SETS = node_set("WALL", X == 0) + node_set("END", (X == 40) & (Y == 5))
PUSH, PULL = "*CLOAD\nEND, 3, -1\n", "*CLOAD\nEND, 1, 30\n"


def abaqus(loads, more="", section=""):
    return (
        f"{abaqus_mesh(STRIP, 'S4')}{SETS}{MATERIAL}*SHELL SECTION, ELSET=SHEET, "
        f"MATERIAL=M{section}\n1\n{more}*BOUNDARY\nWALL, 1, 6\n*STEP\n*STATIC\n{loads}*END STEP\n"
    )


def nastran(cards, ending="", sheet="PSHELL,1,1,1.,1,,1\n"):
    held = "".join(f"SPC1,1,123456,{node + 1}\n" for node in np.flatnonzero(X == 0))
    return (
        f"SOL 101\nCEND\nSPC=1\nLOAD=2\nBEGIN BULK\n{nastran_mesh(STRIP, ending)}{sheet}"
        f"MAT1,1,{E},,0.,.002\n{held}{cards}ENDDATA\n"
    )


def work(folder, deck, **options):
    suffix = ".bdf" if "BEGIN BULK" in deck else ".inp"
    problem = from_deck(folder, deck, suffix, **options)
    return solid_compliances(problem.changed(loads=problem.loads_on(np.ones(problem.elements))))[0]


def line(template, y=5):
    """An element on each edge along the strip."""
    nodes = np.flatnonzero(y == Y)
    nodes = nodes[np.argsort(X[nodes])] + 1
    return "".join(template.format(901 + k, *nodes[k : k + 2]) for k in range(len(nodes) - 1))


[TIP] = np.flatnonzero((X == 40) & (Y == 5)) + 1
FORCE = f"FORCE,2,{TIP},,1.,0.,0.,-1.\n"
PRESSED = "*DLOAD\nSHEET, P, 0.004\n"
RIB = "*ELEMENT, TYPE=B31, ELSET=RIB\n" + line("{}, {}, {}\n")
RIB += "*BEAM SECTION, ELSET=RIB, MATERIAL=M, SECTION=RECT\n1, 3\n0, 1, 0\n"
SIDE = "*SURFACE, NAME=SIDE\nSHEET, {}\n"

# A push beside each pressure, and a pull beside an offset, make its sign count.
DECKS = {
    "pressure": abaqus(PUSH + PRESSED),
    "upper side": abaqus(PUSH + "*DSLOAD\nSIDE, P, 0.004\n", SIDE.format("SPOS")),
    "lower side": abaqus(PUSH + "*DSLOAD\nSIDE, P, 0.004\n", SIDE.format("SNEG")),
    "moment": abaqus(PUSH + "END, 5, 10\n"),
    "weight": abaqus(PUSH + "*DLOAD\nSHEET, GRAV, 2, 0, 0, -1\n"),
}
OFFSET = abaqus(PUSH + PULL, section=", OFFSET=0.5")


@needs_calculix
@pytest.mark.parametrize("name", DECKS)
def test_calculix_agrees(tmp_path, name):
    printed = "*EL PRINT, ELSET=SHEET, TOTALS=ONLY\nELSE\n*END STEP"
    output = calculix_output(tmp_path, DECKS[name].replace("*END STEP", printed))
    [energy] = re.findall(r"internal energy.*\s+(\S+)", output)
    assert work(tmp_path, DECKS[name]) == pytest.approx(2 * float(energy), rel=0.02)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (DECKS["pressure"], nastran(FORCE + "PLOAD2,2,.004,1,THRU,64\n")),
        (DECKS["pressure"], nastran(FORCE + "PLOAD4,2,1,.004,,,,THRU,64\n")),
        (OFFSET, nastran(f"FORCE,2,{TIP},,1.,30.,0.,-1.\n", ",,-.5")),
        (
            OFFSET,
            nastran(f"FORCE,2,{TIP},,1.,30.,0.,-1.\n", sheet="PCOMP,1,-1.\n,1,.4,,,1,.6\n"),
        ),
        (
            abaqus(PUSH, RIB),
            nastran(FORCE + line("CBAR,{},7,{},{},0.,0.,1.\n") + "PBARL,7,1,,BAR\n,1.,3.\n"),
        ),
    ],
    ids=["PLOAD2", "PLOAD4", "ZOFFS", "PCOMP", "PBARL"],
)
def test_nastran_says_the_same(tmp_path, first, second):
    assert work(tmp_path, second) == pytest.approx(work(tmp_path, first), rel=1e-9)


@pytest.mark.parametrize("options", [{}, {"level": 2}, {"domain": ", order: 2"}])
def test_a_rib_and_a_rigid_end_hold_at_any_level(tmp_path, options):
    end = node_set("EDGE", X == 40) + "*NODE\n900, 40, 5, 0\n*RIGID BODY, NSET=EDGE, REF NODE=900\n"
    loads = "*CLOAD\n900, 3, -1\n"
    assert work(tmp_path, abaqus(loads, end), **options) == pytest.approx(bent_strip(), rel=2e-3)
    ribbed = bent_strip() * 10 / (10 + 27)
    assert work(tmp_path, abaqus(loads, end + RIB), **options) == pytest.approx(ribbed, rel=0.01)


def test_a_pull_on_the_upper_face_bends_downwards(tmp_path):
    loads = "".join(
        f"{node + 1}, 1, {30 * share}\n{node + 1}, 3, {-share}\n"
        for node, share in zip(np.flatnonzero(X == 40), np.array([1, 2, 2, 2, 1]) / 8, strict=True)
    )
    with pytest.warns(fmo.InputNotice, match="CalculiX 2.20 offsets them too"):
        found = work(tmp_path, abaqus(f"*CLOAD\n{loads}", section=", OFFSET=SPOS"))
    couple, rigidity = 30 * 0.5, E * 10 / 12
    pulled = 30**2 * 40 / (10 * E) + (couple**2 * 40 + couple * 40**2) / rigidity
    assert found == pytest.approx(bent_strip() + pulled, rel=2e-3)


def test_nodal_thicknesses_replace_the_section_s(tmp_path):
    thick = abaqus(PUSH, "*NODAL THICKNESS\nNALL, 2\n", ", NODAL THICKNESS")
    assert work(tmp_path, thick) == pytest.approx(bent_strip(thickness=2), rel=0.01)
    with pytest.raises(fmo.InputError, match="the thickness varies within"):
        work(tmp_path, thick.replace("NALL, 2", "NALL, 2\nEND, 3"))
    with pytest.warns(fmo.InputNotice, match="by 20.0%, so each element has the mean"):
        tapered = work(tmp_path, thick.replace("NALL, 2", "NALL, 2\nEND, 2.5"))
    assert 0.99 < tapered / work(tmp_path, thick) < 1


def test_a_flat_deck_is_a_plate_until_something_bends_it(tmp_path):
    offset = abaqus(PULL, section=", OFFSET=0.5")
    found = [
        from_deck(tmp_path, deck, domain=domain).geometry.dimension
        for deck, domain in (
            (abaqus(PULL), ""),
            (offset, ", thickness: 1"),
            (offset, ""),
            (abaqus(PULL), ", shell: true"),
        )
    ]
    assert found == [2, 2, 3, 3]


def test_calculix_loads_a_coupling_along_its_orientation(tmp_path):
    coupling = (
        node_set("EDGE", X == 40) + "*SURFACE, NAME=S, TYPE=NODE\nEDGE\n*NODE\n900, 40, 5, 0\n"
    )
    coupling += "*ORIENTATION, NAME=O\n0, 0, 1, 1, 0, 0\n"
    coupling += "*COUPLING, CONSTRAINT NAME=C, REF NODE=900, SURFACE=S, ORIENTATION=O\n"
    deck = abaqus("*CLOAD\n900, 1, 1\n", coupling + "*DISTRIBUTING\n1, 3\n")
    assert work(tmp_path, deck, domain=", shell: true") == pytest.approx(bent_strip(), rel=2e-3)
    assert work(tmp_path, "*PREPRINT\n" + deck) == pytest.approx(40 / (10 * E))


TAPERED = line("CBEAM,{},7,{},{},0.,0.,1.\n") + "PBEAM,7,1,3.,2.,1.,,1.\n,NO,1.,2.\n"


@pytest.mark.parametrize(
    ("deck", "domain", "cause"),
    [
        (DECKS["pressure"], ", shell: false", "a load across.*shell: true"),
        (nastran(FORCE, sheet="PSHELL,1,1,1.,1,2.,1\n"), ", shell: true", "as a plain sheet"),
        (nastran(FORCE + TAPERED), "", "PBEAM on line .* is tapered"),
        (abaqus(PUSH + "*DLOAD\nRIB, P1, 1\n", RIB), "", "DLOAD on line .*give 'load_cases'"),
        (abaqus(PUSH).replace("WALL, 1, 6", "WALL, 1, 3"), "", "can rotate"),
    ],
    ids=["plate", "sandwich", "taper", "line load", "hinge"],
)
def test_refusals(tmp_path, deck, domain, cause):
    with pytest.raises(fmo.InputError, match=cause):
        work(tmp_path, deck, domain=domain)
