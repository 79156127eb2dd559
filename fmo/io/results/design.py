"""design.npz: the stiffness tensors, displacements and stresses of a result."""

import hashlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fmo.errors import InputError
from fmo.problem.problem import Problem
from fmo.results.fields import at_nodes, at_unknowns
from fmo.results.result import Result

MOTIONS = ("u", "displacements")
MESH_ARRAYS = ("nodes", "cells", "quadratic_cells")
_NUMBERS_AT_ONCE = 2**20


def design_arrays(result: Result) -> dict[str, np.ndarray]:
    """What design.npz holds. Only the nodal vectors are copies."""
    arrays = {name: getattr(result, name) for name in ("E", *MOTIONS, "density", "stresses")}
    if geometry := result.problem.geometry:
        arrays |= {name: at_nodes(geometry, arrays[name]) for name in MOTIONS}
        arrays |= {name: getattr(geometry, name) for name in MESH_ARRAYS}
    return {name: array for name, array in arrays.items() if array is not None}


def write_arrays(arrays: Mapping[str, np.ndarray], path: Path) -> str:
    """Returns the checksum."""
    np.savez(path, **arrays)  # type: ignore[arg-type]
    return checksum(arrays)


def design_fields(arrays: Mapping[str, np.ndarray], problem: Problem, path: Path) -> dict[str, Any]:
    """The arguments of Result that the arrays read from `path` hold."""
    geometry, size = problem.geometry, problem.tensor_size
    motion = (problem.load_cases, *geometry.nodes.shape) if geometry else problem.loads.shape
    shapes = {"E": (problem.elements, size, size)} | dict.fromkeys(MOTIONS, motion)
    if "stresses" in arrays:
        shapes["stresses"] = (problem.load_cases, problem.elements, *problem.B.shape[1:3])
    for name, shape in shapes.items():
        if name not in arrays:
            raise InputError(f"{path}: the array '{name}' is missing")
        if arrays[name].shape != shape or arrays[name].dtype.kind not in "fiu":
            raise InputError(
                f"{path}: '{name}' must hold real numbers in shape {shape} to fit the problem, "
                f"not {arrays[name].dtype} in shape {arrays[name].shape}"
            )
    fields = {name: np.ascontiguousarray(arrays[name], dtype=float) for name in shapes}
    if geometry:
        fields |= {name: at_unknowns(problem, fields[name]) for name in MOTIONS}
    return fields


def checksum(arrays: Mapping[str, np.ndarray]) -> str:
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
