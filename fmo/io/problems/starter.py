"""A commented problem file for a mesh, a deck or a shape.

It guesses no support and no load: what the file lacks is left as a comment, so that the problem
is refused until its author has stated it.
"""

import os
import textwrap
from pathlib import Path

from fmo.arrays import Floats
from fmo.elements.shapes import TETRAHEDRON
from fmo.errors import InputError
from fmo.io.meshes import read_model
from fmo.io.meshes.stl import read_surface
from fmo.io.problems.wording import as_yaml, deck_contents, describe_cells, one_line
from fmo.mesh.mesh import AXES, Mesh, describe_span
from fmo.mesh.named_groups import MOST_LISTED, describe_group, group_names
from fmo.problem.deck.record import DeckModel, Key

_VOXELS = 100_000
_HEADING = [
    "## Use any consistent units, such as mm, N and MPa. To switch a line on, delete its '# '.",
    "## `fmo check` shows and draws what this file says, and `fmo solve` solves it.",
]


def init(mesh: str | os.PathLike[str], out: str | os.PathLike[str] | None = None) -> Path:
    """Write a starter problem file for a mesh, a deck or an STL, and return its path.

    `out` is the file or its folder: by default, the mesh's name with .yaml in the current folder.
    Raises `InputError` if that file exists, or if the mesh cannot be used.
    """
    source = Path(mesh)
    target = Path(out or ".")
    if target.is_dir() or not target.suffix:
        target /= f"{source.stem}.yaml"
    if target.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{target}: a problem file's name should end in .yaml")
    if os.path.lexists(target):
        raise _exists(target)
    relative = as_yaml(_relative(source, target.parent))
    is_shape = source.suffix.lower() == ".stl"
    lines = _for_shape(source, relative) if is_shape else _for_mesh(source, relative)
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        with target.open("x", encoding="utf-8") as file:
            file.write("\n".join([*_HEADING, "", *lines, ""]))
    except FileExistsError:
        raise _exists(target) from None
    return target


def _exists(target: Path) -> InputError:
    return InputError(f"{target} exists, and is left as it is: name another file with --out")


def _relative(source: Path, folder: Path) -> str:
    # The mesh itself may be a link, whose target has another suffix.
    absolute = source.parent.resolve() / source.name
    try:
        return Path(os.path.relpath(absolute, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return absolute.as_posix()


def _for_shape(source: Path, relative: str) -> list[str]:
    surface = read_surface(source)
    low, high = surface.low, surface.low + surface.size
    return [
        *_remark(f"The shape has a volume of {surface.volume:.6g}: {describe_span(low, high)}."),
        "domain:",
        f"  shape: {relative}",
        _noted(f"  elements: {_VOXELS}", "about how many bricks fill it"),
        *_conditions(low, high, AXES, None),
    ]


def _for_mesh(source: Path, relative: str) -> list[str]:
    mesh, deck = read_model(source)
    low, high = mesh.nodes.min(axis=0), mesh.nodes.max(axis=0)
    cells = describe_cells(mesh.cells, mesh.dimension)
    return [
        *_remark(f"The mesh has {cells}: {describe_span(low, high, mesh.axes)}."),
        *_groups(mesh),
        "domain:",
        f"  mesh: {relative}",
        *_thickness(deck) * (mesh.dimension == 2),
        *_order(mesh, deck),
        *_conditions(low, high, mesh.axes, deck),
    ]


def _groups(mesh: Mesh) -> list[str]:
    names = group_names(mesh)
    if not names:
        advice = mesh.groups_advice and f" ({mesh.groups_advice})"
        return _remark(f"It has no groups{advice}, so select by coordinates.")
    rows = [f"##   {as_yaml(name)}: {describe_group(mesh, name)}" for name in names[:MOST_LISTED]]
    if len(names) > MOST_LISTED:
        rows.append(f"##   and {len(names) - MOST_LISTED:,} more")
    return [*_remark("Its groups, for `where: {group: NAME}`:"), *rows]


def _thickness(deck: DeckModel | None) -> list[str]:
    if deck and (causes := deck.causes("thickness")):
        return [_noted("  # thickness: 1", f"needed: {one_line(causes[0])}")]
    if deck and deck.thickness is not None:
        return [_noted(f"  # thickness: {deck.thickness:.9g}", "the deck's own")]
    return [_noted("  thickness: 1", "of the plate")]


def _order(mesh: Mesh, deck: DeckModel | None) -> list[str]:
    is_linear = mesh.source is not None and mesh.source.order == 1
    if is_linear and any(shape is TETRAHEDRON for shape, _ in mesh.cell_sets):
        switch = "# " if deck and deck.cases else ""  # a deck is taken as it is
        return [_noted(f"  {switch}order: 2", "first-order tetrahedra are too stiff")]
    if is_linear and deck and deck.other_formulations:
        return [_noted("  # order: 2", "in bending, fmo's first-order cells are stiffer")]
    return []


def _conditions(low: Floats, high: Floats, axes: str, deck: DeckModel | None) -> list[str]:
    along = int((high - low).argmax())
    force = ["0"] * len(axes)
    force[1 if along != 1 else 0] = "-1000"
    moment = "1000" if len(axes) == 2 else "[0, 0, 1000]"
    ends = [f"{{{axes[along]}: {end[along] + 0.0:.9g}}}" for end in (low, high)]
    centre = ", ".join(f"{axis}: {x:.6g}" for axis, x in zip(axes, (low + high) / 2, strict=True))
    return [
        "",
        *_remark(_status(deck, "supports", "Say where the part is held.")),
        "# supports:",
        _noted(f"#   - where: {ends[0]}", "or {group: NAME}, or {group: [NAME, NAME]}"),
        _noted("#     fix: all", f"or some of [{', '.join(axes)}]"),
        "",
        *_remark(_status(deck, "load_cases", "Say what loads it. Loads in a case act together.")),
        "# load_cases:",
        "#   - loads:",
        f"#       - where: {ends[1]}",
        _noted(f"#         force: [{', '.join(force)}]", f"or pressure: 1, or moment: {moment}"),
        "",
        *_remark("Cells that must stay solid, as around a bolt, or that must be void."),
        "# regions:",
        f"#   - where: {{around: {{{centre}}}, radius: {(high - low).min() / 4:.3g}}}",
        "#     fill: solid",
        "",
        *_material(deck),
        *_mass(deck),
    ]


def _status(deck: DeckModel | None, key: Key, request: str) -> str:
    if deck is None or key not in (contents := deck_contents(deck, 3)):
        return f"TO DO. {request}"
    if causes := deck.causes(key):
        return f"TO DO. The deck's own cannot be used: {'; '.join(causes[:5])}. {request}"
    return f"From the deck: {contents[key]}. The key '{key}' would take the place of that."


def _material(deck: DeckModel | None) -> list[str]:
    lines = ["material:", _noted("  volume_fraction: 0.3", "the share of the domain to fill")]
    young, poisson = "  youngs_modulus: 210e3", "  poisson_ratio: 0.3"
    if deck is None or "material" not in deck_contents(deck, 3):
        return [*lines, _noted(young, "steel, in MPa: change it to your material"), poisson]
    if causes := deck.causes("material"):
        remark = _remark(f"TO DO. The deck's material cannot be used: {'; '.join(causes[:5])}.")
        return [*remark, *lines, f"  # {young.strip()}", f"  # {poisson.strip()}"]
    own = {"youngs_modulus": deck.youngs_modulus, "poisson_ratio": deck.poisson_ratio}
    given = [f"  # {key}: {value:.9g}" for key, value in own.items() if value is not None]
    return [*lines, *(_noted(line, "the deck's own") for line in given)]


def _mass(deck: DeckModel | None) -> list[str]:
    """What the deck's body loads need, and it cannot give."""
    if deck is None or not any(case.acceleration.any() for case in deck.cases):
        return []
    lines = []
    if causes := deck.causes("mass_density"):
        lines += _remark(f"TO DO. The deck's density cannot be used: {'; '.join(causes[:5])}.")
        lines.append(_noted("  # mass_density: 7.85e-9", "steel, in t/mm³"))
    if causes := deck.causes("masses"):
        lines += _remark(f"TO DO. The deck's masses cannot be used: {'; '.join(causes[:5])}.")
        lines.append(_noted("# masses: []", "or [{where: {group: NAME}, mass: 1}]"))
    return lines


def _remark(text: str) -> list[str]:
    """Doubling the sign sets prose apart from the lines that can be switched on."""
    return [f"## {line}" for line in textwrap.wrap(one_line(text), 96, break_on_hyphens=False)]


def _noted(line: str, note: str) -> str:
    return f"{line:<39} # {note}"
