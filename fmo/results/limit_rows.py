"""What a result with limits says: each limit's standing, what the bound covers, and what to do."""

from collections.abc import Iterator

import numpy as np

from fmo.mesh.mesh import describe_point
from fmo.problem.limits import (
    DEFLECTION,
    EXCEPTED_FACTOR,
    FREQUENCY,
    LIMIT_QUANTITIES,
    VON_MISES,
    Limit,
    LimitValue,
)
from fmo.problem.problem import Problem
from fmo.problem.units import MASS, labelled
from fmo.results.shape import Verdict


def limit_rows(
    problem: Problem, values: tuple[LimitValue, ...], is_infeasible: bool
) -> dict[str, str]:
    rows = {}
    for number, (limit, value) in enumerate(zip(problem.stated_limits, values, strict=True), 1):
        text = standing(value, problem.units, problem.load_cases > 1)
        if is_infeasible:
            text = f"{'OUT OF REACH: ' * value.binds}the solid envelope has {text}"
        elif not value.met:
            verdict = "exceeded by this grey design" if value.kind == DEFLECTION else "NOT MET"
            text = f"{verdict}: {text}"
        rows[f"limit {number}"] = text
        if not is_infeasible:
            rows[f"  effect {number}"] = _effect(problem, limit, value)
    return rows


def limit_notes(
    problem: Problem, values: tuple[LimitValue, ...], is_infeasible: bool
) -> Iterator[str]:
    limits = problem.stated_limits
    if is_infeasible:
        yield from _infeasible_notes(problem, values)
        return
    if limits:
        yield (
            "no part made of this mesh's cells that meets the limits is lighter than the bound. "
            "The design is grey and no part yet, and its compliances are upper bounds"
        )
    if stress_limits := [limit for limit in limits if limit.response == VON_MISES]:
        yield (
            "the stress limit is relaxed to that of plastic design: some stress that balances the "
            "loads must be within it, not the elastic one, so a part needs more material at notches"
        )
        if problem.tensor_size == 6:
            yield "in a solid the bound assumes that the mean stress is within that limit too"
        if any(limit.cells is not None for limit in stress_limits):
            yield (
                f"excepted cells may bear {EXCEPTED_FACTOR:,.0f} times the limit, so the design "
                "may leave them nearly empty and deflect much: a part needs material there"
            )
    for number, limit in enumerate(limits, 1):
        if limit.response == DEFLECTION:
            yield _deflection_note(problem, number, limit)
    if problem.orbits and not problem.orbits.is_exact:
        yield "the mesh is not symmetric, so each cell is tied to the one nearest its mirror image"


def standing(limit: LimitValue | Verdict, units: str | None, has_cases: bool) -> str:
    value, allowed = (
        labelled(number, LIMIT_QUANTITIES[limit.kind], units)
        for number in (limit.value, limit.allowed)
    )
    kind = "von Mises stress" if limit.kind == VON_MISES else limit.kind
    return (
        f"{kind} {value}, for at {'least' if limit.kind == FREQUENCY else 'most'} {allowed}"
        + (f", at {describe_point(np.array(limit.at))}" if limit.at else "")
        + (f" in load case {limit.case}" if limit.case and has_cases else "")
    )


def _effect(problem: Problem, limit: Limit, value: LimitValue) -> str:
    if limit.response == DEFLECTION and not _covered(limit):
        return "left out of the design and of the bound"
    if not value.binds:
        return "does not bind"
    saving = f"a volume fraction of {value.saving:.2g}"
    if problem.full_mass:
        saving = f"a mass of {labelled(value.saving * problem.full_mass, MASS, problem.units, 2)}"
    return f"binds: 1% more allowance would save {saving}"


def _covered(limit: Limit) -> list[int]:
    assert limit.works is not None
    return [case for case in limit.cases or () if np.isfinite(limit.works[case])]


def _deflection_note(problem: Problem, number: int, limit: Limit) -> str:
    covered = _covered(limit)
    parts = ["it is relaxed to the mean deflection under the loads"] if covered else []
    if others := [problem.case_label(case) for case in limit.cases or () if case not in covered]:
        parts.append(
            f"it is left out in {' and '.join(others)}, as it does not cover every place and "
            "direction in which that is loaded"
        )
    return f"limit {number} is not convex: {'; '.join(parts)}. Only a part is held to it in full"


def _infeasible_notes(problem: Problem, values: tuple[LimitValue, ...]) -> Iterator[str]:
    failing = [str(number) for number, value in enumerate(values, 1) if value.binds]
    which = (
        f"limit {failing[0]}" if len(failing) == 1 else f"limits {' and '.join(failing)} together"
    )
    yield (
        f"no design in this envelope meets {which if failing else 'max_compliance'}, which `fmo "
        "verify` can check. The design that is stored is the solid envelope"
    )
    for value in values:
        if (
            value.binds
            and value.kind == VON_MISES
            and value.at
            and (cause := _singularity(problem, value.at))
        ):
            assert problem.geometry is not None
            place = ", ".join(
                f"{axis}: {at:.6g}"
                for axis, at in zip(problem.geometry.axes, value.at, strict=True)
            )
            yield (
                f"the peak stress lies at {cause}, where it grows without end on finer meshes. If "
                f"the real part spreads it, give the limit "
                f"`except: [{{around: {{{place}}}, radius: …}}]`"
            )


def _singularity(problem: Problem, centre: tuple[float, ...]) -> str | None:
    geometry = problem.geometry
    assert geometry is not None
    nearest = np.linalg.norm(geometry.nodes - centre, axis=1).argmin()
    unknowns = problem.dofs[(geometry.element_nodes == nearest).any(axis=1)]
    nodes = geometry.element_nodes[(geometry.element_nodes == nearest).any(axis=1)]
    if np.append(problem.loads.any(axis=0), False)[unknowns].any():
        return "a load"
    return "a support" if (geometry.node_dofs[nodes[nodes >= 0]] < 0).any() else None
