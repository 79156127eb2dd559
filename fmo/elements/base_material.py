"""The real material of which a part is made."""

from dataclasses import dataclass

import numpy as np

from fmo.arrays import Floats


@dataclass(frozen=True)
class BaseMaterial:
    """Isotropic and linearly elastic. Plane problems are in plane stress."""

    youngs_modulus: float
    poisson_ratio: float

    def tensor(self, size: int) -> Floats:
        """E₀ = 2μI + λ·11ᵀ in Mandel notation, of order 3 (plane) or 6 (solid)."""
        young, poisson = self.youngs_modulus, self.poisson_ratio
        dimension = 2 if size == 3 else 3
        lame = young * poisson / ((1 + poisson) * (1 - (dimension - 1) * poisson))
        tensor = young / (1 + poisson) * np.eye(size)
        tensor[:dimension, :dimension] += lame
        return tensor
