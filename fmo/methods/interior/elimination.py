"""The element part of the Newton system: eliminating ΔX, ΔZ, Δr and Δβ as in (36) to (42).

In the scaled space an element has X̃ = Z̃ = Λ, strains ε̃ = GᵀBu, and t = GᵀG, so that the change of
its trace is τ = ⟨t, ΔX̃⟩. With residuals R and targets T, its linearised equations are

    (a)  ΔZ̃ = R − ΔG̃ + δt,   δ = vΔα + Δβ̄ − Δβ̲,   ΔG̃ = Σ w(ε̃Δε̃ᵀ + Δε̃ε̃ᵀ) + Δw ε̃ε̃ᵀ
    (b)  ΔX̃ + KΔZ̃ = T
    (c)  Δr̄ = R̄ − τ,          Δr̲ = R̲ + τ
    (d)  s̄Δr̄ + Δβ̄/s̄ = T̄,     s̲Δr̲ + Δβ̲/s̲ = T̲,     s = √(β/r).

Let ΔX̃₀ and τ₀ be what (a) and (b) give for δ = 0. Then ΔX̃ = ΔX̃₀ − δKt, and so

    τ = τ₀ − κδ     with the `softness` κ = ⟨t, Kt⟩.

From (c) and (d), with δ₀ = vΔα + s̄(T̄ − s̄R̄) − s̲(T̲ − s̲R̲),

    δ = δ₀ + cτ     with the bounds' `resistance` c = s̄² + s̲².

These two give δ = (δ₀ + cτ₀)/(1 + cκ) and τ = (τ₀ − κδ₀)/(1 + cκ), and the rest follows.
Eliminating δ instead would form the paper's D⁻¹, whose rank-one part cancels as c ~ 1/μ grows.
"""

import math

from fmo.analysis.elements import Elements, store_blocks, strain_operator
from fmo.analysis.gather import scatter
from fmo.arrays import Floats
from fmo.ipm.directions import couple, symmetric_coupling
from fmo.ipm.scaling import ScaledBlocks
from fmo.linalg.simd.lanes import LANES, Block, Lanes, block, reshaped, scratch, sqrt, transposed
from fmo.linalg.simd.small import (
    combine,
    inner,
    lane_sum,
    multiply,
    multiply_symmetric,
    scale_columns,
)
from fmo.methods.interior.residuals import (
    ElementState,
    mix_cases,
    scaled_strains,
    scatter_scaled,
    subtract_symmetric,
)
from fmo.runtime.compiled import lane_device, lane_kernel


@lane_device
def _inverse_scale(bound: ScaledBlocks, chunk: int) -> Lanes:
    """√(β/r), which takes Δr to the scaled space and Δβ out of it."""
    root = block(bound.H, chunk)[0, 0]
    return root * root


@lane_kernel
def assemble(
    start: int,
    stop: int,
    elements: Elements,
    state: ElementState,
    root_weights: Floats,
    blocks: Floats,
    border: Floats,
) -> float:
    """The blocks A_i ⊗ I + 2FD⁻¹Fᵀ of (42), for the unknowns √w_ℓ·Δu_ℓ.

    They are the matrix of `respond`'s linear map, where F is the map ΔX̃ ↦ A_i(ΔX)u and
    D⁻¹ = K − c/(1 + cκ)·(Kt)(Kt)ᵀ. Adds the column √2·FD⁻¹𝒯₂* of (40) to `border`, and returns
    𝒯₂D⁻¹𝒯₂*, where 𝒯₂ΔX = Σ vτ.
    """
    n, cases, (_, rows, k, _) = state.t.shape[1], len(root_weights), elements.B.shape
    wide, entries = elements.gauss_points * k, n * (n + 1) // 2
    GB, LGB, A = scratch(n, wide), scratch(n, wide), scratch(k, k)
    kappa, t, F, Ft = (
        scratch(n, n),
        scratch(entries, 1),
        scratch(k * cases, entries),
        scratch(k * cases, 1),
    )
    corner = 0.0
    for chunk in range(start, stop):
        B = reshaped(strain_operator(elements, chunk), n, wide)
        multiply(GB, transposed(block(state.material.G, chunk)), B)
        scale_columns(transposed(LGB), transposed(GB), block(state.material.lam, chunk))
        multiply_symmetric(A, transposed(reshaped(GB, rows, k)), reshaped(LGB, rows, k))

        symmetric_coupling(kappa, state.material, chunk)
        _flatten(F, t, GB, block(state.strains, chunk), block(state.t, chunk), kappa, root_weights)
        above, below = _inverse_scale(state.upper, chunk), _inverse_scale(state.lower, chunk)
        length = inner(t, t)
        damping = 1.0 / (1.0 + (above * above + below * below) * length)
        # FD⁻¹Fᵀ = HHᵀ with H = F − (1 − √damping)/(t·t)·(Ft)tᵀ: semidefinite whatever the rounding.
        shrink = (1.0 - sqrt(damping)) / length
        volume = block(elements.volumes, chunk)[0, 0]
        multiply(Ft, F, t)
        for p in range(F.rows):
            along = shrink * Ft[p, 0]
            for column in range(entries):
                F[p, column] -= along * t[column, 0]
            Ft[p, 0] *= volume * damping
        store_blocks(blocks, chunk, A, F)
        scatter(border, elements.dofs, chunk, reshaped(Ft, k, cases), 0)
        corner += lane_sum(volume * volume * length * damping, len(elements.dofs) - chunk * LANES)
    return corner


@lane_device
def _flatten(
    F: Block, t: Block, GB: Block, strains: Block, GG: Block, kappa: Block, root_weights: Floats
) -> None:
    """√2·F(√w u) and the trace vector, on the lower triangle, in the metric in which K = I."""
    cases = len(root_weights)
    k, gauss_points = F.rows // cases, strains.columns // cases
    column = 0
    for i in range(GG.rows):
        for j in range(i + 1):
            metric = sqrt(kappa[i, j] * (1.0 if i == j else 2.0))
            t[column, 0] = metric * GG[i, j]
            for case in range(cases):
                factor = metric * (math.sqrt(0.5) * root_weights[case])
                for a in range(k):
                    entry = 0.0
                    for g in range(gauss_points):
                        entry += GB[i, g * k + a] * strains[j, g * cases + case]
                        entry += GB[j, g * k + a] * strains[i, g * cases + case]
                    F[a * cases + case, column] = factor * entry
            column += 1


@lane_kernel
def respond(
    start: int,
    stop: int,
    elements: Elements,
    state: ElementState,
    residual_share: float,
    prices: Floats,
    price_steps: Floats,
    du: Floats,
    force: Floats,
) -> float:
    """Store the local steps (36) that follow from Δu and the prices' steps, as derived above.

    Adds A(X)Δu + A(ΔX)u to `force` and returns Σ vτ. A `residual_share` of 0 in place of 1 leaves
    out every R and T, which makes the map linear. An empty `du` stands for a zero step.
    """
    material, upper, lower = state.material, state.upper, state.lower
    n, columns = state.strains.shape[1:3]
    strain_steps, stresses, Kt = scratch(n, columns), scratch(n, columns), scratch(n, n)
    weight_change = 0.0
    for chunk in range(start, stop):
        G, strains, t = block(material.G, chunk), block(state.strains, chunk), block(state.t, chunk)
        dX, dZ = block(material.dX, chunk), block(material.dZ, chunk)
        residual, target = block(state.dual_residual, chunk), block(material.target, chunk)

        # (a) and (b) for δ = 0.
        for i in range(n):
            for j in range(n):
                dZ[i, j] = residual_share * residual[i, j]
        if len(du):
            scaled_strains(strain_steps, elements, chunk, G, du)
            mix_cases(stresses, strain_steps, prices[1:], 1.0, strains, price_steps[1:], 0.5)
            subtract_symmetric(dZ, strains, stresses)
        couple(dX, dZ, material, chunk)
        couple(Kt, t, material, chunk)
        softness, tau_0 = 0.0, 0.0
        for i in range(n):
            for j in range(n):
                dX[i, j] = entry = residual_share * target[i, j] - dX[i, j]
                softness += t[i, j] * Kt[i, j]
                tau_0 += t[i, j] * entry

        # (c) and (d).
        above, below = _inverse_scale(upper, chunk), _inverse_scale(lower, chunk)
        room_above = residual_share * block(state.upper_residual, chunk)[0, 0]
        room_below = residual_share * block(state.lower_residual, chunk)[0, 0]
        aim_above = residual_share * block(upper.target, chunk)[0, 0]
        aim_below = residual_share * block(lower.target, chunk)[0, 0]
        volume = block(elements.volumes, chunk)[0, 0]
        delta_0 = price_steps[0] * volume
        delta_0 += above * (aim_above - above * room_above) - below * (
            aim_below - below * room_below
        )
        resistance = above * above + below * below
        damping = 1.0 / (1.0 + resistance * softness)
        delta = (delta_0 + resistance * tau_0) * damping
        tau = (tau_0 - delta_0 * softness) * damping

        # ΔX̃₀ − δKt cancels, so its trace is then set to τ, which does not.
        lost = tau
        for i in range(n):
            for j in range(n):
                dZ[i, j] += delta * t[i, j]
                dX[i, j] = entry = dX[i, j] - delta * Kt[i, j]
                lost -= t[i, j] * entry
        combine(dX, dX, lost / softness, Kt)
        _store_bound_step(upper, chunk, above * (room_above - tau), aim_above)
        _store_bound_step(lower, chunk, below * (room_below + tau), aim_below)
        weight_change += lane_sum(volume * tau, len(elements.dofs) - chunk * LANES)

        # The stress changes by ΔX̃ε̃ + ΛΔε̃.
        multiply(stresses, dX, strains)
        if len(du):
            lam = block(material.lam, chunk)
            for i in range(n):
                for column in range(columns):
                    stresses[i, column] += lam[i, 0] * strain_steps[i, column]
        scatter_scaled(force, elements, chunk, G, stresses)
    return weight_change


@lane_device
def _store_bound_step(bound: ScaledBlocks, chunk: int, slack_step: Lanes, target: Lanes) -> None:
    block(bound.dX, chunk)[0, 0] = slack_step
    block(bound.dZ, chunk)[0, 0] = target - slack_step
