"""One file that holds a design, the viewer and plotly.js, and so needs no network."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from importlib.util import find_spec
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
from matplotlib.colors import to_hex

from fmo.arrays import Floats, Integers
from fmo.elements.mandel import traces
from fmo.elements.shapes import SHAPES
from fmo.mesh.surface.facets import Boundary, boundary_of, nodal_means
from fmo.mesh.surface.manifold import SurfaceMesh
from fmo.plot.captions import design_caption, part_caption, place_text
from fmo.plot.drawing import stiffest_elements
from fmo.plot.scales import trace_scale
from fmo.plot.scene import Scene, scene_of
from fmo.plot.viewer.coarsening import FieldMesh
from fmo.plot.viewer.fields import (
    Field,
    cell_stress,
    displacement,
    mode_colours,
    named_modes,
    shape_margin,
    shape_stress,
)
from fmo.plot.viewer.packing import packed_mesh
from fmo.plot.viewer.symbols import Anchors, conditions, envelope_arrays, material_axes
from fmo.problem.limits import has_material
from fmo.problem.problem import Problem
from fmo.results.fields import at_nodes
from fmo.results.result import Result
from fmo.results.rows import outcome_rows, score_rows
from fmo.results.score import Part

_SCRIPTS = ("cutting.js", "traces.js", "camera.js", "viewer.js")


@dataclass(frozen=True, eq=False, kw_only=True)
class _Content:
    problem: Problem
    caption: str
    rows: dict[str, str]  # the numbers that the command prints
    scene: Scene  # the mesh on which the fields lie
    volume: float  # of that mesh
    points: Floats
    cells: Integers
    flat: Integers
    curved: Integers
    fields: Sequence[Field]  # the threshold acts on the first
    displacements: Floats
    modes: dict[str, Floats] = field(default_factory=dict)  # (nodes, d), by label
    threshold: float = 0
    material: Floats | None = None  # (nodes,): how much lies around each, if it is graded
    E: Floats | None = None
    max_trace: float = 1.0


def write_design_page(result: Result, path: Path) -> None:
    problem, density = result.problem, result.density
    scene, share = scene_of(problem), traces(result.E) / problem.max_trace
    values = nodal_means(scene.cells, share, problem.volumes, len(scene.nodes))
    name = "tr E / max_trace" if density is None else "density"
    fields = [Field(name, "", trace_scale(share), values[None])]
    if density is not None and (stresses := result.von_mises) is not None:
        fields.append(cell_stress(problem, density, stresses))
    portions = share * problem.volumes / (scene.cells >= 0).sum(axis=1)
    material = sum(np.bincount(own + 1, portions, len(values) + 1) for own in scene.cells.T)
    modes = () if result.modes is None else at_nodes(scene.geometry, result.modes)
    rings = _corner_boundary(scene, np.arange(problem.elements)).rings
    # Means at the nodes blur a sharp border, whose place is then at half its height.
    threshold = min(share[stiffest_elements(problem, result.E)].min(), values.max() / 2)
    content = _Content(
        problem=problem,
        caption=design_caption(result),
        rows=outcome_rows(result),
        scene=scene,
        volume=problem.volumes.sum(),
        points=scene.nodes,
        cells=scene.cells,
        flat=rings,
        curved=rings[:0],
        fields=fields,
        displacements=at_nodes(scene.geometry, result.displacements),
        modes={f"vibration {n}, approximate": mode for n, mode in enumerate(modes, 1)},
        threshold=threshold if scene.dimension == 3 else 0,
        material=np.asarray(material)[1:],
        E=result.E if density is None else None,
        max_trace=problem.max_trace,
    )
    _write(content, path)


def write_part_page(part: Part, surface: SurfaceMesh, path: Path) -> None:
    problem, cells, stresses = part.problem, np.flatnonzero(part.solid), part.von_mises
    assert stresses is not None
    scene = scene_of(problem)
    points = scene.nodes.copy()
    points[surface.nodes[::-1]] = surface.points[::-1]
    rings, _ = _corner_boundary(scene, cells)
    flat = np.isin(rings, scene.boundary.rings).all(axis=1)
    content = _Content(
        problem=problem,
        caption=part_caption(part),
        rows=score_rows(part),
        scene=scene,
        volume=problem.volumes.sum(),
        points=points,
        cells=scene.cells[cells],
        flat=rings[flat],
        curved=rings[~flat],
        fields=[cell_stress(problem, part.density, stresses)],
        displacements=at_nodes(scene.geometry, part.displacements),
    )
    _write(content, path)


def write_shape_page(part: Part, path: Path) -> None:
    problem, shape = part.problem, part.shape
    assert shape is not None
    scene = Scene(shape.geometry, shape.forces.copy(), scene_of(problem).camera)
    fields, modes = [shape_stress(problem, shape), shape_margin(problem, shape)], {}
    for name, motion in named_modes(shape).items():
        if motion[:, scene.dimension :].any():  # a plate is drawn flat, and seen from above
            fields.append(mode_colours(name, motion))
        else:
            modes[name] = motion[:, : scene.dimension]
    content = _Content(
        problem=problem,
        caption=part_caption(part),
        rows=score_rows(part),
        scene=scene,
        volume=shape.volume,
        points=scene.nodes,
        cells=scene.cells,
        flat=shape.facets[~shape.is_free],
        curved=shape.facets[shape.is_free],
        fields=list(filter(None, fields)),
        displacements=shape.displacements,
        modes=modes,
    )
    _write(content, path)


def _corner_boundary(scene: Scene, cells: Integers) -> Boundary:
    if scene.geometry.order == 1 and len(cells) == len(scene.cells):
        return scene.boundary
    return boundary_of(replace(scene.geometry, quadratic_cells=None), cells)


def _write(content: _Content, path: Path) -> None:
    model, note = _model(content)
    folder = Path(__file__).parent
    page = Template((folder / "page.html").read_text("utf-8")).substitute(
        caption=escape(content.caption),
        note=note,
        rows="".join(f"<dt>{escape(a)}</dt><dd>{escape(b)}</dd>" for a, b in content.rows.items()),
        model=json.dumps(model, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        library=_library(),
        scripts="".join((folder / name).read_text("utf-8") for name in _SCRIPTS),
    )
    path.write_bytes(page.encode(errors="replace"))


def _model(content: _Content) -> tuple[dict[str, Any], str]:
    """What the scripts read, and a note if the mesh was made coarser."""
    problem, scene, whole = content.problem, content.scene, scene_of(content.problem)
    low = np.minimum(scene.nodes.min(axis=0), whole.nodes.min(axis=0))
    high = np.maximum(scene.nodes.max(axis=0), whole.nodes.max(axis=0))
    # Graphics are in single precision, so an axis that starts far away is shifted.
    origin = np.where(abs(low) > 1e3 * scene.extent, low, 0)
    size = (content.volume / scene.geometry.thickness / len(scene.cells)) ** (1 / scene.dimension)

    blocks = [block for each in content.fields for block in (each.values, each.judged)]
    columns = np.vstack([block for block in blocks if block is not None], dtype=float)
    among = True if content.material is None else has_material(columns[0])
    lengths = (np.linalg.norm(mode, axis=1) * among for mode in content.modes.values())
    modes = [m / (n.max() or 1) for m, n in zip(content.modes.values(), lengths, strict=True)]
    motions = np.array([*content.displacements, *modes])
    moved = displacement(problem, motions, content.points, among)
    mesh = FieldMesh(
        content.points, content.cells, content.flat, content.curved, columns.T, motions
    )
    amplitudes = np.array([peak.value for peak in moved.peaks if peak])
    arrays, shown, numbers = packed_mesh(mesh, origin, size, amplitudes)
    anchors = Anchors(shown.points, origin)

    levels = np.linspace(0, columns[0].max(), 101)
    hidden = None
    if content.material is not None:
        hidden = np.r_[0, np.histogram(columns[0], levels, weights=content.material)[0].cumsum()]
    model = {
        "dimension": scene.dimension,
        "axes": [
            f"{axis} − {shift:.15g}" if shift else axis
            for axis, shift in zip(scene.geometry.axes, origin, strict=True)
        ],
        "low": (low - origin).tolist(),
        "high": (high - origin).tolist(),
        "camera": scene.camera.tolist(),
        "facets": {k: s.facets for (n, k), s in SHAPES.items() if (n, s.order) == (3, 1)},
        "arrays": arrays | envelope_arrays(problem, origin),
        "fields": list(_colourings(problem, [*content.fields, moved], len(motions), anchors)),
        "modes": list(content.modes),
        "threshold": content.threshold,
        "highest": levels[-1],
        "hidden": None if hidden is None else (hidden / hidden[-1]).round(4).tolist(),
        "directions": []
        if content.E is None
        else material_axes(scene, content.E, content.max_trace, size, anchors),
        **conditions(problem, scene, numbers[:-1] >= 0, anchors),
    }
    note = f"Shown with {len(shown.cells):,} cells in place of {len(mesh.cells):,}."
    return model, note * (len(shown.cells) < len(mesh.cells))


def _colourings(
    problem: Problem, fields: Sequence[Field], motions: int, anchors: Anchors
) -> Iterator[dict[str, Any]]:
    """Each names its columns of the packed values, by load case."""
    start = 0
    for each in fields:
        count, peaks = 0 if each.values is None else len(each.values), list[dict[str, Any]]()
        own = list(range(start, start + count)) if each.peaks else [start] * motions
        zones = [] if each.judged is None else [column + count for column in own]
        start += count + len(zones)
        for row, peak in enumerate(each.peaks):
            if peak is None:
                peaks.append({"value": 0})
                continue
            place = f"at {place_text(problem, peak.at)}"
            if row < problem.load_cases > 1:
                place += f" in {problem.case_label(row)}"
            if remark := each.remarks[row] if each.remarks else "":
                place += f": {remark}"
            peaks.append(anchors.marks(peak.at[None])[0] | {"value": peak.value, "text": place})
        colours = each.scale.cmap
        yield {
            "name": each.name,
            "unit": each.unit,
            # Without the palest colours, which would not show on white.
            "colours": [to_hex(colours(share)) for share in np.linspace(0.08, 1, 9)],
            "beyond": to_hex(colours(2.0)) if colours.colorbar_extend else None,
            "top": each.scale.norm.vmax,
            "columns": own or None,
            "zones": zones or None,
            "peaks": peaks,
        }


def _library() -> str:
    """plotly.js, from its Python package, which is slow to import and is not needed otherwise."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("the package plotly is not installed")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")
