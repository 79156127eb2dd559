"""The passes over the elements.

A stress field z has, for each element and load case, `points` rows of n numbers. With the load
weights w, S = Σ w_ℓ z_ℓᵀz_ℓ = V diag(s²) Vᵀ gives its principal directions and values. The local
step removes the share k_j of direction j: σ = z − zQ with Q = V diag(k) Vᵀ.

V, s and k may be in single precision, and the local step then is too. So is z, until a proof.
"""

from typing import NamedTuple

from fmo.arrays import Floats
from fmo.linalg.simd.fetching import fetch_row, lone_block
from fmo.linalg.simd.lanes import (
    LANES,
    Block,
    Lanes,
    block,
    count,
    reshaped,
    rounded_like,
    scratch,
    scratch_like,
    sqrt,
    where,
)
from fmo.linalg.simd.small import copy, lane_sum
from fmo.methods.splitting.spectra import (
    Order,
    add_gram,
    clear,
    compose,
    diagonalise,
    orthonormalise,
)
from fmo.methods.splitting.strains import StrainOperator, gather_strains, scatter_stresses
from fmo.runtime.compiled import lane_device, lane_kernel


class Field(NamedTuple):
    """Stresses with their decomposition, as batches."""

    values: Floats  # (chunks·L, points, n, LANES)
    directions: Floats  # V
    principal: Floats  # s/√v, n × 1: stresses, whatever the element's size


class Cells(NamedTuple):
    """What is fixed about each element, as batches of scalars."""

    volumes: Floats  # v, with mean 1, and zero in the lanes past the last element
    sizes: Floats  # √v
    solid: Floats  # 1 or 0. The directions of a solid element stay those of E₀
    base: Order  # the eigenvalues of E₀/tr E₀
    base_directions: Floats  # (n, n)


class Affine(NamedTuple):
    """constant + factor·values, as one number an element. It saves a pass and an array."""

    constant: float
    factor: float
    values: Floats


@lane_device
def _of_chunk(number: Affine, chunk: int) -> Lanes:
    return number.constant + number.factor * block(number.values, chunk)[0, 0]


@lane_kernel
def fill(
    start: int,
    stop: int,
    volumes: Floats,
    principal: Floats,
    offsets: Floats,
    least: Floats,
    reach: float,
    densities: Floats,
) -> tuple[float, float, float]:
    """x = Σ_j max(reach·s_j − offset, 0), within [least, 1]. `reach` is one over the price.

    Returns Σ v·x, its derivative by `reach`, and Σ v·s_1²/x.
    """
    volume = slope = energy = 0.0 * block(volumes, start)[0, 0]
    for chunk in range(start, stop):
        s, offset = block(principal, chunk), block(offsets, chunk)[0, 0]
        v, low = block(volumes, chunk)[0, 0], block(least, chunk)[0, 0]
        x = rate = 0.0 * v
        for j in range(s.rows):
            excess = reach * s[j, 0] - offset
            x += where(excess > 0.0, excess, 0.0)
            rate += where(excess > 0.0, s[j, 0], 0.0)
        slope += where(x > low, where(x > 1.0, 0.0, v * rate), 0.0)
        x = where(x > low, where(x > 1.0, 1.0, x), low)
        block(densities, chunk)[0, 0] = x
        volume += v * x
        energy += v * s[0, 0] * s[0, 0] / x
    return lane_sum(volume, LANES), lane_sum(slope, LANES), lane_sum(energy, LANES)


@lane_kernel
def shrink(
    start: int,
    stop: int,
    cells: Cells,
    principal: Floats,
    densities: Floats,
    metric: Floats,
    shares: Floats,
) -> None:
    """k_j = min(Mt/s_j, 1), where the strain t solves x·t = Σ_j max(s_j − Mt, 0)."""
    n = len(cells.base)
    for chunk in range(start, stop):
        s, k, M = block(principal, chunk), block(shares, chunk), block(metric, chunk)[0, 0]
        softness = rounded_like(s, block(densities, chunk)[0, 0] / M)
        solid, one = block(cells.solid, chunk)[0, 0], rounded_like(s, 1.0)
        cut = 0.0 * one  # Mt. Newton's method reaches it from below, in at most n steps
        for _ in range(n):
            total, terms = 0.0 * one, softness
            for j in range(n):
                total += where(s[j, 0] > cut, s[j, 0], 0.0)
                terms += where(s[j, 0] > cut, one, 0.0)
            larger = total / terms
            if not count(larger > cut):
                break
            cut = where(larger > cut, larger, cut)
        for j in range(n):
            share = where(s[j, 0] > cut, cut, 1.0) / where(s[j, 0] > cut, s[j, 0], 1.0)
            k[j, 0] = share
        if count(solid > 0.0):
            for j in range(n):
                k[j, 0] = where(solid > 0.0, M / (M + cells.base[j]), k[j, 0])


@lane_device
def subtract_share(out: Block, z: Block, Q: Block, order: Order) -> None:
    """out = z − zQ, for the lower triangle of Q. `out` may be `z`. It fetches the next z."""
    n = len(order)
    z, out, row = reshaped(z, z.rows, n), reshaped(out, z.rows, n), scratch_like(z, n, 1)
    Q = reshaped(Q, n, n)
    for point in range(z.rows):
        fetch_row(z, point)
        for i in range(n):
            row[i, 0] = z[point, i]
        for i in range(n):
            total = row[i, 0]
            for j in range(n):
                total -= row[j, 0] * Q[max(i, j), min(i, j)]
            out[point, i] = total


@lane_kernel
def add_forces(
    start: int,
    stop: int,
    B: StrainOperator,
    cells: Cells,
    z: Field,
    shares: Floats,
    removed: Affine,
    force: Floats,
) -> None:
    """force += Bᵀ(z − removed·zQ)."""
    n, cases = len(cells.base), force.shape[1]
    Q, stresses = scratch_like(shares, n, n), scratch_like(z.values, z.values.shape[1], n)
    for chunk in range(start, stop):
        V = lone_block(z.directions, chunk)
        compose(Q, V, block(shares, chunk), _of_chunk(removed, chunk), cells.base)
        for case in range(cases):
            values = lone_block(z.values, chunk * cases + case)
            subtract_share(stresses, values, Q, cells.base)
            scatter_stresses(force, B, chunk, stresses, case)


@lane_kernel
def advance(
    start: int,
    stop: int,
    B: StrainOperator,
    cells: Cells,
    z: Field,
    shares: Floats,
    removed: Affine,
    added: Affine,
    u: Floats,
    weights: Floats,
    tolerance: float,
) -> int:
    """z ← z − removed·zQ + added·Bu, decomposed from the directions that it had.

    Returns the number of Jacobi rotations that this took.
    """
    rotations = 0
    n, cases, points = len(cells.base), u.shape[1], z.values.shape[1]
    Q, S = scratch_like(shares, n, n), scratch_like(shares, n, n)
    strains, rounded = scratch_like(z.values, points, n), scratch_like(shares, points, n)
    for chunk in range(start, stop):
        V = lone_block(z.directions, chunk)
        compose(Q, V, block(shares, chunk), _of_chunk(removed, chunk), cells.base)
        stiffness = rounded_like(strains, _of_chunk(added, chunk))
        clear(S, cells.base)
        for case in range(cases):
            values = reshaped(lone_block(z.values, chunk * cases + case), points, n)
            gather_strains(strains, B, chunk, u, case)
            subtract_share(values, values, Q, cells.base)
            for point in range(points):
                for i in range(n):
                    new = values[point, i] + stiffness * strains[point, i]
                    values[point, i] = rounded[point, i] = new
            add_gram(S, weights[case], rounded, cells.base)
        rotations += _find_directions(V, S, cells, z.principal, chunk, tolerance)
    return rotations


@lane_kernel
def decompose(
    start: int, stop: int, cells: Cells, z: Field, weights: Floats, tolerance: float
) -> None:
    """In double precision: a small principal value has only half the digits of S."""
    n = len(cells.base)
    S, V, values = scratch(n, n), scratch(n, n), scratch(z.values.shape[1], n)
    for chunk in range(start, stop):
        clear(S, cells.base)
        for case in range(len(weights)):
            copy(values, block(z.values, chunk * len(weights) + case))
            add_gram(S, weights[case], values, cells.base)
        load_directions(V, cells, z.directions, chunk)
        _find_directions(V, S, cells, z.principal, chunk, tolerance)
        copy(lone_block(z.directions, chunk), V)


@lane_device
def load_directions(V: Block, cells: Cells, directions: Floats, chunk: int) -> None:
    """Orthonormal in double precision, however they are stored. Those of E₀ are exact."""
    orthonormalise(V, block(directions, chunk), cells.base)
    solid = block(cells.solid, chunk)[0, 0]
    if count(solid > 0.0):
        for i in range(V.rows):
            for j in range(V.rows):
                V[i, j] = where(solid > 0.0, cells.base_directions[i, j], V[i, j])


@lane_device
def _find_directions(
    V: Block, gram: Block, cells: Cells, principal: Floats, chunk: int, tolerance: float
) -> int:
    accuracy = tolerance + block(cells.solid, chunk)[0, 0]
    S = scratch_like(V, len(cells.base), len(cells.base))
    rotations = diagonalise(S, gram, V, accuracy, cells.base)
    s, scale = block(principal, chunk), rounded_like(V, 1.0 / block(cells.sizes, chunk)[0, 0])
    for j in range(len(cells.base)):
        s[j, 0] = scale * sqrt(where(S[j, j] > 0.0, S[j, j], 0.0 * S[j, j]))  # keeps NaN
    return rotations
