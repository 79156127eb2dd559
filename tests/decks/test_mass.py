"""A deck's density, point masses and body loads, against CalculiX and against statics."""

import re

import numpy as np
import pytest
from scipy.linalg import eigh

from fmo import InputError
from tests.decks.calculix import (
    assert_as_calculix,
    calculix_output,
    needs_calculix,
    solid_displacements,
    solid_stiffness,
)
from tests.decks.writing import HELD, PULL, Bar, at_nodes, load, positions, quietly, step

GRAVITY = "*DLOAD\nEall, GRAV, 9.81, 0, -3, 4\n"
SPIN = "*DLOAD\nEall, CENTRIF, 5, -1, 0.5, 0.2, 0, 0.6, 0.8\n"
MODES = step("", "*STEP\n*FREQUENCY\n6\n")
FREQUENCY = [{"frequency": 1}]
HUB = np.array([5.5, 1.4, 0.7])
COUPLED = "*COUPLING, REF NODE=901, SURFACE=End, CONSTRAINT NAME=C\n*DISTRIBUTING\n1, 6\n"


def model(bar, mass_on=None, more=""):
    """Of density 2, perhaps with a mass of 7 on a node. The set Eall has all elements."""
    text = bar.model.replace("*ELASTIC", "*DENSITY\n2\n*ELASTIC") + "*ELSET, ELSET=Eall\nBody\n"
    if mass_on == 901:
        text += "*NODE\n901, {}, {}, {}\n".format(*HUB)
    if mass_on:
        text += f"*ELEMENT, TYPE=MASS, ELSET=M\n900, {mass_on}\n*MASS, ELSET=M\n7\n"
        text += "*ELSET, ELSET=Eall\nM\n"
    return text + more + HELD


def corner(bar):
    return bar.nodes(x=4, y=2, z=2 * (bar.dimension == 3))[0]


def solid(problem):
    return problem.weighed(np.ones(problem.elements))


def frequencies(problem):
    d = problem.geometry.dimension
    blocks = problem.mass_density * np.kron(problem.mass_matrices, np.eye(d))
    dofs = problem.geometry.node_dofs[problem.geometry.element_nodes].reshape(len(blocks), -1)
    mass = np.zeros((problem.free_dofs + 1,) * 2)
    np.add.at(mass, (dofs[:, :, None], dofs[:, None, :]), blocks)
    mass = mass[:-1, :-1] + (problem.fixed_mass.matrix.toarray() if problem.fixed_mass else 0)
    inverses = eigh(mass, solid_stiffness(problem).toarray(), eigvals_only=True)[::-1]
    return inverses[:6] ** -0.5 / (2 * np.pi)


def wrench(problem):
    [forces] = at_nodes(problem, problem.loads)
    return [*forces.sum(axis=0), *np.cross(positions(problem), forces).sum(axis=0)]


def rigid_body_mass(problem):
    """(6, 6): of the attached masses, for translations and rotations about the origin."""
    x = positions(problem)
    fields = [x * 0 + axis for axis in np.eye(3)] + [np.cross(axis, x) for axis in np.eye(3)]
    table = problem.geometry.node_dofs
    motions = np.zeros((6, problem.free_dofs + 1))
    motions[:, table] = np.array(fields)[:, :, : table.shape[1]]
    return motions[:, :-1] @ problem.fixed_mass.matrix @ motions[:, :-1].T


def exact_mass(mass, point, inertia=0):
    motion = np.hstack([np.eye(3), np.cross(np.eye(3), point).T])
    total = mass * motion.T @ motion
    total[3:, 3:] += inertia
    return total


@needs_calculix
@pytest.mark.parametrize("kind", ["C3D8", "C3D20"])
@pytest.mark.parametrize("has_mass", [False, True])
def test_weight_and_rotation_as_calculix(tmp_path, kind, has_mass):
    bar = Bar(kind)
    steps = step(GRAVITY) + step(SPIN.replace("DLOAD", "DLOAD, OP=NEW")) + step(PULL + GRAVITY)
    deck = model(bar, has_mass and corner(bar)) + steps
    assert_as_calculix(tmp_path, deck, bar, solid(quietly(tmp_path, deck)))


@needs_calculix
@pytest.mark.parametrize(
    "later",
    [
        step(PULL),
        step(GRAVITY.replace("9.81", "2")),
        step(GRAVITY + GRAVITY),
        step(PULL + GRAVITY.replace("9.81", "0")),
        step("*DLOAD\nEall, GRAV, 3, 1, 0, 0\n"),
        step(GRAVITY.replace("Eall", "Body")),
        step(PULL + "*DLOAD, OP=NEW\n"),
        step("*DSLOAD, OP=NEW\nTop, P, 3\n"),
        step(SPIN) + step(SPIN.replace("5, -1", "2, -1")),
        "*AMPLITUDE, NAME=A\n0, 0, 2, 1\n" + step(SPIN.replace("DLOAD", "DLOAD, AMPLITUDE=A")),
    ],
    ids=range(10),
)
def test_body_loads_carry_over_as_in_calculix(tmp_path, later):
    amplitude, later = later.split("*STEP", 1)
    deck = model(Bar()) + amplitude + step(GRAVITY) + "*STEP" + later
    assert_as_calculix(tmp_path, deck, Bar(), solid(load(tmp_path, deck)[0]))


@needs_calculix
def test_a_mass_on_a_distributing_coupling_as_calculix(tmp_path):
    coupling = (
        "*ELEMENT, TYPE=DCOUP3D, ELSET=D\n950, 901\n*DISTRIBUTING COUPLING, ELSET=D\nTip, 1\n"
    )
    deck = model(Bar(), 901, coupling) + step(GRAVITY) + step(SPIN)
    problem, notice = load(tmp_path, deck)
    assert "read as in CalculiX" in notice
    assert_as_calculix(tmp_path, deck, Bar(), solid(problem))


def test_two_axes_of_rotation_are_refused_as_calculix_drops_one(tmp_path):
    deck = model(Bar()) + step(SPIN) + step("*DLOAD\nEall, CENTRIF, 3, 0, 0, 0, 0, 0, 1\n")
    with pytest.raises(InputError, match="several CENTRIF loads"):
        load(tmp_path, deck)


def test_a_mass_in_a_void_region_is_refused(tmp_path):
    void = [{"where": {"x": [3, 4]}, "fill": "void"}]
    with pytest.raises(InputError, match="a mass of the deck is at"):
        load(tmp_path, model(Bar(), 45) + step(GRAVITY), regions=void)


def test_abaqus_replaces_gravity_whatever_its_direction_and_takes_no_set_for_all(tmp_path):
    deck = "*PREPRINT\n" + model(Bar(), 45) + step(GRAVITY) + step("*DLOAD\n, GRAV, 3, 1, 0, 0\n")
    problem, notice = load(tmp_path, deck)
    np.testing.assert_allclose(problem.cases.accelerations[1], np.outer([3, 0, 0], [0, 0, 0, 1]))
    assert "read as in Abaqus" in notice


@needs_calculix
@pytest.mark.parametrize("kind", ["C3D8", "C3D20"])
@pytest.mark.parametrize("has_mass", [False, True])
def test_frequencies_as_calculix(tmp_path, kind, has_mass):
    bar = Bar(kind)
    deck = model(bar, has_mass and corner(bar)) + MODES
    problem = load(tmp_path, deck, limits=FREQUENCY)[0]
    rows = re.findall(r"(?m)^ +\d+(?: +\S+){2} +(\S+) +\S+$", calculix_output(tmp_path, deck))
    np.testing.assert_allclose(frequencies(problem), np.array(rows[:6], float), rtol=1e-6)


def test_a_cantilever_under_a_force_and_its_weight(tmp_path):
    """CalculiX 2.20 gives this compliance."""
    bar = Bar(counts=(3, 2, 1), bend=lambda point: point * [200, 100, 100])
    forces = "".join(
        f"{node}, 3, {share}\n"
        for y, share in enumerate([-62.5, -125, -62.5])
        for node in bar.nodes(x=3, y=y)
    )
    loads = f"*CLOAD\n{forces}*DLOAD\nBody, GRAV, 9810, 0, 0, -1\n"
    deck = model(bar).replace("DENSITY\n2", "DENSITY\n7.85e-9") + step(loads)
    problem = solid(load(tmp_path, deck)[0])
    work = (at_nodes(problem, problem.loads) * solid_displacements(problem)).sum()
    assert work == pytest.approx(5.72227, rel=2e-6)


@pytest.mark.parametrize(
    ("kind", "order", "level"), [("C3D8", 1, 1), ("C3D8", 2, 2), ("C3D20", 1, 1)]
)
@pytest.mark.parametrize(
    "coupling",
    [
        COUPLED,
        "*RIGID BODY, NSET=Tip, REF NODE=901\n",
        "*PREPRINT\n*ELEMENT, TYPE=DCOUP3D, ELSET=D\n950, 901\n"
        "*DISTRIBUTING COUPLING, ELSET=D\nTip, 1\n",
    ],
    ids=["surface", "rigid", "weights"],
)
def test_a_coupled_body_keeps_its_lever_arm_and_inertia(tmp_path, kind, order, level, coupling):
    inertia = np.array([[3, 0.5, -0.2], [0.5, 4, 0.1], [-0.2, 0.1, 5]])
    rotary = (
        "*ELEMENT, TYPE=ROTARYI, ELSET=R\n902, 901\n*ELSET, ELSET=Eall\nR\n"
        "*ROTARY INERTIA, ELSET=R\n3, 4, 5, 0.5, -0.2, 0.1\n"
    )
    deck = model(Bar(kind), 901, coupling + rotary) + step(SPIN + GRAVITY)
    problem, notice = load(tmp_path, deck, level, {"order": order})
    assert ("the mass that it carries" in notice) == (problem.links is None)
    assert problem.fixed_mass.total == pytest.approx(7)
    np.testing.assert_allclose(rigid_body_mass(problem), exact_mass(7, HUB, inertia), atol=1e-9)
    spin = 5**0.5 * np.array([0, 0.6, 0.8])
    inward = np.cross(spin, np.cross(spin, HUB - [-1, 0.5, 0.2]))
    force = 7 * (9.81 * np.array([0, -0.6, 0.8]) - inward)
    moment = np.cross(HUB, force) - np.cross(spin, inertia @ spin)
    np.testing.assert_allclose(wrench(problem), [*force, *moment], atol=1e-8)


@pytest.mark.parametrize(("order", "level"), [(2, 1), (1, 1), (1, 2), (2, 2)])
def test_a_mass_on_a_mid_side_node_stays_there(tmp_path, order, level):
    bar = Bar("C3D20")
    deck = model(bar, bar.nodes(x=4, y=2, z=1.5)[0]) + step(GRAVITY)
    problem = load(tmp_path, deck, level, {"order": order})[0]
    np.testing.assert_allclose(rigid_body_mass(problem), exact_mass(7, [4, 2, 1.5]), atol=1e-10)


def test_a_plate_spins_in_its_own_plane(tmp_path):
    bar = Bar("S4", bend=lambda point: np.array([3, point[0], point[1]]))
    deck = model(bar) + step("*DLOAD\nEall, CENTRIF, 5, 3, -1, 0, 0, 0, 1\n")
    np.testing.assert_allclose(
        quietly(tmp_path, deck).cases.accelerations, [[[5, 0, 5], [0, 0, 0]]], atol=1e-14
    )
    with pytest.raises(InputError, match="out of the yz plane"):
        load(tmp_path, deck.replace("5, 3, -1", "5, 0, -1"), domain={"shell": False})
    with pytest.raises(InputError, match=r"unit thickness.*give 'mass_density'"):
        load(tmp_path, deck, material={"max_trace": 1})


def test_the_problem_file_overrides_each_part(tmp_path):
    deck = model(Bar(), 45) + step(GRAVITY)
    assert quietly(tmp_path, deck, material={"mass_density": 3}).mass_density == 3
    assert quietly(tmp_path, deck, masses=[]).fixed_mass is None
    own = quietly(tmp_path, deck, masses=[{"where": {"x": 4}, "mass": 1}])
    assert own.fixed_mass.total == pytest.approx(1)
    shaken = quietly(tmp_path, deck, load_cases=[{"acceleration": [0, 0, 10]}])
    assert shaken.mass_density == 2
    assert shaken.loads.sum() == pytest.approx(70)
    assert "density, 2, is used" in load(tmp_path, deck, material={"youngs_modulus": 7e4})[1]


def test_names_of_steps_and_load_cases(tmp_path):
    cases = "".join(f"*LOAD CASE, NAME={name}\n{PULL}*END LOAD CASE\n" for name in ("Up", "Side"))
    steps = [step(PULL, "*STEP, NAME=Up\n*STATIC\n"), step(PULL), step(cases)]
    problem = load(tmp_path, model(Bar()) + "".join(steps))[0]
    assert problem.cases.names == ("Up (1)", "", "Up (3)", "Side")


HEAVY = model(Bar(), 45)
OTHER = (
    "*MATERIAL, NAME=B\n*ELASTIC\n210000, 0.3\n*DENSITY\n3\n*ELSET, ELSET=One\n1\n"
    "*SOLID SECTION, ELSET=One, MATERIAL=B\n"
)
UNUSABLE = {
    "the deck has none": ("mass_density", HEAVY.replace("*DENSITY\n2\n", "")),
    "it alone has no density": ("mass_density", HEAVY + OTHER.replace("*DENSITY\n3\n", "")),
    "depend on temp": ("mass_density", HEAVY.replace("DENSITY\n2", "DENSITY\n2, 9\n3, 0")),
    "the density -2": ("mass_density", HEAVY.replace("DENSITY\n2", "DENSITY\n-2")),
    "non-structural mass": ("masses", HEAVY + "*NONSTRUCTURAL MASS, ELSET=Body\n1\n"),
    "on the direction": ("masses", HEAVY.replace("*MASS,", "*MASS, TYPE=ANISOTROPIC,")),
    "is negative": ("masses", HEAVY.replace("M\n7", "M\n-7")),
    "a set of MASS elements": ("masses", HEAVY.replace("*MASS, ELSET=M", "*MASS, ELSET=Body")),
    "node 901 belongs to no cell": ("masses", model(Bar(), 901)),
}


@pytest.mark.parametrize("cause", UNUSABLE)
def test_unusable_mass_is_refused_just_where_it_matters(tmp_path, cause):
    key, text = UNUSABLE[cause]
    for loads, keys in ((GRAVITY, {}), (PULL, {"limits": FREQUENCY})):
        with pytest.raises(InputError, match=f"{cause}.*give '{key}'"):
            load(tmp_path, text + step(loads), **keys)
    load(tmp_path, text + step(GRAVITY), material={"mass_density": 1}, masses=[])
    idle = quietly(tmp_path, text + step(PULL))
    assert (idle.mass_density, idle.fixed_mass, idle.extensions) == (None, None, [])
    np.testing.assert_array_equal(idle.loads, quietly(tmp_path, model(Bar()) + step(PULL)).loads)


@pytest.mark.parametrize(
    ("members", "refusal"),
    [
        ("1", "not the same on all cells.*give 'load_cases'"),
        ("M", "not the same on all cells.*give 'load_cases'"),
        ("Body", r"element 900 \(MASS\) lacks the body load.*give 'masses'"),
    ],
)
def test_gravity_on_only_some_elements_is_refused(tmp_path, members, refusal):
    with pytest.raises(InputError, match=refusal):
        load(tmp_path, HEAVY + step(GRAVITY.replace("Eall", members)))
