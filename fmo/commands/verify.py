"""`fmo verify`."""

import math
from argparse import Namespace

from fmo.checker.verification import verify
from fmo.commands.printout import print_notes, print_rows
from fmo.problem.limits import FREQUENCY, VON_MISES, LimitValue
from fmo.results.rows import certificate_rows
from fmo.runtime.console import say


def run(arguments: Namespace) -> int:
    verification = verify(arguments.directory)
    if not verification:
        say(f"{arguments.directory}: NOT verified")
        for failure in verification.failures:
            say(f"  {failure}")
        return 1
    say(f"{arguments.directory}: verified")
    rows = {"status": verification.status} | certificate_rows(verification)
    if math.isinf(verification.lower_bound):
        rows = {"status": f"{verification.status}: it is proven that no design meets the limits"}
    for number, limit in enumerate(verification.limits, 1):
        rows[f"limit {number}"] = _checked(limit, math.isinf(verification.lower_bound))
    print_rows(rows)
    print_notes(verification.notes)
    return 0


def _checked(limit: LimitValue, is_envelope: bool) -> str:
    kind = "von Mises stress" if limit.kind == VON_MISES else limit.kind
    side = "least" if limit.kind == FREQUENCY else "most"
    verdict = ("met" if limit.met else "not met") + " by the solid envelope" * is_envelope
    text = f"{kind} {limit.value:.6g}, for at {side} {limit.allowed:.6g}: {verdict}"
    return text + ", and the proof rests on it" * limit.binds
