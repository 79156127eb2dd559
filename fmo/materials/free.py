"""The free material of the paper: any positive semidefinite tensor. Its block is E_i itself."""

from fmo.arrays import Floats
from fmo.materials.material import Material
from fmo.problem.problem import Problem


class FreeMaterial(Material):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, order=problem.tensor_size)

    def strain_operator(self, B: Floats) -> Floats:
        return B

    def blocks(self, E: Floats) -> Floats:
        return E

    def _tensors(self, X: Floats) -> Floats:
        return X
