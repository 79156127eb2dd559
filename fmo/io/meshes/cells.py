"""Cell types under meshio's names, reduced to their corners."""

import re
import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from fmo.arrays import Integers
from fmo.errors import InputError, InputNotice
from fmo.model.mesh import Block
from fmo.model.shapes import HEXAHEDRON, LINE, POINT, QUADRILATERAL, TETRAHEDRON, TRIANGLE

_SHAPES = {
    "vertex": POINT,
    "line": LINE,
    "triangle": TRIANGLE,
    "quad": QUADRILATERAL,
    "tetra": TETRAHEDRON,
    "hexahedron": HEXAHEDRON,
}
# VTK's own names for the same shapes: cells of any order, and axis-parallel ones.
_VTK_SHAPES = {
    "VTK_LAGRANGE_CURVE": LINE,
    **{f"VTK_LAGRANGE_{shape.name.upper()}": shape for shape in _SHAPES.values()},
    "pixel": QUADRILATERAL,
}


def corner_blocks(cells: Iterable[tuple[str, Integers]], path: Path) -> list[Block]:
    """One block for each (type, node numbers). Every format lists a cell's corners first."""
    blocks, reduced = [], set()
    for kind, nodes in cells:
        shape = _SHAPES.get(re.sub(r"\d+$", "", kind)) or _VTK_SHAPES.get(kind)
        if shape is None:
            raise InputError(
                f"cells of type '{kind}' are not supported: "
                "use triangles, quadrilaterals, tetrahedra or hexahedra"
            )
        if nodes.shape[1] > shape.size and shape.dimension > 1:
            reduced.add(kind)
        order = [0, 1, 3, 2] if kind == "pixel" else list(range(shape.size))
        blocks.append(Block(shape, np.asarray(nodes[:, order], dtype=np.int64)))
    if reduced:
        notice = f"second-order or higher cells ({', '.join(sorted(reduced))}) were reduced"
        warnings.warn(f"{path}: {notice} to their corners", InputNotice, stacklevel=2)
    return blocks
