"""Figures as files: whole as PDF for print, and a panel at a time as SVG for screens."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Any

import matplotlib.figure
import matplotlib.style
from matplotlib.gridspec import SubplotSpec

from fmo.study.document import Figure, Panel

PANEL_WIDTH = 3.3  # inches: two panels fill the text width of the PDF
_TITLE_HEIGHT = 0.25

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
    "savefig.dpi": 300,
}


def figure_pdf(figure: Figure) -> bytes:
    rows = [figure.panels[start : start + 2] for start in range(0, len(figure.panels), 2)]
    if figure.key:
        rows.append([figure.key])
    heights = [max(map(_height, row)) for row in rows]
    halves = 2 * max(map(len, rows))
    with _canvas(halves / 2 * PANEL_WIDTH, sum(heights)) as canvas:
        grid = canvas.add_gridspec(len(rows), halves, height_ratios=heights)
        for index, row in enumerate(rows):
            start = halves // 2 - len(row)  # a lone panel is centred
            for place, panel in enumerate(row):
                _draw(canvas, grid[index, start + 2 * place : start + 2 * place + 2], panel)
        return _saved(canvas, "pdf", {"CreationDate": None})


def panel_svg(panel: Panel) -> bytes:
    with _canvas(PANEL_WIDTH, _height(panel)) as canvas:
        _draw(canvas, canvas.add_gridspec()[0], panel)
        return _saved(canvas, "svg", {"Date": None, "Creator": None, "Type": None, "Format": None})


def _height(panel: Panel) -> float:
    return PANEL_WIDTH * panel.aspect + _TITLE_HEIGHT


@contextmanager
def _canvas(width: float, height: float) -> Iterator[matplotlib.figure.Figure]:
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # A user's name may be in a script that the font lacks. The caption has it in full.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield matplotlib.figure.Figure((width, height), layout="constrained")


def _draw(canvas: matplotlib.figure.Figure, cell: SubplotSpec, panel: Panel) -> None:
    # A subfigure has its own layout, so that one panel's labels take no room from another.
    frame = canvas.add_subfigure(cell)
    panel.draw(frame.add_subplot())
    if panel.title:
        frame.suptitle(panel.title, fontsize="medium")


def _saved(canvas: matplotlib.figure.Figure, kind: str, metadata: dict[str, None]) -> bytes:
    stream = BytesIO()
    canvas.savefig(stream, format=kind, metadata=metadata)
    return stream.getvalue()
