"""A plane part's outline, and the drawings of it for cutting: SVG and DXF."""

from pathlib import Path

import numpy as np

from fmo.arrays import Floats


def extruded(loops: list[Floats], bottom: float, top: float) -> Floats:
    """The triangles (count, 3, 3) of the plate with this outline."""
    from manifold3d import triangulate

    points = np.concatenate(loops)
    origin, size = points.min(axis=0), np.ptp(points, axis=0).max()
    cap = np.asarray(triangulate([(loop - origin) / size for loop in loops]), dtype=np.int64)
    count, sizes = len(points), np.array([len(loop) for loop in loops])
    tails, heads = np.arange(count), np.arange(count) + 1
    heads[sizes.cumsum() - 1] -= sizes
    walls = [(tails, heads, heads + count), (tails, heads + count, tails + count)]
    triangles = np.concatenate([cap[:, ::-1], cap + count, *map(np.column_stack, walls)])
    return np.column_stack([np.tile(points, (2, 1)), np.repeat([bottom, top], count)])[triangles]


def write_svg(loops: list[Floats], path: Path) -> None:
    """One user unit is one of the problem's. SVG's second axis points down, so it is flipped."""
    points = np.concatenate(loops)
    (left, _), (_, top) = points.min(axis=0).tolist(), points.max(axis=0).tolist()
    width, height = np.ptp(points, axis=0).tolist()
    steps = "\n".join(
        "M " + " L ".join(f"{x!r},{y!r}" for x, y in loop.tolist()) + " Z" for loop in loops
    )
    path.write_text(
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{left} {-top} {width} {height}">\n'
        f'<path transform="scale(1,-1)" fill="#225ea8" fill-rule="evenodd" d="{steps}"/>\n</svg>\n',
        "ascii",
    )


def write_dxf(loops: list[Floats], path: Path) -> None:
    """Closed polylines in the format of release 12, which has no units and which all can read."""
    lines = ["0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1009\n0\nENDSEC\n0\nSECTION\n2\nENTITIES"]
    for loop in loops:
        lines.append("0\nPOLYLINE\n8\n0\n66\n1\n70\n1\n10\n0.0\n20\n0.0\n30\n0.0")
        lines += [f"0\nVERTEX\n8\n0\n10\n{x!r}\n20\n{y!r}\n30\n0.0" for x, y in loop.tolist()]
        lines.append("0\nSEQEND\n8\n0")
    path.write_text("\n".join([*lines, "0\nENDSEC\n0\nEOF\n"]), "ascii")
