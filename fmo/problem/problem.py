"""The discrete problem: all that the optimiser knows of a structure."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fmo.arrays import Booleans, Floats, Integers
from fmo.elements.base_material import BaseMaterial


class GroupMembers(NamedTuple):
    """A named part of the mesh file. Both arrays ascend."""

    cells: Integers  # empty for a group of faces, edges or points
    nodes: Integers


@dataclass(frozen=True, eq=False)
class Geometry:
    """Where a discrete problem's elements and unknowns lie.

    Each row of `cells` and of `quadratic_cells` is in VTK's order, and then padded with −1 if
    other cells have more nodes. So the dimension and the count of a row's nodes give its type.
    """

    nodes: Floats  # (nodes, d), along `axes`
    cells: Integers  # (m, corners)
    node_dofs: Integers  # (nodes, d), −1 where fixed
    quadratic_cells: Integers | None = None  # (m, nodes) at order 2: the corners, then the rest
    thickness: float = 1.0  # of a plate; `B`, `volumes` and the loads already include it
    plane: str = "xy"  # the user's axes along which a plate lies: xy, xz or yz
    offset: float = 0.0  # a plate's third coordinate
    element_numbers: Integers | None = None  # (m,) in the mesh file; refined cells share theirs
    groups: Mapping[str, GroupMembers] = field(default_factory=dict)

    @property
    def dimension(self) -> int:
        return self.nodes.shape[1]

    @property
    def order(self) -> int:
        """The degree of the displacements."""
        return 1 if self.quadratic_cells is None else 2

    @property
    def element_nodes(self) -> Integers:
        """(m, k / d): all of each element's nodes, at which `node_dofs` gives `dofs`."""
        return self.cells if self.quadratic_cells is None else self.quadratic_cells

    @property
    def polygons(self) -> Integers:
        """The cells, where one with fewer corners than the rest repeats its first."""
        return np.where(self.cells < 0, self.cells[:, :1], self.cells)

    @property
    def axes(self) -> str:
        """The user's names for the columns of `nodes`."""
        return self.plane if self.dimension == 2 else "xyz"

    def in_space(self, vectors: np.ndarray, third: float = 0) -> np.ndarray:
        """Vectors (..., d) along the user's x, y and z. For positions, `third` is `offset`."""
        spatial = np.full((*vectors.shape[:-1], 3), third, dtype=vectors.dtype)
        spatial[..., ["xyz".index(axis) for axis in self.axes]] = vectors
        return spatial


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """Stiffness A(E) = Σ_i Σ_g B_igᵀ E_i B_ig of (2), with loads and bounds in the user's units."""

    name: str
    B: Floats  # (m, n_G, N, k), or (1, n_G, N, k) when all elements are congruent
    dofs: Integers  # (m, k), −1 where fixed or absent
    loads: Floats  # (L, n)
    weights: Floats  # (L,), positive, with sum 1
    volumes: Floats  # (m,)
    max_weight: float  # V in Σ volumes_i · tr E_i ≤ V
    min_trace: float
    max_trace: float
    max_compliance: float | None = None  # γ of (4); None asks for the default of Section 5
    geometry: Geometry | None = None
    base_material: BaseMaterial | None = None  # E₀. With it, max_trace is tr E₀
    material_model: str = "free"  # or "isotropic": E_i = x_i·E₀, so x_i = tr E_i / max_trace
    solid: Booleans | None = None  # (m,): where E_i is held at E₀. These count in the weight

    @property
    def elements(self) -> int:
        return self.dofs.shape[0]

    @property
    def free_dofs(self) -> int:
        return self.loads.shape[1]

    @property
    def load_cases(self) -> int:
        return self.loads.shape[0]

    @property
    def tensor_size(self) -> int:
        """N: 3 for plane problems, 6 for solids."""
        return self.B.shape[2]

    @property
    def base_tensor(self) -> Floats:
        """E₀ (N, N), in Mandel notation."""
        if self.base_material is None:
            raise ValueError("the problem has no base material")
        return self.base_material.tensor(self.tensor_size)

    @property
    def least_traces(self) -> Floats:
        """(m,): each element's lower bound on tr E."""
        if self.solid is None:
            return np.full(self.elements, float(self.min_trace))
        return np.where(self.solid, self.max_trace, self.min_trace).astype(float)

    @property
    def full_weight(self) -> float:
        """The weight with every element at `max_trace`."""
        return self.max_trace * float(self.volumes.sum())
