"""A run's certificate: its design with stresses in every load case, and how it meets each limit."""

import math
from dataclasses import replace

import numpy as np

from fmo.analysis.elements import from_nodal, to_nodal
from fmo.analysis.modes import Modes
from fmo.arrays import Floats
from fmo.certificate.certificate import Assessment, Bound, Certificate
from fmo.methods.splitting.limited.balance import balance, carried
from fmo.methods.splitting.limited.bounds import Bounds
from fmo.methods.splitting.limited.certifier import Certifier, Design
from fmo.methods.splitting.limited.elements import Elements
from fmo.methods.splitting.limited.iterate import Iterate
from fmo.methods.splitting.limited.kernels import Stresses
from fmo.responses.limits import Performance

_RESPONSE_ACCURACY, _MOST_STEPS = 1e-6, 2000  # of conjugate gradients


def conclude(
    iterate: Iterate,
    certifier: Certifier,
    bounds: Bounds,
    bound: Bound,
    found: tuple[Design, Modes | None] | None,
) -> Certificate:
    """Without a design that was `found`, it is the solid envelope's. No step can follow."""
    elements, relaxation, problem = iterate.elements, iterate.relaxation, iterate.elements.problem
    if found and math.isfinite(found[0].excess):
        amounts, modes, known = found[0].sized.amounts, found[1], relaxation.cases
    else:
        amounts, modes, known = elements.envelope(), None, []
        iterate.tau.directions[:] = elements.new_directions()
    if iterate.inertia.mass and not modes:
        modes = certifier.modes(amounts, accuracy=1e-7)
    x, tau = amounts.sum(axis=0), iterate.tau
    multipliers, gains = bounds.multipliers(bound, x)
    iterate.z = elements.new_stresses(0)

    loads = to_nodal(problem.loads_on(x[: elements.count]))
    with iterate.phases("substitute"):
        solver = certifier.stiffness(amounts).in_cases(range(problem.load_cases))
        u = solver.solve(loads, _RESPONSE_ACCURACY, _MOST_STEPS).u
    fields, is_balanced = [(known, tau)] if known else [], True
    # A case that had no part in the design gets its elastic stresses.
    if others := [case for case in range(problem.load_cases) if case not in known]:
        fields.append((others, elements.elastic(tau, amounts, u[:, others])))
        iterate.factorize()
        is_balanced = balance(iterate, fields[-1][1], loads[:, others], amounts, others)
    compliances, peaks = (
        np.empty(problem.load_cases),
        np.empty((problem.load_cases, elements.count)),
    )
    stresses = np.empty((problem.load_cases, elements.count, *problem.strains.shape[1:3]))
    springs = np.empty((problem.load_cases, len(tau.springs) - 1))
    for cases, field in fields:
        springs[cases] = field.springs[:-1, : len(cases)].T
        energies, largest = carried(elements, field, amounts)
        compliances[cases], peaks[cases] = (
            energies[: len(cases)],
            largest[: len(cases), : elements.count],
        )
        for column, case in enumerate(cases):
            _write_true_stresses(stresses[case], elements, field, column)

    frequency = math.nan
    if modes:
        frequency = float(next(iter(modes.frequencies), math.sqrt(modes.eigenvalues[0]) / math.tau))
    design = Performance(x[: elements.count], peaks, compliances, from_nodal(u), frequency)
    fraction = float(elements.shares @ x)
    violations = relaxation.violations(
        design, fraction, modes.eigenvalues[0] if modes else math.inf
    )
    assessment = Assessment(
        E=elements.tensors(tau, amounts),
        displacements=design.displacements,
        case_compliances=tuple(compliances.tolist()),
        compliance=float(relaxation.compliance(compliances)),
        volume_fraction=fraction,
        violations=violations,
        stresses=stresses,
        spring_forces=springs if springs.size else None,
        limits=relaxation.values(design, multipliers, gains, bound),
    )
    if not is_balanced:
        unknown = {"compliance": math.inf, "case_compliances": (math.inf,) * problem.load_cases}
        faults = (*violations, "the design does not carry the loads")
        assessment = replace(assessment, violations=faults, stresses=None, **unknown)  # type: ignore[arg-type]
    return Certificate(**vars(bound), **vars(assessment))


def _write_true_stresses(out: Floats, elements: Elements, field: Stresses, column: int) -> None:
    """(m, n_G, N), a few elements at a time."""
    values, lanes = elements.by_column(field.values)[:, column], field.values.shape[-1]
    for first in range(0, len(values), 256):
        part = np.moveaxis(elements.root @ values[first : first + 256], 3, 1).reshape(
            -1, *out.shape[1:]
        )
        rows = out[first * lanes : (first + 256) * lanes]
        rows[:] = part[: len(rows)]
