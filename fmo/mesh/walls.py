"""Whether a radius that is meant for a hole takes all of its wall."""

import warnings
from dataclasses import replace

import numpy as np

from fmo.arrays import Booleans
from fmo.errors import InputNotice
from fmo.mesh.integration import quadrature
from fmo.mesh.mesh import CellSet, Mesh
from fmo.mesh.selection import nodes_in_groups, within
from fmo.mesh.topology import boundary_sets
from fmo.mesh.where import Ball, Selection

_FACING = 0.5  # the least cosine between a side's normal and the way to the centre
_ROUNDING = 1e-2  # of the radius


def report_missed_wall(mesh: Mesh, where: Selection) -> None:
    """A stepped or rounded wall weaves in and out of the radius, so a load would lose a part."""
    if not (ball := where.ball):
        return
    depths, tolerance = ball.depth(mesh.nodes), mesh.tolerance
    allowed = within(replace(where, ball=None), mesh.nodes, tolerance)
    allowed &= nodes_in_groups(mesh, where)
    inside = allowed & (depths >= -tolerance)
    cells = [block.take(inside[block.corners].max(axis=1)) for block in mesh.cell_sets]
    cells = [block for block in cells if len(block.nodes)]
    for block in boundary_sets(cells) if cells else []:
        block = block.take(inside[block.corners].max(axis=1) & allowed[block.corners].min(axis=1))
        least, most = depths[block.corners].min(axis=1), depths[block.corners].max(axis=1)
        # A chamfer, which starts on the radius and goes well beyond it, is not cut.
        is_cut = (least < -tolerance) & ((most > tolerance) | (least > -_ROUNDING * ball.radius))
        if is_cut.any() and _facing(mesh, block.take(is_cut), ball).any():
            notice = (
                f"{where.place}: the radius takes only a part of the wall that faces its centre, "
                "which is stepped or not quite round: add up to an element's size to it"
            )
            warnings.warn(notice, InputNotice, stacklevel=2)
            return


def _facing(mesh: Mesh, sides: CellSet, ball: Ball) -> Booleans:
    rule = quadrature(mesh, [sides])
    ways = ball.centre - rule.points[:, ball.axes]
    faces = (rule.normals[:, ball.axes] * ways).sum(axis=1) > _FACING * np.linalg.norm(ways, axis=1)
    return np.asarray(faces.reshape(len(sides.nodes), -1).all(axis=1))
