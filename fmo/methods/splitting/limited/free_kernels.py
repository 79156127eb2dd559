"""The free material's local step, for E = V diag(e) Vᵀ with Σ e = x.

It minimises the cost of x plus Σ μ·tr S(E + m)⁻¹ over the columns, each with its Gram matrix S and
its m = 2ρμ. That has a closed form only if all have the same m, which would leave a column of
little price all but unconstrained. So V and e are improved in turn, from their last values.
"""

from fmo.arrays import Floats
from fmo.linalg.simd.lanes import Block, Lanes, block, count, scratch, sqrt, where
from fmo.methods.splitting.limited.kernels import Costs, Stresses
from fmo.runtime.compiled import lane_device, lane_kernel

_MOST_STEPS, _MOST_SWEEPS = 60, 30
_TINY = 1e-150


@lane_kernel
def turn(
    start: int,
    stop: int,
    z: Stresses,
    solid: Floats,
    amounts: Floats,
    metric: Floats,
    offsets: Floats,
    prices: Floats,
    tolerance: float,
) -> None:
    """Jacobi's method on Σ μ·(E + m)⁻¹S(E + m)⁻¹ with m = offsets_c·metric_i. Then the lengths."""
    n, columns, chunks = z.directions.shape[1], len(prices), len(z.directions)
    grams, row, e = scratch(columns * n, n), scratch(n, 1), scratch(n, 1)
    for chunk in range(start, stop):
        V, M = block(z.directions, chunk), block(metric, chunk)[0, 0]
        accuracy = tolerance + block(solid, chunk)[0, 0]
        for j in range(n):
            e[j, 0] = block(amounts, j * chunks + chunk)[0, 0]
        for column in range(columns):
            _gram(grams, column * n, block(z.values, chunk * columns + column), V, row)
        for _ in range(_MOST_SWEEPS):
            rotations = 0
            for q in range(1, n):
                for p in range(q):
                    pp = qq = pq = whole = 0.0 * M
                    for column in range(columns):
                        m, first = offsets[column] * M, column * n
                        weight = prices[column] / ((e[p, 0] + m) * (e[q, 0] + m))
                        pp += weight * grams[first + p, p]
                        qq += weight * grams[first + q, q]
                        pq += weight * grams[first + q, p]
                        for j in range(n):
                            whole += weight * grams[first + j, j]
                    pp, qq, pq = pp / (whole + _TINY), qq / (whole + _TINY), pq / (whole + _TINY)
                    oblique = pq * pq > accuracy * accuracy * (pp + qq) + 1e-30
                    if count(oblique):
                        spread = 0.5 * (qq - pp)
                        radius = sqrt(spread * spread + pq * pq)
                        side = where(spread > 0.0, spread + radius, spread - radius)
                        scale = 1.0 / sqrt(side * side + pq * pq)
                        cosine, sine = (
                            where(oblique, side * scale, 1.0),
                            where(oblique, pq * scale, 0.0),
                        )
                        _rotate(V, grams, p, q, cosine, sine)
                        rotations += 1
            if not rotations:
                break
        for column in range(columns):  # afresh, as rotations lose a short length's digits
            _gram(grams, 0, block(z.values, chunk * columns + column), V, row)
            for j in range(n):
                block(z.groups, chunk * columns + column)[j, 0] = sqrt(grams[j, j])


@lane_device
def _gram(grams: Block, first: int, values: Block, V: Block, row: Block) -> None:
    """The rows from `first` on get VᵀSV."""
    n = V.rows
    for point in range(values.rows):
        for j in range(n):
            along = values[point, 0] * V[0, j]
            for k in range(1, n):
                along += values[point, k] * V[k, j]
            row[j, 0] = along
        for j in range(n):
            for k in range(j + 1):
                total = row[j, 0] * row[k, 0] + (grams[first + j, k] if point else 0.0)
                grams[first + j, k] = grams[first + k, j] = total


@lane_device
def _rotate(V: Block, grams: Block, p: int, q: int, cosine: Lanes, sine: Lanes) -> None:
    for matrix in (V, grams):
        for k in range(matrix.rows):
            a, b = matrix[k, p], matrix[k, q]
            matrix[k, p], matrix[k, q] = cosine * a - sine * b, sine * a + cosine * b
    for first in range(0, grams.rows, V.rows):
        for k in range(V.rows):
            a, b = grams[first + p, k], grams[first + q, k]
            grams[first + p, k], grams[first + q, k] = cosine * a - sine * b, sine * a + cosine * b


@lane_device
def _total(lines: Block, softest: Lanes, reach: Lanes) -> tuple[Lanes, Lanes]:
    """Σ e and its slope, where e_j = max(a_j + b_j·reach, softest)."""
    total = slope = 0.0 * reach
    for j in range(lines.rows):
        e = lines[j, 0] + lines[j, 1] * reach
        total += where(e > softest, e, softest)
        slope += where(e > softest, lines[j, 1], 0.0)
    return total, slope


@lane_device
def _reach_for(lines: Block, softest: Lanes, x: Lanes) -> Lanes:
    """Where Σ e = x. That is convex, so Newton's method comes from above in a few steps."""
    reach = (x - lines[0, 0]) / lines[0, 1]
    for j in range(1, lines.rows):
        other = (x - lines[j, 0]) / lines[j, 1]
        reach = where(reach > other, other, reach)
    for _ in range(lines.rows):
        total, slope = _total(lines, softest, reach)
        reach -= where(slope > 0.0, (total - x) / slope, 0.0)
    return reach


@lane_kernel
def share_out(
    start: int,
    stop: int,
    lengths: Floats,
    solid: Floats,
    metric: Floats,
    offsets: Floats,
    prices: Floats,
    costs: Costs,
    accuracy: float,
    amounts: Floats,
) -> None:
    """The best e for the present V: each direction gains Σ μn²/(e + m)² = 1/reach².

    The reach is concave in e, and linear for one column. Its tangents make Newton's method.
    """
    n, columns, chunks = lengths.shape[1], len(prices), len(metric)
    lines = scratch(n, 2)
    for chunk in range(start, stop):
        M, least = block(metric, chunk)[0, 0], block(costs.least, chunk)[0, 0]
        stiffness, is_solid = block(costs.stiffness, chunk)[0, 0], block(solid, chunk)[0, 0] > 0.0
        price = block(costs.price, chunk)[0, 0] - stiffness * block(costs.centre, chunk)[0, 0]
        floor = costs.softest + 0.0 * M
        for _ in range(_MOST_STEPS):
            for j in range(n):
                e, gain, fall = block(amounts, j * chunks + chunk)[0, 0], 0.0 * M, 0.0 * M
                for column in range(columns):
                    inverse = 1.0 / (e + offsets[column] * M)
                    t = (block(lengths, chunk * columns + column)[j, 0] + 1e-100) * inverse
                    gain += prices[column] * t * t
                    fall += prices[column] * t * t * inverse
                lines[j, 0], lines[j, 1] = e - gain / fall, sqrt(gain) * (gain / fall)
            # From above to the root of reach²·(price + stiffness·Σ e) = 1.
            reach, unbounded = _reach_for(lines, floor, 1.0 + 0.0 * M), 1.0 / sqrt(price)
            reach = where(reach > unbounded, unbounded, reach)
            for _ in range(_MOST_STEPS):
                total, slope = _total(lines, floor, reach)
                cost = reach * reach * (price + stiffness * total)
                shrink = (cost - 1.0) / (2.0 * cost + reach * reach * reach * stiffness * slope)
                shrink = where(cost > 1.0, shrink, 0.0)
                reach *= 1.0 - shrink
                if not count(shrink > 1e-9):
                    break
            lowest = _reach_for(lines, floor, least)
            reach, moved = where(lowest > reach, lowest, reach), 0
            for j in range(n):
                e, better = (
                    block(amounts, j * chunks + chunk)[0, 0],
                    lines[j, 0] + lines[j, 1] * reach,
                )
                better = where(is_solid, e, where(better > floor, better, floor))
                moved += count((better - e) * (better - e) > accuracy * better * better)
                block(amounts, j * chunks + chunk)[0, 0] = better
            if not moved:
                break
