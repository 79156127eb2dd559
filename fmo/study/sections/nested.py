"""Why the nested formulation costs more here than in the paper."""

from itertools import product

import numpy as np
import pandas as pd

from fmo.runtime.work import WORK
from fmo.study.document import Column, Paragraph, Row, Section, Table, under
from fmo.study.profiles import RESOLUTION, linear_seconds, work_is_counted
from fmo.study.published import FORMULATIONS, PUBLISHED_STEP, published_instances
from fmo.study.selection import INSTANCE, select
from fmo.study.wording import (
    MEASURES,
    NAMES,
    capitalised,
    instance_name,
    listed,
    number,
    percent,
    sentences,
    span,
)

_PAIR = ("sand", "nested")


def nested_section(runs: pd.DataFrame) -> Section:
    title = "Why nested costs more"
    steps = step_costs(runs)
    if steps.empty:
        return Section(title, [])
    blocks = [
        Paragraph(_here(steps), "Here."),
        Paragraph(_in_the_paper(steps), "In the paper."),
    ]
    return Section(title, [*blocks, step_table(steps)])


def step_costs(runs: pd.DataFrame) -> pd.DataFrame:
    """What an iteration costs, with a row for each instance and objective that both solved.

    The columns are (measure, formulation). Those of `WORK` are there only if it was counted.
    """
    chosen = select(runs, objective=list(FORMULATIONS), formulation=_PAIR)
    chosen = chosen[chosen["solved"] & chosen["bundled"] & (chosen["iterations"] > 0)]
    keys = ["objective", "load_cases", *INSTANCE]
    chosen = chosen[chosen.duplicated(keys, keep=False)]
    chosen = chosen.assign(
        cpu_seconds=chosen["cpu_seconds"].clip(lower=RESOLUTION["cpu_seconds"]),
        linear_seconds=linear_seconds(chosen),
    )
    work = WORK if work_is_counted(chosen) else ()
    measures = ["cpu_seconds", "wall_seconds", "linear_seconds", *work]
    table = chosen.set_index([*keys, "formulation"])[["iterations", *measures]].astype(float)
    table[measures] = table[measures].div(table["iterations"], axis="index")
    return table.unstack("formulation")


def _ratio(steps: pd.DataFrame, measure: str) -> float:
    """Nested over SAND, in geometric mean."""
    return float(np.exp(np.log(steps[measure, "nested"] / steps[measure, "sand"]).mean()))


def _here(steps: pd.DataFrame) -> str:
    work = "This work was not counted in the study."
    if WORK[0] in steps:
        counts = [
            f"{steps[measure, 'nested'].mean():.1f} {MEASURES[measure]} against "
            f"{steps[measure, 'sand'].mean():.1f}"
            for measure in WORK
        ]
        work = f"So it makes {listed(counts)}."
    share = steps["linear_seconds", "sand"] / steps["wall_seconds", "sand"]
    several = steps.index.get_level_values("load_cases").max() > 1
    return sentences(
        f"A step of nested takes {_ratio(steps, 'cpu_seconds'):.2f} times the CPU time of one of "
        "SAND. Both factorise the Newton system (42). Nested also factorises the stiffness matrix "
        "to find the displacements, and our solver refines its solutions.",
        work,
        f"Factorising and substituting already take {span(share, '.0%')} of SAND's time, and with "
        "one load case the second matrix is as dear as the first.",
        "With two, it needs an eighth of the first one's operations, so the same counts cost less."
        if several
        else "",
    )


def _in_the_paper(steps: pd.DataFrame) -> str:
    """The paper's account, and what its own times say of it."""
    objective, problem, level, sand, nested = PUBLISHED_STEP
    same = steps.query("objective == @objective and problem == @problem and level == @level")
    ours = ""
    if len(same):
        ours = f" (ours: {percent(_ratio(same, 'cpu_seconds') - 1, '+.0f')})"
    table = published_instances()
    each = (table["cpu_seconds"] / table["iterations"] / table["elements"]).unstack("level")
    growth = each[each.columns.max()] / each[each.columns.min()]
    return (
        "Its nested formulation makes the same second factorisation, at a cost that is “almost not "
        f"visible”. Its one figure is for two load cases, {NAMES[objective]} on "
        f"{instance_name(problem, level)}: {nested} s a step against {sand} s, or "
        f"{percent(nested / sand - 1, '+.0f')}{ours}. Its Table 3 suggests why. From level I to "
        f"level IV, a step's time per element grows only {span(growth, '.1f')} times, while a "
        "sparse factorisation's operations per element grow about 8 times. We infer that most of "
        "its time went to work on the elements that both formulations share, and that this hid the "
        "second factorisation. The paper itself says that the linear solve dominates its largest "
        "runs, but gives no times by phase."
    )


def step_table(steps: pd.DataFrame) -> Table:
    work = [measure for measure in WORK if measure in steps]

    def row(objective: str, load_cases: int, group: pd.DataFrame) -> Row:
        return [
            NAMES[objective].removeprefix("minimum "),
            number(load_cases),
            number(len(group)),
            *(number(group[column].mean(), ".1f") for column in product(work, _PAIR)),
            *(number(_ratio(group, measure), ".2f") for measure in ("cpu_seconds", "iterations")),
        ]

    groups = steps.groupby(["objective", "load_cases"])
    return Table(
        "The cost of a step of Algorithm 1 with NT, by the number of load cases.",
        [
            Column("Objective", numeric=False),
            Column("Cases"),
            Column("Instances"),
            *(
                Column(NAMES[name], capitalised(MEASURES[each]))
                for each, name in product(work, _PAIR)
            ),
            *under("Nested over SAND", "time a step", "steps"),
        ],
        [[row(objective, cases, group) for (objective, cases), group in groups]],
        note="A step is an iteration, and bears its share of the start and the final certificate. "
        "Times are CPU times, and ratios are geometric means.",
    )
