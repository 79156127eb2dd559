"""design.npz: the stiffness tensors, displacements, stresses and modes of a result."""

import hashlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fmo.errors import InputError
from fmo.problem.problem import Problem
from fmo.results.fields import at_nodes, at_unknowns
from fmo.results.result import Result
from fmo.results.score import Part

Arrays = Mapping[str, np.ndarray]

MOTIONS = ("u", "displacements")
MESH_ARRAYS = ("nodes", "cells", "quadratic_cells")
_DTYPE_KINDS = {"real numbers": "fiu", "booleans": "b"}
_NUMBERS_AT_ONCE = 2**20


def design_arrays(result: Result) -> dict[str, np.ndarray]:
    """What design.npz holds. Only the nodal vectors are copies."""
    arrays = {
        name: getattr(result, name)
        for name in ("E", *MOTIONS, "density", "stresses", "spring_forces")
    }
    if geometry := result.problem.geometry:
        arrays |= nodal_arrays(result)
        arrays |= {name: getattr(geometry, name) for name in MESH_ARRAYS}
    return {name: array for name, array in arrays.items() if array is not None}


def nodal_arrays(source: Result | Part) -> dict[str, np.ndarray]:
    """Its vectors at the nodes, and as `link_…` at the further unknowns of any links."""
    problem, arrays = source.problem, {}
    assert problem.geometry is not None
    for name in (*MOTIONS, "modes"):
        if (vectors := getattr(source, name)) is not None:
            arrays[name] = at_nodes(problem.geometry, vectors)
            if further := len(problem.links.freedoms) if problem.links else 0:
                arrays[f"link_{name}"] = vectors[:, -further:]
    return arrays


def write_arrays(arrays: Arrays, path: Path) -> str:
    """Returns the checksum."""
    np.savez(path, **arrays)  # type: ignore[arg-type]
    return checksum(arrays)


def design_fields(arrays: Arrays, problem: Problem, path: Path) -> dict[str, Any]:
    """The arguments of Result that the arrays read from `path` hold."""
    size = problem.tensor_size
    shapes: dict[str, tuple[int, ...]] = {"E": (problem.elements, size, size)}
    if "stresses" in arrays:
        shapes["stresses"] = (problem.load_cases, problem.elements, *problem.strains.shape[1:3])
    if "spring_forces" in arrays and problem.links and problem.links.springs is not None:
        shapes["spring_forces"] = (problem.load_cases, problem.links.springs.shape[0])
    fields = {name: stored_array(arrays, name, shape, path) for name, shape in shapes.items()}
    return fields | mode_fields(arrays, problem, path) | motion_fields(arrays, problem, path)


def mode_fields(arrays: Arrays, problem: Problem, path: Path) -> dict[str, Any]:
    if "modes" not in arrays or not problem.geometry:
        return {}
    return {"modes": _vectors(arrays, "modes", max((1, *arrays["modes"].shape[:1])), problem, path)}


def motion_fields(arrays: Arrays, problem: Problem, path: Path) -> dict[str, Any]:
    return {name: _vectors(arrays, name, problem.load_cases, problem, path) for name in MOTIONS}


def _vectors(arrays: Arrays, name: str, count: int, problem: Problem, path: Path) -> np.ndarray:
    """Over the unknowns. With a mesh, a file holds them at the nodes."""
    if (geometry := problem.geometry) is None:
        return stored_array(arrays, name, (count, problem.free_dofs), path)
    vectors = at_unknowns(problem, stored_array(arrays, name, (count, *geometry.nodes.shape), path))
    if further := len(problem.links.freedoms) if problem.links else 0:
        vectors[:, -further:] = stored_array(arrays, f"link_{name}", (count, further), path)
    return vectors


def stored_array(
    arrays: Arrays, name: str, shape: tuple[int, ...], path: Path, holds: str = "real numbers"
) -> np.ndarray:
    """As floats, if it is there and fits."""
    if name not in arrays:
        raise InputError(f"{path}: the array '{name}' is missing")
    if (array := arrays[name]).shape != shape or array.dtype.kind not in _DTYPE_KINDS[holds]:
        raise InputError(
            f"{path}: '{name}' must hold {holds} in shape {shape} to fit the problem, "
            f"not {array.dtype} in shape {array.shape}"
        )
    return np.ascontiguousarray(array, dtype=float)


def checksum(arrays: Arrays) -> str:
    """SHA-256 of the arrays themselves, so that packing them anew does not change it."""
    digest = hashlib.sha256()
    for name in sorted(arrays):
        array = np.asarray(arrays[name])
        digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
        for piece in _in_row_order(array):
            digest.update(piece.view(np.uint8).data)
    return digest.hexdigest()


def _in_row_order(array: np.ndarray) -> Iterator[np.ndarray]:
    """The entries as flat pieces, with no large copy of an array that is a view."""
    if array.flags.c_contiguous or array.size <= _NUMBERS_AT_ONCE:
        yield np.ascontiguousarray(array).reshape(-1)
        return
    rows = _NUMBERS_AT_ONCE // array[0].size
    for part in (array[i : i + rows] for i in range(0, len(array), rows)) if rows else array:
        yield from _in_row_order(part)
