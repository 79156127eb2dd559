"""The stiffness of a trilinear box whose material is scaled by a function M(ξ), ξ in [−1, 1]³.

The integrand of the stiffness is a polynomial of degree 2 in each coordinate, so the matrix depends
on M only through its 27 moments mean(M·ξ₀ᵃξ₁ᵇξ₂ᶜ), numbered 9a + 3b + c. A box made of smaller
ones takes its moments from theirs, and then has exactly their Galerkin matrix PᵀKP.

Corner (p, q, r) in {0, 1}³ has the number 4p + 2q + r, and its unknowns are 3·corner + axis.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property, reduce
from itertools import product
from math import comb

import numpy as np
from scipy.linalg import eigh

from fmo.arrays import Floats, Integers

Ratios = tuple[int, ...]  # along each axis, the cells that a coarse cell holds: 1 or 2

CORNERS = np.array(list(product((0, 1), repeat=3)))
UNIFORM = reduce(np.kron, [np.array([1, 0, 1 / 3])] * 3)  # the moments of M = 1

_SHAPES = np.array([[0.5, -0.5], [0.5, 0.5]])  # (1 ∓ ξ)/2, by powers of ξ
_SLOPES = np.array([[-0.5, 0.0], [0.5, 0.0]])


@dataclass(frozen=True, eq=False)
class Box:
    """Its material is orthotropic along its edges."""

    sides: Floats  # (3,)
    normal: Floats  # (3, 3): normal stresses for normal strains
    shear: Floats  # (3,): the shear modulus in the plane normal to each axis

    def coarsened(self, ratios: Ratios) -> "Box":
        return replace(self, sides=self.sides * ratios)

    @cached_property
    def moment_matrices(self) -> Floats:
        """(27, 24, 24): the stiffness is their sum, weighted by the moments."""
        matrices = np.zeros((27, 8, 3, 8, 3))
        for i, j in product(range(3), repeat=2):
            products = self._gradient_products(i, j)
            matrices[:, :, i, :, j] += self.normal[i, j] * products
            if i != j:
                modulus = self.shear[3 - i - j]
                matrices[:, :, i, :, i] += modulus * self._gradient_products(j, j)
                matrices[:, :, j, :, i] += modulus * products
        return matrices.reshape(27, 24, 24)

    @cached_property
    def matrix(self) -> Floats:
        """(24, 24), for M = 1."""
        return np.tensordot(UNIFORM, self.moment_matrices, 1)

    @cached_property
    def mode_matrix(self) -> Floats:
        """(8, 3, 8, 3): K̂ in K = HᵀK̂H, where H takes sums and differences along each axis."""
        return _in_modes(self.matrix).reshape(8, 3, 8, 3)

    @cached_property
    def moduli(self) -> Floats:
        """(5, 3): `normal` between modes, then the factors of each shear's two derivatives."""
        slopes = np.sqrt(self.sides.prod()) / (4 * self.sides)
        shears = np.sqrt(self.shear) * slopes[[[2, 2, 1], [1, 0, 0]]]
        return np.vstack([self.normal * np.outer(slopes, slopes), shears])

    def eigenvalue_range(self, partners: Integers | None) -> tuple[float, float]:
        """The largest eigenvalue of D⁻¹K on an endless uniform grid, and on a single cell.

        D is the diagonal, with any entries between `partners`. The second bounds the eigenvalue
        for any M that is constant in each cell.
        """
        kept = np.eye(24) if partners is None else np.eye(24) + np.eye(24)[partners]
        D = self.matrix * kept
        alone = eigh(self.matrix, D, eigvals_only=True)[-1]
        return (np.diag(_in_modes(self.matrix)) / np.diag(_in_modes(D))).max(), alone

    def _gradient_products(self, first: int, second: int) -> Floats:
        """(27, 8, 8): the volume times ∂N_a/∂x_first · ∂N_b/∂x_second, by powers of ξ."""
        scale = 4 * self.sides.prod() / (self.sides[first] * self.sides[second])
        return scale * _reference_products(first, second)


@cache
def _reference_products(first: int, second: int) -> Floats:
    factors = []
    for axis in range(3):
        left, right = (_SLOPES if axis == along else _SHAPES for along in (first, second))
        factors.append(np.array([[np.convolve(a, b) for b in right] for a in left]))
    return reduce(np.kron, factors).transpose(2, 0, 1)


def _in_modes(matrix: Floats) -> Floats:
    transform = np.kron(reduce(np.kron, [2 * _SHAPES.T] * 3), np.eye(3))
    return np.asarray(transform @ matrix @ transform.T / 64)


def moment_shares(ratios: Ratios) -> Floats:
    """(children, 27, 27): a child's moments, times its matrix, are its share of the parent's."""
    halves = np.zeros((2, 3, 3))
    for (child, centre), power in product(enumerate((-1, 1)), range(3)):
        for own in range(power + 1):  # the parent's ξ is (ξ + centre)/2
            halves[child, own, power] = (
                comb(power, own) * centre ** (power - own) / 2 ** (power + 1)
            )
    return _kronecker(*(halves if ratio == 2 else np.eye(3)[None] for ratio in ratios))


def interpolations(ratios: Ratios) -> Floats:
    """(children, 24, 24): a child's unknowns from its parent's."""
    halves = np.array([[[1, 0], [0.5, 0.5]], [[0.5, 0.5], [0, 1]]])
    axes = [halves if ratio == 2 else np.eye(2)[None] for ratio in ratios]
    return _kronecker(*axes, np.eye(3)[None])


def _kronecker(*factors: Floats) -> Floats:
    first, *others = factors
    return np.kron(first, _kronecker(*others)).astype(float) if others else first
