"""The variable-thickness sheet: E_i = x_i·E₀, with a density x_i of at most 1.

Its block is the number tr E_i. With RRᵀ = E₀/tr E₀, that number acts on the strains RᵀB, and
their energy takes the place of the free material's λ_max in the lower bound.
"""

from fmo.analysis.structure import base_root, scalar_strains
from fmo.arrays import Floats
from fmo.elements.mandel import traces
from fmo.materials.material import Material
from fmo.problem.problem import Problem


class IsotropicMaterial(Material):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, order=1)
        self.root = base_root(problem)

    def strain_operator(self, B: Floats) -> Floats:
        return scalar_strains(self.root, B)

    def blocks(self, E: Floats) -> Floats:
        return traces(E)[:, None, None]

    def _tensors(self, X: Floats) -> Floats:
        return X / self.problem.max_trace * self.problem.base_tensor
