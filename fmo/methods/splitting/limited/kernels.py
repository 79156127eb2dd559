"""The passes over the elements' stresses y, which are scaled so that their energy is |y|²/x.

A column is a load case or a mode. Its stresses in an element fall into groups, each of which the
local step only shortens. In the isotropic material they are the mean stress and the deviator at
each Gauss point. In the free one they are the element's principal directions.
"""

from typing import NamedTuple

from fmo.arrays import Floats
from fmo.linalg.simd.fetching import lone_block
from fmo.linalg.simd.lanes import Block, block, reshaped, scratch, sqrt, where
from fmo.methods.splitting.kernels import subtract_share
from fmo.methods.splitting.spectra import Order, compose
from fmo.methods.splitting.strains import StrainOperator, gather_strains, scatter_stresses
from fmo.runtime.compiled import lane_device, lane_kernel


class Stresses(NamedTuple):
    """Batches. The columns of a chunk of elements follow each other."""

    values: Floats  # (chunks·columns, points, N, LANES)
    groups: Floats  # (chunks·columns, groups, 1, LANES): lengths, or the local step's losses
    directions: Floats  # V (chunks, N, N, LANES) of the free material, or else empty
    springs: Floats  # (rows + 1, columns): their forces, and then the local step's loss


class Removal(NamedTuple):
    """The multiple constant + growth_i·factors_c of what the local step took off z."""

    constant: float
    growth: Floats
    factors: Floats


class Costs(NamedTuple):
    """Of each element's x: price·x + ½·stiffness·(x − centre)², from `least` to 1."""

    price: Floats
    stiffness: Floats
    centre: Floats
    least: Floats
    softest: float  # the least amount in any direction


@lane_device
def _remove(
    out: Block, z: Stresses, removal: Removal, chunk: int, column: int, order: Order
) -> None:
    n, index = len(order), chunk * len(removal.factors) + column
    values, losses = block(z.values, index), block(z.groups, index)
    factor = removal.constant + block(removal.growth, chunk)[0, 0] * removal.factors[column]
    if len(z.directions):
        Q = scratch(n, n)
        compose(Q, lone_block(z.directions, chunk), losses, factor, order)
        subtract_share(out, values, Q, order)
        return
    for point in range(values.rows):
        out[point, 0] = (1.0 - factor * losses[2 * point, 0]) * values[point, 0]
        kept = 1.0 - factor * losses[2 * point + 1, 0]
        for j in range(1, n):
            out[point, j] = kept * values[point, j]


@lane_kernel
def add_forces(
    start: int,
    stop: int,
    B: StrainOperator,
    order: Order,
    z: Stresses,
    removal: Removal,
    force: Floats,
) -> None:
    """force += Bᵀ(z − removal)."""
    stresses = scratch(z.values.shape[1], len(order))
    for chunk in range(start, stop):
        for column in range(force.shape[1]):
            _remove(stresses, z, removal, chunk, column, order)
            scatter_stresses(force, B, chunk, stresses, column)


@lane_kernel
def advance(
    start: int,
    stop: int,
    B: StrainOperator,
    order: Order,
    z: Stresses,
    removal: Removal,
    added: Floats,
    u: Floats,
    out: Stresses,
) -> None:
    """out = z − removal + added·Bu, with the lengths of the isotropic groups. `out` may be `z`."""
    n, columns, points = len(order), u.shape[1], z.values.shape[1]
    strains = scratch(points, n)
    for chunk in range(start, stop):
        stiffness = block(added, chunk)[0, 0]
        for column in range(columns):
            new = reshaped(block(out.values, chunk * columns + column), points, n)
            lengths = block(out.groups, chunk * columns + column)
            gather_strains(strains, B, chunk, u, column)
            _remove(new, z, removal, chunk, column, order)
            for point in range(points):
                mean = new[point, 0] + stiffness * strains[point, 0]
                new[point, 0], squares = mean, 0.0 * mean
                for j in range(1, n):
                    new[point, j] += stiffness * strains[point, j]
                    squares += new[point, j] * new[point, j]
                if not len(z.directions):
                    lengths[2 * point, 0] = where(mean > 0.0, mean, 0.0 - mean)
                    lengths[2 * point + 1, 0] = sqrt(squares)
