"""The passes over the elements.

A stress field z has, for each element and load case, `points` rows of n numbers. With the load
weights w, S = Σ w_ℓ z_ℓᵀz_ℓ = V diag(s²) Vᵀ gives its principal directions and values. The local
step removes the share k_j of direction j: σ = z − zQ with Q = V diag(k) Vᵀ.
"""

from typing import NamedTuple

from fmo.arrays import Floats
from fmo.linalg.simd.fetching import lone_block
from fmo.linalg.simd.lanes import LANES, Block, Lanes, block, count, reshaped, scratch, sqrt, where
from fmo.linalg.simd.small import copy, lane_sum
from fmo.methods.splitting.spectra import Order, add_gram, clear, compose, diagonalise
from fmo.methods.splitting.strains import StrainOperator, gather_strains, scatter_stresses
from fmo.runtime.compiled import lane_device, lane_kernel

_EXACT = 1e-13  # the tolerance of the eigenvalues in a bound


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
        softness, solid = block(densities, chunk)[0, 0] / M, block(cells.solid, chunk)[0, 0]
        cut = 0.0 * M  # Mt. Newton's method reaches it from below, in at most n steps
        for _ in range(n):
            total, terms = 0.0 * M, softness
            for j in range(n):
                total += where(s[j, 0] > cut, s[j, 0], 0.0)
                terms += where(s[j, 0] > cut, 1.0, 0.0)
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
def subtract_share(out: Block, z: Block, Q: Block, factor: Lanes, order: Order) -> None:
    """out = z − factor·zQ. `out` may be `z`."""
    n = len(order)
    z, out, row = reshaped(z, z.rows, n), reshaped(out, z.rows, n), scratch(n, 1)
    Q = reshaped(Q, n, n)
    for point in range(z.rows):
        for i in range(n):
            row[i, 0] = z[point, i]
        for i in range(n):
            total = row[0, 0] * Q[0, i]
            for j in range(1, n):
                total += row[j, 0] * Q[j, i]
            out[point, i] = row[i, 0] - factor * total


@lane_kernel
def add_forces(
    start: int,
    stop: int,
    B: StrainOperator,
    cells: Cells,
    z: Field,
    shares: Floats,
    removed: Floats,
    force: Floats,
) -> None:
    """force += Bᵀ(z − removed·zQ)."""
    n, cases = len(cells.base), force.shape[1]
    Q, stresses = scratch(n, n), scratch(z.values.shape[1], n)
    for chunk in range(start, stop):
        factor = block(removed, chunk)[0, 0]
        V = lone_block(z.directions, chunk)
        compose(Q, V, block(shares, chunk), cells.base)
        for case in range(cases):
            values = lone_block(z.values, chunk * cases + case)
            subtract_share(stresses, values, Q, factor, cells.base)
            scatter_stresses(force, B, chunk, stresses, case, (values, V))


@lane_kernel
def advance(
    start: int,
    stop: int,
    B: StrainOperator,
    cells: Cells,
    z: Field,
    shares: Floats,
    removed: Floats,
    added: Floats,
    u: Floats,
    weights: Floats,
    tolerance: float,
) -> int:
    """z ← z − removed·zQ + added·Bu, decomposed from the directions that it had.

    Returns the number of Jacobi rotations that this took.
    """
    rotations = 0
    n, cases, points = len(cells.base), u.shape[1], z.values.shape[1]
    Q, S, strains = scratch(n, n), scratch(n, n), scratch(points, n)
    for chunk in range(start, stop):
        V = lone_block(z.directions, chunk)
        compose(Q, V, block(shares, chunk), cells.base)
        factor, stiffness = block(removed, chunk)[0, 0], block(added, chunk)[0, 0]
        clear(S, cells.base)
        for case in range(cases):
            new = reshaped(block(z.values, chunk * cases + case), points, n)
            old = lone_block(z.values, chunk * cases + case)
            gather_strains(strains, B, chunk, u, case, (old, V))
            subtract_share(new, old, Q, factor, cells.base)
            for point in range(points):
                for i in range(n):
                    new[point, i] += stiffness * strains[point, i]
            add_gram(S, weights[case], new, cells.base)
        rotations += _find_directions(S, cells, z, chunk, tolerance)
    return rotations


@lane_kernel
def decompose(
    start: int, stop: int, cells: Cells, z: Field, weights: Floats, tolerance: float
) -> None:
    S = scratch(len(cells.base), len(cells.base))
    for chunk in range(start, stop):
        clear(S, cells.base)
        for case in range(len(weights)):
            add_gram(S, weights[case], block(z.values, chunk * len(weights) + case), cells.base)
        _find_directions(S, cells, z, chunk, tolerance)


@lane_device
def _find_directions(gram: Block, cells: Cells, z: Field, chunk: int, tolerance: float) -> int:
    accuracy = tolerance + block(cells.solid, chunk)[0, 0]
    S = scratch(len(cells.base), len(cells.base))
    rotations = diagonalise(S, gram, block(z.directions, chunk), accuracy, cells.base)
    s, scale = block(z.principal, chunk), 1.0 / block(cells.sizes, chunk)[0, 0]
    for j in range(len(cells.base)):
        s[j, 0] = scale * sqrt(where(S[j, j] > 0.0, S[j, j], 0.0 * S[j, j]))  # keeps NaN
    return rotations


@lane_kernel
def shape(
    start: int,
    stop: int,
    cells: Cells,
    principal: Floats,
    softest: float,
    typical: float,
    shapes: Floats,
    stress: Floats,
) -> None:
    """d = s/Σs and φ² = Σ s²/d. A share of Σs, or of its `typical` value, keeps d positive."""
    n = len(cells.base)
    for chunk in range(start, stop):
        s, d, solid = block(principal, chunk), block(shapes, chunk), block(cells.solid, chunk)[0, 0]
        total, squares = s[0, 0], 0.0 * solid
        for j in range(1, n):
            total += s[j, 0]
        extra = softest * where(total > typical, total, typical)
        for j in range(n):
            d[j, 0] = where(solid > 0.0, cells.base[j], (s[j, 0] + extra / n) / (total + extra))
            squares += s[j, 0] * s[j, 0] / d[j, 0]
        block(stress, chunk)[0, 0] = sqrt(squares)


@lane_kernel
def strain_energies(
    start: int,
    stop: int,
    B: StrainOperator,
    cells: Cells,
    directions: Floats,
    u: Floats,
    weights: Floats,
    energies: Floats,
) -> None:
    """The most energy that a unit of trace stores under u: λ_max(G), or ⟨G, E₀⟩/tr E₀ if solid."""
    n, points = len(cells.base), B.height // len(cells.base)
    gram, G, V, strains = scratch(n, n), scratch(n, n), scratch(n, n), scratch(points, n)
    for chunk in range(start, stop):
        clear(gram, cells.base)
        for case in range(len(weights)):
            gather_strains(strains, B, chunk, u, case)
            add_gram(gram, weights[case], strains, cells.base)
        solid = block(cells.solid, chunk)[0, 0]
        copy(V, block(directions, chunk))
        diagonalise(G, gram, V, _EXACT + solid, cells.base)
        largest, stored = G[0, 0], cells.base[0] * G[0, 0]
        for j in range(1, n):
            largest = where(G[j, j] > largest, G[j, j], largest)
            stored += cells.base[j] * G[j, j]
        block(energies, chunk)[0, 0] = where(solid > 0.0, stored, largest)


@lane_kernel
def complementary_energies(
    start: int,
    stop: int,
    cells: Cells,
    tau: Field,
    shapes: Floats,
    densities: Floats,
    energies: Floats,
) -> None:
    """energies (L,) += Σ τE⁻¹τᵀ, where E has τ's directions and eigenvalues densities·shapes."""
    n, cases, points = len(cells.base), len(energies), tau.values.shape[1]
    row, softness = scratch(n, 1), scratch(n, 1)
    for chunk in range(start, stop):
        V, d = reshaped(block(tau.directions, chunk), n, n), block(shapes, chunk)
        x = block(densities, chunk)[0, 0]
        live = where(block(cells.volumes, chunk)[0, 0] > 0.0, 1.0, 0.0)
        for j in range(n):
            softness[j, 0] = live / (x * d[j, 0])
        for case in range(cases):
            stresses = reshaped(block(tau.values, chunk * cases + case), points, n)
            total = 0.0 * live
            for point in range(points):
                for j in range(n):
                    row[j, 0] = stresses[point, j]
                for j in range(n):
                    along = row[0, 0] * V[0, j]
                    for k in range(1, n):
                        along += row[k, 0] * V[k, j]
                    total += softness[j, 0] * along * along
            energies[case] += lane_sum(total, LANES)
