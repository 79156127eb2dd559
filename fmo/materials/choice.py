"""The materials by name."""

from collections.abc import Callable

from fmo.materials.free import FreeMaterial
from fmo.materials.isotropic import IsotropicMaterial
from fmo.materials.material import Material
from fmo.problem.problem import Problem

MATERIALS: dict[str, Callable[[Problem], Material]] = {
    "free": FreeMaterial,
    "isotropic": IsotropicMaterial,
}


def material_of(problem: Problem) -> Material:
    return MATERIALS[problem.material_model](problem)
