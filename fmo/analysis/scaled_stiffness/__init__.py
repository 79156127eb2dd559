"""K(M) = Σ_i M_i Σ_g B_igᵀ D B_ig: elasticity with one tensor D, and one number M_i an element."""
