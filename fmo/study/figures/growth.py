"""Convergence histories, and cost against mesh size."""

from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fmo.study.document import Figure
from fmo.study.figures.common import (
    MOST_SERIES,
    chart,
    empty_figure,
    legend_panel,
    lettered,
    logarithmic,
    series_style,
    shortened,
)
from fmo.study.published import STAND_INS
from fmo.study.selection import TABLE_3, refinement_series
from fmo.study.wording import NAMES, level_name, listed, problem_name, sentences, tolerance_name

_MOST_PROBLEMS = 6


def _plotted(runs: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """One variant for each problem and algorithm, and sentences that say which."""
    others = runs[~runs["problem"].isin(STAND_INS)]
    candidates = others if len(others) else runs
    problems = candidates["problem"].unique()
    chosen = pd.concat(
        refinement_series(candidates[candidates["problem"].isin(problems[:_MOST_PROBLEMS])])
    )
    usual = all(set(chosen[key]) == {TABLE_3[key]} for key in TABLE_3 if key != "algorithm")
    if usual and set(chosen["changed_settings"]) == {""}:
        which = "The runs shown minimise compliance with SAND and NT."
    else:
        pairs = chosen.drop_duplicates(["problem", "variant"]).itertuples()
        which = "Shown: " + listed(
            (f"{problem_name(run.problem)} ({run.variant})" for run in pairs), 2 * _MOST_PROBLEMS
        )
        which += "."
    cut = f"These are the first {_MOST_PROBLEMS} of {len(problems)} problems."
    return chosen, sentences(which, cut if len(problems) > _MOST_PROBLEMS else "")


def _by_algorithm(style: dict[str, Any], algorithm: str) -> dict[str, Any]:
    """The markers differ too, since a series of one point has no line to show its dashes."""
    if algorithm == "paper":
        return style | {"markerfacecolor": style["color"]}
    return style | {"linestyle": (0, (3, 1.5))}


def _algorithm_entries(runs: pd.DataFrame) -> list[tuple[str, dict[str, Any]]]:
    neutral = series_style(0, color="0.4")
    return [(NAMES[name], _by_algorithm(neutral, name)) for name in runs["algorithm"].unique()]


def convergence_figure(runs: pd.DataFrame, histories: pd.DataFrame | None) -> Figure:
    caption = "Convergence: the complementarity gap relative to the objective, by iteration."
    if histories is None or not runs["run"].isin(histories["run"]).any():
        return empty_figure(caption, "no histories")
    chosen, which = _plotted(runs[runs["run"].isin(histories["run"])])
    levels = sorted(set(chosen["level"]))[-MOST_SERIES:]
    chosen = chosen[chosen["level"].isin(levels)]

    def draw(ax: Axes, shown: pd.DataFrame) -> None:
        for run in shown.itertuples():
            history = histories[histories["run"] == run.run]
            history = history[history["gap"].between(0, float("inf"), inclusive="neither")]
            place = levels.index(run.level)
            style = _by_algorithm(series_style(place), run.algorithm)
            marks = (place * 0.2 / len(levels), 0.2) if len(history) > 1 else None
            ax.plot(history["iteration"], history["gap"], markevery=marks, **style)
        ax.set(yscale="log", xlabel="iteration", ylabel="relative gap", xlim=(0, None))
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_formatter(lambda value, _: tolerance_name(value).removesuffix("e+0"))
        ax.minorticks_off()
        ax.grid()

    panels = [
        chart(problem_name(problem), partial(draw, shown=shown), 0.47)
        for problem, shown in chosen.groupby("problem", sort=False)
    ]
    entries = [(f"level {level_name(each)}", series_style(i)) for i, each in enumerate(levels)]
    key = legend_panel([*entries, *_algorithm_entries(chosen)])
    return Figure(sentences(caption, which), lettered(panels), key=key)


def scaling_figure(runs: pd.DataFrame) -> Figure:
    caption = "Iterations, CPU time and peak memory of the solved runs against the mesh's size."
    if not runs["solved"].any():
        return empty_figure(caption, "no solved run")
    chosen, which = _plotted(runs[runs["solved"]])
    problems = list(chosen["problem"].unique())

    def draw(ax: Axes, column: str, label: str) -> None:
        for (problem, algorithm), series in chosen.groupby(["problem", "algorithm"], sort=False):
            style = _by_algorithm(series_style(problems.index(problem)), algorithm)
            ax.plot(series["elements"], series[column], **style)
        ax.set(xlabel="elements", ylabel=label)
        logarithmic(ax, "x", chosen["elements"], 1.6)
        if column == "iterations" or chosen[column].min() <= 0:
            ax.set_ylim(0, 1.1 * max(chosen[column].max(), 1))
        else:
            logarithmic(ax, "y", chosen[column], 1.6)
        ax.grid()

    panels = [
        chart("Iterations", partial(draw, column="iterations", label="iterations"), 0.5),
        chart("CPU time", partial(draw, column="cpu_seconds", label="seconds"), 0.5),
        chart("Peak memory", partial(draw, column="peak_memory_mb", label="MiB"), 0.5),
    ]
    entries = [(shortened(problem_name(name)), series_style(i)) for i, name in enumerate(problems)]
    entries += _algorithm_entries(chosen)
    memory = "Memory is that of the whole process, with Python and its libraries."
    return Figure(
        sentences(caption, which, memory), [*lettered(panels), legend_panel(entries, columns=1)]
    )
