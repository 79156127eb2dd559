"""`verify`, and what it returns."""

import math
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fmo.checker.part import check_part
from fmo.checker.result import check_result
from fmo.io.results.folder import read_stored
from fmo.io.results.part_folder import holds_part, read_stored_part
from fmo.problem.limits import LimitValue
from fmo.results.result import notice_wide_gap


@dataclass(frozen=True, kw_only=True)
class Verification:
    """True if every claim of the result holds. The numbers are recomputed, or else NaN."""

    failures: tuple[str, ...]  # a sentence for each claim that does not hold
    status: str  # as claimed, or "part"
    compliance: float = math.nan
    volume_fraction: float = math.nan
    bounded_quantity: str = "compliance"
    lower_bound: float = math.nan
    relative_gap: float = math.nan
    limits: tuple[LimitValue, ...] = ()  # one for each that the problem states
    notes: tuple[str, ...] = ()  # those of the result, and what could not be proven

    @property
    def ok(self) -> bool:
        return not self.failures

    def __bool__(self) -> bool:
        return self.ok


def verify(directory: str | os.PathLike[str]) -> Verification:
    """Recompute the certificate of a saved result or part. Unreadable files raise InputError.

    A solved result whose gap exceeds 1% verifies, with an InputNotice.
    """
    folder = Path(directory)
    with np.errstate(all="ignore"):  # every test fails on a NaN
        if holds_part(folder):
            status, (faults, found) = "part", check_part(read_stored_part(folder), folder)
        else:
            stored = read_stored(folder)
            status, (faults, found) = stored.content.status, check_result(stored)
    verification = Verification(failures=tuple(faults), status=status, **found)
    if verification:
        notice_wide_gap(status, verification.relative_gap)
    return verification
