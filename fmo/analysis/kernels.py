"""Element passes of linear elasticity, for a batch X of one stiffness matrix an element."""

from fmo.analysis.elements import (
    Elements,
    gather_strains,
    scatter_stresses,
    store_blocks,
    strain_operator,
    weigh_cases,
)
from fmo.arrays import Floats
from fmo.linalg.simd.lanes import block, reshaped, scratch, transposed
from fmo.linalg.simd.small import inner, largest_eigenvalue, multiply, multiply_symmetric
from fmo.runtime.compiled import lane_kernel


@lane_kernel
def stiffness_matrices(
    start: int, stop: int, elements: Elements, X: Floats, width: int, blocks: Floats
) -> None:
    """A_i ⊗ I with A_i = Σ_g B_igᵀ X_i B_ig of (2) and I of order `width`, packed."""
    n, (_, rows, k, _) = X.shape[1], elements.B.shape
    XB, A, columns = scratch(rows, k), scratch(k, k), elements.gauss_points * k
    no_columns = scratch(k * width, 0)
    for chunk in range(start, stop):
        B = strain_operator(elements, chunk)
        multiply(reshaped(XB, n, columns), block(X, chunk), reshaped(B, n, columns))
        multiply_symmetric(A, transposed(B), XB)
        store_blocks(blocks, chunk, A, no_columns)


@lane_kernel
def internal_force(
    start: int, stop: int, elements: Elements, X: Floats, u: Floats, force: Floats
) -> None:
    """force += A(X)u."""
    n, columns = X.shape[1], elements.gauss_points * u.shape[1]
    strains, stresses = scratch(n, columns), scratch(n, columns)
    for chunk in range(start, stop):
        gather_strains(strains, elements, chunk, u)
        multiply(stresses, block(X, chunk), strains)
        scatter_stresses(force, elements, chunk, stresses)


@lane_kernel
def energies(
    start: int, stop: int, elements: Elements, u: Floats, weights: Floats, X: Floats, out: Floats
) -> None:
    """⟨G_i, X_i⟩, or λ_max(G_i) if X is empty, for G_i(u) = Σ_ℓ Σ_g w_ℓ (B_ig u_ℓ)(B_ig u_ℓ)ᵀ."""
    n, columns = elements.B.shape[1] // elements.gauss_points, elements.gauss_points * len(weights)
    strains, weighted, energy = scratch(n, columns), scratch(n, columns), scratch(n, n)
    for chunk in range(start, stop):
        gather_strains(strains, elements, chunk, u)
        weigh_cases(weighted, strains, weights)
        multiply_symmetric(energy, weighted, transposed(strains))
        value = inner(energy, block(X, chunk)) if len(X) else largest_eigenvalue(energy)
        block(out, chunk)[0, 0] = value
