"""*MATERIAL, with its *ELASTIC and *DENSITY."""

from collections.abc import Callable
from functools import cache

import numpy as np

from fmo.arrays import Floats
from fmo.errors import InputError
from fmo.io.decks.abaqus.cards import Card
from fmo.io.decks.abaqus.contents import Contents
from fmo.io.decks.abaqus.fields import numbers
from fmo.io.decks.abaqus.keywords import INELASTIC, OTHER_LAWS, require_known_parameters
from fmo.io.decks.deck import Material
from fmo.io.decks.features import Feature
from fmo.io.decks.plies import from_engineering, from_stiffnesses

# By the start of TYPE, the number of constants. Eight go on a line, and a temperature follows.
_COUNTS = {"ENGINEERING": 9, "LAMINA": 6, "ORTHO": 9, "ANISO": 21}
_ORDER = (0, 1, 2, 5, 4, 3)  # the decks' is 11, 22, 33, 12, 13, 23


def read_materials(contents: Contents) -> dict[str, Material]:
    """Each *MATERIAL is followed by its properties."""
    materials: dict[str, Material] = {}
    current, temperature = Material("", ""), cache(lambda: _temperature(contents))
    for _, card in contents.cards("MATERIAL", "ELASTIC", "DENSITY", *INELASTIC, *OTHER_LAWS):
        kind = card.option("TYPE", "ISO")
        if card.keyword == "MATERIAL":
            new = Material(card.place, card.options.get("NAME", ""))
            current = materials.setdefault(card.option("NAME"), new)
        elif card.keyword == "DENSITY":
            with current.deferred(card.place, "mass_density"):
                current.density = _density(card, current, temperature)
        elif card.keyword in INELASTIC:
            current.omit(card.place, Feature.INELASTICITY)
        elif card.keyword == "ELASTIC" and (forms := list(filter(kind.startswith, _COUNTS))):
            with current.deferred(card.place, "material"):
                current.tensor = _tensor(card, forms[0], temperature)
        elif card.keyword in OTHER_LAWS or not kind.startswith("ISO"):
            current.omit(card.place, Feature.OTHER_LAW, f"TYPE={kind[:30]}" * (kind != "ISO"))
        else:
            with current.deferred(card.place, "material"):
                current.constants = _elastic(card, current, temperature)
    for own in materials.values():
        has_other_law = any(feature is Feature.OTHER_LAW for _, feature, _ in own.omitted)
        if own.constants and own.tensor is not None:
            own.refuse("material", own.place, "the material has two kinds of *ELASTIC")
        if not (own.constants or own.refusals or has_other_law) and own.tensor is None:
            own.refuse("material", own.place, "the material has no *ELASTIC")
    return materials


def _temperature(contents: Contents) -> float:
    """That of all nodes in all steps. Both solvers start from 0."""
    values = np.zeros(len(contents.points))
    for scope, card in contents.cards("INITIALCONDITIONS"):
        if card.option("TYPE") == "TEMPERATURE":
            is_listed = card.options.keys() == {"TYPE"}
            for row in card.rows():
                value, *across = numbers(row[1:], 6)
                is_listed &= not any(across)
                values[contents.nodes.members(scope, row[0])] = value
            values += 0 if is_listed else np.nan
    is_heated = any(
        "TEMPERATURE" in card.keyword or "HEAT" in card.keyword for _, card in contents.cards()
    )
    if is_heated or not np.ptp(values) == 0:
        raise InputError("the values depend on temperature, which is not the same throughout")
    return float(values[0])


def _constants(card: Card, count: int, temperature: Callable[[], float]) -> Floats:
    """Linear between the table's temperatures, and constant beyond them."""
    require_known_parameters(card)
    rows, lines = card.rows(), -(-count // 8)
    if not rows or len(rows) % lines:
        raise InputError(
            f"it needs {count} constants, with eight on a line" if rows else "there is no data"
        )
    values = np.array([numbers(row, min(count, 8)) for row in rows]).reshape(len(rows) // lines, -1)
    if ((values := values[:, :count]) == values[0]).all():
        return np.asarray(values[0])
    temperatures = np.array([numbers(row, 8)[count % 8] for row in rows[lines - 1 :: lines]])
    if (np.diff(temperatures) <= 0).any():
        raise InputError("the values depend on temperature, which must rise from line to line")
    return np.array([np.interp(temperature(), temperatures, own) for own in values.T])


def _elastic(
    card: Card, material: Material, temperature: Callable[[], float]
) -> tuple[float, float]:
    modulus, ratio = _constants(card, 2, temperature).tolist()
    if material.constants not in (None, (modulus, ratio)):
        raise InputError("the material already has other constants")
    return modulus, ratio


def _density(card: Card, material: Material, temperature: Callable[[], float]) -> float:
    [density] = _constants(card, 1, temperature).tolist()
    if material.density not in (0, density):
        raise InputError("the material already has another density")
    return float(density)


def _tensor(card: Card, kind: str, temperature: Callable[[], float]) -> Floats:
    values = _constants(card, _COUNTS[kind], temperature)
    if kind == "ENGINEERING":
        return from_engineering(*values.reshape(3, 3))
    if kind == "LAMINA":  # in plane stress, whatever its third axis does
        return from_engineering(values[[0, 1, 1]], values[2] * np.eye(3)[0], values[3:])
    voigt = np.zeros((6, 6))
    if kind == "ORTHO":
        voigt[np.tril_indices(3)], voigt[[3, 4, 5], [3, 4, 5]] = values[:6], values[6:]
    else:
        voigt[np.tril_indices(6)] = values
    return from_stiffnesses(voigt, _ORDER)
