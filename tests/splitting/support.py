"""Splitting runs, and a direct solve that shares no code with the package."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import splu

import fmo
from tests.problem.builders import load

EDGE_LOAD = [({"x": 2, "z": 0}, [0, 0, -1])]


def split(problem, **settings):
    return fmo.solve(problem, algorithm="splitting", **settings)


def box(folder, elements, *cases, order=1, **material):
    size = [2, 1, 1][: len(elements)]
    domain = {"size": size, "elements": elements, "order": order}
    return load(folder, domain, [{"x": 0}], *cases, **material)


def direct_compliances(problem, E):
    """By SuperLU, refined with residuals from the strains in extended precision."""
    B = np.broadcast_to(problem.B, (problem.elements, *problem.B.shape[1:]))
    n, dofs = problem.free_dofs, problem.dofs % (problem.free_dofs + 1)
    blocks = np.einsum("igna,ignb->iab", B, E[:, None] @ B)
    rows, columns = np.broadcast_arrays(dofs[:, :, None], dofs[:, None, :])
    matrix = coo_array((blocks.ravel(), (rows.ravel(), columns.ravel())), (n + 1, n + 1))
    # Rounding may leave the assembled matrix of a slender, nearly singular design indefinite.
    matrix = matrix.tocsc()[:n, :n]
    matrix.setdiag(matrix.diagonal() * (1 + 1e-14))
    factor, B, E = splu(matrix), B.astype(np.longdouble), E.astype(np.longdouble)

    def times(u):
        strains = np.einsum("igna,ia->ign", B, np.append(u, 0)[dofs])
        force = np.zeros(n + 1, np.longdouble)
        np.add.at(force, dofs, np.einsum("igna,ign->ia", B, strains @ E))
        return force[:n]

    def compliance(f):
        """By conjugate gradients. 2f·u − uᵀAu is below fᵀA⁻¹f by the energy of u's error."""
        residual, u, search, previous = f.astype(np.longdouble), np.zeros(n, np.longdouble), 0, 1
        for _ in range(500):
            correction = factor.solve(residual.astype(float))
            missing = residual @ correction
            if missing <= 1e-13 * (f @ u):
                break
            search, previous = correction + missing / previous * search, missing
            image = times(search)
            length = (search @ residual) / (search @ image)
            u, residual = u + length * search, residual - length * image
        return float((2 * f - times(u)) @ u)

    return np.array([compliance(f) for f in problem.loads])
