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
    return {key: Verdict(claim, claim.judge(runs)) for key, claim in CLAIMS.items()}
