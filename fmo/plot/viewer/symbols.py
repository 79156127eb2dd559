"""What a page draws around the body: loads, masses, supports, material axes and the envelope."""

from functools import cached_property
from typing import Any

import numpy as np

from fmo.arrays import Booleans, Floats, Integers
from fmo.elements.mandel import principal_directions, traces
from fmo.mesh.domains.box import Box
from fmo.mesh.surface.facets import segments_of
from fmo.mesh.surface.manifold import unit
from fmo.plot.arrows import (
    CASE_COLOURS,
    MASS_COLOUR,
    accelerations,
    case_text,
    load_arrows,
    mass_places,
    mass_text,
)
from fmo.plot.markers import support_sites
from fmo.plot.scene import Scene, edges_of, lattice, scene_of
from fmo.plot.viewer.packing import packed_points, packed_table
from fmo.problem.problem import Problem
from fmo.results.shape import case_name

_DIRECTIONS_ALONG, _DIRECTION_SAMPLES = {2: 48, 3: 24}, 50_000
_MOST_FACES = 40_000  # of the envelope. One with more is shown by its edges alone
_FEW_PAIRS = 3_000_000  # whose distances take less time than importing the tree

Marks = list[dict[str, Any]]


class Anchors:
    """Symbols move with the nearest of the nodes that are shown."""

    def __init__(self, nodes: Floats, origin: Floats) -> None:
        self._nodes, self.origin = nodes, origin

    def marks(self, places: Floats, **more: np.ndarray) -> Marks:
        nearest = self._nearest(places)
        columns = {"place": _rounded(places - self.origin), "node": nearest, **more}
        rows = zip(*(each.tolist() for each in columns.values()), strict=True)
        return [dict(zip(columns, row, strict=True)) for row in rows]

    def _nearest(self, places: Floats) -> Integers:
        if len(places) * len(self._nodes) > _FEW_PAIRS:
            return np.asarray(self._tree.query(places)[1])
        axes = zip(places.T, self._nodes.T, strict=True)
        squares = sum(np.subtract.outer(*both) ** 2 for both in axes)
        return np.argmin(squares, axis=1)

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self._nodes, balanced_tree=False)


def conditions(problem: Problem, scene: Scene, among: Booleans, anchors: Anchors) -> dict[str, Any]:
    """The problem's loads and masses, and the scene's supports `among` its nodes."""
    middle, pulls = accelerations(problem)
    loads = [
        {
            "name": case_name(problem, case),
            "label": case_text(problem, case),
            "colour": CASE_COLOURS[case % len(CASE_COLOURS)],
            "marks": anchors.marks(
                arrows.places, step=_rounded(arrows.steps), pushes=arrows.pushes, rank=arrows.ranks
            ),
            "pull": unit(pulls[case]).tolist() if pulls[case].any() else None,
        }
        for case, arrows in enumerate(load_arrows(scene_of(problem)))
    ]
    masses = {"label": mass_text(problem), "colour": MASS_COLOUR}
    return {
        "middle": (middle - anchors.origin).tolist(),
        "loads": loads,
        "masses": masses | {"marks": anchors.marks(mass_places(problem))},
        "supports": [
            {"label": label, "whole": whole, "marks": anchors.marks(scene.nodes[nodes])}
            for label, whole, nodes in support_sites(scene, among)
        ],
    }


def material_axes(
    scene: Scene, E: Floats, max_trace: float, cell_size: float, anchors: Anchors
) -> Marks:
    """At some cells, half of a stroke along each axis."""
    cells = np.random.default_rng(0).permutation(len(E))[:_DIRECTION_SAMPLES]
    spacing = scene.extent / _DIRECTIONS_ALONG[scene.dimension]
    cells = cells[lattice(scene.centres_of(scene.cells[cells]), spacing).nearest]
    sampled = E[cells] / max_trace
    values, directions = principal_directions(sampled)
    lengths = max(spacing, cell_size) * np.sqrt(values.clip(0) / values.max())
    halves, shares = _rounded(0.55 * lengths[..., None] * directions), _rounded(traces(sampled))
    return anchors.marks(scene.centres_of(scene.cells[cells]), halves=halves, value=shares)


def envelope_arrays(problem: Problem, origin: Floats) -> dict[str, Any]:
    """Its true surface if it was stated, or else that of the cells."""
    scene, envelope = scene_of(problem), problem.envelope
    if envelope and (envelope.is_shape or isinstance(envelope.body, Box)):
        nodes, rings = envelope.surface.nodes, envelope.surface.cells
    else:
        nodes, rings = scene.nodes, scene.boundary.rings
    if scene.dimension == 2:
        edges = segments_of(rings)
    else:
        sides = edges_of(nodes, rings)
        edges = sides.nodes[sides.is_sharp]
    faces = rings if scene.dimension == 3 and len(rings) <= _MOST_FACES else rings[:0]
    used = np.union1d(edges, faces)
    return {
        "envelopePoints": packed_points(nodes[used] - origin),
        "envelopeEdges": packed_table(np.searchsorted(used, edges)),
        "envelopeFaces": packed_table(np.searchsorted(used, faces)),
    }


def _rounded(values: Floats) -> Floats:
    return np.reshape([float(f"{value:.6g}") for value in values.ravel().tolist()], values.shape)
