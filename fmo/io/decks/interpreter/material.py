"""The material, the thickness and the offset that the sections give each cell."""

import numpy as np

from fmo.arrays import Floats
from fmo.errors import InputError
from fmo.io.decks.deck import Family, Material
from fmo.io.decks.interpreter.layups import layups_of
from fmo.io.decks.interpreter.structure import Structure
from fmo.problem.deck.record import DeckModel
from fmo.runtime.capacity import LARGEST, SMALLEST

_MOST_TAPER = 0.25  # the mean thickness is then within 2% in bending stiffness


def add_material(structure: Structure) -> None:
    deck, model, cells = structure.deck, structure.model, structure.cells
    indices = np.unique(np.concatenate([own.sections for own in cells]))
    sections = [deck.sections[index] for index in indices if index >= 0]
    materials = list(dict.fromkeys(own.material for own in sections if own.material))
    if not sections and len(deck.materials) == 1 and deck.materials[0].tensor is None:
        materials = deck.materials
        text = "no section assigns the deck's one material: it was used throughout"
        model.notice("material", "", text)
    else:
        for own in [own for own in cells if own.sections.min() < 0][:1]:
            cell = own.describe(int(own.sections.argmin()))
            for key in ("material", "mass_density"):
                model.refuse(key, "", f"{cell} has no section or property")
        for place in [own.place for own in sections if own.material is None][:1]:
            model.refuse("mass_density", place, "it gives its cells no single material")
    for notes in (*sections, *materials):
        structure.report(notes)
    table = np.full((sum(len(own.nodes) for own in deck.mesh.cell_sets), 5), np.nan)
    made_of = [
        *(own.material for own in deck.sections),
        None if sections else next(iter(materials), None),
    ]
    values = [(*(m.constants or (np.nan,) * 2), m.density) if m else (np.nan,) * 3 for m in made_of]
    for own in cells:
        table[own.rows, :3] = np.array(values)[own.sections]
    model.layups = layups = layups_of(structure, len(table))
    _as_plane_stress(structure, table[:, :2])
    plain = table[layups.numbers < 0, :2] if layups else table[:, :2]
    model.is_anisotropic = layups is not None and bool(np.isnan(plain).all())
    _add_constants(model, materials, table[:, :2] if model.is_anisotropic else plain)
    _add_density(model, materials, table[:, 2])
    if model.is_thin:
        _add_thickness(structure, table[:, 3:])
    known = np.where(np.isnan(table), np.nanmax(table, axis=0, initial=-np.inf), table)
    model.sections = table if model.has_shells or layups or (known != known[0]).any() else None
    is_plain = np.array([*(own.is_fully_integrated for own in deck.sections), False])
    model.other_formulations = sorted(
        own.name
        for own in cells
        if own.has_other_formulation and not is_plain[own.sections].all()
        if not (model.has_shells and own.shape.dimension == 2)
    )


def _commonest(rows: Floats) -> list[float]:
    """Of those that are known, of which there must be one."""
    rows = rows[~np.isnan(rows).any(axis=1)]
    if (rows == rows[0]).all():
        return list(rows[0].tolist())
    distinct, counts = np.unique(rows, axis=0, return_counts=True)
    return list(distinct[counts.argmax()].tolist())


def _add_constants(model: DeckModel, materials: list[Material], constants: Floats) -> None:
    for own in materials:
        modulus, ratio = own.constants or (1.0, 0.0)
        if not (SMALLEST <= modulus <= LARGEST and -1 < ratio < 0.5):
            model.refuse(
                "material", own.place, f"no elastic solid has E = {modulus:g} and ν = {ratio:g}"
            )
            return
    if not np.isnan(constants).all():
        model.youngs_modulus, model.poisson_ratio = _commonest(constants)


def _add_density(model: DeckModel, materials: list[Material], densities: Floats) -> None:
    """The cells' `densities` become shares of the commonest."""
    wrong = [own for own in materials if not SMALLEST <= own.density <= LARGEST]
    is_refused = any(key == "mass_density" for key, _ in model.refusals)
    if is_refused or not any(own.density for own in materials):
        densities[:] = np.nan
    elif wrong:
        cause = f"no solid has the density {wrong[0].density:g}"
        model.refuse(
            "mass_density", wrong[0].place, cause if wrong[0].density else "it alone has no density"
        )
        densities[:] = np.nan
    else:
        [model.mass_density] = _commonest(densities[:, None])
        densities /= model.mass_density


def _as_plane_stress(structure: Structure, constants: Floats) -> None:
    """In plane strain, a cell is as stiff as a plate of E / (1 − ν²) and ν / (1 − ν)."""
    model, strained = structure.model, np.zeros(len(constants), dtype=bool)
    of_section = np.array([*(own.is_plane_strain for own in structure.deck.sections), False])
    for own in structure.cells:
        strained[own.rows] = found = of_section[own.sections] | (own.family is Family.PLANE_STRAIN)
        if found.any() and not model.plane_strain:
            model.plane_strain = f"{own.describe(int(found.argmax()))} is in plane strain"
    modulus, ratio = constants[strained].T
    if not model.plane_strain:
        return
    if model.layups or structure.shells or not (abs(ratio) <= 1 / 3).all():
        cause = "which is read only in a flat plate of isotropic materials with ν up to 1/3"
        model.refuse("material", "", f"{model.plane_strain}, {cause}")
        return
    constants[strained] = np.column_stack([modulus / (1 - ratio**2), ratio / (1 - ratio)])
    text = "so it has the constants of a plate that is as stiff. Stresses leave out the normal one"
    model.notice("material", "", f"{model.plane_strain}, {text}")


def _add_thickness(structure: Structure, table: Floats) -> None:
    """Into the `table` (cells, 2) of thicknesses and offsets, unless they are all alike."""
    model, full, sections = structure.model, structure.deck.full_thickness, structure.deck.sections
    of_section = np.array([*((own.thickness, own.offset) for own in sections), (0.0, 0.0)])
    for own in structure.shells or structure.cells:
        values, offsets = of_section[own.sections, :1], of_section[own.sections, 1]
        if own.thicknesses is not None:
            values = np.where(own.thicknesses == 0, values, own.thicknesses)
        tapers = np.ptp(values, axis=1) / values.max(axis=1).clip(SMALLEST)
        if (taper := tapers.max()) > 1e-6:
            text = (
                f"the thickness varies within {own.describe(int(tapers.argmax()))} by {taper:.1%}"
            )
            if taper > _MOST_TAPER:
                model.refuse("thickness", "", f"{text}, which is over {_MOST_TAPER:.0%}")
            model.notice("thickness", "", f"{text}, so each element has the mean of its corners")
        means = np.where(tapers > 1e-6, values.mean(axis=1), values.max(axis=1))
        table[own.rows] = np.column_stack(
            [means, offsets + (0 if own.offsets is None else own.offsets)]
        )
        for section in (
            sections[k] for k in np.unique(own.sections) if k >= 0 and structure.shells
        ):
            if section.no_bending:
                raise InputError(
                    f"{section.place}: {section.no_bending}, which is supported only in a flat "
                    "plate under loads in its plane"
                )
    if not structure.shells:
        if np.nan_to_num(table[:, 1]).any():
            model.refuse("thickness", "", "an offset bends a plate, which needs 'shell: true'")
        table[:, 1] = np.nan
    values = np.unique(table[~np.isnan(table[:, 0]), 0])
    if model.causes("thickness"):
        pass
    elif not values.any() and not structure.shells:
        model.notice("thickness", "", "no section or property gives a thickness, so it is 1")
    elif values[0] < SMALLEST:
        cause = f"the thickness {values[0]:g}" if values[0] else "no section with a thickness"
        model.refuse("thickness", "", f"some cells have {cause}")
    # Thicker sections were edited. The optimum may exceed the full thickness by rounding.
    elif full and values[-1] <= full * (1 + 1e-6):
        model.thickness = full
        if values[0] < full * (1 - 1e-6):
            text = f"the design's thicknesses give way to the full one, {full:g}"
            model.notice("thickness", "", text)
    elif values[-1] - values[0] > 1e-6 * values[-1] or structure.shells:
        [model.thickness] = _commonest(table[:, :1])
        return
    else:
        model.thickness = float(values[-1])
    table[:, 0] = np.nan
