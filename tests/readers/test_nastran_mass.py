"""RHO, CONM2, GRAV and RFORCE, against the formulas of Nastran's manual."""

import numpy as np
import pytest

from fmo import InputError, InputNotice
from tests.decks.test_mass import exact_mass, rigid_body_mass, wrench
from tests.readers.bulk import STATIC, Block
from tests.readers.test_nastran_model import AROUND_X, CENTRE, FORCE, TIP, TURNED

pytestmark = pytest.mark.filterwarnings("ignore::fmo.InputNotice")

GRAV = "GRAV,2,,10.,0.,0.,-1."
POINT = np.array([0.3, -0.7, 1.9])


def spin(omega, centre):
    omega = 2 * np.pi * np.array(omega)
    return -np.cross(omega, np.cross(omega, POINT - centre))


@pytest.mark.parametrize(
    ("cards", "expected"),
    [
        (["GRAV,2,,10.,0.,3.,-4."], [0, 30, -40]),
        ([TURNED, "GRAV,2,4,1.,1.,2.,3."], [3, 1, 2]),
        (["RFORCE,2,,,3.,0.,1.,2."], spin([0, 3, 6], 0)),
        ([TURNED, f"RFORCE,2,{TIP},4,-3.,1.,0.,0.,2"], spin([0, 3, 0], [2, 1, 1])),
        (["RFORCE,2,,,0.,0.,0.,1.\n,2."], np.cross([0, 0, 4 * np.pi], POINT)),
        (
            ["LOAD,2,2.,1.5,8,2.,9", "GRAV,8,,1.,1.", "RFORCE,9,,,1.,0.,0.,1."],
            np.array([3, 0, 0]) + 4 * spin([0, 0, 1], 0),
        ),
    ],
)
def test_body_loads(tmp_path, cards, expected):
    problem = Block().problem(tmp_path, *cards)
    assert problem.mass_density == 7.8e-9
    np.testing.assert_allclose(problem.cases.accelerations[0] @ [*POINT, 1], expected, atol=1e-10)


@pytest.mark.parametrize("in_bulk", [False, True])
def test_wtmass_scales_all_mass(tmp_path, in_bulk):
    cards = [GRAV, f"CONM2,1,{TIP},,5.", "PARAM,WTMASS,0.1" if in_bulk else "PARAM,WTMASS,3."]
    control = STATIC + "PARAM,WTMASS,0.1\n" * (not in_bulk)
    problem = Block().problem(tmp_path, *cards, control=control)
    assert problem.mass_density == pytest.approx(7.8e-10, rel=1e-12, abs=0)
    np.testing.assert_allclose(wrench(problem), [0, 0, -5, -5, 10, 0], atol=1e-12)


@pytest.mark.parametrize(
    ("system", "written", "inertia"),
    [
        (0, "0.1,0.2,0.3", [[3, -0.5, -0.2], [-0.5, 4, -0.1], [-0.2, -0.1, 5]]),
        (-1, "3.1,0.7,0.8", [[3, -0.5, -0.2], [-0.5, 4, -0.1], [-0.2, -0.1, 5]]),
        (4, "0.2,0.3,0.1", [[5, -0.2, -0.1], [-0.2, 3, -0.5], [-0.1, -0.5, 4]]),
    ],
)
@pytest.mark.parametrize("spider", ["RBE2,9,1,123456,", "RBE3,9,,1,123456,1.,123,"])
def test_an_offset_body_on_a_spider(tmp_path, system, written, inertia, spider):
    block = Block()
    coupling = (*spider.split(",")[:-1], *block.at(x=2))
    mass = f"CONM2,1,1,{system},5.,{written}\n,3.,0.5,4.,0.2,0.1,5."
    problem = block.problem(tmp_path, GRAV, TURNED, CENTRE, coupling, mass)
    expected = exact_mass(5, [3.1, 0.7, 0.8], inertia)
    np.testing.assert_allclose(rigid_body_mass(problem), expected, atol=1e-10)
    np.testing.assert_allclose(wrench(problem), -10 * expected[2], atol=1e-10)


def test_an_offset_from_a_node_of_the_cells_keeps_its_lever_arm(tmp_path):
    with pytest.warns(InputNotice, match="tied to the cells there"):
        problem = Block().problem(tmp_path, GRAV, f"CONM2,1,{TIP},,5.,1.")
    np.testing.assert_allclose(rigid_body_mass(problem), exact_mass(5, [3, 1, 1]), atol=1e-10)


def test_a_plate_carries_a_body_in_its_plane(tmp_path):
    block = Block("quad")
    cards = ["GRID,1,,3.,0.5", ("RBE2", 9, 1, 123456, *block.at(x=2)), "GRAV,2,,1.,0.,1."]
    problem = block.problem(tmp_path, *cards, "CONM2,1,1,,5.\n,1.,,1.,,,2.")
    within = np.ix_([0, 1, 5], [0, 1, 5])
    expected = exact_mass(5, [3, 0.5, 0], np.diag([1, 1, 2]))
    np.testing.assert_allclose(rigid_body_mass(problem)[within], expected[within], atol=1e-10)
    with pytest.raises(InputError, match=r"a mass: .*give 'masses'"):
        block.problem(tmp_path, *cards, "CONM2,1,1,,5.,0.,0.,1.")


@pytest.mark.parametrize("node", [TIP, 1])
def test_rotary_inertia_that_nothing_carries_is_named(tmp_path, node):
    block = Block()
    spider = ("RBE3", 9, None, 1, 123, 1.0, 123, *block.at(x=2))
    with pytest.warns(InputNotice, match="rotary inertia .* was left out"):
        block.problem(tmp_path, GRAV, CENTRE, spider, f"CONM2,1,{node},,5.\n,1.,,1.,,,1.")


@pytest.mark.parametrize(
    ("cards", "command", "refusal"),
    [
        ([AROUND_X, "GRAV,2,5,1.,1."], "", "a rectangular one.*'load_cases'"),
        (["RFORCE,2,,,1.,1.\n,,,7"], "", r"on all cells \(IDRF\).*'load_cases'"),
        ([GRAV, "NSM1,3,PSHELL,0.1,7"], "NSM = 3\n", "non-structural mass.*'masses'"),
        ([GRAV, f"CMASS2,1,5.,{TIP},1"], "", "CMASS2 on line.*'masses'"),
        ([GRAV, "PARAM,WTMASS,-1."], "", "WTMASS.*'mass_density'"),
    ],
)
def test_refusals(tmp_path, cards, command, refusal):
    with pytest.raises(InputError, match=refusal):
        Block().problem(tmp_path, *cards, control=STATIC + command)


def test_a_shell_with_non_structural_mass_is_refused(tmp_path):
    block = Block("quad")
    block.material[0] += (None, None, None, None, 0.1)
    with pytest.raises(InputError, match=r"non-structural mass \(NSM\)"):
        block.problem(tmp_path, "GRAV,2,,1.,1.")


def test_labels_name_the_cases(tmp_path):
    subcases = (
        "SUBCASE 1\n label = Hard landing, 3g $ x\n SUBT=a\nSUBCASE 2\n SUBTITLE=Taxi\nSUBCASE 3\n"
    )
    problem = Block().problem(tmp_path, FORCE, control=f"{STATIC}LABEL = all\n{subcases}")
    assert problem.cases.names == ("Hard landing, 3g", "Taxi", "")
