"""From a problem file to its mesh and its discrete problem, if they fit in memory."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from fmo.elements.shapes import SHAPES
from fmo.errors import InputError
from fmo.estimates.solve import estimate_bytes
from fmo.io.cad import read_shape
from fmo.io.meshes import read_model
from fmo.io.problems.changes import Changes
from fmo.io.problems.problem_file import MeshFile, ProblemFile, ShapeFile
from fmo.mesh.domains.box import Box, as_shell, grid_mesh_bytes
from fmo.mesh.domains.closed_surface import ClosedSurface
from fmo.mesh.domains.voxels import Voxels, voxelise
from fmo.mesh.lattice import graph_lattice, thinned_lattice
from fmo.mesh.mesh import AXES, Mesh
from fmo.mesh.order import at_order, chosen_order
from fmo.mesh.refinement import refine, refined_counts
from fmo.problem.deck.placement import PlacedDeck
from fmo.problem.deck.record import DeckModel
from fmo.problem.discretize import Discretization, discretize
from fmo.problem.envelope import Envelope
from fmo.problem.limits import VON_MISES
from fmo.problem.nodal import NodalConditions
from fmo.problem.sections import with_sections
from fmo.problem.size import ProblemSize
from fmo.runtime.capacity import MAX_ELEMENTS
from fmo.runtime.memory import require_memory


class Blueprint:
    """A problem file and the files that it names, read and checked, before any refinement."""

    def __init__(self, path: Path, level: int, changes: Changes = ()) -> None:
        self.file = file = ProblemFile(path, changes)
        self.deck: DeckModel | None = None
        self._times = int(level) - 1
        self._domain: Box | Voxels | Mesh
        self.envelope: Envelope | None = None  # a mesh is its own
        if isinstance(file.domain, MeshFile):
            self._domain, self.deck = read_model(file.domain.path, file.shells)
            has_shells = bool(self._domain.shell_sets)
            self.definition = file.definition(self._domain.axes, self.deck, has_shells)
            self.order = chosen_order(self._domain, file.order, file.domain_place)
            if self.deck:
                self.deck.report_formulations(self.order)
        elif file.shells and isinstance(file.domain, Box):
            require_memory(
                grid_mesh_bytes(file.domain.elements), f"{path}, with the whole of its grid"
            )
            self._domain, self.order = as_shell(file.domain.mesh()), file.order or 1
            self.definition = file.definition(AXES, None, has_shells=True)
        else:
            envelope, grid = _grid(file.domain, file)
            self._domain = grid.refined(self._times)
            self.definition = file.definition(
                AXES[: self._domain.dimension], None, has_shells=False
            )
            self.order = file.order or 1
            self.envelope = replace(envelope, fills=self.definition.fills)

    def size(self) -> ProblemSize:
        """Cells in void regions are still counted, and a shape's are estimated from its volume."""
        domain, d = self._domain, self._domain.dimension
        if isinstance(domain, Mesh):
            counts = refined_counts(domain, self._times)
            sides = graph_lattice(domain.cells, len(domain.nodes) + domain.on_shells.sum(), d)
            lattice = tuple(side * 2**self._times for side in sides)
            if domain.cell_sets[0].shape.dimension < d:
                lattice = (*lattice[:2], sides[2])
        else:
            counts = {SHAPES[d, 2**d]: domain.count_elements()}
            lattice = thinned_lattice(domain.elements, sum(counts.values()))
        cases = self.definition.load_cases or (self.deck.cases if self.deck else ())
        congruent = not (isinstance(domain, Mesh) or self.definition.zones)
        has_layers = any(limit.response == VON_MISES for limit in self.definition.limits)
        size = ProblemSize.of_cells(
            counts,
            lattice,
            order=self.order,
            congruent=congruent,
            load_cases=len(cases),
            has_layers=has_layers,
        )
        stated = self.definition
        further = self.deck or stated.limits or stated.links or stated.manufacture.mirror
        weighs = any(case.acceleration is not None for case in stated.load_cases or ())
        return replace(size, is_extended=bool(further) or weighs)

    def build(
        self, name: str, needed: Callable[[ProblemSize], int] = estimate_bytes
    ) -> Discretization:
        """It is refused, under this `name`, if the bytes `needed` are not available."""
        size, domain = self.size(), self._domain
        subject = f"{name}, with {size.elements:,} elements"
        require_memory(needed(size), subject)
        if size.elements > MAX_ELEMENTS:
            raise InputError(f"{subject}: the limit is {MAX_ELEMENTS:,}")
        if not isinstance(domain, Mesh):
            require_memory(grid_mesh_bytes(domain.elements), f"{name}, with the whole of its grid")
            mesh = with_sections(at_order(domain.mesh(), self.order), self.definition, None)
            return discretize(mesh, self.definition, NodalConditions(), self.envelope)
        mesh, deck, definition = at_order(domain, self.order), self.deck, self.definition
        if deck is None:
            return discretize(self._refined(mesh), definition, NodalConditions())
        placed = PlacedDeck(deck, mesh, self.file.left_to_deck(deck))
        mesh = self._refined(placed.mesh)
        return discretize(mesh, definition, placed.conditions(mesh, self.file.thickness))

    def _refined(self, mesh: Mesh) -> Mesh:
        for _ in range(self._times):
            mesh = refine(mesh)
        given = self.file.deck_sections(self.deck) if self.deck else None
        if given is not None and mesh.source:
            given = given.take(mesh.source.cells)
        return with_sections(mesh, self.definition, given)


def _grid(domain: Box | ShapeFile, file: ProblemFile) -> tuple[Envelope, Box | Voxels]:
    if isinstance(domain, Box):
        return Envelope(domain), domain
    shape = read_shape(domain.path, file.units)
    surface = ClosedSurface(shape.surface.nodes, shape.surface.cells)
    return shape, voxelise(surface, domain.elements, file.domain_place)
