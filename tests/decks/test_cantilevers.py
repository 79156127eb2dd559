"""One cantilever in many decks. The compliances are CalculiX's, on the deck or on an equivalent."""

import re
import warnings
from pathlib import Path

import pytest

import fmo
from tests.decks.calculix import solid_displacements
from tests.decks.writing import at_nodes

FOLDER = Path(__file__).parent / "cantilevers"
# The solid part's compliance in each case, and a pattern for the notices.
READ = {
    "ccx-dload-on-surface": ([28.63698], "^$"),
    "dcoup-flat-abaqus": ([61.58678], "read as in Abaqus.*whereas CalculiX"),
    "distributing-1-3-moment": ([61.58678], "degree of freedom 4 is not passed on"),
    "distributing-two-steps": ([37.00918, 19.1129], "read as in CalculiX.*whereas Abaqus"),
    "dsload-on-elset": ([28.63698], "^$"),
    "hypermesh-names": ([19.1129], "^$"),
    "nastran-rbe3-grdset": ([27.52124], "spread"),
    "nastran-sol-linear-static": ([19.1129], "^$"),
    "optistruct-design-space": ([19.1129, 37.00918], "WEIGHT.*DTPL.*VOLFRAC.*left out"),
    "rbe3-123-rotations-held": ([89.1491], "spread"),
    "rigid-body-dof-4": ([17.38095], "read as in CalculiX.*ROT NODE only"),
    "shear-traction": ([19.1129], "projected"),
}
REFUSED = {
    "nastran-inrel-case-control": r"inertia relief \(PARAM,INREL\).*'supports'",
    "nastran-oblique-hinge": "held in only some directions.*'supports'",
}


@pytest.mark.parametrize("name", READ)
def test_read(name):
    with warnings.catch_warnings(record=True, action="always") as caught:
        problem = fmo.load_problem(FOLDER / name / "problem.yaml")
    compliances, notice = READ[name]
    works = solid_displacements(problem) * at_nodes(problem, problem.loads)
    assert works.sum(axis=(1, 2)) == pytest.approx(compliances, rel=1e-6)
    assert re.search(notice, " ".join(str(own.message) for own in caught))


@pytest.mark.filterwarnings("ignore::fmo.InputNotice")
@pytest.mark.parametrize("name", REFUSED)
def test_refused(name):
    with pytest.raises(fmo.InputError, match=REFUSED[name]):
        fmo.load_problem(FOLDER / name / "problem.yaml")
