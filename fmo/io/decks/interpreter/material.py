"""The one isotropic material and the one thickness that the sections give the cells."""

import numpy as np

from fmo.io.decks.deck import Family, Material
from fmo.io.decks.interpreter.structure import Structure
from fmo.problem.deck.record import DeckModel, listed
from fmo.runtime.capacity import LARGEST, SMALLEST


def add_material(structure: Structure) -> None:
    deck, model, cells = structure.deck, structure.model, structure.cells
    indices = np.unique(np.concatenate([own.sections for own in cells]))
    sections = [deck.sections[index] for index in indices if index >= 0]
    materials = list(dict.fromkeys(own.material for own in sections if own.material))
    if not sections and len(deck.materials) == 1:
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
    _add_constants(model, materials)
    _add_density(model, materials)
    strained = [own.describe(0) for own in cells if own.family is Family.PLANE_STRAIN]
    for subject in [*strained, *(own.place for own in sections if own.is_plane_strain)][:1]:
        _refuse_plane_strain(model, subject)
    if structure.dimension == 2 and not model.causes("thickness"):
        _add_thickness(structure)
    is_plain = np.array([*(own.is_fully_integrated for own in deck.sections), False])
    model.other_formulations = sorted(
        own.name for own in cells if own.has_other_formulation and not is_plain[own.sections].all()
    )


def _add_constants(model: DeckModel, materials: list[Material]) -> None:
    """Materials that differ only in name are one."""
    distinct = {own.constants: own for own in materials if own.constants}
    if len(distinct) > 1:
        names = listed([own.name for own in distinct.values()])
        model.refuse("material", "", f"the cells are of several materials ({names})")
    elif distinct:
        [((modulus, ratio), material)] = distinct.items()
        if modulus >= SMALLEST and -1 < ratio < 0.5:
            model.youngs_modulus, model.poisson_ratio = modulus, ratio
        else:
            text = f"no elastic solid has E = {modulus:g} and ν = {ratio:g}"
            model.refuse("material", material.place, text)


def _add_density(model: DeckModel, materials: list[Material]) -> None:
    distinct = {own.density: own for own in materials}
    if not any(distinct) or any(key == "mass_density" for key, _ in model.refusals):
        return
    (density, material), *others = distinct.items()
    if others:
        several = listed([f"{value:g} in {own.name}" for value, own in distinct.items()])
        model.refuse("mass_density", "", f"the cells have several densities ({several})")
    elif not SMALLEST <= density <= LARGEST:
        model.refuse("mass_density", material.place, f"no solid has the density {density:g}")
    else:
        model.mass_density = density


def _refuse_plane_strain(model: DeckModel, subject: str) -> None:
    """A problem file's own material lifts the refusal, but the plate is still another one."""
    cause = f"{subject} is in plane strain, and plane problems in plane stress"
    model.notice(None, "", cause)
    if model.youngs_modulus is not None and (ratio := model.poisson_ratio) is not None:
        modulus = model.youngs_modulus / (1 - ratio**2)
        cause += f" (E = {modulus:.8g} and ν = {ratio / (1 - ratio):.8g} give the same stiffness)"
    model.refuse("material", "", cause)


def _add_thickness(structure: Structure) -> None:
    model, full, found = structure.model, structure.deck.full_thickness, []
    of_section = np.array([*(own.thickness for own in structure.deck.sections), 0.0])
    for own in structure.cells:
        values = of_section[own.sections, None]
        if own.thicknesses is not None:
            values = np.where(own.thicknesses == 0, values, own.thicknesses)
        found.append(values.ravel())
    values = np.unique(np.concatenate(found))
    if not values.any():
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
    elif values[-1] - values[0] > 1e-6 * values[-1]:
        several = listed([f"{value:g}" for value in values])
        model.refuse("thickness", "", f"the cells have several thicknesses ({several})")
    else:
        model.thickness = float(values[-1])
