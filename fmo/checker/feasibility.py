"""Whether each element's tensor is one that the problem allows."""

import numpy as np

from fmo.arrays import Booleans, Floats
from fmo.checker.elements import chunks
from fmo.checker.kinds import MATERIALS, ROUNDING, has_density
from fmo.problem.problem import Problem


def material_faults(problem: Problem, E: Floats) -> list[str]:
    """A sentence for each kind of fault, naming the first element that has it."""
    first: dict[str, int] = {}
    for chunk in chunks(problem):
        for fault, met in _requirements(problem, E[chunk.span], chunk.span).items():
            if not met.all():
                first.setdefault(fault, chunk.span.start + int(met.argmin()))
    return [f"E of element {element} {fault}" for fault, element in first.items()]


def _requirements(problem: Problem, E: Floats, span: slice) -> dict[str, Booleans]:
    trace = np.einsum("iaa->i", E)
    requirements = {
        "is not symmetric": (E.mT == E).all(axis=(1, 2)),
        "is not positive semidefinite": _semidefinite(E, ROUNDING * abs(trace)),
        "has a trace above max_trace": trace <= problem.max_trace * (1 + ROUNDING),
        "has a trace below min_trace": trace >= problem.min_trace * (1 - ROUNDING),
        **MATERIALS[problem.material_model].requirements(problem, E),
    }
    if problem.solid is not None:
        kept = ~problem.solid[span] | has_density(problem, E, np.ones(1))
        requirements["lies in a solid region, but is not the base material"] = kept
    return requirements


def _semidefinite(E: Floats, slack: Floats) -> Booleans:
    try:  # ten times quicker than the eigenvalues
        np.linalg.cholesky(E + slack[:, None, None] * np.eye(E.shape[1]))
    except np.linalg.LinAlgError:
        return np.linalg.eigvalsh(E)[:, 0] >= -slack
    return np.ones(len(E), dtype=bool)
