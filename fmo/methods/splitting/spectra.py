"""Symmetric n × n matrices, decomposed from the eigenvectors that they had a moment ago.

`order` is a tuple of n items. Its length is part of its type, so the loops over n unroll.
"""

from fmo.linalg.simd.fetching import fetch_row
from fmo.linalg.simd.lanes import (
    Block,
    Lanes,
    count,
    epsilon,
    reshaped,
    rounded_like,
    scratch_like,
    sqrt,
    where,
)
from fmo.runtime.compiled import lane_device

Order = tuple[float, ...]

_MAX_SWEEPS = 30
_DEFECT = 3e-14  # about the error in VᵀV that the last step may leave


@lane_device
def clear(S: Block, order: Order) -> None:
    n = len(order)
    S = reshaped(S, n, n)
    for i in range(n):
        for j in range(i + 1):
            S[i, j] = 0.0


@lane_device
def add_gram(S: Block, weight: float, rows: Block, order: Order) -> None:
    """The lower triangle of S += weight·rowsᵀrows."""
    n = len(order)
    sums = scratch_like(S, n, 1)
    S, rows = reshaped(S, n, n), reshaped(rows, rows.rows, n)
    for i in range(n):  # a row of sums fits in registers
        for j in range(n):
            sums[j, 0] = 0.0
        for point in range(rows.rows):
            for j in range(n):
                if j <= i:
                    sums[j, 0] += rows[point, i] * rows[point, j]
        for j in range(n):
            if j <= i:
                S[i, j] += weight * sums[j, 0]


@lane_device
def compose(Q: Block, V: Block, values: Block, factor: Lanes, order: Order) -> None:
    """The lower triangle of Q = factor·V diag(values) Vᵀ. It fetches the next V."""
    n, factor = len(order), rounded_like(Q, factor)
    row, scaled = scratch_like(Q, n, 1), scratch_like(Q, n, 1)
    Q, V, values = reshaped(Q, n, n), reshaped(V, n, n), reshaped(values, n, 1)
    for k in range(n):
        scaled[k, 0] = factor * values[k, 0]
    for i in range(n):
        fetch_row(V, i)
        for k in range(n):
            row[k, 0] = V[i, k] * scaled[k, 0]
        for j in range(i + 1):
            total = row[0, 0] * V[j, 0]
            for k in range(1, n):
                total += row[k, 0] * V[j, k]
            Q[i, j] = total


@lane_device
def orthonormalise(V: Block, nearly: Block, order: Order) -> None:
    """Newton and Schulz's V ← V(3 − VᵀV)/2 doubles the digits, so one step is nearly always all."""
    n = len(order)
    G, row = scratch_like(V, n, n), scratch_like(V, n, 1)
    V, nearly = reshaped(V, n, n), reshaped(nearly, n, n)
    for i in range(n):
        for j in range(n):
            V[i, j] = nearly[i, j]
    for _ in range(_MAX_SWEEPS):
        clear(G, order)
        add_gram(G, -0.5, V, order)
        defect = 0.0 * V[0, 0]
        for i in range(n):
            G[i, i] += 0.5
            for j in range(i + 1):
                defect += G[i, j] * G[i, j]
        for i in range(n):
            for k in range(n):
                row[k, 0] = V[i, k]
            for j in range(n):
                total = row[j, 0]
                for k in range(n):
                    total += row[k, 0] * G[max(j, k), min(j, k)]
                V[i, j] = total
        if not count(defect > _DEFECT):
            break


@lane_device
def _turn(T: Block, S: Block, V: Block, order: Order) -> None:
    """T = VᵀSV, in lower triangles."""
    n = len(order)
    column = scratch_like(T, n, 1)
    T, S, V = reshaped(T, n, n), reshaped(S, n, n), reshaped(V, n, n)
    for j in range(n):
        for i in range(n):
            column[i, 0] = S[i, 0] * V[0, j]
        for k in range(1, n):
            for i in range(n):
                column[i, 0] += S[max(i, k), min(i, k)] * V[k, j]
        for i in range(j, n):
            total = V[0, i] * column[0, 0]
            for k in range(1, n):
                total += V[k, i] * column[k, 0]
            T[i, j] = total


@lane_device
def diagonalise(S: Block, A: Block, V: Block, tolerance: Lanes, order: Order) -> int:
    """Jacobi's method: rotate the orthogonal V until S = VᵀAV is diagonal.

    A is positive semidefinite, and both are lower triangles. An entry S_pq is let stand below
    tolerance·√(tr S·(S_pp + S_qq)): its effect on S^½ is then below tolerance·√tr S. A tolerance
    of 1 leaves V as it is. Returns the number of rotations.
    """
    n = len(order)
    _turn(S, A, V, order)
    S, V = reshaped(S, n, n), reshaped(V, n, n)
    trace = S[0, 0]
    for i in range(1, n):
        trace += S[i, i]
    limit, noise = rounded_like(S, tolerance * tolerance) * trace, 4.5 * epsilon(S) * trace
    least = noise * noise + epsilon(S) ** 4  # a square that underflows gives no rotation
    rotations = 0
    for _ in range(_MAX_SWEEPS):
        before = rotations
        # Pairs with one sum share no row, so the processor can overlap their square roots.
        for both in range(1, 2 * n - 2):
            for p in range(max(both - n + 1, 0), (both + 1) // 2):
                q = both - p
                pp, qq, pq = S[p, p], S[q, q], S[q, p]
                oblique = pq * pq > limit * (pp + qq + noise) + least
                if not count(oblique):
                    continue
                rotations += 1
                spread = 0.5 * (qq - pp)
                radius = sqrt(spread * spread + pq * pq)
                side = where(spread > 0.0, spread + radius, spread - radius)
                scale = 1.0 / sqrt(side * side + pq * pq)
                cosine, sine = where(oblique, side * scale, 1.0), where(oblique, pq * scale, 0.0)
                shift = where(oblique, side - 2.0 * spread, 0.0)
                S[p, p], S[q, q], S[q, p] = pp - shift, qq + shift, where(oblique, 0.0, pq)
                for k in range(n):
                    first, second = V[k, p], V[k, q]
                    V[k, p] = cosine * first - sine * second
                    V[k, q] = sine * first + cosine * second
                    if k != p and k != q:
                        first, second = S[max(k, p), min(k, p)], S[max(k, q), min(k, q)]
                        S[max(k, p), min(k, p)] = cosine * first - sine * second
                        S[max(k, q), min(k, q)] = sine * first + cosine * second
        if rotations == before:
            break
    return rotations
