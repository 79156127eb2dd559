"""The same deck gives CalculiX's displacements."""

import numpy as np
import pytest

from tests.decks.calculix import (
    assert_as_calculix,
    calculix_displacements,
    needs_calculix,
    solid_displacements,
)
from tests.decks.writing import HELD, PULL, SECTION, Bar, lines, load, quietly, step

pytestmark = needs_calculix


def sheared(point):
    return np.array([[1, 0.2, 0.1], [0.1, 1.3, 0], [0, -0.2, 0.7]]) @ point


def pressures(bar, value, label="P", **place):
    return lines((element, f"{label}{side}", value) for element, side in bar.faces(**place))


@pytest.mark.parametrize("kind", ["C3D4", "C3D8", "C3D10", "C3D20", "C3D15"])
def test_forces_and_pressures_on_every_face(tmp_path, kind):
    bar = Bar(kind, bend=sheared)
    sides = [{"x": 4}, {"y": 0}, {"y": 2}, {"z": 0}, {"z": 2}]
    rows = "".join(pressures(bar, value, **side) for value, side in enumerate(sides, 1))
    deck = bar.model + HELD + step(PULL) + step(f"*CLOAD, OP=NEW\n*DLOAD\n{rows}")
    assert_as_calculix(tmp_path, deck, bar, quietly(tmp_path, deck))


def test_pressure_on_a_curved_face_and_an_inner_one(tmp_path):
    bar = Bar("C3D20", bend=lambda p: np.add(p, [0, 0.05 * p[0] ** 2, 0]))
    inner = lines((element, f"P{side}", 7) for element, side in bar.faces(x=2)[:4])
    deck = bar.model + HELD + step("*DSLOAD\nTop, P, 3\n") + step(f"*DLOAD\n{inner}")
    assert_as_calculix(tmp_path, deck, bar, quietly(tmp_path, deck))


HISTORIES = {
    "kept": ["*CLOAD\nTip, 3, 4\n"],
    "replaced": ["*CLOAD\nTip, 2, 3\n*DSLOAD\nTop, P, -1\n"],
    "added within a step": ["*CLOAD\nTip, 2, 3\nTip, 2, 4\n*CLOAD\nTip, 2, 5\n"],
    "new forces": ["*CLOAD, OP=NEW\nTip, 1, 3\n", "*CLOAD\nTip, 3, 1\n"],
    "new pressures": ["*DSLOAD, OP=NEW\nEnd, P, 30\n"],
    "set to zero": ["*CLOAD\nTip, 2, 0\n"],
    "the same supports anew": ["*BOUNDARY, OP=NEW\n" + HELD + "*CLOAD\nTip, 1, 9\n"],
}
# Abaqus would read these otherwise.
DIALECT = {
    "*DLOAD removes *DSLOAD": ["*DLOAD, OP=NEW\n"],
    "OP=NEW on a later card": ["*CLOAD\nTip, 1, 3\n*CLOAD, OP=NEW\nTip, 3, 3\n"],
}


@pytest.mark.parametrize("name", [*HISTORIES, *DIALECT])
def test_loads_carry_over(tmp_path, name):
    bar = Bar()
    later = "".join(map(step, {**HISTORIES, **DIALECT}[name]))
    deck = bar.model + step(HELD + PULL + "*DSLOAD\nTop, P, 2\n") + later
    problem, notices = load(tmp_path, deck)
    assert ("whereas Abaqus leaves" in notices) == (name in DIALECT) == bool(notices)
    assert_as_calculix(tmp_path, deck, bar, problem)


@pytest.mark.parametrize(
    "head",
    ["*STEP\n*FREQUENCY\n1\n", "*STEP, PERTURBATION\n*FREQUENCY\n1\n", "*STEP\n*BUCKLE\n1\n"],
)
def test_loads_after_a_step_of_another_kind(tmp_path, head):
    bar = Bar()
    model = bar.model.replace("*ELASTIC", "*DENSITY\n7.8e-9\n*ELASTIC") + HELD
    other = step("*CLOAD\nTip, 1, -4\n" * ("BUCKLE" in head), head)
    deck = model + step(PULL + "*DSLOAD\nTop, P, 2\n") + other + step("*CLOAD\nTip, 3, 4\n")
    problem, notices = load(tmp_path, deck)
    assert "an analysis that is not static was left out" in notices
    expected = calculix_displacements(tmp_path, deck, bar, problem)[-1]
    assert np.allclose(solid_displacements(problem)[-1], expected, atol=1e-7)


@pytest.mark.parametrize(
    ("sets", "loads"),
    [
        ("*NSET, NSET=Twice\n45, 45\n", "*CLOAD\nTwice, 1, 9\n"),
        ("*NSET, NSET=A\nTip, Tip\n*NSET, NSET=Twice\nA\n", "*CLOAD\nTwice, 1, 9\n"),
        ("*ELSET, ELSET=Twice\n16\n*ELSET, ELSET=Twice\n16\n", "*DLOAD\nTwice, P4, 9\n"),
        ("*SURFACE, NAME=Twice\n16, S4\n16, S4\n", "*DSLOAD\nTwice, P, 9\n"),
    ],
)
def test_a_member_listed_twice_is_loaded_once_with_a_notice(tmp_path, sets, loads):
    bar = Bar()
    deck = bar.model + sets + HELD + step(loads)
    problem, notices = load(tmp_path, deck)
    assert "'Twice' lists a member twice" in notices
    doubled = calculix_displacements(tmp_path, deck, bar, problem)
    assert np.allclose(2 * solid_displacements(problem), doubled, atol=1e-9)


@pytest.mark.parametrize(
    "transform", ["TYPE=R\n1, 1, 0, -1, 2, 3", "TYPE=C\n0, -1, 0.5, 1, -1.2, 0.5"]
)
def test_forces_in_local_directions(tmp_path, transform):
    bar = Bar()
    turned = "".join(f"*TRANSFORM, NSET={name}, {transform}\n" for name in ("Tip", "Root"))
    deck = bar.model + turned + HELD + step("*CLOAD\nTip, 1, 3\nTip, 2, -10\nTip, 3, 5\n")
    assert_as_calculix(tmp_path, deck, bar, quietly(tmp_path, deck))


def test_an_amplitude_counts_at_the_end_of_its_step(tmp_path):
    bar = Bar()
    ramp = "*AMPLITUDE, NAME=Ramp\n0, 0, 4, 10\n"
    first = step("*CLOAD, AMPLITUDE=Ramp\nTip, 2, -10\n", "*STEP\n*STATIC\n2, 2\n")
    deck = bar.model + ramp + HELD + first + step("*CLOAD\nTip, 3, 1\n")
    problem, notices = load(tmp_path, deck)
    assert "'Ramp' was taken at the end of the step, where it is 5" in notices
    assert_as_calculix(tmp_path, deck, bar, problem)


@pytest.mark.parametrize(
    ("kind", "loads"),
    [
        ("CPS4", lambda bar: "*DLOAD\n" + pressures(bar, 3, y=2)),
        ("CPS8", lambda bar: "*DSLOAD\nTop, P, 3\n" + PULL),
        ("CPS6", lambda bar: "*DSLOAD\nTop, P, 3\n"),
        ("S8", lambda bar: "*DSLOAD\nTop, P, 3\n"),
        ("S8", lambda bar: "*DLOAD\n" + pressures(bar, 3, "EDNOR", y=2)),
    ],
)
def test_plates_with_their_thickness(tmp_path, kind, loads):
    """CalculiX makes bricks of them, which are in plane stress only without lateral contraction."""
    bar = Bar(kind)
    deck = bar.model.replace("210000, 0.3", "210000, 0") + HELD + step(loads(bar))
    if kind == "S8":
        deck = deck.replace(HELD, HELD + "Nall, 3, 3\n")
    assert_as_calculix(tmp_path, deck, bar, quietly(tmp_path, deck), 1e-4)


def test_a_held_rigid_body_holds_its_nodes(tmp_path):
    bar = Bar()
    body = "*NODE\n901, -1, 0, 0\n902\n*RIGID BODY, NSET=Root, REF NODE=901, ROT NODE=902\n"
    deck = bar.model + body + "*BOUNDARY\n901, 1, 3\n902, 1, 3\n" + step(PULL)
    problem, notices = load(tmp_path, deck)
    assert not notices and problem.links is None
    assert_as_calculix(tmp_path, deck, bar, problem)


def test_a_distributing_coupling_shares_by_weight(tmp_path):
    bar = Bar()
    hub = "*NODE\n901, 9, 9, 9\n*ELEMENT, TYPE=DCOUP3D, ELSET=Hub\n99, 901\n"
    weights = lines((node, f"{weight}.") for weight, node in enumerate(bar.nodes(x=4), 1))
    hub += SECTION.replace("Body", "Hub")  # CalculiX's own examples give it one
    coupling = f"{hub}*DISTRIBUTING COUPLING, ELSET=Hub\n{weights}"
    deck = bar.model + coupling + HELD + step("*CLOAD\n901, 2, -10\n")
    assert_as_calculix(tmp_path, deck, bar, load(tmp_path, deck)[0])


def test_a_distributing_surface_takes_force_and_moment(tmp_path):
    bar = Bar()
    coupling = "*NODE\n901, 4, 1, 1\n*COUPLING, REF NODE=901, SURFACE=End, CONSTRAINT NAME=C\n"
    deck = bar.model + coupling + "*DISTRIBUTING\n1, 6\n" + HELD + step("*CLOAD\n901, 2, -10\n")
    assert_as_calculix(tmp_path, deck, bar, load(tmp_path, deck)[0])


@pytest.mark.parametrize("kind", ["CPE4", "CPE8"])
def test_plane_strain(tmp_path, kind):
    bar = Bar(kind)
    deck = bar.model + HELD + step(PULL)
    problem, notices = load(tmp_path, deck)
    assert "is in plane strain, so it has the constants of a plate" in notices
    assert_as_calculix(tmp_path, deck, bar, problem)


@pytest.mark.parametrize("temperature", [-40, 140, 900])
def test_constants_are_those_of_the_initial_temperature(tmp_path, temperature):
    bar = Bar()
    model = bar.model.replace("0.3\n", "0.3, 20\n1e5, 0.2, 500\n")
    deck = f"{model}*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNall, {temperature}\n{HELD}{step(PULL)}"
    assert_as_calculix(tmp_path, deck, bar, quietly(tmp_path, deck))
