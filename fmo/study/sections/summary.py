"""The opening verdicts, and the runs that failed."""

from collections import Counter

import pandas as pd

from fmo.study.document import Block, Judgement, Paragraph, Section
from fmo.study.listings import failure_table
from fmo.study.published import BENCHMARKS, published_instances
from fmo.study.verdicts import judge
from fmo.study.verdicts.claim import Outcome
from fmo.study.wording import counted, listed, number, sentences

PAPER = (
    "A. G. Weldeyesus and M. Stolpe, “A primal-dual interior point method for large-scale free "
    "material optimization” (doi 10.1007/s10589-014-9720-6)"
)


def verdict_section(runs: pd.DataFrame) -> Section:
    verdicts = judge(runs).values()
    tally = Counter(verdict.finding.outcome for verdict in verdicts)
    blocks: list[Block] = [
        Paragraph(
            f"This report tests {len(verdicts)} claims of {PAPER}, on our own implementation. "
            "Each verdict is computed from the study's metrics by the rule printed with it. "
            "“Algorithm 1” is the paper's method, and tables and figures have the paper's numbers."
        ),
        Paragraph(
            "; ".join(f"{outcome}: {tally[outcome]}" for outcome in Outcome) + ".", "In all."
        ),
        *_cautions(runs),
    ]
    for verdict in verdicts:
        claim, finding = verdict.claim, verdict.finding
        outcome = finding.outcome.value
        remark = claim.remark if runs["bundled"].any() else ""
        blocks.append(
            Judgement(claim.statement, claim.source, outcome, finding.evidence, claim.rule, remark)
        )
    return Section("Verdicts", blocks)


def _cautions(runs: pd.DataFrame) -> list[Paragraph]:
    cautions = []
    ours, theirs = runs["elements"].max(), published_instances()["elements"].max()
    benchmarks = runs[runs["problem"].isin(BENCHMARKS)]
    if runs["small_meshes"].any() or benchmarks["elements"].max() < theirs:
        if len(benchmarks):
            ours = benchmarks["elements"].max()
        cautions.append(
            Paragraph(
                f"This study goes up to {number(ours)} elements, and the paper up to "
                f"{number(theirs)}. Its verdicts, tables and figures speak for these meshes only.",
                "Small meshes." if runs["small_meshes"].any() else "Not the paper's largest mesh.",
            )
        )
    if not runs["solved"].all():
        left_out = int((runs["cut_short"] & runs["bundled"]).sum())
        cautions.append(
            Paragraph(
                sentences(
                    f"{(~runs['solved']).sum()} of {counted(len(runs), 'run')} did not end as "
                    "solved; the next section lists them.",
                    f"The verdicts leave out the {left_out} that crashed, were interrupted, or ran "
                    "out of time or memory, since that says nothing about the method."
                    if left_out
                    else "",
                ),
                "Failures.",
            )
        )
    if runs["bundled"].any():
        cautions.append(
            Paragraph(
                "The paper does not give its loads, so we inferred them, and the problem behind "
                "Tables 4 and 5 is a stand-in. See “What is inferred”.",
                "Set-up.",
            )
        )
    else:
        cautions.append(Paragraph("This study has none of the paper's problems.", "Set-up."))
    return cautions


def failure_section(runs: pd.DataFrame) -> Section:
    failed = runs[~runs["solved"]]
    if failed.empty:
        everything = "The study's one run" if len(runs) == 1 else f"Each of the {len(runs):,} runs"
        return Section("Failed runs", [Paragraph(f"None. {everything} ended as solved.")])
    endings = listed(
        f"{count} {status}" for status, count in failed["status"].value_counts().items()
    )
    text = sentences(
        f"By status: {endings}.",
        "A run that failed stays in the denominator of a performance profile and never reaches "
        "its curve. Where a gap is given, it is certified for the design that the run returned.",
        "“Infeasible” is a finding about the problem: no design meets its bound on the compliance."
        if (failed["status"] == "infeasible").any()
        else "",
    )
    return Section("Failed runs", [Paragraph(text), failure_table(runs)])
