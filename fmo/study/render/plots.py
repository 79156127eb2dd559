"""Figures as files: whole as PDF for print, and a panel at a time as SVG for screens."""

import warnings
from collections.abc import Sequence
from io import BytesIO
from typing import Any

import matplotlib.figure
import matplotlib.style
from matplotlib.transforms import Bbox

from fmo.study.document import Figure, Panel

_NO_DATE: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
_DPI = {"pdf": 300, "svg": 240}  # of the designs, which make up most of a report's size

_STYLE: dict[str, Any] = {
    "font.size": 8,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "legend.fontsize": 7.5,
    "legend.edgecolor": "none",
    "legend.handlelength": 3,
    "text.parse_math": False,  # a $ in a user's name is a dollar sign
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "fmo",  # the same data gives the same bytes
}


def figure_pdf(figure: Figure) -> bytes:
    across = 1 if any(panel.wide for panel in figure.panels) else 2
    rows = [figure.panels[start : start + across] for start in range(0, len(figure.panels), across)]
    return _render([*rows, [figure.key]] if figure.key else rows, "pdf", figure.stamp)


def panel_svg(panel: Panel) -> bytes:
    return _render([[panel]], "svg")


def _render(rows: Sequence[Sequence[Panel]], kind: str, stamp: str = "") -> bytes:
    """Panels are placed by hand, since a layout engine would draw every design twice."""
    heights = [max(map(_height, row)) for row in rows]
    width, top = max(sum(map(_width, row)) for row in rows), sum(heights) + (0.15 if stamp else 0)
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # A user's name may be in a script that the font lacks. The report's text has it in full.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        canvas = matplotlib.figure.Figure((width, top))
        for row, height in zip(rows, heights, strict=True):
            left = (width - sum(map(_width, row))) / 2
            for panel in row:
                _draw(canvas, Bbox.from_bounds(left, top - height, _width(panel), height), panel)
                left += _width(panel)
            top -= height
        canvas.text(0.99, 0, stamp, ha="right", va="bottom", size=7, color="0.35")
        stream = BytesIO()
        canvas.savefig(stream, format=kind, dpi=_DPI[kind], metadata=_NO_DATE[kind])
    return stream.getvalue()


def _width(panel: Panel) -> float:
    """In inches. Two panels fill the text width of the PDF."""
    return 5.2 if panel.wide else 3.3


def _room_above(panel: Panel) -> float:
    return 0.3 if panel.title else 0.06


def _height(panel: Panel) -> float:
    return _room_above(panel) + _width(panel) * panel.aspect + panel.margins[1]


def _draw(canvas: matplotlib.figure.Figure, cell: Bbox, panel: Panel) -> None:
    left, below, right = panel.margins
    inches = Bbox.from_extents(
        cell.x0 + left, cell.y0 + below, cell.x1 - right, cell.y1 - _room_above(panel)
    )
    fractions = Bbox(inches.get_points() / canvas.get_size_inches())
    panel.draw(canvas.add_axes(fractions.bounds))
    x, y = (fractions.x0 + fractions.x1) / 2, fractions.y1 + 0.11 / canvas.get_figheight()
    canvas.text(x, y, panel.title, ha="center")
