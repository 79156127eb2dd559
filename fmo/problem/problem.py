"""A problem on a mesh: all that the optimiser knows of a structure, in the user's units."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from fmo.arrays import Booleans, Floats, Integers
from fmo.elements.base_material import BaseMaterial
from fmo.elements.strain import SolidStrains, Strains, gradients_of
from fmo.mesh.geometry import Geometry
from fmo.mesh.mass import mass_matrices
from fmo.mesh.mirror import Orbits, orbits
from fmo.mesh.thickening import thickened
from fmo.problem.definition import AttachedMass, LoadCase, Support
from fmo.problem.dof_map import DofMap
from fmo.problem.envelope import Envelope
from fmo.problem.groups import ElementGroup, MaterialSet, merged
from fmo.problem.inertia import at_points, mass_times
from fmo.problem.limits import COMPLIANCE, WEIGHT, Limit, paper_limits
from fmo.problem.links.record import Links
from fmo.problem.manufacture import Manufacture
from fmo.problem.origin import Origin

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_Value = TypeVar("_Value")


@dataclass(frozen=True, eq=False)
class FixedStiffness:
    """What is not designed: K₀."""

    solid: Booleans | None = None  # (m,): where E_i is held at E₀. These count in the weight


@dataclass(frozen=True, eq=False)
class FixedMass:
    """What is attached to the structure: M₀. It does not count in the weight."""

    matrix: "csr_array"  # (n, n)
    total: float
    statements: tuple[AttachedMass, ...] = ()


@dataclass(frozen=True, eq=False)
class Cases:
    """The load cases on this mesh, and the statements from which any other mesh can have them."""

    forces: Floats  # (L, n), with the inertia of M₀ but not that of the elements
    weights: Floats  # (L,), positive, with sum 1
    # Each is empty if it was given at the nodes alone, by a deck or as arrays.
    statements: tuple[LoadCase, ...] = ()
    supports: tuple[Support, ...] = ()
    names: tuple[str, ...] = ()  # empty if none has one
    accelerations: Floats | None = None  # (L, d, d + 1), as in `LoadCase`


class _Alias(Generic[_Value]):
    """A part's attribute, under the name that it has in a discrete problem's file."""

    def __init__(self, path: str) -> None:
        self._find = attrgetter(path)

    def __get__(self, problem: "Problem", owner: type) -> _Value:
        return self._find(problem)


@dataclass(frozen=True, eq=False, init=False)
class Problem:
    """Minimise the goal within the limits, where (K₀ + A(E))q = f in each case.

    Elements are numbered through the groups in turn. The constructor, and so `replace`, also takes
    the keys of `flat`, which then override the parts.
    """

    name: str
    groups: tuple[ElementGroup, ...]
    dof_map: DofMap  # of the elements
    fixed_stiffness: FixedStiffness
    cases: Cases
    goal: str  # the name of a response
    limits: tuple[Limit, ...]
    geometry: Geometry | None
    fixed_mass: FixedMass | None
    manufacture: Manufacture
    units: str | None  # a key of UNIT_SYSTEMS
    envelope: Envelope | None  # None if the mesh is all that is known of the domain
    links: Links | None  # None if supports along the axes, alike in all cases, are all there is
    origin: Origin | None

    strains = _Alias[Strains]("_merged.B")  # B, which may not have been written out
    volumes = _Alias[Floats]("_merged.volumes")
    material_model = _Alias[str]("_merged.material.model")
    min_trace = _Alias[float]("_merged.material.min_trace")
    max_trace = _Alias[float]("_merged.material.max_trace")
    base_material = _Alias[BaseMaterial | None]("_merged.material.base")
    mass_density = _Alias[float | None]("_merged.material.mass_density")
    dofs = _Alias[Integers]("dof_map.table")
    free_dofs = _Alias[int]("dof_map.size")
    solid = _Alias[Booleans | None]("fixed_stiffness.solid")
    loads = _Alias[Floats]("cases.forces")
    weights = _Alias[Floats]("cases.weights")

    def __init__(self, **given: Any) -> None:
        parts = {part.name: given.pop(part.name) for part in fields(self) if part.name in given}
        absent = dict.fromkeys(("geometry", "fixed_mass", "units", "envelope", "links", "origin"))
        vars(self).update(absent | {"goal": COMPLIANCE, "manufacture": Manufacture()} | parts)
        if given and "groups" in parts:
            changed = _parts(mass_density=self.mass_density, **{**self.flat(), **given})
            changed["limits"] += self.stated_limits
            if not given.keys() & {"loads", "weights", "dofs"}:
                del changed["cases"]  # its statements still hold
            elif len(changed["cases"].forces) == self.load_cases:
                kept = {"names": self.cases.names, "accelerations": self.cases.accelerations}
                changed["cases"] = replace(changed["cases"], **kept)
            if "solid" in given:
                changed["envelope"] = None  # its regions no longer hold
            vars(self).update(changed)
            del vars(self)["_merged"]
        elif given:
            vars(self).update(_parts(**given))

    def flat(self) -> dict[str, Any]:
        """The arrays and numbers that a discrete problem's file holds, besides the mesh."""
        names = (
            *("dofs", "loads", "weights", "volumes", "max_weight", "min_trace", "max_trace"),
            *("max_compliance", "base_material", "material_model", "solid"),
        )
        return {"B": self.strains} | {name: getattr(self, name) for name in names}

    @property
    def B(self) -> Floats:
        strains = self.strains
        return strains.whole if isinstance(strains, SolidStrains) else strains

    @cached_property
    def gradients(self) -> Floats | None:
        """(m, n_G, 3, nodes), scaled as B is, if the elements are plain solids that differ."""
        return gradients_of(self.strains)

    def changed(self, **flat: Any) -> "Problem":
        """A copy with other values for some keys of `flat`."""
        return replace(self, **flat)

    def allowed(self, response: str) -> float | None:
        """The paper's limit on this response."""
        own = (limit for limit in self.limits if limit.response == response and limit.cases is None)
        return next((limit.allowed for limit in own), None)

    @property
    def stated_limits(self) -> tuple[Limit, ...]:
        """Those of the problem file's `limits`."""
        return tuple(limit for limit in self.limits if limit.cases is not None)

    @property
    def extensions(self) -> list[str]:
        """What this problem has and the paper's have not, in words."""
        found = {
            "limits": self.stated_limits,
            "self-weight": self.cases.accelerations is not None,
            "a mirror plane": self.manufacture.mirror,
            self.links.elastic if self.links else "": self.links and self.links.springs is not None,
        }
        return [name for name, present in found.items() if present]

    @property
    def has_supports_by_case(self) -> bool:
        return self.links is not None and len(self.links.maps) > 1

    @property
    def moved_cases(self) -> Booleans:
        """(L,): those with a prescribed motion."""
        motions = self.links.motions if self.links else None
        return np.zeros(self.load_cases, bool) if motions is None else np.any(motions, axis=1)

    @property
    def anchored(self) -> Booleans:
        """(n,): the unknowns that a load or a link acts on, which every part must have."""
        anchored = np.append(self.loads.any(axis=0), False)
        if self.links and self.geometry:
            anchored[:-1] |= self.links.joining(self.geometry.node_dofs)
            turned = anchored[self.links.rotations(len(self.geometry.nodes))].any(axis=1)
            anchored[self.geometry.node_dofs[turned]] = True
        return anchored[:-1]

    def reduce(self, forces: Floats, cases: Sequence[int] | None = None) -> Floats:
        """What links and supports leave of nodal forces (n + 1, columns), in place."""
        return self.links.reduce(forces, cases) if self.links else forces

    def stiffness_scales(self) -> Floats:
        """(n,): the diagonal of BᵀB, by which a residual is judged."""
        if self.gradients is None:
            squares = np.einsum("igna,igna->ia", self.B, self.B)
        else:  # a derivative is one normal strain, and √½ of two shears
            along = np.einsum("igja,igja->iaj", self.gradients, self.gradients)
            squares = (along @ (1 + np.eye(3)) / 2).reshape(self.elements, -1)
        diagonal = self.dof_map.scatter(squares[None])[0]
        return self.links.scales(diagonal, self.max_trace) if self.links else diagonal

    def case_label(self, case: int) -> str:
        name = self.cases.names[case] if self.cases.names else ""
        return f"load case '{name}'" if name else f"load case {case + 1}"

    def loads_on(self, density: Floats) -> Floats:
        """(L, n): the loads, with the inertia of elements that have these shares of max_trace."""
        if (accelerations := self.cases.accelerations) is None:
            return self.loads
        assert self.geometry is not None and self.mass_density is not None
        fields = np.hstack([at_points(each, self.geometry.nodes) for each in accelerations])
        forces = mass_times(self.geometry, self.mass_matrices, density * self.mass_density, fields)
        by_case = forces.reshape(len(forces), self.load_cases, -1).swapaxes(0, 1)
        return self.loads + DofMap(self.geometry.node_dofs, self.free_dofs).scatter(by_case)

    def weighed(self, density: Floats) -> "Problem":
        """This problem with the inertia of one design among its fixed loads."""
        return replace(
            self, cases=replace(self.cases, forces=self.loads_on(density), accelerations=None)
        )

    @cached_property
    def mass_matrices(self) -> Floats:
        """(m or 1, nodes, nodes) at unit density, for each direction alike. It needs a mesh."""
        assert self.geometry is not None
        return mass_matrices(self.geometry, congruent=len(self.strains) == 1)

    @property
    def translations(self) -> Integers:
        """The first columns of `dofs`, on which `mass_matrices` act."""
        assert self.geometry is not None
        return self.dofs[:, : self.geometry.dimension * self.geometry.element_nodes.shape[1]]

    @cached_property
    def cell_volumes(self) -> Floats:
        """(m,). Where densities differ, `volumes` are these times the share of the base's."""
        sections = self.geometry and self.geometry.sections
        return self.volumes / sections.relative_densities if sections else self.volumes

    @cached_property
    def thickened(self) -> tuple[Geometry, Integers | slice]:
        """The mesh with shells as solid cells, and the node for which each of its own stands."""
        assert self.geometry is not None
        has_shells = self.geometry.shells is not None
        return thickened(self.geometry) if has_shells else (self.geometry, slice(None))

    @cached_property
    def orbits(self) -> Orbits | None:
        """The elements that the mirror planes tie to each other."""
        planes = self.manufacture.mirror
        return orbits(self.geometry, planes) if planes and self.geometry else None

    @property
    def full_mass(self) -> float | None:
        """With every element at `max_trace`."""
        return self.mass_density and self.mass_density * float(self.volumes.sum())

    @cached_property
    def _merged(self) -> ElementGroup:
        return merged(self.groups)

    @property
    def max_weight(self) -> float:
        allowed = self.allowed(WEIGHT)
        return self.full_weight if allowed is None else allowed

    @property
    def max_compliance(self) -> float | None:
        return self.allowed(COMPLIANCE)

    @property
    def elements(self) -> int:
        return len(self.dofs)

    @property
    def load_cases(self) -> int:
        return len(self.loads)

    @property
    def tensor_size(self) -> int:
        """N: 3 for plane problems, 6 for solids."""
        return self.strains.shape[2]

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
            return np.broadcast_to(float(self.min_trace), self.elements)
        return np.where(self.solid, self.max_trace, self.min_trace).astype(float)

    @property
    def full_weight(self) -> float:
        """The weight with every element at `max_trace`."""
        return self.max_trace * float(self.volumes.sum())


def _parts(
    *,
    B: Strains,
    dofs: Integers,
    loads: Floats,
    weights: Floats,
    volumes: Floats,
    max_weight: float,
    min_trace: float,
    max_trace: float,
    max_compliance: float | None = None,
    base_material: BaseMaterial | None = None,
    material_model: str = "free",
    solid: Booleans | None = None,
    mass_density: float | None = None,
) -> dict[str, Any]:
    material = MaterialSet(material_model, min_trace, max_trace, base_material, mass_density)
    return {
        "groups": (ElementGroup(B, volumes, material),),
        "dof_map": DofMap(dofs, loads.shape[1]),
        "fixed_stiffness": FixedStiffness(solid),
        "cases": Cases(loads, weights),
        "limits": paper_limits(max_weight, max_compliance),
    }
