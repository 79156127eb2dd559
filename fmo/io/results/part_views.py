"""The files of a part's folder that only show it."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fmo.results.score import Part

if TYPE_CHECKING:
    from fmo.mesh.surface.manifold import SurfaceMesh

# Every name that `part_views` may give.
VIEWS = ("part.stl", "part.svg", "part.dxf", "part.vtu", "part.png", "part.html")


def part_views(part: Part) -> dict[str, Callable[[Path], None]]:
    """A writer for each view of this part. The work belongs in the writers, which may fail."""
    from fmo.io.exports.outline import write_dxf, write_svg
    from fmo.io.exports.stl import write_stl
    from fmo.io.exports.vtu import write_part_vtu
    from fmo.results.surface import smooth_surface

    @cache
    def surface() -> "SurfaceMesh":
        return smooth_surface(part.problem, np.flatnonzero(part.solid))

    def picture(path: Path) -> None:
        from fmo.plot.pictures import write_part_picture

        write_part_picture(part, surface(), path)

    def page(path: Path) -> None:
        from fmo.plot.viewer.page import write_part_page

        write_part_page(part, surface(), path)

    views: dict[str, Callable[[Path], None]] = {
        "part.stl": lambda path: write_stl(part, surface(), path),
        "part.vtu": lambda path: write_part_vtu(part, path),
        "part.png": picture,
        "part.html": page,
    }
    if part.problem.tensor_size == 3:
        views["part.svg"] = lambda path: write_svg(surface().loops(), path)
        views["part.dxf"] = lambda path: write_dxf(surface().loops(), path)
    return views
