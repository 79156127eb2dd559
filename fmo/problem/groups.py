"""Element groups: cells of one family and section, and the set of tensors that each may take."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fmo.arrays import Floats
from fmo.elements.base_material import BaseMaterial
from fmo.elements.strain import Strains
from fmo.errors import InputError


@dataclass(frozen=True)
class MaterialSet:
    """The tensors of one model with min_trace ≤ tr E ≤ max_trace."""

    model: str  # "free", or "isotropic": E = x·E₀, so x = tr E / max_trace
    min_trace: float
    max_trace: float
    base: BaseMaterial | None = None  # E₀. With it, max_trace is tr E₀
    mass_density: float | None = None  # at max_trace, and in proportion to the trace below it


@dataclass(frozen=True, eq=False)
class ElementGroup:
    """An element's stiffness is Σ_g B_gᵀ E B_g, as in (2). B and volumes include the section."""

    B: Strains  # (m, n_G, N, k), or (1, n_G, N, k) when all elements are congruent
    volumes: Floats  # (m,)
    material: MaterialSet


def merged(groups: Sequence[ElementGroup]) -> ElementGroup:
    """The one table that the kernels take, with zeros for the points and nodes that some lack."""
    first, *others = groups
    if not others:
        return first
    if any(group.material != first.material for group in others):
        raise InputError("element groups of different materials are not supported")
    volumes, start = np.concatenate([group.volumes for group in groups]), 0
    B = np.zeros((len(volumes), *np.max([group.B.shape[1:] for group in groups], axis=0)))
    for group in groups:
        stop, (_, points, size, dofs) = start + len(group.volumes), group.B.shape
        B[start:stop, :points, :size, :dofs], start = group.B, stop
    return ElementGroup(B, volumes, first.material)
