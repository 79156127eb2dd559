"""The supports, load cases and regions of a problem file."""

import re

import numpy as np

from fmo.arrays import Floats
from fmo.errors import InputError
from fmo.io.problems.entries import Entry
from fmo.io.problems.selections import axis_number, read_selection
from fmo.problem.definition import Fill, Load, LoadCase, Material, Support
from fmo.problem.units import ACCELERATION, FORCE, LENGTH, STRESS, WORK, Quantity
from fmo.runtime.capacity import MAX_LOAD_CASES, SMALLEST

MAX_ITEMS = 1000  # supports, regions, and loads in one case


def read_supports(entry: Entry, axes: str) -> tuple[Support, ...]:
    if entry.value in ("", []):
        raise entry.error("there are no supports, so every rigid motion is free")
    items = entry.items(MAX_ITEMS)
    supports = tuple(_support(item, axes) for item in items)
    names = [support.name for support in supports]
    for number, name in enumerate(names):
        if name and name in names[:number]:
            raise items[number].error(f"an earlier support is also named '{name}'")
    return supports


def read_load_cases(entry: Entry, axes: str, material: Material) -> tuple[LoadCase, ...]:
    cases = tuple(_load_case(item, axes, material) for item in entry.items(MAX_LOAD_CASES))
    for number, case in enumerate(cases):
        if case.name and case.name in (earlier.name for earlier in cases[:number]):
            raise InputError(f"{case.place}: an earlier load case is also named '{case.name}'")
    return cases


def unit_acceleration(entry: Entry, axes: str) -> LoadCase:
    """What a problem that limits only a frequency shows its design under."""
    return LoadCase((), 1.0, entry.place, "unit acceleration", _uniform(-np.eye(len(axes))[-1]))


def read_fills(entry: Entry, axes: str, material: Material) -> tuple[Fill, ...]:
    return tuple(_fill(item, axes, material) for item in entry.items(MAX_ITEMS, least=0))


def _support(entry: Entry, axes: str) -> Support:
    keys = entry.mapping(["where"], ["fix", "name"])
    held = list(range(len(axes)))
    if "fix" in keys and str(keys["fix"].value).lower() != "all":
        names = [item.text().lower() for item in keys["fix"].items(3)]
        if re.fullmatch(r"([xyz][, ]*)+", " ".join(names)):  # `xy` and `x, y` mean [x, y]
            names = re.findall("[xyz]", " ".join(names))
        held = [axis_number(keys["fix"], name, axes) for name in names]
    name = keys["name"].text() if "name" in keys else ""
    return Support(read_selection(keys["where"], axes), tuple(held), name)


def _load_case(entry: Entry, axes: str, material: Material) -> LoadCase:
    keys = entry.mapping([], ["loads", "weight", "name", "acceleration"])
    acceleration = None
    if field := keys.get("acceleration"):
        if material.tensors.mass_density is None:
            raise field.error("an acceleration needs 'mass_density' under 'material'")
        acceleration = _uniform(_vector(field, axes, ACCELERATION))
    else:
        entry.mapping(["loads"], ["weight", "name"])
    loads = keys["loads"].items(MAX_ITEMS, least=0 if field else 1) if "loads" in keys else []
    return LoadCase(
        tuple(_load(item, axes) for item in loads),
        keys["weight"].positive() if "weight" in keys else 1.0,
        entry.place,
        keys["name"].text() if "name" in keys else "",
        acceleration,
    )


def _uniform(acceleration: Floats) -> Floats:
    return np.column_stack([np.zeros((len(acceleration),) * 2), acceleration])


def _load(entry: Entry, axes: str) -> Load:
    keys = entry.mapping(["where"], ["force", "pressure", "moment", "bearing", "at"])
    if "at" in keys and "force" not in keys:
        raise keys["at"].error("'at' is the point through which a 'force' acts, and there is none")
    if len(keys) == 1:
        raise entry.error("the key 'bearing', 'force', 'pressure' or 'moment' is missing")
    return Load(
        read_selection(keys["where"], axes),
        _vector(keys["force"], axes, FORCE) if "force" in keys else None,
        _pressure(keys["pressure"]) if "pressure" in keys else None,
        _moment(keys["moment"], axes) if "moment" in keys else None,
        _point(keys["at"], axes) if "at" in keys else None,
        _vector(keys["bearing"], axes, FORCE) if "bearing" in keys else None,
    )


def _point(entry: Entry, axes: str) -> Floats:
    if isinstance(entry.value, tuple):
        keys = entry.mapping(list(axes))
        return np.array([keys[axis].number(LENGTH) for axis in axes])
    meaning = f"a list of {len(axes)} coordinates, along {', '.join(axes)}"
    return np.array([item.number(LENGTH) for item in entry.row([len(axes)], meaning)])


def _vector(entry: Entry, axes: str, quantity: Quantity) -> Floats:
    meaning = f"a list of {len(axes)} components, along {', '.join(axes)}"
    return _not_zero(entry, entry.row([len(axes)], meaning), quantity.name, quantity)


def _pressure(entry: Entry) -> float:
    return float(_not_zero(entry, [entry], "pressure", STRESS)[0])


def _moment(entry: Entry, axes: str) -> Floats:
    if len(axes) == 3:
        return _not_zero(
            entry, entry.row([3], "a list of 3 components, about x, y, z"), "moment", WORK
        )
    [normal] = set("xyz") - set(axes)
    if isinstance(entry.value, list):
        [entry] = entry.row([1], f"one number, the moment about {normal}")
    # By the right-hand rule, a moment about y turns z towards x.
    sense = -1 if normal == "y" else 1
    return np.array([0, 0, sense]) * _not_zero(entry, [entry], "moment", WORK)


def _not_zero(entry: Entry, components: list[Entry], name: str, quantity: Quantity) -> Floats:
    vector = np.array([item.number(quantity) for item in components])
    if np.abs(vector).max() < SMALLEST:
        nearly = f" to within {SMALLEST:g}" * bool(vector.any())
        raise entry.error(f"the {name} is zero{nearly}")
    return vector


def _fill(entry: Entry, axes: str, material: Material) -> Fill:
    keys = entry.mapping(["where", "fill"])
    is_solid = keys["fill"].choice(["solid", "void"]) == "solid"
    if is_solid and material.tensors.base is None:
        raise keys["fill"].error(
            "a solid region is made of a real material: give 'youngs_modulus' and "
            "'poisson_ratio' in place of 'max_trace', with `model: free` to keep the rest free"
        )
    return Fill(read_selection(keys["where"], axes), is_solid)
