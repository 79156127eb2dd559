"""The symbols for supports, loads, masses and coordinate axes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from fmo.arrays import Booleans, Floats, Integers
from fmo.mesh.surface.manifold import unit
from fmo.plot.scene import Scene, lattice
from fmo.problem.inertia import at_points
from fmo.problem.problem import Problem
from fmo.results.fields import at_nodes

_LOAD_COLOUR = "#d55e00"  # vermilion, apart from the blues for every kind of colour vision
_INERTIA_COLOUR = "#882255"
_HALO = [withStroke(linewidth=2, foreground="white")]
# Lengths, as parts of the drawing's longer side.
_SUPPORT_SPACING, _LOAD_SPACING, _ARROW = 0.035, 0.09, 0.075


def mark_supports(ax: Axes, scene: Scene) -> None:
    """Black triangles where every direction is fixed, white symbols where only some are."""
    for label, whole, nodes in support_sites(scene):
        code = scene.fixed[nodes[0]] @ 2 ** np.arange(scene.dimension)
        ax.plot(
            *scene.points[nodes].T,
            linestyle="none",
            marker="^" if whole else "soDvph"[code - 1],
            markersize=4,
            markeredgecolor="white" if whole else "black",
            markeredgewidth=0.4 if whole else 0.7,
            markerfacecolor="black" if whole else "white",
            label=label,
            clip_on=False,
            zorder=4,
        )


def support_sites(
    scene: Scene, among: Booleans | bool = True
) -> Iterator[tuple[str, bool, Integers]]:
    """For each kind of support: its label, whether it fixes every direction, and some nodes."""
    codes = scene.fixed @ 2 ** np.arange(scene.dimension) * among
    for code in np.flatnonzero(np.bincount(codes)[1:]) + 1:
        nodes = np.flatnonzero(codes == code)
        held = scene.fixed[nodes[0]]
        shown = lattice(scene.nodes[nodes], _SUPPORT_SPACING * scene.extent).nearest
        label = "fixed in " + ", ".join(scene.geometry.axes[axis] for axis in np.flatnonzero(held))
        yield label, bool(held.all()), nodes[shown]


def mark_loads(ax: Axes, scene: Scene) -> None:
    """Arrows of one length along the forces, numbered by load case if there are several."""
    label = "load" if len(scene.forces) == 1 else "load, by case"
    if scene.forces.any():
        ax.plot([], [], color=_LOAD_COLOUR, marker="v", markersize=4, linestyle="none", label=label)
    for case, forces in enumerate(scene.forces, 1):
        places, directions, pushes = resultants(scene, forces)
        arrows = scene.project(directions) * _ARROW * scene.extent
        # A force that pushes ends at the body. Any other starts there.
        tails = scene.project(places) - pushes[:, None] * arrows
        _draw_arrows(ax, tails, arrows, _LOAD_COLOUR)
        if len(scene.forces) > 1 and len(arrows):
            middle = len(arrows) // 2
            end = tails[middle] + arrows[middle] * (-0.25 if pushes[middle] else 1.25)
            _write(ax, end, str(case), _LOAD_COLOUR)


def mark_inertia(ax: Axes, scene: Scene, problem: Problem) -> None:
    """The attached masses, and each case's acceleration at the middle of the domain."""
    style: dict[str, Any] = {"color": _INERTIA_COLOUR, "linestyle": "none", "markersize": 4}
    if attached := problem.fixed_mass:
        nodes = np.flatnonzero(
            at_nodes(scene.geometry, attached.matrix.diagonal()[None]).any((0, 2))
        )
        if len(nodes):
            shown = nodes[lattice(scene.nodes[nodes], _SUPPORT_SPACING * scene.extent).nearest]
            ax.plot(*scene.points[shown].T, "o", label="mass", clip_on=False, zorder=5.5, **style)
    if (fields := problem.cases.accelerations) is None:
        return
    ax.plot([], [], "v", label="acceleration", **style)
    middle = (scene.nodes.min(axis=0) + scene.nodes.max(axis=0))[None] / 2
    for case, field in enumerate(fields, 1):
        if (pull := at_points(field, middle)).any():
            tail, arrow = scene.project(middle), scene.project(unit(pull)) * _ARROW * scene.extent
            _draw_arrows(ax, tail, arrow, _INERTIA_COLOUR)
            if len(fields) > 1:
                _write(ax, tail[0] + 1.25 * arrow[0], str(case), _INERTIA_COLOUR)


def mark_axes(ax: Axes, scene: Scene) -> None:
    """The coordinate axes, below the left corner."""
    arrows = scene.project(np.eye(scene.dimension)) * _ARROW * scene.extent
    origin = scene.points.min(axis=0) - 0.05 * scene.extent
    _draw_arrows(ax, np.tile(origin, (scene.dimension, 1)), arrows, "0.3")
    for name, arrow in zip(scene.geometry.axes, arrows, strict=True):
        _write(ax, origin + arrow * (1 + 0.02 * scene.extent / np.hypot(*arrow)), name, "0.3")


def resultants(scene: Scene, forces: Floats) -> tuple[Floats, Floats, Booleans]:
    """For each patch of loaded nodes: its centre, its force's direction, and whether it pushes."""
    nodes = np.flatnonzero(forces.any(axis=1))
    if not len(nodes):  # the design's own weight is the only load
        return scene.nodes[nodes], forces[nodes], np.zeros(0, bool)
    sizes = np.linalg.norm(forces[nodes], axis=1, keepdims=True)
    patches, sites, _ = lattice(scene.nodes[nodes], _LOAD_SPACING * scene.extent)

    # From the cells around a node toward that node is outward.
    cells, corners = np.nonzero(np.append(forces.any(axis=1), False)[scene.cells])
    loaded, around = scene.cells[cells, corners], scene.centres_of(scene.cells[cells])
    outward = np.zeros_like(scene.nodes)
    np.add.at(outward, loaded, scene.nodes[loaded] - around)

    def total(values: Floats) -> Floats:
        sums = np.zeros((len(sites), values.shape[1]))
        np.add.at(sums, patches, values)
        return sums

    places = total(sizes * scene.nodes[nodes]) / total(sizes)
    directions = unit(total(forces[nodes]))
    return places, directions, np.vecdot(directions, unit(total(outward[nodes]))) < -0.5


def _draw_arrows(ax: Axes, tails: Floats, arrows: Floats, colour: str) -> None:
    ax.quiver(
        *tails.T,
        *arrows.T,
        angles="xy",
        scale_units="xy",
        scale=1,
        units="inches",
        width=0.016,
        headwidth=4,
        color=colour,
        edgecolor="white",
        linewidth=0.3,
        clip_on=False,
        zorder=5,
    )
    ax.update_datalim(np.concatenate([tails, tails + arrows]))


def _write(ax: Axes, place: Floats, text: str, colour: str) -> None:
    x, y = place
    ax.text(
        x, y, text, color=colour, size=8, ha="center", va="center", path_effects=_HALO, zorder=6
    )
    ax.update_datalim([place])
