"""A discrete problem from a user's own arrays, each checked by name, and back to those arrays."""

from typing import Any

import numpy as np

from fmo.arrays import Booleans, Floats, Integers
from fmo.elements.base_material import BaseMaterial
from fmo.errors import InputError
from fmo.io.problems.arrays.engineering import engineering_arrays, with_engineering
from fmo.io.problems.arrays.geometry import (
    MESH,
    MESH_DETAILS,
    SECTIONS,
    checked_geometry,
    geometry_arrays,
)
from fmo.io.problems.arrays.links import checked_links
from fmo.io.problems.arrays.named import NamedArrays, row_ranges
from fmo.io.problems.arrays.statements import statement_arrays, with_statements
from fmo.mesh.geometry import Geometry
from fmo.mesh.section_strain import strain_size
from fmo.mesh.sections import Sections
from fmo.problem.dof_map import dof_type
from fmo.problem.limits import VON_MISES
from fmo.problem.links.record import link_arrays
from fmo.problem.problem import Problem
from fmo.problem.sections import element_dofs, require_designable, require_isotropic_stress
from fmo.runtime.capacity import LARGEST, MATERIAL_MODELS, MAX_LOAD_CASES, SMALLEST, poisson_fault

REQUIRED = ("B", "dofs", "loads", "max_weight", "min_trace", "max_trace")
OPTIONAL = ("weights", "volumes", "max_compliance")
MATERIAL = ("youngs_modulus", "poisson_ratio", "material_model", "solid")


def problem_arrays(problem: Problem) -> dict[str, Any]:
    """What `checked_problem` turns into this problem. Defaults are left out."""
    arrays = {key: getattr(problem, key) for key in (*REQUIRED, *OPTIONAL, "solid")}
    if problem.base_material:
        arrays |= vars(problem.base_material)
    if problem.base_material or problem.material_model != "free":
        arrays["material_model"] = problem.material_model
    if problem.geometry:
        arrays |= geometry_arrays(problem.geometry) | engineering_arrays(problem)
        arrays |= statement_arrays(problem) | (link_arrays(problem.links) if problem.links else {})
    return {key: value for key, value in arrays.items() if value is not None}


def checked_problem(name: str, arrays: NamedArrays) -> Problem:
    arrays.require(tuple(key for key in REQUIRED if key != "max_trace"))
    loads = _loads(arrays)
    n = loads.shape[1]
    dofs = arrays.indices("dofs", ("m", "k"), n, "the columns of 'loads'", dof_type(n))
    B = _strain_matrices(arrays, dofs, n, "link_freedoms" in arrays)
    weights, volumes = np.ones(len(loads)), np.ones(len(dofs))
    if "weights" in arrays:
        weights = arrays.positive("weights", weights.shape)
    if "volumes" in arrays:
        volumes = arrays.positive("volumes", volumes.shape)
    bound = None
    if "max_compliance" in arrays:
        bound = float(arrays.positive("max_compliance", (), largest=np.inf))
    base = _base_material(arrays, B.shape[2])
    has_mesh = any(key in arrays for key in (*MESH, *MESH_DETAILS, *SECTIONS))
    geometry = checked_geometry(arrays, dofs, B.shape[2]) if has_mesh else None
    problem = Problem(
        name=name,
        B=B,
        dofs=dofs,
        loads=loads,
        # Normalising twice could change a last digit, and so a saved problem's results.
        weights=weights if abs(weights.sum() - 1) < 1e-14 else weights / weights.sum(),
        volumes=volumes,
        max_weight=float(arrays.positive("max_weight", (), largest=np.inf)),
        min_trace=arrays.number("min_trace"),
        max_trace=_max_trace(arrays, base, B.shape[2]),
        max_compliance=bound,
        geometry=geometry,
        links=checked_links(arrays, geometry, *loads.shape),
        base_material=base,
        material_model=_material_model(arrays),
        solid=_solid(arrays, len(dofs)),
    )
    problem = with_statements(with_engineering(problem, arrays), arrays)
    _require_room(problem)
    if geometry and geometry.sections:
        _require_fitting_sections(problem, geometry, geometry.sections)
    return problem


def _require_fitting_sections(problem: Problem, geometry: Geometry, sections: Sections) -> None:
    require_designable(geometry, problem.groups[0].material, problem.solid)
    require_isotropic_stress(geometry, problem.limits)
    shapes = (block.shape for _, block in geometry.cell_sets())
    sizes = [strain_size(shape, geometry.dimension, sections.has_layers) for shape in shapes]
    wanted = (problem.elements, *np.insert(np.max(sizes, axis=0), 1, problem.tensor_size).tolist())
    if problem.strains.shape != wanted:
        raise InputError(f"with these 'sections', 'B' must have the shape {wanted}")
    none = np.full((len(geometry.nodes), 3), -1)
    rotations = problem.links.rotations(len(none)) if problem.links else none
    if not np.array_equal(element_dofs(geometry, rotations, problem.free_dofs).table, problem.dofs):
        raise InputError("'node_dofs' and 'link_freedoms' taken at the cells must give 'dofs'")
    is_stressed = any(limit.response == VON_MISES for limit in problem.limits)
    if is_stressed and geometry.shells is not None and not sections.has_layers:
        raise InputError("a limit on von_mises needs the shells' layers in 'B', and 'shell_layers'")


def _base_material(arrays: NamedArrays, tensor_size: int) -> BaseMaterial | None:
    if "youngs_modulus" not in arrays and "poisson_ratio" not in arrays:
        return None
    arrays.require(MATERIAL[:2], "a real material needs youngs_modulus and poisson_ratio")
    poisson = arrays.number("poisson_ratio")
    if fault := poisson_fault(poisson, 2 if tensor_size == 3 else 3):
        raise InputError(f"'poisson_ratio' {fault}")
    return BaseMaterial(float(arrays.positive("youngs_modulus", ())), poisson)


def _max_trace(arrays: NamedArrays, base: BaseMaterial | None, tensor_size: int) -> float:
    if base is None:
        arrays.require(("max_trace",))
        return float(arrays.positive("max_trace", ()))
    trace = float(np.trace(base.tensor(tensor_size)))
    given = arrays.number("max_trace") if "max_trace" in arrays else trace
    if abs(given - trace) > 1e-12 * trace:
        raise InputError(
            f"'max_trace' must be left out or be {trace!r}, the trace of the material that "
            f"'youngs_modulus' and 'poisson_ratio' give, not {given!r}"
        )
    return given


def _material_model(arrays: NamedArrays) -> str:
    if "material_model" not in arrays:
        return "isotropic" if "youngs_modulus" in arrays else "free"
    model = arrays.choice("material_model", MATERIAL_MODELS)
    if model == "isotropic":
        arrays.require(("youngs_modulus",), "the isotropic model scales a real material")
    return model


def _solid(arrays: NamedArrays, elements: int) -> Booleans | None:
    if "solid" not in arrays or not (solid := arrays.flags("solid", elements)).any():
        return None
    arrays.require(("youngs_modulus",), "'solid' elements are made of a real material")
    if solid.all():
        raise InputError("'solid' is true for every element, which leaves nothing to design")
    return solid


def _require_room(problem: Problem) -> None:
    """Assumption A2: the bounds leave an interior."""
    if not 0 <= problem.min_trace < problem.max_trace:
        raise InputError(
            f"'min_trace' must be at least 0 and below 'max_trace' ({problem.max_trace:g}), "
            f"not {problem.min_trace:g}"
        )
    least = float(problem.least_traces @ problem.volumes)
    if not (problem.stated_limits or least < problem.max_weight < problem.full_weight):
        elements = "all elements" if problem.solid is None else "all elements that are not solid"
        raise InputError(
            f"'max_weight' must lie strictly between {least:g} and {problem.full_weight:g}, the "
            f"weights with {elements} at min_trace and at max_trace, not {problem.max_weight:g}"
        )


def _loads(arrays: NamedArrays) -> Floats:
    loads = arrays.floats("loads", ("L", "n"))
    if len(loads) > MAX_LOAD_CASES:
        raise InputError(
            f"'loads' has {len(loads)} rows, one for each load case; the limit is {MAX_LOAD_CASES}"
        )
    for case, forces in enumerate(loads):
        if forces.any():
            _require_scale(f"'loads'[{case}]", forces)
        elif "accelerations" not in arrays and "link_motions" not in arrays:
            raise InputError(f"'loads'[{case}] is zero")
    return loads


def _require_scale(label: str, array: Floats) -> None:
    largest = max(array.max(), -array.min())
    if not SMALLEST**2 < largest < LARGEST**2:
        raise InputError(f"{label} is of size {largest:g}: choose other units")


def _strain_matrices(arrays: NamedArrays, dofs: Integers, unknowns: int, has_links: bool) -> Floats:
    B = arrays.floats("B", ("m", "n_G", "N", "k"))
    (m, k), N = dofs.shape, B.shape[2]
    if len(B) not in (1, m) or N not in (3, 6) or B.shape[3] != k:
        raise InputError(
            f"'B' has shape {B.shape}, but with 'dofs' of shape {dofs.shape} it must be "
            f"({m} or 1, n_G, 3 or 6, {k})"
        )
    # The last entry of each takes the −1 of fixed unknowns.
    named, stiffened = np.zeros((2, unknowns + 1), dtype=bool)
    for rows in row_ranges(dofs):
        _require_distinct(dofs[rows], rows.start)
        named[dofs[rows]] = True
        strained = (B[rows] if len(B) == m else B).any(axis=(1, 2))
        stiffened[np.where(strained, dofs[rows], -1)] = True
    for unknown in () if has_links else np.flatnonzero(~named[:-1]):
        raise InputError(f"'dofs' never names unknown {unknown}, one of the {unknowns} of 'loads'")
    for unknown in np.flatnonzero((named & ~stiffened)[:-1]):
        raise InputError(f"'B' is zero in every column of unknown {unknown}, so nothing holds it")
    _require_scale("'B'", B)
    return B


def _require_distinct(dofs: Integers, first_element: int) -> None:
    ordered = np.sort(dofs, axis=1)
    repeats = (ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] >= 0)
    if repeats.any():
        row, column = np.argwhere(repeats)[0]
        raise InputError(
            f"'dofs'[{first_element + row}] names unknown {ordered[row, column]} twice: "
            "add the two columns of 'B' together and mark one as -1"
        )
