"""A shape's faces, each in a colour and with its number, from above and from below."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from scipy import ndimage

from fmo.arrays import Floats, Integers
from fmo.mesh.faces import face_numbers
from fmo.mesh.mesh import Mesh
from fmo.mesh.simplices import facet_normals
from fmo.plot.scene import brightness
from fmo.plot.style import default_style

_VIEWS = ((28, 32), (208, 32), (28, -32), (208, -32))  # azimuth and elevation, in degrees
_PIXELS = 900  # along the longer side of a view
_LEAST_ROOM = 2  # the half width, in pixels, of what must be seen of a face to number it
_FONT_SIZE = 8
_MARGINS = {"left": 0.05, "right": 0.98, "bottom": 0.05, "top": 0.94, "wspace": 0.1, "hspace": 0.1}


@default_style()
def write_faces_picture(surface: Mesh, title: str, path: Path) -> None:
    faces = face_numbers(surface)
    figure = Figure(figsize=(9, 8))
    axes = figure.subplots(2, 2, gridspec_kw=_MARGINS).ravel()
    normals = facet_normals(surface.nodes, surface.cells)
    colours = colormaps["tab20"](7 * faces % 20)[:, :3] * 0.45 + 0.55
    for ax, view in zip(axes, _VIEWS, strict=True):
        camera = _camera(*np.radians(view))
        seen = _nearest_triangles(surface.nodes @ camera.T, surface.cells)
        numbers = np.where(seen < 0, -1, faces[seen])
        image = (colours * (0.3 + 0.7 * brightness(normals @ camera.T))[:, None])[seen]
        image[seen < 0] = 1
        is_border = ndimage.maximum_filter(numbers, 2) != ndimage.minimum_filter(numbers, 2)
        image[is_border] = 0.2
        ax.imshow(image, origin="lower", interpolation="antialiased")
        _write_numbers(ax, numbers, is_border)
        _draw_axes(ax, camera)
        ax.set_axis_off()
    text = title.encode(errors="replace").decode()
    figure.suptitle(text, size=_FONT_SIZE + 2, parse_math=False)
    figure.savefig(path, dpi=200)


def _camera(azimuth: float, elevation: float) -> Floats:
    """Rows: right, up, toward the viewer. z is upright."""
    level = np.array([np.sin(azimuth), -np.cos(azimuth), 0])
    toward = np.cos(elevation) * level + [0, 0, np.sin(elevation)]
    right = np.cross([0, 0, 1], level)
    return np.array([right, np.cross(toward, right), toward])


def _nearest_triangles(points: Floats, triangles: Integers) -> Integers:
    """The triangle that each pixel shows, or −1. A depth buffer is right however long they are."""
    points = points - points.min(axis=0)
    points = points * (_PIXELS / points[:, :2].max()) + 4
    width, height = points[:, :2].max(axis=0).astype(int) + 6
    corners = points[triangles]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    front = np.flatnonzero(normals[:, 2] > 1e-9)
    owners, y = _ranges(corners[front, :, 1].min(axis=1), corners[front, :, 1].max(axis=1))
    starts = corners[owners := front[owners]]
    steps = np.roll(starts, -1, axis=1) - starts
    with np.errstate(all="ignore"):
        x = starts[..., 0] + (y[:, None] - starts[..., 1]) * steps[..., 0] / steps[..., 1]
    # Seen from the front, a triangle lies left of its rising sides and right of its falling ones.
    left = np.where(steps[..., 1] < 0, x, 0).max(axis=1)
    rows, x = _ranges(left, np.where(steps[..., 1] > 0, x, width - 1).min(axis=1))
    owners, y = owners[rows], y[rows]
    arms = np.column_stack([x, y]) - corners[owners, 0, :2]
    depths = corners[owners, 0, 2] - np.vecdot(arms, normals[owners, :2]) / normals[owners, 2]
    order, seen = np.argsort(-depths), np.full(height * width, -1)
    pixels, first = np.unique((y * width + x)[order], return_index=True)
    seen[pixels] = owners[order[first]]
    return seen.reshape(height, width)


def _ranges(low: Floats, high: Floats) -> tuple[Integers, Integers]:
    """The whole numbers in each range, and before them the range of each."""
    starts = np.ceil(low - 1e-9).astype(np.int64)
    counts = np.maximum(np.floor(high + 1e-9).astype(np.int64) + 1 - starts, 0)
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + (starts - np.cumsum(counts) + counts)[owners]


def _write_numbers(ax: Axes, numbers: Integers, is_border: np.ndarray) -> None:
    """Each where its face has most room. One that would cover another is left out."""
    room, shown = ndimage.distance_transform_edt(~is_border), np.unique(numbers[numbers > 0])
    places = ndimage.maximum_position(room, numbers, shown) if len(shown) else []
    written: list[tuple[int, int]] = []
    halo = [withStroke(linewidth=2, foreground="white")]
    for number, (y, x) in sorted(zip(shown, places, strict=True), key=lambda own: -room[own[1]]):
        if room[y, x] >= _LEAST_ROOM and all(
            abs(y - b) > 22 or abs(x - a) > 34 for a, b in written
        ):
            ax.text(x, y, str(number), size=_FONT_SIZE, ha="center", va="center", path_effects=halo)
            written.append((x, y))


def _draw_axes(ax: Axes, camera: Floats) -> None:
    style = {"arrowstyle": "<-", "color": "0.3", "linewidth": 0.7, "shrinkB": 0, "shrinkA": 0}
    for name, way in zip("xyz", 26 * camera[:2].T, strict=True):
        ax.annotate(
            name,
            (0.03, 0.03),
            tuple(way),
            xycoords="axes fraction",
            textcoords="offset points",
            arrowprops=style,
            size=_FONT_SIZE,
            color="0.3",
            ha="center",
            va="center",
        )
