"""What a claim and its verdict consist of."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

import pandas as pd

from fmo.study.published import published_instances
from fmo.study.wording import listed, sentences


class Outcome(StrEnum):
    HOLDS = "holds"
    FAILS = "does not hold"
    UNDECIDED = "not decided by this study"


@dataclass(frozen=True)
class Finding:
    outcome: Outcome
    evidence: str


@dataclass(frozen=True)
class Claim:
    statement: str
    source: str  # where the paper says it
    rule: str
    test: Callable[[pd.DataFrame], Finding]
    remark: str = ""  # what a reader needs to know to weigh the evidence

    def judge(self, runs: pd.DataFrame) -> Finding:
        """Only runs on the paper's problems count, and only those that the method itself ended."""
        return self.test(runs[runs["bundled"] & ~runs["cut_short"]])


@dataclass(frozen=True)
class Verdict:
    claim: Claim
    finding: Finding


def found(holds: bool, *evidence: str) -> Finding:
    return Finding(Outcome.HOLDS if holds else Outcome.FAILS, sentences(*evidence))


def undecided(*reason: str) -> Finding:
    return Finding(Outcome.UNDECIDED, sentences(*reason))


def coverage(count: int, total: int | None = None) -> str:
    """How many of the paper's instances: by default, of those in Table 2."""
    total = total or len(published_instances())
    return f"all {total} instances" if count == total else f"{count} of the {total} instances"


def not_solved(runs: pd.DataFrame) -> str:
    """A sentence on the instances where one of these runs failed, if there are any."""
    failed = runs.loc[~runs["solved"], "instance"].unique()
    return f"Not solved: {listed(failed, most=4)}." if len(failed) else ""
