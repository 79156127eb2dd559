"""What material gains in the inequality of `responses.relaxation`, from a result's evidence."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from fmo.analysis.elements import to_nodal
from fmo.analysis.mass import Mass, element_weights
from fmo.arrays import Floats
from fmo.materials.isotropic import IsotropicMaterial
from fmo.mesh.mesh import chunks
from fmo.mesh.strain import point_factors
from fmo.parts.elasticity import cell_energies, spring_energies
from fmo.problem.problem import Problem
from fmo.responses.limits import STATED_LIMITS, Convex

_NEWTON_STEPS = 8


class Evidence(NamedTuple):
    u: Floats  # (L, n)
    prices: Floats  # (L,)
    modes: Floats  # (modes, n), of which there may be none


def allowances(problem: Problem) -> Convex:
    material = IsotropicMaterial(problem)
    each = (STATED_LIMITS[one.response](material, one).convex() for one in problem.stated_limits)
    return reduce(Convex.intersected, each, Convex.unlimited(problem.load_cases))


def fixed_work(problem: Problem, evidence: Evidence) -> float:
    """Σ f·u + ω²·Σ φᵀM₀φ, less what springs and beams gain."""
    work, modes = float(np.vdot(problem.loads, evidence.u)), evidence.modes
    in_springs = spring_energies(problem, to_nodal(evidence.u))
    work -= float(np.sum(in_springs[in_springs > 0] / (4 * evidence.prices[in_springs > 0])))
    work -= float(spring_energies(problem, to_nodal(modes)).sum())
    if problem.fixed_mass and len(modes):
        attached = float(np.vdot(modes.T, problem.fixed_mass.matrix @ modes.T))
        work += allowances(problem).eigenvalue * attached
    return work


def cell_gains(problem: Problem, evidence: Evidence) -> Floats:
    """(m,)."""
    geometry, allowed, gains = problem.geometry, allowances(problem), np.zeros(problem.elements)
    assert geometry is not None
    for case in np.flatnonzero(evidence.u.any(axis=1)).tolist():
        u, price = evidence.u[case : case + 1], evidence.prices[case]
        stresses = np.broadcast_to(allowed.stresses[case], problem.elements)
        if (weights := element_weights(problem, case)) is not None:
            gains -= weights @ to_nodal(u)[:, 0]
        if np.isinf(stresses[0]):
            gains += cell_energies(problem, to_nodal(u))[:, 0] / (4 * price)
            continue
        for rows in chunks(problem.elements):
            B = problem.strains[rows if len(problem.strains) > 1 else slice(1)]
            roots = point_factors(B, geometry.nodes, geometry.element_nodes[rows][: len(B)])
            assert roots is not None
            strains = (B @ problem.dof_map.gather(u, rows)[0][:, None, :, None])[..., 0]
            gains[rows] += most_work(problem, strains, price, stresses[rows, None] * roots).sum(1)
    if len(evidence.modes):
        modes = to_nodal(evidence.modes)
        masses = Mass(problem).times_and_energies(np.ones(problem.elements), modes)[1]
        gains += cell_energies(problem, modes).sum(axis=1) - allowed.eigenvalue * masses.sum(axis=0)
    return gains


def most_work(problem: Problem, strains: Floats, price: float, allowed: Floats) -> Floats:
    """h(ε, μ) for strains (..., N), and a finite stress limit at each.

    With the mean stress and the deviator's von Mises stress as s, it is the largest
    Σ s·e − μ·s²/modulus. A solid limits each s, and a plate the length of both.
    """
    tensor, d = problem.base_tensor, 2 if problem.tensor_size == 3 else 3
    dilation = strains[..., :d].sum(axis=-1)
    deviator = strains - np.multiply.outer(dilation / d, np.arange(problem.tensor_size) < d)
    e = np.array([abs(dilation), np.sqrt(2 / 3 * np.vecdot(deviator, deviator))])
    moduli = np.array([tensor[0, :d].sum() / d, 1.5 * tensor[-1, -1]])
    costs = (price / moduli).reshape(2, *(1,) * dilation.ndim)
    with np.errstate(all="ignore"):
        if d == 3:
            s = np.fmin(allowed, e / (2 * costs))
            return np.asarray((s * (e - costs * s)).sum(axis=0))
        # Any multiplier of the limit gives an upper bound. Newton's method rises to the best.
        multiplier = np.fmax(np.hypot(*e) / (2 * allowed) - costs.max(), 0)
        for _ in range(_NEWTON_STEPS if price else 0):
            squares = (e / (2 * (costs + multiplier))) ** 2
            total, slope = squares.sum(axis=0), (squares / (costs + multiplier)).sum(axis=0)
            multiplier += np.fmax((np.sqrt(total) / allowed - 1) * total / slope, 0)
        elastic = np.where(e > 0, e * e / (4 * (costs + multiplier)), 0).sum(axis=0)
        return np.asarray(np.where(multiplier > 0, multiplier * allowed**2, 0) + elastic)
