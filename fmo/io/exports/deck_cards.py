"""The cards of a deck that both Abaqus and CalculiX read."""

import re
from collections.abc import Iterator
from itertools import chain, count

import numpy as np

from fmo.arrays import Booleans, Floats, Integers
from fmo.elements.base_material import BaseMaterial
from fmo.elements.mandel import mandel_to_voigt
from fmo.elements.shapes import PYRAMID, WEDGE
from fmo.mesh.geometry import Geometry
from fmo.mesh.mesh import cell_sets_of, chunks

REAL = "%.13g"  # CalculiX cuts a number after 20 characters, and this never takes more
_PER_LINE = 16
# Neither program has a pyramid, and C3D6 has too few Gauss points. A hexahedron that repeats nodes
# has the same shape functions at order 1.
_AS_HEXAHEDRON = {
    WEDGE: [0, 1, 2, 2, 3, 4, 5, 5],
    PYRAMID: [0, 1, 2, 3, 4, 4, 4, 4],
    PYRAMID.quadratic: [0, 1, 2, 3, 4, 4, 4, 4, 5, 6, 7, 8, 4, 4, 4, 4, 9, 10, 11, 12],
}
# Where each Mandel component lies in the decks' order 11, 22, 33, 12, 13, 23.
_PLACES = {3: [0, 1, 3], 6: [0, 1, 2, 5, 4, 3]}


def mesh_cards(
    geometry: Geometry, cells: Integers, numbers: Integers, used: Booleans
) -> Iterator[str]:
    """`numbers` are those of all cells, and `used` marks the nodes of these."""
    nodes = np.flatnonzero(used)
    yield "*NODE, NSET=NALL\n"
    yield from _rows("%d" + f", {REAL}" * geometry.dimension, nodes + 1, geometry.nodes[nodes])
    for rows, (shape, table) in cell_sets_of(geometry.element_nodes[cells], geometry.dimension):
        table = table[:, _AS_HEXAHEDRON.get(shape, slice(None))]
        width = table.shape[1]
        yield f"*ELEMENT, TYPE={'CPS' if shape.dimension == 2 else 'C3D'}{width}, ELSET=EALL\n"
        yield from _rows(_wrapped(["%d"] * (width + 1), _PER_LINE), numbers[cells[rows]], table + 1)


def group_cards(
    geometry: Geometry, cells: Integers, numbers: Integers, used: Booleans
) -> Iterator[str]:
    taken = {"NALL", "EALL"}
    for name, group in geometry.groups.items():
        label = _set_name(name, taken)
        taken.add(label)
        members = {
            "NSET": group.nodes[used[group.nodes]] + 1,
            "ELSET": numbers[group.cells[np.isin(group.cells, cells)]],
        }
        for keyword, own in members.items():
            if len(own):
                yield f"*{keyword}, {keyword}={label}\n"
                for line in chunks(len(own), _PER_LINE):
                    yield ", ".join(map(str, own[line].tolist())) + "\n"


def _set_name(group: str, taken: set[str]) -> str:
    """A name that decks allow. E and a number is that of one element's own set."""
    stem = re.sub(r"[^A-Z0-9_]", "_", group.upper())[:60]
    if not re.match(r"[A-Z]", stem) or re.fullmatch(r"E\d+", stem):
        stem = f"G_{stem}"
    names = chain([stem], (f"{stem}_{number}" for number in count(2)))
    return next(name for name in names if name not in taken)


def one_material(geometry: Geometry, material: BaseMaterial) -> Iterator[str]:
    form, constants = _isotropic(geometry, material, np.ones(1))
    yield f"*MATERIAL, NAME=BASE\n{form % tuple(constants[0])}\n"
    yield _section(geometry, "EALL", "BASE") + "\n"


def graded_materials(
    geometry: Geometry, numbers: Integers, material: BaseMaterial, density: Floats
) -> Iterator[str]:
    return _own_materials(geometry, numbers, *_isotropic(geometry, material, density))


def free_materials(geometry: Geometry, numbers: Integers, E: Floats) -> Iterator[str]:
    """A plate's third axis is coupled to nothing, as in `_isotropic`."""
    form = "*ELASTIC, TYPE=ANISO\n" + _wrapped([REAL] * 21, 8).replace(",\n", "\n")
    places = np.array(_PLACES[E.shape[1]])
    for span in chunks(len(E)):
        own = mandel_to_voigt(E[span])
        voigt = np.eye(6) * np.einsum("iaa->i", own)[:, None, None] / len(places)
        voigt[:, places[:, None], places] = own
        yield from _own_materials(geometry, numbers[span], form, voigt[:, *np.tril_indices(6)])


def support_cards(geometry: Geometry, used: Booleans) -> Iterator[str]:
    held = np.argwhere((geometry.node_dofs < 0) & used[:, None]) + 1
    yield "*BOUNDARY\n"
    yield from _rows("%d, %d, %d", held, held[:, 1])


def step_cards(forces: Floats) -> Iterator[str]:
    """For one load case's nodal forces (nodes, d)."""
    yield "*STEP\n*STATIC\n*CLOAD, OP=NEW\n"
    yield from _rows(f"%d, %d, {REAL}", np.argwhere(forces) + 1, forces[forces != 0])
    yield "*NODE PRINT, NSET=NALL\nU\n*NODE FILE\nU\n*EL FILE\nS\n*END STEP\n"


def _isotropic(geometry: Geometry, material: BaseMaterial, density: Floats) -> tuple[str, Floats]:
    """The form of the card, and its constants for each density.

    CalculiX makes a plate a layer of solid cells, whose faces cannot follow the contraction through
    the thickness freely. So a plate has no Poisson's ratio that way, which leaves plane stress.
    """
    young, poisson = (
        material.youngs_modulus * density,
        np.full_like(density, material.poisson_ratio),
    )
    if geometry.dimension == 3:
        return f"*ELASTIC\n{REAL}, {REAL}", np.column_stack([young, poisson])
    shear = young / (2 + 2 * poisson)
    form = f"{REAL}, {REAL}, {REAL}, {REAL}, 0, 0, {REAL}, {REAL}\n{REAL}"
    constants = np.column_stack([young, young, young, poisson, shear, shear, shear])
    return f"*ELASTIC, TYPE=ENGINEERING CONSTANTS\n{form}", constants


def _own_materials(
    geometry: Geometry, numbers: Integers, form: str, constants: Floats
) -> Iterator[str]:
    cards = f"*ELSET, ELSET=E%d\n%d\n*MATERIAL, NAME=M%d\n{form}\n"
    cards += _section(geometry, "E%d", "M%d")
    return _rows(cards, numbers, numbers, numbers, constants, numbers, numbers)


def _section(geometry: Geometry, cells: str, material: str) -> str:
    thickness = "\n" + REAL % geometry.thickness if geometry.dimension == 2 else ""
    return f"*SOLID SECTION, ELSET={cells}, MATERIAL={material}{thickness}"


def _wrapped(fields: list[str], width: int) -> str:
    return ",\n".join(", ".join(fields[line]) for line in chunks(len(fields), width))


def _rows(form: str, *columns: np.ndarray) -> Iterator[str]:
    for span in chunks(len(columns[0])):
        table = np.column_stack([column[span] for column in columns])
        yield (f"{form}\n" * len(table)) % tuple(table.ravel().tolist())
