"""`fmo verify`."""

from argparse import Namespace

from fmo.checker.verification import verify
from fmo.commands.printout import print_notes, print_rows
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
    print_rows({"status": verification.status} | certificate_rows(verification))
    print_notes(verification.notes)
    return 0
