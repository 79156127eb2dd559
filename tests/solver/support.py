"""Ways to look at a design that several tests share."""

import tempfile

import fmo
from fmo.analysis.solvers.direct import DirectSolver
from fmo.analysis.structure import Structure
from fmo.materials.choice import material_of
from fmo.methods.interior.assessor import Assessor
from fmo.responses.objective import Objective


def verified(result):
    """What the independent checker finds, which must be no fault."""
    with tempfile.TemporaryDirectory() as folder:
        fmo.save_result(result, folder, views=False)
        verification = fmo.verify(folder)
    assert verification.failures == ()
    return verification


def assessor(problem, objective, library="frontal"):
    material = material_of(problem)
    structure = Structure(problem, material.strain_operator)
    solver = DirectSolver(structure, library)
    return Assessor(Objective(problem, material, objective), structure, solver)
