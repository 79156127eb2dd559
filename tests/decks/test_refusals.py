"""What cannot be honoured is named, with the key that overrides it; and that key does."""

import pytest

import fmo
from fmo.io.decks.abaqus import keywords
from tests.decks.writing import HELD, PULL, SECTION, STEEL, Bar, load, own_keys, quietly, step

SOLID, PLATE = Bar().model, Bar("CPS4").model
LOADED = HELD + step(PULL)
HUB = "*NODE\n901, 5, 1, 1\n"
RIGID = HUB + "*RIGID BODY, NSET=Tip, REF NODE=901\n"
COUPLING = HUB + "*COUPLING, CONSTRAINT NAME=C, REF NODE=901, SURFACE=End\n"
TWIN = "*ELEMENT, TYPE=C3D8, ELSET=Body\n99, 1, 2, 3, 4, 5, 6, 7, 8\n"
FEW = "*ELSET, ELSET=Few\n1, 2\n"


def loads(text, model=SOLID):
    return model + HELD + step(text)


REFUSALS = {
    "supports": {
        "the deck has no supports": SOLID + step(PULL),
        "only rotations or motion out of its plane": PLATE + "*BOUNDARY\nNall, 3\n" + step(PULL),
        "where an earlier step left": SOLID + LOADED + step("*BOUNDARY, FIXED\nRoot, 1\n"),
        "contact is not supported": SOLID + "*CONTACT PAIR, INTERACTION=I\nEnd, Top\n" + LOADED,
        "given by its rate": loads(PULL + "*BOUNDARY, TYPE=VELOCITY\nTip, 1, 1, 0.1\n"),
        "a rotation of a plate's node": loads(PULL + "*BOUNDARY\nTip, 6, 6, 0.1\n", PLATE),
        "of type MEANROT": SOLID + "*MPC\nMEANROT, 1, 2, 3, 4\n" + LOADED,
        "cyclic symmetry": SOLID + "*TIE, NAME=T, CYCLIC SYMMETRY\nEnd, Top\n" + LOADED,
        r"SPRING1\) has no \*SPRING": SOLID + "*ELEMENT, TYPE=SPRING1, ELSET=S\n99, 45\n" + LOADED,
        "the parameter USER": SOLID + LOADED.replace("*BOUNDARY", "*BOUNDARY, USER"),
        "unknown set 'Rot'": SOLID + LOADED.replace("Root", "Rot"),
        "node 999 is not defined": SOLID + "*BOUNDARY\n999, 1\n" + LOADED,
    },
    "load_cases": {
        "the deck has no static load case": SOLID + HELD,
        r"\*FREQUENCY on line \d+: an analysis that is not static": SOLID
        + HELD
        + step("", "*STEP\n*FREQUENCY\n3\n"),
        "have no force or pressure": loads("*CLOAD\nTip, 1, 0\n"),
        r"gravity or acceleration \(NEWTON\)": loads(PULL + "*DLOAD\nBody, NEWTON\n"),
        r"rotation \(CORIO\)": loads("*DLOAD\nBody, CORIO, 1, 0, 0, 0, 1, 0, 0\n"),
        "user subroutine": loads(PULL + "*DLOAD\nBody, P1NU\n"),
        r"\(HP\)": loads("*DSLOAD\nEnd, HP, 1, 0, 1\n"),
        "thermal expansion": loads(PULL + "*TEMPERATURE\nNall, 90\n", SOLID + "*EXPANSION\n1e-5\n"),
        "TYPE=STRESS": SOLID + "*INITIAL CONDITIONS, TYPE=STRESS\n1, 1, 5.\n" + LOADED,
        "pre-tension": SOLID + "*PRE-TENSION SECTION, SURFACE=End, NODE=1\n" + LOADED,
        "a moment on node": loads("*CLOAD\nTip, 4, 1\n"),
        "belongs to no cell": loads("*CLOAD\n901, 1, 1\n", SOLID + HUB),
        "'None' is empty": loads(PULL + "None, 1, 1\n", SOLID + "*NSET, NSET=None\n"),
        "lie on one line": loads(
            "*CLOAD\n901, 4, 1\n",
            SOLID + Bar().node_set("Rim", y=2, z=2) + RIGID.replace("Tip", "Rim"),
        ),
        "the parameter SECTOR": loads(PULL.replace("CLOAD", "CLOAD, SECTOR=2")),
        "the parameter RIKS": SOLID + LOADED.replace("STATIC", "STATIC, RIKS"),
        "unknown amplitude": loads(PULL.replace("CLOAD", "CLOAD, AMPLITUDE=A")),
        "has no such face": loads("*DLOAD\n1, P5, 1\n", PLATE),
        "out of the xy plane": loads("*CLOAD\nTip, 3, 1\n", PLATE),
        "the limit is 100": SOLID + LOADED + step("") * 100,
    },
    "material": {
        "has no section": SOLID.replace("ELSET=Body, MAT", "ELSET=Few, MAT") + FEW + LOADED,
        "TYPE=SHEAR": SOLID.replace("*ELASTIC", "*ELASTIC, TYPE=SHEAR") + LOADED,
        "depend on temperature": SOLID.replace("0.3\n", "0.3, 20\n1e5, 0.3, 500\n")
        + "*INITIAL CONDITIONS, TYPE=TEMPERATURE\nTip, 100\n"
        + LOADED,
        "must rise": SOLID.replace("0.3\n", "0.3, 20\n1e5, 0.3\n") + LOADED,
        r"\*HYPERELASTIC": SOLID.replace("*ELASTIC", "*HYPERELASTIC, NEO HOOKE") + LOADED,
        "ν = 0.5": SOLID.replace("0.3\n", "0.5\n") + LOADED,
        "unknown material": SOLID.replace("NAME=Steel", "NAME=Iron") + LOADED,
        "plane strain.*up to 1/3": Bar("CPE4").model.replace("0.3\n", "0.4\n") + LOADED,
    },
    "thickness": {
        "has NODAL THICKNESS": PLATE.replace("SECTION,", "SECTION, NODAL THICKNESS,") + LOADED,
    },
}


@pytest.mark.parametrize(
    ("key", "cause"), [(key, cause) for key, decks in REFUSALS.items() for cause in decks]
)
def test_refused_unless_overridden(tmp_path, key, cause):
    deck = REFUSALS[key][cause]
    with pytest.raises(fmo.InputError, match=f"{cause}.*give .*'{key}'"):
        load(tmp_path, deck)
    overrides = {
        "material": {"material": {"youngs_modulus": 1, "poisson_ratio": 0.3}},
        "thickness": {"domain": {"thickness": 1}},
    }
    keys = overrides.get(key) or {key: own_keys(3 if "C3D8" in deck else 2)[key]}
    assert load(tmp_path, deck, **keys)[0].load_cases >= 1


@pytest.mark.parametrize(
    ("cards", "notice"),
    [
        ("*CONTACT\n", "*CONTACT on line 1: contact is not supported, so it was left out"),
        ("*Strange Spring\n", "*STRANGE SPRING on line 1: this keyword is unknown"),
        ("*NODE, SCALE=2\n", "the parameter SCALE is not supported"),
        ("*SURFACE, NAME=Die, TYPE=SEGMENTS\nSTART, 0, 0\n", "TYPE=SEGMENTS"),
        (TWIN, "counted once"),
    ],
)
def test_what_acts_on_the_structure_is_named_whatever_the_problem_file_says(
    tmp_path, cards, notice
):
    assert notice in load(tmp_path, cards + SOLID, **own_keys())[1]


@pytest.mark.parametrize(
    ("steps", "keys", "message"),
    [
        (
            step(PULL) + step("*BOUNDARY\nTip, 1\n"),
            "load_cases",
            r"differ between \*STEP.*'supports'",
        ),
        (step("*BOUNDARY\nTip, 1, 1, 0.1\n"), "load_cases", "prescribe a motion.*'supports'"),
        (step("*BOUNDARY\nTip, 1, 1, 0.1\n"), "supports", "has no other load.*'load_cases'"),
    ],
)
def test_a_step_s_supports_and_its_loads_go_together(tmp_path, steps, keys, message):
    with pytest.raises(fmo.InputError, match=message):
        load(tmp_path, SOLID + HELD + steps, **{keys: own_keys()[keys]})


@pytest.mark.parametrize(
    "keys", [{"limits": [{"von_mises": 100}]}, {"material": {"poisson_ratio": 0.2}}]
)
def test_plane_strain_takes_no_limit_on_stress_and_no_other_ratio(tmp_path, keys):
    with pytest.raises(fmo.InputError, match="in plane strain, so neither"):
        quietly(tmp_path, Bar("CPE4").model + LOADED, **keys)


def test_plane_strain_is_named_whatever_the_problem_file_says(tmp_path):
    keys = {"material": {"youngs_modulus": 1, "poisson_ratio": 0.3}, "domain": {"thickness": 1}}
    assert "is in plane strain" in load(tmp_path, Bar("CPE4").model + LOADED, **keys)[1]


@pytest.mark.parametrize(
    ("deck", "notice"),
    [
        (SOLID + LOADED.replace("*STEP", "*STEP, NLGEOM"), "(NLGEOM) was passed over"),
        (SOLID.replace(SECTION, "*PLASTIC\n200, 0\n" + SECTION) + LOADED, "stays elastic"),
        (
            SOLID + LOADED + step(PULL, "*STEP\n*BUCKLE\n2\n"),
            "*BUCKLE on line 110: an analysis that is not static was left out",
        ),
        (SOLID + HELD + step("") + step(PULL), "left out for having no load"),
        (SOLID.replace(SECTION, "") + LOADED, "no section assigns"),
        (SOLID + LOADED.replace("*END STEP", ""), "is the deck cut short?"),
        (SOLID + LOADED + "*BOUNDARY\nTip, 1\n", "not static was left out"),
    ],
    ids=lambda value: "deck" if "\n" in value else value,
)
def test_notices_come_only_with_the_part_of_the_deck_that_is_used(tmp_path, deck, notice):
    assert notice in load(tmp_path, deck)[1]
    quietly(tmp_path, deck, **own_keys())


def test_what_changes_nothing_needs_no_notice(tmp_path):
    twin = (
        FEW
        + STEEL.replace("Steel", "Twin")
        + SECTION.replace("Body", "Few").replace("Steel", "Twin")
    )
    unused = "*MATERIAL, NAME=Rubber\n*HYPERELASTIC\n1, 2\n"
    idle = "*TEMPERATURE\nNall, 90\n*DLOAD\nBody, GRAV, 0, 0, 0, 1\n*BOUNDARY\nTip, 11, 11, 300\n"
    assert quietly(tmp_path, loads(PULL + idle, SOLID + twin + unused)).load_cases == 1


def test_an_unknown_keyword_could_be_anything(tmp_path):
    for key in ("supports", "load_cases", "material"):
        others = {name: value for name, value in own_keys().items() if name != key}
        with pytest.raises(fmo.InputError, match=f"unknown: give .*'{key}'"):
            load(tmp_path, SOLID + "*CLOADS\n" + LOADED, **others)


def test_no_keyword_is_both_harmless_and_reported():
    reported = {*keywords.OMITTED, *keywords.MESH_MAKERS}
    reported |= keywords.INELASTIC | keywords.OTHER_LAWS | keywords.OTHER_PROCEDURES
    assert not reported & (keywords.HARMLESS | keywords.USED.keys())


def test_a_support_on_a_set_of_undefined_nodes_is_named(tmp_path):
    deck = Bar().model + "*NSET, NSET=Prop\n9001\n" + HELD + "Prop, 2\n" + step(PULL)
    assert "'Prop' is empty, so it holds nothing" in load(tmp_path, deck)[1]
