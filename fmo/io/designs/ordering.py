"""Densities that come with no positions: a list in the cells' order, or an array over a grid."""

import warnings
from collections.abc import Sequence
from itertools import permutations
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fmo.arrays import Floats, Integers
from fmo.errors import InputError, InputNotice, suggestion
from fmo.mesh.geometry import Geometry
from fmo.problem.problem import Problem

DENSITY_NAMES = ("density", "densities", "rho", "xphys")
_SMOOTHER = 0.8  # a list that is this much smoother in another order was written in that order


class Design(NamedTuple):
    density: Floats  # (m,)
    reading: str  # how the file was understood, as a sentence for the user


class _Grid(NamedTuple):
    names: str
    shape: tuple[int, ...]
    places: Integers  # (d, m): each cell's index along each axis


def chosen_field(names: Sequence[str], wanted: str | None, kind: str) -> str:
    """The name asked for, or else one that means a density, or else the only one."""
    if wanted is not None:
        alike = [name for name in names if name.lower() == wanted.lower()]
        if wanted not in names and len(alike) != 1:
            raise InputError(f"it has no {kind} '{wanted}': {suggestion(wanted, names)}")
        return wanted if wanted in names else alike[0]
    likely = [name for name in names if name.lower() in DENSITY_NAMES] or names
    if not likely:
        raise InputError(f"it has no {kind} that could hold the densities")
    if len(likely) > 1:
        raise InputError(f"say with --field which {kind} holds the densities: {', '.join(likely)}")
    return likely[0]


def real_numbers(values: ArrayLike) -> Floats:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError("its rows differ in length") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"it must hold real numbers or booleans, not {array.dtype}")
    return array.astype(float)


def in_cell_order(problem: Problem, values: ArrayLike, axes: str | None) -> Design:
    array, grid = real_numbers(values).squeeze(), _grid_of(problem.geometry)
    if axes is None and array.shape == (problem.elements,):
        return Design(array, _list_reading(problem, array, grid))
    if grid is None and axes is not None:
        raise InputError("'axes' describes an array over a grid, and this mesh is none")
    if grid is None or array.size != prod(grid.shape):
        whole = "" if grid is None else f", on a grid of {_spelt(grid.shape)}"
        raise InputError(
            f"it has {_spelt(array.shape)} values, but the problem has "
            f"{problem.elements:,} cells{whole}"
        )
    whole_array = _over_grid(array, grid, axes)
    density = whole_array[tuple(grid.places)]
    if np.count_nonzero(whole_array) > np.count_nonzero(density):
        raise InputError(
            "it has material in the grid's cutouts or void regions: are its axes right?"
        )
    return Design(density, f"the array's axes were taken as {axes or grid.names}")


def _over_grid(array: Floats, grid: _Grid, axes: str | None) -> Floats:
    """The array with the grid's axes, each ascending."""
    given = grid.names if axes is None else axes
    if not isinstance(given, str) or sorted(given.lower()) != sorted(grid.names):
        raise InputError(f"'axes' must name each of {', '.join(grid.names)} once, not {axes!r}")
    shape = tuple(grid.shape[grid.names.index(name)] for name in given.lower())
    fits = array.shape == tuple(count for count in shape if count > 1)
    if not fits and (array.ndim > 1 or axes is None):
        raise InputError(
            f"its shape is {_spelt(array.shape)}, but along {', '.join(given.lower())} the grid "
            f"has {_spelt(shape)} cells. {_advice(grid)}"
        )
    backwards = tuple(axis for axis, name in enumerate(given) if name.isupper())
    array = np.flip(array.reshape(shape), backwards)
    swaps = [
        order for order in permutations(range(len(shape))) if array.transpose(order).shape == shape
    ]
    if axes is None and any((array.transpose(order) != array).any() for order in swaps):
        notice = f"the design's axes were taken as {given}, but its shape fits others too"
        warnings.warn(f"{notice}. {_advice(grid)}", InputNotice, stacklevel=5)
    return array.transpose([given.lower().index(name) for name in grid.names])


def _list_reading(problem: Problem, values: Floats, grid: _Grid | None) -> str:
    reading = "the densities were taken in the order of the problem's cells"
    numbers = problem.geometry.element_numbers if problem.geometry else None
    if numbers is not None and (np.diff(numbers) < 0).any():
        notice = (
            f"{reading}, which is not that of the mesh file's numbers: for those, give a table "
            "with the columns 'element' and 'density'"
        )
        warnings.warn(notice, InputNotice, stacklevel=5)
    if grid is None or len(values) != prod(grid.shape):
        return reading
    own = np.empty(grid.shape)
    own[tuple(grid.places)] = values
    is_sorted = (np.diff(np.ravel_multi_index(tuple(grid.places), grid.shape)) > 0).all()
    suspicious = min(_SMOOTHER, 1 - 4 / len(values) ** 0.5) * _roughness(own)  # beyond chance
    for order in permutations(range(len(grid.shape))):
        if _roughness(values.reshape([grid.shape[i] for i in order])) < suspicious:
            raise InputError(
                "in the order of the problem's cells it is much more ragged than in another. "
                + _advice(grid)
            )
    return reading + (f", which is {grid.names} with {grid.names[-1]} fastest" if is_sorted else "")


def _roughness(array: Floats) -> float:
    return sum(float(np.square(np.diff(array, axis=axis)).sum()) for axis in range(array.ndim))


def _grid_of(geometry: Geometry | None) -> _Grid | None:
    """None unless the cells are boxes between planes along the axes."""
    if geometry is None or geometry.cells.shape[1] != 2**geometry.dimension:
        return None
    places = []
    for coordinates in geometry.nodes.T:
        levels = np.unique(coordinates[geometry.cells])
        levels = levels[np.diff(levels, prepend=-np.inf) > 1e-6 * np.ptp(levels)]
        planes = np.searchsorted(levels, coordinates, side="right")[geometry.cells] - 1
        if (np.ptp(planes, axis=1) != 1).any() or geometry.cells.min() < 0:
            return None
        places.append(planes.min(axis=1))
    return _Grid(geometry.axes, tuple(int(each.max()) + 1 for each in places), np.array(places))


def _advice(grid: _Grid) -> str:
    names = grid.names
    advice = (
        f"Give its axes, slowest first, with --axes: {names} is the default, and {names[::-1]} has "
        f"{names[0]} fastest, as in pyMOTO and VTK. A capital runs backwards"
    )
    return advice + (f", so a picture is {names[1].upper()}{names[0]}" if len(names) == 2 else "")


def _spelt(shape: tuple[int, ...]) -> str:
    return " x ".join(f"{count:,}" for count in shape) or "1"
