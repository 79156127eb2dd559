"""The score of a design from anywhere."""

import os
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fmo.arrays import Floats
from fmo.errors import InputError
from fmo.io.designs import read_design
from fmo.materials.isotropic import IsotropicMaterial
from fmo.parts.analysis import Analysis, analyse
from fmo.parts.bound import relaxed
from fmo.parts.cells import Cells
from fmo.parts.hinges import hinge_notes
from fmo.parts.scoring import gauge_notes, score_of
from fmo.problem.problem import Problem
from fmo.problem.subproblem import subproblem
from fmo.responses.objective import Objective
from fmo.results.score import Score
from fmo.runs.settings import Settings
from fmo.runtime.console import counted
from fmo.runtime.threads import use_threads

_NEARLY_SOLID = 0.01  # a greyness below this is not worth a note


def rate(
    problem: Problem,
    design: str | os.PathLike[str] | ArrayLike,
    *,
    objective: str = "compliance",
    axes: str | None = None,
    field: str | None = None,
    threads: int = 1,
) -> Score:
    """Score any design against the certified bound at its own volume.

    A design that does not carry its loads gets an infinite compliance, and a note that says why.

    Parameters
    ----------
    problem
        From `load_problem` or `problem_from_arrays`, with a Young's modulus.
    design
        A density from 0 to 1 for each cell, as an array or a .npy, .npz, .csv or .vtu file; or a
        shape as an .stl file. A grey cell has that share of the stiffness, with no penalty.
    objective
        "compliance" weighs the load cases, and "worst-case" takes the largest.
    axes
        On a grid, an array's axes from the slowest to the fastest: "xy" or "xyz" by default, "yx"
        or "zyx" for pyMOTO. A capital letter runs backwards, so a picture is "Yx".
    field
        The column or array that holds the densities, where a file has several.
    threads
        For the element kernels and BLAS.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"rate takes a problem from load_problem, not {type(problem).__name__}")
    if objective not in ("compliance", "worst-case"):
        raise InputError(f"objective must be compliance or worst-case, not {objective!r}")
    given, problem = problem, relaxed(problem, "a score")
    threads = Settings(threads=threads).threads
    density, reading = read_design(problem, design, axes, field)
    notes = [reading]
    if problem.solid is not None and (thin := np.count_nonzero(density[problem.solid] < 1 - 1e-6)):
        problem = problem.changed(solid=None)
        notes.append(
            f"the design does not fill {counted(int(thin), 'cell')} of the solid regions, so the "
            "bound too is for designs that need not"
        )
    elif problem.solid is not None:
        density[problem.solid] = 1
    with use_threads(threads), np.errstate(all="ignore"):
        analysis = analyse(problem, density)
        goal = Objective(problem, IsotropicMaterial(problem), objective)
        score = score_of(goal, density, analysis, None, threads)
    notes += [*score.notes, *_structure_notes(problem, density, analysis)]
    notes += gauge_notes(given, density, "design")
    if score.greyness >= _NEARLY_SOLID:
        notes.append(
            "grey cells count as thickness, with a stiffness in proportion to the density: a "
            "solid-and-void part made from this design will usually be less stiff"
        )
    return replace(score, notes=tuple(notes))


def _structure_notes(problem: Problem, density: Floats, analysis: Analysis) -> list[str]:
    if analysis.fault:
        return [f"the design does not carry its loads: {analysis.fault}"]
    notes = []
    if (idle := problem.volumes @ (density * ~analysis.bearing)) > 1e-9 * problem.volumes @ density:
        share = idle / (problem.volumes @ density)
        notes.append(f"{share:.2%} of the material is in pieces that no load reaches")
    if problem.geometry is not None and not analysis.bearing.all():
        cells = Cells(subproblem(problem, analysis.bearing)[0])
        notes += hinge_notes(cells, np.ones(cells.count, dtype=bool))
    return notes
