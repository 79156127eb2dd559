"""The paper's ten claims, each with the rule that judges it from the metrics."""

import pandas as pd

from fmo.study.verdicts import comparisons, efficiency, robustness
from fmo.study.verdicts.claim import Verdict

CLAIMS = {
    "iterations": efficiency.ITERATIONS,
    "growth": efficiency.GROWTH,
    "formulations": comparisons.FORMULATIONS_ALIKE,
    "directions": comparisons.HKM_BEHIND,
    "nt-time": comparisons.NT_TIME,
    "factorisation": efficiency.FACTORISATION,
    "compliances": efficiency.COMPLIANCES,
    "penscp": efficiency.PENSCP,
    "sensitivity": robustness.SENSITIVITY,
    "line-search": robustness.LINE_SEARCH,
}


def judge(runs: pd.DataFrame) -> dict[str, Verdict]:
    """A verdict on each claim, from the prepared runs on the paper's problems."""
    evidence = runs[runs["bundled"] & ~runs["cut_short"]]
    return {key: Verdict(claim, claim.test(evidence)) for key, claim in CLAIMS.items()}
