"""A design from another program, as a density for each of a problem's cells."""

import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from fmo.errors import InputError
from fmo.io.cad import SHAPE_SUFFIXES
from fmo.io.designs.ordering import Design, chosen_field, in_cell_order
from fmo.io.designs.placing import from_mesh_arrays, from_vtu
from fmo.io.designs.table import from_table
from fmo.io.npz import open_arrays, read_array
from fmo.io.text import decode, require_file
from fmo.problem.problem import Problem
from fmo.runtime.memory import require_memory

_TABLES = (".csv", ".tsv", ".txt")
_SUFFIXES = (".npy", ".npz", *_TABLES, ".vtu", *SHAPE_SUFFIXES)
_ROUNDING = 1e-6  # by which a density may pass 0 or 1
_BYTES_PER_FILE_BYTE = 30


def shape_path(source: object, axes: str | None, field: str | None) -> Path | None:
    """The source, if it is an STL or a STEP file, which `read_design` does not take."""
    if not (
        isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in SHAPE_SUFFIXES
    ):
        return None
    try:
        _refuse_unused(axes=axes, field=field)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return Path(source)


def read_design(
    problem: Problem,
    source: str | os.PathLike[str] | ArrayLike,
    axes: str | None = None,
    field: str | None = None,
) -> Design:
    """`axes` describes an array's layout, and `field` names a column or an array of the file."""
    place = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    try:
        if place is None:
            _refuse_unused(field=field)
            density, reading = in_cell_order(problem, source, axes)  # type: ignore[arg-type]
        else:
            density, reading = _from_file(problem, Path(place), axes, field)
        for cell in np.flatnonzero(~((density >= -_ROUNDING) & (density <= 1 + _ROUNDING))):
            raise InputError(
                f"a density lies between 0 and 1, but cell {cell} has {density[cell]:g}"
            )
        if not (density > 0).any():
            raise InputError("it has no material in any cell, so it does not carry its loads")
    except InputError as error:
        prefix = f"{Path(place) if place else 'the design'}: "
        raise InputError(prefix + str(error).removeprefix(prefix)) from None
    return Design(density.clip(0, 1), reading)


def _from_file(problem: Problem, path: Path, axes: str | None, field: str | None) -> Design:
    suffix = path.suffix.lower()
    if suffix not in _SUFFIXES and not path.is_dir():
        raise InputError(f"a design's name must end in {', '.join(_SUFFIXES)}")
    size = require_file(path)
    if suffix in _TABLES:
        require_memory(_BYTES_PER_FILE_BYTE * size, str(path))
        return from_table(problem, decode(path.read_bytes()), axes, field)
    if suffix in (".npy", ".npz"):
        arrays = _arrays(path)
        if "nodes" in arrays and "cells" in arrays:
            _refuse_unused(axes=axes)
            return from_mesh_arrays(problem, arrays, field)
        return in_cell_order(problem, arrays[chosen_field(list(arrays), field, "array")], axes)
    _refuse_unused(axes=axes)
    return from_vtu(problem, path, field)


def _arrays(path: Path) -> dict[str, np.ndarray]:
    if path.suffix.lower() == ".npy":
        return {"density": read_array(path)}
    with open_arrays(path) as archive:
        return {name: archive[name] for name in archive if name not in ("E", "stresses")}


def _refuse_unused(**options: str | None) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"'{name}' does not apply to this kind of design")
