"""Which elements make the structure, what is said of the others, and the groups."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from fmo.arrays import Booleans, Integers
from fmo.errors import InputError
from fmo.io.decks.abaqus.catalogue import NOTHING
from fmo.io.decks.abaqus.contents import Contents
from fmo.io.decks.abaqus.element_types import Family
from fmo.io.decks.abaqus.keywords import SECTIONS
from fmo.io.decks.abaqus.surfaces import Surfaces
from fmo.mesh.mesh import CellSet, RawMesh
from fmo.problem.deck.record import DeckModel


def require_cells(contents: Contents) -> None:
    if not contents.types:
        raise InputError("the deck has no elements")
    if contents.dimension < 2:
        beams = any(kind.family is Family.BEAM for kind in contents.types)
        raise InputError(
            f"this is a {'beam or truss model' if beams else 'model'} with no plane or solid "
            f"cells, only these elements: {_census(contents, np.arange(len(contents.elements)))}"
        )


def report_other_elements(contents: Contents, deck: DeckModel) -> None:
    """Faces and lines without a section only mark groups, as Gmsh's do. The rest is named."""
    others = [block for block in contents.blocks if block.shape.dimension < contents.dimension]
    if not others:
        return
    on_cells = np.zeros(len(contents.points) + 1, dtype=bool)
    for block in contents.cells:
        on_cells[block.nodes] = True
    on_cells[-1] = False
    with_section = _with_section(contents)
    stiff, idle = [NOTHING], [NOTHING]
    for shape, elements, nodes in others:
        carries = with_section[elements] | contents.of_family(elements, Family.SPRING)
        carries &= ~contents.of_family(elements, Family.INERT)
        if shape.dimension == 2 and carries.any():
            raise InputError(
                f"the solid is joined by shell or plane elements that carry stiffness, "
                f"{_census(contents, elements[carries])}, the first being "
                f"{contents.describe(elements[carries][0])}: mesh them as solids, or remove them"
            )
        marks = on_cells[nodes[:, : shape.size]].all(axis=1) & (shape.dimension > 0)
        stiff.append(elements[carries])
        idle.append(elements[~carries & ~marks])
    if len(left_out := np.concatenate([*stiff, *idle])):
        kinds = "point and line elements"
        if contents.of_family(left_out, Family.SHELL, Family.PLANE_STRESS).any():
            kinds = "elements that are no part of the solid"
        contents.notices.append(f"{kinds} were left out: {_census(contents, left_out)}")
    if len(carrying := np.concatenate(stiff)):
        census = _census(contents, carrying)
        deck.refuse("supports", f"springs, connectors and beams are not supported ({census})")


def other_formulations(contents: Contents) -> list[str]:
    """Of the cells with a section. Without one, the type is only a mesher's default."""
    origins = np.unique(contents.origins[contents.is_cell & _with_section(contents)])
    kinds = [contents.types[origin] for origin in origins]
    return sorted({kind.name[:20] for kind in kinds if kind.has_other_formulation})


def _with_section(contents: Contents) -> Booleans:
    covered = np.zeros(len(contents.elements), dtype=bool)
    for scope, card in contents.cards(*SECTIONS):
        if pieces := contents.elements.sets.find(scope, card.option("ELSET")):
            covered[contents.elements.merged(pieces)] = True
    return covered


def _census(contents: Contents, elements: Integers) -> str:
    counts: Counter[str] = Counter()
    for origin, count in zip(
        *np.unique(contents.origins[elements], return_counts=True), strict=True
    ):
        counts[contents.types[origin].name[:20]] += int(count)
    return ", ".join(f"{count:,} {name}" for name, count in counts.most_common(10))


def raw_mesh(contents: Contents, surfaces: Surfaces, joined: Integers) -> RawMesh:
    renumbered = np.append(joined, -1)
    cells = [CellSet.of(shape, renumbered[nodes]) for shape, _, nodes in contents.cells]
    numbers = [contents.elements.labels[block.elements] for block in contents.cells]
    raw = RawMesh(contents.points, cells, cell_numbers=np.concatenate(numbers))
    raw.no_cells_advice = "curved and slanted shells are not supported"

    def element_sets(elements: Integers) -> Iterator[CellSet]:
        for (shape, _, nodes), _, rows in contents.split(elements):
            yield CellSet(shape, renumbered[nodes[rows, : shape.size]])

    for names, pieces in contents.elements.sets.groups():
        members = list(element_sets(contents.elements.merged(pieces)))
        raw.groups.update(dict.fromkeys(names, members))
    for names, pieces in surfaces.of_faces.groups():
        faces = surfaces.split(contents.elements.merged(pieces))
        members = [CellSet(some.shape, renumbered[some.corners]) for some in faces]
        raw.groups.update(dict.fromkeys(names, members))
    for names, pieces in surfaces.of_nodes.groups():
        unused = [name for name in names if name not in raw.groups]
        raw.node_sets.update(dict.fromkeys(unused, joined[contents.nodes.merged(pieces)]))
    for names, pieces in contents.nodes.sets.groups():
        raw.node_sets.update(dict.fromkeys(names, joined[contents.nodes.merged(pieces)]))
    return _with_one_spelling(raw)


def _with_one_spelling(raw: RawMesh) -> RawMesh:
    """A node set and an element set whose names differ only in case are one group."""
    spellings: dict[str, str] = {}
    raw.groups = {spellings.setdefault(k.upper(), k): v for k, v in raw.groups.items()}
    raw.node_sets = {spellings.setdefault(k.upper(), k): v for k, v in raw.node_sets.items()}
    return raw
