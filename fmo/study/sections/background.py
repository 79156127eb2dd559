"""What a reader must know of the set-up and of the machine."""

import pandas as pd

from fmo.runtime.console import counted
from fmo.study.document import Paragraph, Section
from fmo.study.profiles import timing_noise, work_is_counted
from fmo.study.selection import INSTANCE
from fmo.study.wording import percent, seconds, sentences, span

INFERRED = Section(
    "What is inferred",
    [
        Paragraph(
            "We did not have the paper's drawings, and its text gives neither the size of the "
            "loads nor the upper bound on the trace. We set that bound to 1 and recovered the rest "
            "from the counts in Table 2 and the compliances in Table 3. The force P = 0.1606 is a "
            "single fitted constant, common to all benchmarks. Where each load acts, and the "
            "factor √2 on the forces of Two Loads, were picked from a few candidates by how well "
            "level I then matched. Neither level IV nor any iteration count was used in the fit.",
            "The benchmarks.",
        ),
        Paragraph(
            "The paper's text gives it as 2 × 1, and we use 3 × 1. Only a mesh of 150 × 50 squares "
            "has the counts of Table 2, and on 2 × 1 the compliance is off from Table 3 by a "
            "factor of about 2.6.",
            "The cantilever.",
        ),
        Paragraph(
            "Tables 4 and 5 print no objective values, so there is nothing to recover their "
            "problem from. Ours is a stand-in with the same numbers of elements and load cases.",
            "Figure 8.",
        ),
        Paragraph(
            "As printed it stalls, because a point that is centred for one barrier parameter "
            "already passes test (25) for the next. We take at least one Newton step for each "
            "barrier parameter, apply the stopping test (24) after every step, and count each step "
            "as an iteration. The first barrier parameter comes from (27). A line search that "
            "fails is repeated with equal primal and dual step lengths. HKM is the direction of "
            "the paper's Table 1, which its Section 3 calls the dual one.",
            "Algorithm 1.",
        ),
    ],
)


def describe_size(runs: pd.DataFrame) -> str:
    instances = counted(len(runs.drop_duplicates(INSTANCE)), "instance")
    solved = runs["solved"].sum()
    return f"{counted(len(runs), 'run')} on {instances}, of which {solved:,} ended as solved"


def noise_paragraph(runs: pd.DataFrame) -> Paragraph:
    noise = timing_noise(runs)
    if noise is None:
        text = "No solved run was repeated, so it is unknown. Read no ranking into close CPU times."
    else:
        spread = f"{percent(noise.median, '.1f')} longer than its fastest"
        if noise.runs > 1:
            spread += f" in the median, and {percent(noise.largest, '.1f')} at most"
        text = (
            f"We repeated {counted(noise.runs, 'run')} of up to {seconds(noise.longest_seconds)} "
            f"seconds. A run's slowest solve took {spread}. A difference of that size between two "
            "CPU times is no ranking."
        )
    return Paragraph(text, "Timing noise.")


def work_paragraph(runs: pd.DataFrame) -> Paragraph:
    if work_is_counted(runs):
        text = (
            "Each run counts its sparse factorisations, its substitutions with a factor, and its "
            "passes over the elements. The counts have no timing noise, and are the same on any "
            "machine unless rounding tips a test. A count ignores the size of what it counts, so "
            "it explains a time and does not predict it."
        )
    else:
        text = (
            "It was not counted: runs stored in format 1 of the metrics have no factorisations, "
            "substitutions or element passes. Run the study again for profiles of them."
        )
    return Paragraph(text, "Work.")


def _resumed(runs: pd.DataFrame) -> str:
    resumed = runs[runs["resumes"] > 0]
    if resumed.empty:
        return ""
    names = "; ".join(f"{run.instance}, {run.variant}" for run in resumed.itertuples())
    return f"These runs went on from a checkpoint, so their times are sums of parts: {names}."


def provenance_section(runs: pd.DataFrame) -> Section:
    def recorded(column: str) -> str:
        values = [value for value in runs[column].dropna().unique() if value]
        return "; ".join(values) + "." if values else "Not recorded."

    def mixed(column: str, warning: str) -> str:
        return warning if runs[column].nunique() > 1 else ""

    days = sorted({finished[:10] for finished in runs["finished"].dropna()})
    most = runs["concurrent_solves"].max()
    concurrency = "How many solves ran at a time was not recorded."
    if most == 1:
        concurrency = "One solve ran at a time."
    elif most > 1:
        concurrency = (
            f"Up to {most:.0f} solves ran at a time on a machine, and "
            f"{(runs['concurrent_solves'] > 1).sum()} of the {counted(len(runs), 'run')} "
            "overlapped with another. Solves that share a machine can slow each other."
        )
    timing = sentences(
        concurrency,
        f"Threads in a solve: {span(runs['threads'])}.",
        "Times cover set-up and solve, without compilation, imports or writing files.",
        _resumed(runs),
    )
    cpus = mixed("cpu_model", "Times from different CPUs do not compare.")
    solvers = mixed("source_hash", "The runs come from more than one version of the solver.")
    return Section(
        "How this was measured",
        [
            Paragraph(timing, "Timing."),
            Paragraph(sentences(recorded("cpu_model"), cpus), "CPU."),
            Paragraph(recorded("commit"), "Commit."),
            Paragraph(sentences(recorded("source_hash"), solvers), "Hash of the solver's source."),
            Paragraph(recorded("versions"), "Versions."),
            Paragraph(
                " to ".join(dict.fromkeys([days[0], days[-1]])) + " (UTC)."
                if days
                else "Not recorded.",
                "Solved on.",
            ),
        ],
    )
