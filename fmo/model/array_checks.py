"""A discrete problem from a user's own arrays, each checked by name."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.errors import InputError
from fmo.model.discrete import DiscreteProblem, Geometry
from fmo.model.limits import LARGEST, MAX_LOAD_CASES, SMALLEST
from fmo.model.shapes import SHAPES

REQUIRED = ("B", "dofs", "loads", "max_weight", "min_trace", "max_trace")
GEOMETRY = ("nodes", "cells", "node_dofs")
OPTIONAL = ("weights", "volumes", "max_compliance", *GEOMETRY)


def checked_problem(name: str, arrays: Mapping[str, Any]) -> DiscreteProblem:
    for key in REQUIRED:
        if key not in arrays:
            raise InputError(f"the array '{key}' is missing")
    loads = _loads(arrays)
    dofs = _indices(arrays, "dofs", ("m", "k"), loads.shape[1], "the columns of 'loads'")
    B = _strain_matrices(arrays, dofs, loads.shape[1])
    weights, volumes = np.ones(len(loads)), np.ones(len(dofs))
    if "weights" in arrays:
        weights = _positive(arrays, "weights", weights.shape)
    if "volumes" in arrays:
        volumes = _positive(arrays, "volumes", volumes.shape)
    bound = None
    if "max_compliance" in arrays:
        bound = float(_positive(arrays, "max_compliance", (), largest=np.inf))
    problem = DiscreteProblem(
        name=name,
        B=B,
        dofs=dofs,
        loads=loads,
        # Normalising twice could change a last digit, and so a saved problem's results.
        weights=weights if abs(weights.sum() - 1) < 1e-14 else weights / weights.sum(),
        volumes=volumes,
        max_weight=float(_positive(arrays, "max_weight", (), largest=np.inf)),
        min_trace=float(_floats(arrays, "min_trace", ())),
        max_trace=float(_positive(arrays, "max_trace", ())),
        max_compliance=bound,
        geometry=_geometry(arrays, dofs, B.shape[2]) if arrays.keys() & GEOMETRY else None,
    )
    _require_room(problem)
    return problem


def _require_room(problem: DiscreteProblem) -> None:
    """Assumption A2: the bounds leave an interior."""
    if not 0 <= problem.min_trace < problem.max_trace:
        raise InputError(
            f"'min_trace' must be at least 0 and below 'max_trace' ({problem.max_trace:g}), "
            f"not {problem.min_trace:g}"
        )
    least = problem.min_trace * problem.volumes.sum()
    if not least < problem.max_weight < problem.full_weight:
        raise InputError(
            f"'max_weight' must lie strictly between {least:g} and {problem.full_weight:g}, the "
            f"weights with all elements at min_trace and at max_trace, not {problem.max_weight:g}"
        )


def _loads(arrays: Mapping[str, Any]) -> Floats:
    loads = _floats(arrays, "loads", ("L", "n"))
    if len(loads) > MAX_LOAD_CASES:
        raise InputError(
            f"'loads' has {len(loads)} rows, one for each load case; the limit is {MAX_LOAD_CASES}"
        )
    for case, largest in enumerate(np.abs(loads).max(axis=1)):
        if largest == 0:
            raise InputError(f"'loads'[{case}] is zero")
        _require_scale(f"'loads'[{case}]", largest)
    return loads


def _require_scale(label: str, largest: float) -> None:
    if not SMALLEST**2 < largest < LARGEST**2:
        raise InputError(f"{label} is of size {largest:g}: choose other units")


def _strain_matrices(arrays: Mapping[str, Any], dofs: Integers, unknowns: int) -> Floats:
    B = _floats(arrays, "B", ("m", "n_G", "N", "k"))
    (m, k), N = dofs.shape, B.shape[2]
    if len(B) not in (1, m) or N not in (3, 6) or B.shape[3] != k:
        raise InputError(
            f"'B' has shape {B.shape}, but with 'dofs' of shape {dofs.shape} it must be "
            f"({m} or 1, n_G, 3 or 6, {k})"
        )
    ordered = np.sort(dofs, axis=1)
    repeats = (ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] >= 0)
    for element, column in np.argwhere(repeats):
        raise InputError(
            f"'dofs'[{element}] names unknown {ordered[element, column]} twice: "
            "add the two columns of 'B' together and mark one as -1"
        )
    for unknown in _absent(dofs, unknowns):
        raise InputError(f"'dofs' never names unknown {unknown}, one of the {unknowns} of 'loads'")
    for unknown in _absent(np.where(B.any(axis=(1, 2)), dofs, -1), unknowns):
        raise InputError(f"'B' is zero in every column of unknown {unknown}, so nothing holds it")
    _require_scale("'B'", max(B.max(), -B.min()))
    return B


def _absent(dofs: Integers, unknowns: int) -> Integers:
    return np.flatnonzero(np.bincount(dofs[dofs >= 0], minlength=unknowns) == 0)


def _geometry(arrays: Mapping[str, Any], dofs: Integers, tensor_size: int) -> Geometry:
    for key in GEOMETRY:
        if key not in arrays:
            raise InputError(f"the array '{key}' is missing: a mesh needs {', '.join(GEOMETRY)}")
    d = 2 if tensor_size == 3 else 3
    nodes = _floats(arrays, "nodes", ("nodes", d))
    cells = _indices(arrays, "cells", (len(dofs), "corners"), len(nodes), "the rows of 'nodes'")
    node_dofs = _indices(arrays, "node_dofs", nodes.shape, dofs.max() + 1, "the unknowns")
    if (d, cells.shape[1]) not in SHAPES or (cells[:, : 3 if d == 2 else None] < 0).any():
        kinds = "triangles or quadrilaterals" if d == 2 else "tetrahedra or hexahedra"
        raise InputError(f"'cells' must hold the corners of {kinds}")
    implied = np.where(cells[..., None] < 0, -1, node_dofs.take(cells, axis=0))
    if not np.array_equal(implied.reshape(len(cells), -1), dofs):
        raise InputError("'node_dofs' taken at the corners in 'cells' must give 'dofs'")
    return Geometry(nodes, cells, node_dofs)


def _floats(arrays: Mapping[str, Any], key: str, shape: tuple[int | str, ...]) -> Floats:
    """A finite array. A name in `shape` stands for any positive length."""
    return np.array(_numbers(arrays, key, shape), dtype=np.float64, order="C")


def _positive(
    arrays: Mapping[str, Any], key: str, shape: tuple[int, ...], largest: float = LARGEST**3
) -> Floats:
    array = _floats(arrays, key, shape)
    _refuse(key, array, array <= 0, "must be positive")
    _refuse(key, array, array > largest, f"must be at most {largest:g}")
    return array


def _indices(
    arrays: Mapping[str, Any], key: str, shape: tuple[int | str, ...], count: int, counted: str
) -> Integers:
    array = _numbers(arrays, key, shape)
    if array.dtype.kind == "f":
        _refuse(key, array, array != np.rint(array), "must be a whole number")
    wanted = f"must be -1 or from 0 to {count - 1}, which number {counted}"
    _refuse(key, array, (array < -1) | (array >= count), wanted)
    return np.array(array, dtype=np.int64, order="C")


def _numbers(arrays: Mapping[str, Any], key: str, shape: tuple[int | str, ...]) -> np.ndarray:
    try:
        array = np.asarray(arrays[key])
    except ValueError:
        raise InputError(f"'{key}' has rows of different lengths") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"'{key}' must hold real numbers, not {array.dtype.name}")
    if shape == () and array.size == 1:
        array = array.reshape(())
    fits = array.ndim == len(shape) and all(
        length > 0 if isinstance(wanted, str) else length == wanted
        for length, wanted in zip(array.shape, shape, strict=True)
    )
    if not fits:
        wanted = f"have shape ({', '.join(map(str, shape))})" if shape else "be one number"
        raise InputError(f"'{key}' must {wanted}, but has shape {array.shape}")
    _refuse(key, array, ~np.isfinite(array), "must be finite")
    return array


def _refuse(key: str, array: np.ndarray, wrong: np.ndarray, rule: str) -> None:
    if wrong.any():
        index = [int(i) for i in np.unravel_index(wrong.argmax(), wrong.shape)]
        raise InputError(f"'{key}'{index or ''} {rule}, not {array[tuple(index)]:g}")
