"""Plain NumPy statements of the mathematics, written from the paper and not from the solver."""

from dataclasses import replace

import numpy as np

import fmo
from fmo.elements.base_material import BaseMaterial

VARIANTS = ["free", "free with solids", "isotropic", "isotropic with solids"]


def random_discrete(rng, m=5, cases=2, size=3, k=6, n=9, variant="free"):
    """A small problem with no geometric meaning, unequal volumes and some fixed unknowns."""
    dofs = np.array([rng.permutation(np.arange(-1, n))[:k] for _ in range(m)])
    dofs[0], dofs[1] = np.arange(k), np.arange(n - k, n)
    volumes = rng.uniform(0.5, 2, m)
    problem = fmo.problem_from_arrays(
        B=rng.normal(size=(m, 3, size, k)),
        dofs=dofs,
        loads=rng.normal(size=(cases, n)),
        weights=rng.uniform(0.5, 2, cases),
        volumes=volumes,
        max_weight=0.8 * volumes.sum(),
        min_trace=0.1,
        max_trace=2.0,
        max_compliance=3.0,
    )
    if variant == "free":
        return problem
    return replace(
        problem,
        base_material=BaseMaterial(2.0 / np.trace(hooke(1.0, 0.3, size)), 0.3),
        material_model=variant.split()[0],
        solid=np.arange(m) % 7 == 1 if "solids" in variant else None,
        max_weight=1.3 * volumes.sum(),
    )


def hooke(young, poisson, size):
    """The inverse of ε = ((1 + ν)σ − ν tr σ·I)/Y, in plane stress or in a solid."""
    identity = np.arange(size) < (2 if size == 3 else 3)
    return young * np.linalg.inv((1 + poisson) * np.eye(size) - poisson * np.outer(*[identity] * 2))


class DesignSpace:
    """The variables: a matrix X for each element that is not solid, with tr X = tr E."""

    def __init__(self, problem):
        self.designed = np.ones(problem.elements, bool) if problem.solid is None else ~problem.solid
        self.count, size = int(self.designed.sum()), problem.tensor_size
        self.isotropic = problem.material_model == "isotropic"
        self.order = 1 if self.isotropic else size
        base = problem.base_material
        self._base = hooke(base.youngs_modulus, base.poisson_ratio, size) if base else np.eye(size)

    def tensors(self, X):
        E = np.tile(self._base.astype(X.dtype), (len(self.designed), 1, 1))
        E[self.designed] = X * self._base / np.trace(self._base) if self.isotropic else X
        return E

    def gradients(self, G):
        """Of Σ ⟨G_i, E_i⟩, by X."""
        if self.isotropic:
            G = (G * self._base).sum(axis=(1, 2), keepdims=True) / np.trace(self._base)
        return G[self.designed]


def global_strains(problem):
    """B as (m, n_G, N, n)."""
    selection = (problem.dofs[:, :, None] == np.arange(problem.free_dofs)).astype(float)
    return problem.B @ selection[:, None]


def stiffness(B, E):
    return np.einsum("igan,iab,igbp->np", B, E, B, optimize=True)


def energy_matrices(B, u, weights):
    strains = np.einsum("igan,ln->igal", B, u)
    return np.einsum("igal,l,igbl->iab", strains, weights, strains)


def compliances(problem, E):
    u = np.linalg.solve(stiffness(global_strains(problem), E), problem.loads.T)
    return np.einsum("ln,nl->l", problem.loads, u)


def random_definite(rng, count, size):
    factors = rng.normal(size=(count, size, size))
    return factors @ factors.swapaxes(1, 2) / size + 0.2 * np.eye(size)


def power(matrices, exponent):
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * values[..., None, :] ** exponent) @ vectors.swapaxes(-1, -2)


def scaling_matrix(direction, X, Z):
    """P of Section 3, with the two HKM directions named as in Table 1."""
    if direction == "nt":
        root = power(X, 0.5)
        return power(root @ power(root @ Z @ root, -0.5) @ root, -0.5)
    return {"aho": power(X, 0), "hkm": power(Z, 0.5), "dual-hkm": power(X, -0.5)}[direction]


def symmetrised(P, Q):
    """H_P(Q)."""
    similar = P @ Q @ np.linalg.inv(P)
    return (similar + similar.swapaxes(-1, -2)) / 2


def lower(matrices):
    return matrices[(..., *np.tril_indices(matrices.shape[-1]))]


def newton_step(conditions, point, symmetric):
    """Newton's step for `conditions(**point) = 0`, with an exact Jacobian by complex steps.

    The variables named in `symmetric` are (stacks of) symmetric matrices.
    """
    moves = []
    for name, value in point.items():
        for index in np.ndindex(value.shape):
            move = np.zeros(value.shape)
            move[index] = 1
            if name in symmetric:
                if index[-2] < index[-1]:
                    continue
                move = np.maximum(move, move.swapaxes(-1, -2))
            moves.append((name, move))

    def flat(values):
        return np.concatenate([np.ravel(part) for part in conditions(**values)])

    columns = [flat({**point, name: point[name] + 1e-30j * move}).imag for name, move in moves]
    amounts = np.linalg.solve(np.array(columns).T / 1e-30, -flat(point))
    step = {name: np.zeros(value.shape) for name, value in point.items()}
    for (name, move), amount in zip(moves, amounts, strict=True):
        step[name] += amount * move
    return step
