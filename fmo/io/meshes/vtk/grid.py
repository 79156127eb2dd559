"""From VTK's arrays to a mesh. The format has no groups, so arrays of tags stand in."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.errors import InputError, InputNotice
from fmo.io.meshes.table import CellTable, runs
from fmo.io.meshes.vtk.cell_types import CHAINS, EMPTY, LAGRANGE_HEXAHEDRON, cell_type
from fmo.mesh.homonyms import add_group, add_nodes_apart, by_dimension
from fmo.mesh.mesh import RawMesh
from fmo.mesh.named_groups import nodes_of

# An array with more values than this numbers things rather than grouping them.
_MAX_TAGS = 100
_GROUPS = (
    "a cell or point array of zeros and ones is the group NAME, and one of up to "
    f"{_MAX_TAGS} integers or strings gives the groups NAME=VALUE"
)
# ParaView's marks on a cell that another piece owns, and on one that is not shown.
_GHOSTS, _DUPLICATE, _HIDDEN = "vtkGhostType", 1, 32


@dataclass
class Piece:
    """The arrays are those with one value for each point or cell."""

    points: Floats  # (points, 2 or 3)
    types: Integers  # (cells,)
    sizes: Integers  # (cells,)
    nodes: Integers  # those of each cell in turn
    point_arrays: dict[str, np.ndarray] = field(default_factory=dict)
    cell_arrays: dict[str, np.ndarray] = field(default_factory=dict)


def raw_mesh(pieces: Sequence[Piece], path: Path) -> RawMesh:
    """A cell's number is its place in the file, from 0, as ParaView shows it."""
    grid = joined(pieces)
    kept = grid.types != EMPTY
    ghosts = grid.cell_arrays.get(_GHOSTS)
    if ghosts is not None and ghosts.dtype.kind in "iu":
        kept &= (ghosts & _DUPLICATE == 0) | (len(pieces) == 1)
        if hidden := np.count_nonzero(ghosts[kept] & _HIDDEN):
            notice = f"{hidden} cells that {_GHOSTS} hides are part of the mesh"
            warnings.warn(f"{path}: {notice}", InputNotice, stacklevel=2)
    table, owners = _table(grid, np.flatnonzero(kept))
    raw = table.mesh(owners, path)
    table.report_loose_faces(path)
    for array, values in grid.cell_arrays.items():
        for name, chosen in _selections(array, values):
            meanings = by_dimension(name, table.chosen(np.flatnonzero(chosen[owners])))
            add_group(raw, name, meanings, by_chance=name != array and values.dtype.kind != "O")
    for array, values in grid.point_arrays.items():
        for name, chosen in _selections(array, values):
            nodes, members = np.flatnonzero(chosen), raw.groups.get(name)
            if name in raw.homonyms or (members and not np.array_equal(nodes_of(members), nodes)):
                add_nodes_apart(raw, name, nodes)
            else:
                raw.node_sets[name] = nodes
    raw.groups_advice = _GROUPS
    return raw


def joined(pieces: Sequence[Piece]) -> Piece:
    """Each piece has its own copy of the nodes that it shares, which cleaning merges."""
    pieces = [piece for piece in pieces if len(piece.types)]
    if not pieces:
        raise InputError("the grid has no cells")
    for piece in pieces:
        if ((piece.nodes < 0) | (piece.nodes >= len(piece.points))).any():
            raise InputError("a cell names a node that the file does not define")
    if len({piece.points.shape[1] for piece in pieces}) > 1:
        raise InputError("the pieces differ in their number of coordinates")
    firsts = np.cumsum([0, *(len(piece.points) for piece in pieces)])
    with np.errstate(invalid="ignore"):  # a signalling NaN, which cleaning refuses
        points = np.concatenate([piece.points for piece in pieces], dtype=np.float64)
    return Piece(
        points,
        np.concatenate([piece.types for piece in pieces]),
        np.concatenate([piece.sizes for piece in pieces]),
        np.concatenate([piece.nodes + first for piece, first in zip(pieces, firsts, strict=False)]),
        _joined_arrays([piece.point_arrays for piece in pieces]),
        _joined_arrays([piece.cell_arrays for piece in pieces]),
    )


def _joined_arrays(arrays: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """Those that every piece has."""
    return {
        name: np.concatenate([own[name] for own in arrays])
        for name, first in arrays[0].items()
        if all(name in own and own[name].dtype == first.dtype for own in arrays)
    }


def _table(grid: Piece, cells: Integers) -> tuple[CellTable, Integers]:
    """The cells, with each chain cut into its links; and the file's cell for each of them."""
    types, sizes = grid.types[cells], grid.sizes[cells]
    starts, links = (np.cumsum(grid.sizes) - grid.sizes)[cells], np.ones_like(sizes)
    for code in types[(types < 0) | (types > 255)]:
        raise InputError(f"VTK has no cell type {code}")
    for code, (link, size) in CHAINS.items():
        chains = types == code
        links[chains] = np.maximum(sizes[chains] - size + 1, 0)
        types[chains], sizes[chains] = link, size
    types, sizes, owners = (np.repeat(column, links) for column in (types, sizes, cells))
    nodes = grid.nodes[runs(runs(starts, links), sizes)]
    codes = 256 * sizes + types
    known = {code: cell_type(code % 256, code // 256) for code in np.unique(codes).tolist()}
    quadratic = codes == 256 * 27 + LAGRANGE_HEXAHEDRON
    _mend_old_hexahedra(grid.points, nodes, (np.cumsum(sizes) - sizes)[quadratic])
    return CellTable(grid.points, known, codes, nodes), owners


def _mend_old_hexahedra(points: Floats, nodes: Integers, starts: Integers) -> None:
    """Before VTK 9, Lagrange hexahedra had the middles of the edges 2–6 and 3–7 swapped.

    The positions tell, where the version that a file claims does not.
    """

    def at(node: int) -> Floats:
        return points[nodes[starts + node]]

    with np.errstate(all="ignore"):
        agreement = ((at(18) - at(19)) * (at(2) + at(6) - at(3) - at(7))).sum(axis=1)
    old = starts[agreement < 0]
    nodes[old + 18], nodes[old + 19] = nodes[old + 19], nodes[old + 18]


def _selections(array: str, values: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """An array of zeros and ones is the group NAME; any other gives the groups NAME=VALUE."""
    with np.errstate(invalid="ignore"):
        is_mask = values.dtype.kind != "O" and ((values == 0) | (values == 1)).all()
    if is_mask:
        yield array, values == 1
    if values.dtype.kind != "f" and len(tags := np.unique(values)) <= _MAX_TAGS:
        for tag in tags:
            yield f"{array}={tag}", values == tag
