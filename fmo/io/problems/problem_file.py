"""The sections of a problem file, and which of them are left to a deck."""

import os
import re
import sys
import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fmo.io.cad import SHAPE_SUFFIXES
from fmo.io.problems.changes import Changes, with_changes
from fmo.io.problems.conditions import read_load_cases, read_regions, unit_acceleration
from fmo.io.problems.deck_design import with_deck_design
from fmo.io.problems.entries import Entry
from fmo.io.problems.limits import read_limits, read_masses
from fmo.io.problems.manufacture import read_manufacture
from fmo.io.problems.material import read_material
from fmo.io.problems.sections import read_shell_groups, read_zone
from fmo.io.problems.selections import read_cutout
from fmo.io.problems.supports import read_links, read_supports
from fmo.io.problems.yaml_tree import read_yaml
from fmo.mesh.domains.box import Box
from fmo.mesh.mesh import AXES
from fmo.mesh.sections import Sections
from fmo.problem.deck.record import DeckModel, Key
from fmo.problem.definition import Definition
from fmo.problem.limits import FREQUENCY, VON_MISES
from fmo.problem.manufacture import Manufacture
from fmo.problem.units import LENGTH, UNIT_SYSTEMS
from fmo.runtime.capacity import MAX_ELEMENTS

MAX_CUTOUTS = 100

_SECTIONS = ("supports", "load_cases", "material")
_OPTIONAL = ("regions", "limits", "masses", "manufacture", "units", "links")
_ANY_DOMAIN = ("thickness", "order", "shell", "offset")


@dataclass(frozen=True)
class MeshFile:
    path: Path


@dataclass(frozen=True)
class ShapeFile:
    path: Path
    elements: int


class ProblemFile:
    """Read in two steps, because a mesh file decides which axes the rest may name."""

    def __init__(self, path: Path, changes: Changes = ()) -> None:
        self._name = path.stem
        root = with_changes(read_yaml(path), changes)
        units = root.mapping(["domain"], [*_SECTIONS, *_OPTIONAL]).get("units")
        self.units = _unit_system(units) if units else None
        self._root = replace(root, units=self.units)
        self._sections = self._root.mapping(["domain"], [*_SECTIONS, *_OPTIONAL])
        entry = self._sections["domain"]
        self._domain_keys = keys = entry.mapping(
            [], ["size", "elements", "cutouts", "mesh", "shape", *_ANY_DOMAIN]
        )
        self.domain, self.domain_place = _domain(entry, keys, path.parent), entry.place
        self.order = int(keys["order"].choice(["1", "2"])) if "order" in keys else None
        self.thickness = keys["thickness"].positive(LENGTH) if "thickness" in keys else None
        # None leaves it to a deck, whose flat shells bend only if its own loads bend them.
        self.shells = read_shell_groups(keys["shell"]) if "shell" in keys else None
        if self.shells and not isinstance(self.domain, MeshFile):
            if (
                self.shells is not True
                or isinstance(self.domain, ShapeFile)
                or self.domain.dimension == 3
            ):
                raise keys["shell"].error(
                    "this needs a mesh file, or a box with two sizes and `true`"
                )
        elif self.shells is None and ("load_cases" in self._sections or self.thickness):
            self.shells = False

    def left_to_deck(self, deck: DeckModel) -> list[Key]:
        """With `max_trace` a plate has unit thickness, whatever its deck says.

        Mass is taken only where it acts, and a usable density also where it is minimised.
        """
        material = self._sections["material"].names() if "material" in self._sections else []
        limited = self._keys_in("limits")
        if self._leaves_limits():
            limited = {own.statement.response for own in deck.design.limits}
        has_loads = "load_cases" not in self._sections and not (
            limited == {FREQUENCY} and deck.causes("load_cases")
        )
        has_inertia = (
            FREQUENCY in limited
            or "acceleration" in self._keys_in("load_cases")
            or (has_loads and any(case.acceleration.any() for case in deck.cases))
        )
        is_weighed = bool(limited or deck.has_several_densities) and not {
            "max_trace",
            "youngs_modulus",
        } & set(material)
        left: dict[Key, bool] = {
            "supports": "supports" not in self._sections,
            "load_cases": has_loads,
            "material": "max_trace" not in material and "youngs_modulus" not in material,
            "thickness": deck.is_thin and self.thickness is None and "max_trace" not in material,
            "mass_density": "mass_density" not in material
            and (has_inertia or (is_weighed and not deck.causes("mass_density"))),
            "masses": has_inertia and "masses" not in self._sections,
        }
        return [key for key, is_left in left.items() if is_left]

    def _leaves_limits(self) -> bool:
        """Whether the file says nothing of how much material to use."""
        material = self._sections["material"].names() if "material" in self._sections else []
        amounts = {"volume_fraction", "max_compliance", "max_trace"}
        return "limits" not in self._sections and amounts.isdisjoint(material)

    def _keys_in(self, section: str) -> set[str]:
        """Those of any item of a list."""
        items = self._sections[section].items(sys.maxsize, 0) if section in self._sections else []
        return {name for item in items for name in item.names()}

    def deck_sections(self, deck: DeckModel) -> Sections | None:
        """Those of its cells, with NaN for what this file gives for all of them."""
        if deck.sections is None:
            return None
        taken = self.left_to_deck(deck)
        stated = self._sections["material"].names() if "material" in self._sections else []
        is_elastic, is_thin = "material" in taken, "thickness" in taken
        kept = [
            is_elastic,
            is_elastic and "poisson_ratio" not in stated,
            "mass_density" in taken,
            is_thin,
            True,
        ]
        table = np.where(kept, deck.sections, np.nan)
        layups = deck.layups if is_elastic else None
        differ = (np.nan_to_num(table) != np.nan_to_num(table[0])).any()
        return Sections(table, layups=layups) if differ or deck.has_shells or layups else None

    def definition(self, axes: str, deck: DeckModel | None, has_shells: bool) -> Definition:
        sections, thickness = self._sections, self.thickness
        if thickness is not None and len(axes) == 3 and not has_shells:
            raise self._domain_keys["thickness"].error("a solid has no thickness: remove this key")
        taken = self.left_to_deck(deck) if deck else []
        if deck is None:
            self._root.mapping(["domain", "supports"], [*_SECTIONS[1:], *_OPTIONAL])
            if "limits" not in sections or "material" not in sections:
                self._root.mapping(["domain", *_SECTIONS], _OPTIONAL)
        else:
            deck.take(*taken)
            thickness = deck.thickness if "thickness" in taken else thickness
        density = None
        if deck and "mass_density" in taken:
            is_unit_plate = len(axes) == 2 and self.thickness is None and "thickness" not in taken
            density = deck.density_for(is_unit_plate, has_own_material="material" not in taken)
        supports, cases, regions = map(sections.get, ("supports", "load_cases", "regions"))
        masses, limited, rules = map(sections.get, ("masses", "limits", "manufacture"))
        stated = sections.get("material") or self._root.emptied()
        has_limits = limited is not None or bool(
            deck and deck.design.limits and self._leaves_limits()
        )
        material = read_material(stated, len(axes), deck, has_limits, density)
        limits = read_limits(limited, axes, material) if limited else ()
        links = read_links(sections["links"], axes, material) if "links" in sections else ()
        is_sprung = any(
            (own.kind == "spring" and own.to is None) or (own.beam and own.beam.end is not None)
            for own in links
        )
        held = read_supports(supports, axes, has_shells, is_sprung) if supports else None
        is_moved = any(own.motion is not None for own in held or ())
        load_cases = read_load_cases(cases, axes, material, is_moved, has_shells) if cases else None
        if load_cases is None and "load_cases" not in taken:
            if not has_limits or any(limit.response != FREQUENCY for limit in limits):
                raise self._root.error("the key 'load_cases' is missing")
            load_cases = (unit_acceleration(limited or self._root, axes),)
        fills, zones = read_regions(regions, axes, material, has_shells) if regions else ((), ())
        names = self._domain_keys.keys() & {"offset", *["thickness"] * has_shells}
        if gauge := {name: self._domain_keys[name] for name in names}:
            zones = (read_zone(gauge, self.domain_place, axes, material, has_shells), *zones)
        definition = Definition(
            name=self._name,
            thickness=1.0 if has_shells else thickness or 1.0,
            supports=held,
            supports_place=supports.place if supports else f"{deck and deck.path}",
            load_cases=load_cases,
            material=material,
            fills=fills,
            masses=read_masses(masses, axes) if masses else (),
            limits=limits,
            manufacture=read_manufacture(rules, axes) if rules else Manufacture(),
            units=self.units,
            links=links,
            zones=zones,
            is_hinged=deck is not None,
        )
        if deck is None:
            return definition
        given = {*sections, *stated.names()}
        definition = with_deck_design(definition, deck, axes, given, has_limits and not limited)
        if deck.plane_strain:
            is_stressed = any(own.response == VON_MISES for own in definition.limits)
            if "material" not in taken:
                deck.warn(f"{deck.plane_strain}, and the problem file's material in plane stress")
            elif is_stressed or "poisson_ratio" in given:
                cause = "so neither can its stress be limited, nor its Poisson's ratio be replaced"
                raise deck.refusal("material", f"{deck.plane_strain}, {cause}")
        return definition


def _unit_system(entry: Entry) -> str:
    written = re.sub(r"[\s,–_-]+", "-", entry.text().lower())
    for name in UNIT_SYSTEMS:
        if name.lower() == written:
            return name
    raise entry.error(f"unknown units {entry.text()[:40]!r}: use {', '.join(UNIT_SYSTEMS)}")


def _domain(entry: Entry, keys: dict[str, Entry], folder: Path) -> Box | MeshFile | ShapeFile:
    given = [key for key in keys if key not in _ANY_DOMAIN]
    for kind, allowed in (("mesh", ["mesh"]), ("shape", ["shape", "elements"])):
        if kind in given and (others := [key for key in given if key not in allowed]):
            advice = "; to remove cells, use 'regions' with `fill: void`" * (others[0] == "cutouts")
            raise keys[kind].error(f"give either '{kind}' or '{others[0]}', not both{advice}")
    if "mesh" in keys:
        path = _path(keys["mesh"], folder, "mesh")
        if (suffix := path.suffix.lower()) in SHAPE_SUFFIXES:
            kind = "an STL is a surface" if suffix == ".stl" else "a STEP file is geometry"
            raise keys["mesh"].error(f"{kind}: name it as 'shape', with 'elements'")
        return MeshFile(path)
    if "shape" in keys:
        entry.mapping(["shape", "elements"], _ANY_DOMAIN)
        path = _path(keys["shape"], folder, "shape")
        if path.suffix.lower() not in SHAPE_SUFFIXES:
            raise keys["shape"].error(
                "a shape must be an .stl, .step or .stp file; a mesh is named as 'mesh'"
            )
        return ShapeFile(path, keys["elements"].count(MAX_ELEMENTS))
    if not given:
        raise entry.error("give 'size' and 'elements', or 'mesh', or 'shape' and 'elements'")
    entry.mapping(["size", "elements"], ["cutouts", *_ANY_DOMAIN])
    counts = keys["elements"].row((2, 3), "a list of 2 or 3 counts")
    elements = tuple(item.count(MAX_ELEMENTS) for item in counts)
    d = len(elements)
    size = [
        item.positive(LENGTH) for item in keys["size"].row([d], f"{d} lengths, as in 'elements'")
    ]
    items = keys["cutouts"].items(MAX_CUTOUTS, least=0) if "cutouts" in keys else []
    cutouts = tuple(read_cutout(item, AXES[:d]) for item in items)
    return Box(np.array(size), elements, cutouts, entry.place)


def _path(entry: Entry, folder: Path, kind: str) -> Path:
    written = entry.text()
    # Windows separates folders by backslashes, and macOS stores accents apart from their letters.
    portable = [unicodedata.normalize(form, written.replace("\\", "/")) for form in ("NFC", "NFD")]
    for spelling in (written, *portable):
        if os.path.isfile(folder / spelling):  # noqa: PTH113  (Path.is_file raises on odd names)
            return folder / spelling
    raise entry.error(f"no such {kind} file: {str(folder / written)!r}")
