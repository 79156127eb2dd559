"""Loads given at points, turned into others that do the same work."""

from collections.abc import Sequence

import numpy as np

from fmo.arrays import Floats
from fmo.mesh.mesh import CellSet
from fmo.problem.deck.patches import Patch
from fmo.problem.deck.record import SpreadLoad

# Decks have about six digits: a smaller part of a load than this is their rounding.
ROUNDING = 1e-5


def equivalent_forces(load: SpreadLoad, points: Floats, weights: Floats) -> Floats | None:
    """Forces (count, 3) at points in space with the load's force and moment, if there are any.

    They are w_i (a + b × r_i), with r measured from the centroid, which makes Σ |f_i|² / w_i least.
    """
    weights = weights / weights.sum()
    centre = weights @ points
    arms = points - centre
    moment = load.moment + np.cross(load.point - centre, load.force)
    second = arms.T @ (weights[:, None] * arms)
    inertia = np.trace(second) * np.eye(3) - second
    turn = np.linalg.lstsq(inertia, moment, rcond=ROUNDING**2)[0]
    reach = np.abs(load.point - centre).max() + np.abs(arms).max() + ROUNDING * np.abs(centre).max()
    scale = np.abs(load.moment).max() + reach * np.abs(load.force).max()
    if np.abs(inertia @ turn - moment).max() > ROUNDING * scale:
        return None
    return weights[:, None] * (load.force + np.cross(turn, arms))


def as_tractions(nodal: Floats, sides: Sequence[CellSet], patches: Sequence[Patch]) -> None:
    """Replace the forces on the nodes of the file's `sides` by forces on all of their new nodes.

    The traction t = Σ t_a N_a with ∫ N_a t = f_a does the same work as the forces f in every
    displacement of the file's mesh. If they came from a uniform or linear traction, it is that one.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.linalg import splu

    nodes = np.unique(np.concatenate([block.nodes.ravel() for block in sides]))
    tables = [np.searchsorted(nodes, block.nodes) for block in sides]
    bases = [patch.parent_values(block.shape) for block, patch in zip(sides, patches, strict=True)]
    pieces = []
    for table, basis, patch in zip(tables, bases, patches, strict=True):
        products = np.tensordot(patch.weights, basis[..., None] * basis[..., None, :], axes=2)
        arrays = np.broadcast_arrays(products, table[:, :, None], table[:, None, :])
        pieces.append([array.ravel() for array in arrays])
    products, rows, columns = map(np.concatenate, zip(*pieces, strict=True))
    tractions = splu(coo_array((products, (rows, columns))).tocsc()).solve(nodal[nodes])
    nodal[nodes] = 0
    for table, basis, patch in zip(tables, bases, patches, strict=True):
        patch.add_to(nodal, patch.weights[..., None] * (basis @ tractions[table][:, None]))
