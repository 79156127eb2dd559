"""Line styles, axes and placeholders that the figures share."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from string import ascii_lowercase
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from fmo.study.document import Panel

# Okabe and Ito's palette, light and dark in turn. Markers tell the series apart without it.
_COLOURS = ("#56b4e9", "#d55e00", "#000000", "#009e73", "#e69f00", "#0072b2", "#cc79a7", "#777777")
_MARKERS = "os^DvP<X"
MOST_SERIES = len(_COLOURS)
_LONGEST_LABEL = 32


def series_style(index: int) -> dict[str, Any]:
    return {
        "color": _COLOURS[index],
        "marker": _MARKERS[index],
        "markersize": 4,
        "markerfacecolor": "white",
        "linewidth": 1.2,
    }


def logarithmic(axis: Axis) -> None:
    """Label a logarithmic axis with plain numbers, after its data is drawn."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,), numticks=8))
    axis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    axis.set_minor_formatter(NullFormatter())


def shortened(label: str) -> str:
    line = " ".join(label.split())
    half = _LONGEST_LABEL // 2
    return line if len(line) <= _LONGEST_LABEL else f"{line[: half - 1]}…{line[-half:]}"


def lettered(panels: Iterable[Panel]) -> list[Panel]:
    return [
        replace(panel, title=f"({letter}) {shortened(panel.title)}")
        for letter, panel in zip(ascii_lowercase, panels, strict=False)
    ]


def legend_panel(entries: Sequence[tuple[str, dict[str, Any]]], columns: int = 2) -> Panel:
    def draw(ax: Axes) -> None:
        lines = [Line2D([], [], **style) for _, style in entries]
        ax.legend(lines, [label for label, _ in entries], loc="center", ncols=columns)
        ax.set_axis_off()

    return Panel("", draw, aspect=0.053 * -(-len(entries) // columns))


def placeholder(title: str, text: str) -> Panel:
    def draw(ax: Axes) -> None:
        ax.text(0.5, 0.5, text, ha="center", va="center", color="0.35", transform=ax.transAxes)
        ax.set_axis_off()

    return Panel(title, draw, aspect=0.1, placeholder=True)
