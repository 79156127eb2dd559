"""The linear solvers of K(M)u = f, where K(M) = Σ_i Σ_g B_igᵀ M_i D B_ig with one tensor D."""
