"""Tables 2 to 5, with our results beside the paper's."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from fmo.study.document import Column, Row, Table, under
from fmo.study.published import STAND_INS, beside_published, published_multi_load
from fmo.study.selection import INSTANCE, select
from fmo.study.wording import MISSING, NAMES, number, percent, scientific, seconds, sentences

OTHER_HARDWARE = (
    "The paper's times come from MATLAB R2008b on one core of a 2.66 GHz Xeon X5650. "
    "That is other hardware, so they do not measure the two programs against each other."
)
TABLE_5_LEVEL = 2
INSTANCE_COLUMN = Column("Instance", numeric=False)


def parts_by(runs: pd.DataFrame, key: str, row: Callable[[Any], Row]) -> list[list[Row]]:
    """A row for each run, and a part for each value of the key."""
    return [[row(run) for run in part.itertuples()] for _, part in runs.groupby(key, sort=False)]


def run_row(run: Any, before: Row, measured: Row) -> Row:
    """A run that failed shows its status where its measurements would begin."""
    return [*before, *(measured if run.solved else [run.status, *[MISSING] * (len(measured) - 1)])]


def table_note(runs: pd.DataFrame, *remarks: str) -> str:
    if runs.empty:
        return "This study has no runs for this table."
    small = "This study uses small meshes." if runs["small_meshes"].any() else ""
    return sentences(small, *remarks)


def _note(runs: pd.DataFrame, *on_the_paper: str) -> str:
    return table_note(runs, *(on_the_paper if runs["bundled"].any() else ()))


def table_2(runs: pd.DataFrame) -> Table:
    def row(run: Any) -> Row:
        variables = run.elements * run.tensor_size * (run.tensor_size + 1) / 2
        sizes = (run.elements, run.paper_elements, variables, run.paper_design_variables)
        return [run.instance, *map(number, (*sizes, run.free_dofs, run.paper_free_dofs))]

    instances = beside_published(runs[~runs["problem"].isin(STAND_INS)].drop_duplicates(INSTANCE))
    return Table(
        "Problem instances.",
        [
            INSTANCE_COLUMN,
            *under("Elements", "ours", "paper"),
            *under("Design variables", "ours", "paper"),
            *under("Free displacements", "ours", "paper"),
        ],
        parts_by(instances, "problem", row),
        label="Table 2",
        note=_note(instances),
    )


def table_3(runs: pd.DataFrame) -> Table:
    def row(run: Any) -> Row:
        ours = [number(run.iterations), seconds(run.cpu_seconds), number(run.compliance, "#.5g")]
        difference = percent(run.compliance / run.paper_compliance - 1, "+.2f")
        iterations, time, compliance, difference = run_row(run, [], [*ours, difference])
        return [
            run.instance,
            *(iterations, number(run.paper_iterations)),
            *(time, number(run.paper_cpu_seconds)),
            *(compliance, number(run.paper_compliance, ".4f"), difference),
        ]

    chosen = beside_published(select(runs[~runs["problem"].isin(STAND_INS)]))
    return Table(
        "Minimum compliance by Algorithm 1, with the SAND formulation and the NT direction.",
        [
            INSTANCE_COLUMN,
            *under("Iterations", "ours", "paper"),
            *under("CPU time (s)", "ours", "paper"),
            *under("Compliance", "ours", "paper", "difference"),
        ],
        parts_by(chosen, "problem", row),
        label="Table 3",
        note=_note(chosen, "The loads were inferred from the paper's compliances.", OTHER_HARDWARE),
    )


def _multi_load_runs(runs: pd.DataFrame, *problems: str) -> pd.DataFrame:
    return select(runs, problem=problems, formulation="nested", algorithm=None)


def table_4(runs: pd.DataFrame) -> Table:
    chosen = _multi_load_runs(runs, "multi-load-4")
    caption = "Four load cases on meshes of growing size"
    return _multi_load_table(chosen, "table4", ["elements"], caption, "Table 4")


def table_5(runs: pd.DataFrame) -> Table:
    chosen = _multi_load_runs(runs, *STAND_INS)
    if len(chosen):
        # The level with the most numbers of load cases; among equals, the nearest to the paper's.
        counts = chosen.groupby("level")["problem"].nunique()
        level = max(counts.index, key=lambda each: (counts[each], -abs(each - TABLE_5_LEVEL)))
        chosen = chosen[chosen["level"] == level]
    caption = "A growing number of load cases on one mesh"
    return _multi_load_table(chosen, "table5", ["load_cases"], caption, "Table 5")


def largest_run_table(runs: pd.DataFrame) -> Table:
    size = ["load_cases", "elements"]
    largest = published_multi_load().query("source == 'text'")[size]
    chosen = _multi_load_runs(runs, *STAND_INS).merge(largest, on=size)
    return _multi_load_table(chosen, "text", size, "The largest problem of Section 6.2", note=False)


def _multi_load_table(
    runs: pd.DataFrame,
    source: str,
    match: list[str],
    caption: str,
    label: str = "",
    note: bool = True,
) -> Table:
    published = published_multi_load().query("source == @source")
    parts = []
    for _, instance in runs.groupby(INSTANCE, sort=False):
        printed = published.merge(instance[match].head(1), on=match)
        rows = [_our_row(run) for run in instance.itertuples()]
        parts.append(rows + [row for each in printed.itertuples() for row in _printed_rows(each)])
    remarks = _note(
        runs,
        "Our rows are for a stand-in of the paper's problem. PENSCP's are quoted from the paper, "
        "and are for the worst-case objective. The errors are those of the stopping test (24), "
        "which predictor-corrector does not use. The paper's two seem to be swapped in print.",
        OTHER_HARDWARE,
    )
    return Table(
        f"{caption}, with the nested formulation and the NT direction.",
        [
            Column("Cases"),
            Column("Elements"),
            Column("Solver", numeric=False),
            Column("Iterations"),
            Column("CPU (s)"),
            *under("Error", "opt.", "feas."),
            Column("Compliance"),
        ],
        parts,
        label=label,
        note=remarks if note else "",
    )


def _our_row(run: Any) -> Row:
    return run_row(
        run,
        [number(run.load_cases), number(run.elements), f"ours, {NAMES[run.algorithm]}"],
        [
            number(run.iterations),
            seconds(run.cpu_seconds),
            scientific(run.optimality_error),
            scientific(run.feasibility_error),
            number(run.compliance, "#.5g"),
        ],
    )


def _printed_rows(entry: Any) -> list[Row]:
    size = [number(entry.load_cases), number(entry.elements)]
    errors = [scientific(entry.optimality_error), scientific(entry.feasibility_error)]
    paper = [*size, "paper", number(entry.iterations), number(entry.cpu_seconds), *errors, MISSING]
    if pd.isna(entry.penscp_iterations):
        return [paper]
    costs = [number(entry.penscp_iterations), number(entry.penscp_cpu_seconds)]
    return [paper, [*size, "PENSCP", *costs, MISSING, MISSING, MISSING]]
