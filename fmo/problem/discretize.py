"""From a mesh and a definition to the discrete problem."""

from dataclasses import dataclass, replace

import numpy as np

from fmo.arrays import Floats
from fmo.elements.base_material import BaseMaterial
from fmo.elements.strain import Strains
from fmo.errors import InputError, named_in_errors
from fmo.mesh.geometry import Geometry
from fmo.mesh.mesh import Mesh
from fmo.mesh.named_groups import group_members
from fmo.mesh.section_strain import section_strain_matrices
from fmo.mesh.strain import strain_matrices
from fmo.mesh.submesh import submesh
from fmo.problem.cases import cases_on, report_pulled_bores, with_masses
from fmo.problem.definition import Definition
from fmo.problem.dof_map import DofMap
from fmo.problem.envelope import Envelope
from fmo.problem.groups import ElementGroup
from fmo.problem.limits import paper_limits
from fmo.problem.links.linking import held
from fmo.problem.links.shells import with_couples
from fmo.problem.nodal import NodalConditions, on_what_is_left
from fmo.problem.placing import with_limits
from fmo.problem.problem import FixedStiffness, Problem
from fmo.problem.regions import filled_cells, require_budget, require_no_faces
from fmo.problem.sections import require_designable, require_isotropic_stress
from fmo.problem.sites import Sites, SteppedSites


@dataclass(frozen=True, eq=False)
class Discretization:
    """The problem, and what became of each part of its definition."""

    problem: Problem
    mesh: Mesh  # without the void cells
    region_cells: list[int]
    carriers: list[list[str]]  # in words, for each load of each case of the problem file


def discretize(
    whole: Mesh, definition: Definition, deck: NodalConditions, envelope: Envelope | None = None
) -> Discretization:
    """`whole` fills the envelope with its void regions. By default it is the envelope's body."""
    if envelope and envelope.is_shape:
        require_no_faces(definition.fills)
    void, solid, region_cells = filled_cells(whole, definition.fills)
    mesh, solid = whole, solid[~void]
    if void.any():
        mesh = submesh(whole, ~void)
        deck = on_what_is_left(deck, whole, mesh, void)
    if not whole.shell_sets:  # which enclose nothing
        envelope = envelope or Envelope.of_mesh(whole, definition)
    # The paper's problems are their grids, cutouts and all.
    is_real = definition.material.tensors.base is not None
    sites = Sites(mesh)
    if envelope and (envelope.is_shape or (envelope.voids and (is_real or void.any()))):
        sites = SteppedSites(mesh, envelope)
    try:
        problem, carriers = stated_on(sites, definition, deck)
        report_pulled_bores(sites, definition)
    except InputError as error:
        if void.any():
            raise InputError(f"{error} (the void regions were removed first)") from None
        raise
    stiffness = FixedStiffness(solid if solid.any() else None)
    problem = _with_mirrored_regions(replace(problem, fixed_stiffness=stiffness, envelope=envelope))
    geometry = problem.geometry
    assert geometry is not None
    with named_in_errors(definition.material.fraction_place):
        require_designable(geometry, definition.material.tensors, problem.solid)
    if definition.limits:
        problem = with_limits(problem, sites, definition.limits)
        with named_in_errors(definition.name):
            require_isotropic_stress(geometry, problem.limits)
    else:
        solid = solid if problem.solid is None else problem.solid
        material = definition.material
        if material.spares_solid:
            share = problem.volumes @ solid / problem.volumes.sum()
            fraction = float(share + (1 - share) * material.volume_fraction)
            material = replace(material, volume_fraction=fraction)
            limits = paper_limits(fraction * problem.full_weight, material.max_compliance)
            problem = replace(problem, limits=limits)
        require_budget(material, problem.volumes, solid)
    return Discretization(problem, mesh, region_cells, carriers)


def stated_on(
    sites: Sites, definition: Definition, deck: NodalConditions
) -> tuple[Problem, list[list[str]]]:
    """The problem without its regions and limits, and the carriers of its loads."""
    mesh = sites.mesh
    count = len(definition.load_cases or deck.places)
    stated, couples = definition.load_cases or (), {}
    if mesh.shell_sets and stated:
        pairs = [with_couples(sites, case) for case in stated]
        couples = {number: work for number, (_, work) in enumerate(pairs) if work}
        definition = replace(definition, load_cases=tuple(case for case, _ in pairs))
    fixed, resolution = held(sites, definition, deck, count, couples)
    driven = resolution.driven if resolution else np.zeros(count, dtype=bool)
    cases, carriers = cases_on(sites, fixed, definition, deck, driven)
    cases, fixed_mass = with_masses(cases, sites, fixed, definition, deck)
    material, at_nodes = definition.material, DofMap.of_nodes(fixed)
    geometry = _geometry(mesh, at_nodes, definition.thickness)
    B, volumes = _strains(mesh, geometry, material.tensors.base)
    max_weight = material.volume_fraction * material.tensors.max_trace * float(volumes.sum())
    problem = Problem(
        name=definition.name,
        groups=(ElementGroup(B, volumes, material.tensors),),
        dof_map=at_nodes.on_cells(mesh.element_nodes),
        fixed_stiffness=FixedStiffness(),
        cases=replace(cases, statements=stated),
        limits=paper_limits(max_weight, material.max_compliance),
        geometry=geometry,
        fixed_mass=fixed_mass,
        manufacture=definition.manufacture,
        units=definition.units,
    )
    if resolution:
        places = [case.place for case in definition.load_cases or ()] or deck.places
        # Where the cases differ, the fixed nodes no longer tell what a deck's supports were.
        is_held = definition.supports is not None or not (
            resolution.links and resolution.links.maps[1:]
        )
        is_stated = is_held and (deck.linkage is None or deck.linkage.is_plain)
        problem = resolution.applied(problem, definition.links if is_stated else None, places)
    return problem, carriers


def _with_mirrored_regions(problem: Problem) -> Problem:
    """The image of a solid region is solid."""
    try:
        orbits = problem.orbits
    except InputError as error:
        raise InputError(f"{problem.manufacture.place}: {error}") from None
    if orbits is None or problem.solid is None:
        return problem
    solid = orbits.largest(problem.solid.astype(float)) > 0
    if solid.all():
        raise InputError(
            f"{problem.manufacture.place}: the solid regions and their images fill the domain"
        )
    return replace(problem, fixed_stiffness=FixedStiffness(solid))


def _geometry(mesh: Mesh, at_nodes: DofMap, thickness: float) -> Geometry:
    return Geometry(
        mesh.nodes,
        mesh.cells,
        at_nodes.table,
        quadratic_cells=mesh.element_nodes if mesh.order == 2 else None,
        thickness=thickness,
        plane=mesh.axes[:2],
        offset=mesh.offset,
        element_numbers=mesh.source.cell_numbers if mesh.source else None,
        groups=group_members(mesh),
        sections=mesh.sections,
    )


def _strains(mesh: Mesh, geometry: Geometry, base: BaseMaterial | None) -> tuple[Strains, Floats]:
    """B, and the volumes of base material that weigh as much as the cells."""
    if mesh.sections and base:
        own, volumes = section_strain_matrices(
            geometry, base, mesh.source.place if mesh.source else ""
        )
        return own, volumes * mesh.sections.relative_densities
    B, volumes = strain_matrices(mesh)
    if geometry.thickness != 1:
        B = np.asarray(B) * np.sqrt(geometry.thickness)
        volumes *= geometry.thickness
    return B, volumes
