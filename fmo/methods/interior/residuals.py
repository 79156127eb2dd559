"""The element part of the optimality conditions (31) and (32), in the scaled space."""

from typing import NamedTuple

from fmo.analysis.elements import Elements, gather_strains, scatter_stresses, weigh_cases
from fmo.arrays import Floats
from fmo.ipm.scaling import ScaledBlocks
from fmo.linalg.simd.lanes import LANES, Block, Lanes, block, scratch, transposed
from fmo.linalg.simd.small import (
    congruence,
    inner,
    lane_max,
    lane_sum,
    multiply,
    multiply_symmetric,
    scale_columns,
    weighted_trace,
)
from fmo.runtime.compiled import lane_device, lane_kernel


class ElementState(NamedTuple):
    """Each element's variables, and what `evaluate` derives from them."""

    material: ScaledBlocks  # X and Z
    upper: ScaledBlocks  # r̄ and β̄
    lower: ScaledBlocks  # r̲ and β̲
    least: Floats  # ρ̲
    most: Floats  # ρ̄
    strains: Floats  # ε̃ = GᵀBu
    t: Floats  # GᵀG, so that tr X = ⟨t, X̃⟩
    trace: Floats
    dual_residual: Floats  # Gᵀ(δI − G_i(u) − Z)G with δ = αv + β̄ − β̲: the left side of (32)
    upper_residual: Floats  # ρ̄ − tr X − r̄
    lower_residual: Floats  # tr X − ρ̲ − r̲


@lane_device
def _unscaled(factor: Floats, lam: Floats, chunk: int) -> Lanes:
    root = block(factor, chunk)[0, 0]
    return root * root * block(lam, chunk)[0, 0]


@lane_device
def scaled_strains(out: Block, elements: Elements, chunk: int, G: Block, u: Floats) -> None:
    """out = GᵀBu."""
    strains = scratch(out.rows, out.columns)
    gather_strains(strains, elements, chunk, u)
    multiply(out, transposed(G), strains)


@lane_device
def scatter_scaled(force: Floats, elements: Elements, chunk: int, G: Block, scaled: Block) -> None:
    """force += BᵀG·scaled."""
    stresses = scratch(scaled.rows, scaled.columns)
    multiply(stresses, G, scaled)
    scatter_stresses(force, elements, chunk, stresses)


@lane_kernel
def evaluate(
    start: int,
    stop: int,
    elements: Elements,
    state: ElementState,
    prices: Floats,
    u: Floats,
    force: Floats,
) -> tuple[float, float, float, float]:
    """Fill `state` and add A(X)u to `force`.

    Returns the largest and the summed squared residuals of (32), then of (31d) and (31e).
    """
    material, upper, lower = state.material, state.upper, state.lower
    n, columns = state.strains.shape[1:3]
    plain, work = scratch(n, columns), scratch(n, columns)
    residual, half, Z = scratch(n, n), scratch(n, n), scratch(n, n)
    dual_max, dual_sum, trace_max, trace_sum = 0.0, 0.0, 0.0, 0.0
    for chunk in range(start, stop):
        G, H, lam = block(material.G, chunk), block(material.H, chunk), block(material.lam, chunk)
        strains, t = block(state.strains, chunk), block(state.t, chunk)
        gather_strains(plain, elements, chunk, u)
        multiply(strains, transposed(G), plain)
        scale_columns(transposed(work), transposed(strains), lam)
        scatter_scaled(force, elements, chunk, G, work)

        multiply_symmetric(t, transposed(G), G)
        trace = weighted_trace(lam, t)
        above = block(state.most, chunk)[0, 0] - trace - _unscaled(upper.G, upper.lam, chunk)
        below = trace - block(state.least, chunk)[0, 0] - _unscaled(lower.G, lower.lam, chunk)
        block(state.trace, chunk)[0, 0] = trace
        block(state.upper_residual, chunk)[0, 0] = above
        block(state.lower_residual, chunk)[0, 0] = below

        delta = prices[0] * block(elements.volumes, chunk)[0, 0]
        delta += _unscaled(upper.H, upper.lam, chunk) - _unscaled(lower.H, lower.lam, chunk)
        # Formed before scaling: the other way round, rounding would leave ε/μ in it.
        weigh_cases(work, plain, prices[1:])
        multiply_symmetric(residual, work, transposed(plain))
        scale_columns(half, H, lam)
        multiply_symmetric(Z, half, transposed(H))
        for i in range(n):
            for j in range(n):
                residual[i, j] = (delta if i == j else 0.0) - residual[i, j] - Z[i, j]
        congruence(block(state.dual_residual, chunk), transposed(G), residual)

        squared, live = inner(residual, residual), len(elements.dofs) - chunk * LANES
        dual_max = lane_max(squared, dual_max)
        dual_sum += lane_sum(squared, live)
        trace_max = lane_max(above * above, lane_max(below * below, trace_max))
        trace_sum += lane_sum(above * above + below * below, live)
    return dual_max, dual_sum, trace_max, trace_sum


@lane_device
def subtract_symmetric(out: Block, A: Block, B: Block) -> None:
    """out −= ABᵀ + BAᵀ."""
    for i in range(out.rows):
        for j in range(i + 1):
            entry = out[i, j]
            for column in range(A.columns):
                entry -= A[i, column] * B[j, column] + B[i, column] * A[j, column]
            out[i, j] = entry
            out[j, i] = entry


@lane_device
def mix_cases(
    out: Block, A: Block, weights: Floats, A_share: float, B: Block, steps: Floats, B_share: float
) -> None:
    """out = A_share·w_ℓ·A + B_share·Δw_ℓ·B, load case by load case."""
    for case in range(len(weights)):
        first, second = A_share * weights[case], B_share * steps[case]
        for i in range(out.rows):
            for g in range(out.columns // len(weights)):
                column = g * len(weights) + case
                out[i, column] = first * A[i, column] + second * B[i, column]


@lane_kernel
def add_curvature(
    start: int,
    stop: int,
    elements: Elements,
    state: ElementState,
    prices: Floats,
    price_steps: Floats,
    du: Floats,
    force: Floats,
) -> None:
    """The second-order terms of a step: G_i(Δu) and Δw·∇G_i·Δu in (32), A(ΔX)Δu in `force`."""
    n, columns = state.strains.shape[1:3]
    changes, work = scratch(n, columns), scratch(n, columns)
    for chunk in range(start, stop):
        G, strains = block(state.material.G, chunk), block(state.strains, chunk)
        scaled_strains(changes, elements, chunk, G, du)
        mix_cases(work, changes, prices[1:], 0.5, strains, price_steps[1:], 1.0)
        subtract_symmetric(block(state.dual_residual, chunk), changes, work)
        multiply(work, block(state.material.dX, chunk), changes)
        scatter_scaled(force, elements, chunk, G, work)
