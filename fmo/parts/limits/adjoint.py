"""A design's behaviour, and the adjoint fields from which any gradient of its limits follows."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fmo.analysis.elements import from_nodal, to_nodal
from fmo.analysis.mass import Mass
from fmo.analysis.modes import lowest_modes
from fmo.analysis.solvers.interface import LinearSolver
from fmo.arrays import Floats
from fmo.parts.limits.utilisation import Behaviour, Slopes
from fmo.problem.inertia import at_points
from fmo.problem.limits import FREQUENCY, Limit
from fmo.problem.problem import Problem
from fmo.results.fields import at_nodes

_MODES, _MODE_ERROR = 4, 1e-3


class Adjoint(NamedTuple):
    """dΛ = −Σ adjoint·dK·state + Σ velocity·dM·acceleration + Σ slope·d(E₀B)·state."""

    states: Floats  # (cases and modes, n)
    adjoints: Floats
    inertia: list[tuple[Floats, Floats]]  # each velocity and acceleration, (nodes, d)
    stress_slopes: Floats  # (L, m·n_G, N), or empty


def strains_of(problem: Problem, vectors: Floats) -> Floats:
    """Bu (count, m·n_G, N) of displacements (count, n)."""
    if len(B := _flat(problem)) == 1:
        strains = problem.dof_map.gather(vectors) @ B[0].T
    else:  # with all vectors side by side, B is read once
        strains = np.moveaxis(B @ to_nodal(vectors).take(problem.dofs, axis=0), 2, 0)
    return strains.reshape(len(vectors), -1, problem.tensor_size)


def forces_of(problem: Problem, stresses: Floats) -> Floats:
    """The transpose of `strains_of`."""
    B, own = _flat(problem), stresses.reshape(len(stresses), problem.elements, -1)
    local = own @ B[0] if len(B) == 1 else (own.swapaxes(0, 1) @ B).swapaxes(0, 1)
    return problem.dof_map.scatter(local)


def modes_of(
    problem: Problem,
    limits: tuple[Limit, ...],
    stiffness: LinearSolver,
    density: Floats,
    start: Floats | None = None,
) -> tuple[Floats, Floats]:
    """ω² and the shapes (n + 1, count) of the lowest modes, or of none if they are not limited."""
    if not any(limit.response == FREQUENCY for limit in limits):
        return np.zeros(0), np.zeros((problem.free_dofs + 1, 0))
    modes = lowest_modes(
        stiffness, Mass(problem), density, _MODES, start=start, accuracy=_MODE_ERROR, wanted=2
    )
    return modes.eigenvalues, modes.shapes


def adjoint_of(
    problem: Problem,
    found: Behaviour,
    shapes: Floats,
    slopes: Slopes,
    solve: Callable[[Floats], Floats],
    stiffness: float,
) -> Adjoint:
    """Of Λ = Σ weight · ln(utilisation) + `stiffness` · mean ln(compliance).

    A member that is far from any limit has no weight, and would break but for the last term.
    `solve` takes and gives nodal vectors (n + 1, L).
    """
    geometry, u = problem.geometry, found.displacements
    assert geometry is not None
    slopes.compliances += stiffness / len(u) / found.compliances.clip(1e-300)
    forces = slopes.displacements
    if slopes.stresses.size:
        forces = forces + forces_of(problem, slopes.stresses @ problem.base_tensor)
    works = slopes.compliances[:, None] * u
    adjoints = works + (from_nodal(solve(to_nodal(forces))) if forces.any() else 0)
    modes = from_nodal(shapes)
    of_modes = -slopes.eigenvalues[:, None] * modes
    inertia = list(
        zip(
            at_nodes(geometry, of_modes),
            at_nodes(geometry, found.eigenvalues[:, None] * modes),
            strict=True,
        )
    )
    if (fields := problem.cases.accelerations) is not None:
        pulls = (at_points(field, geometry.nodes) for field in fields)
        inertia += zip(at_nodes(geometry, adjoints + works), pulls, strict=True)
    return Adjoint(np.vstack([u, modes]), np.vstack([adjoints, of_modes]), inertia, slopes.stresses)


def _flat(problem: Problem) -> Floats:
    return problem.B.reshape(len(problem.strains), -1, problem.strains.shape[3])
