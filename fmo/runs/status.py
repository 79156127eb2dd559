"""How a run ends."""

from enum import StrEnum


class Status(StrEnum):
    """Each member is also its plain string, which is what files hold."""

    SOLVED = "solved"
    INFEASIBLE = "infeasible"  # the bound on the compliance is proven out of reach
    ITERATION_LIMIT = "iteration-limit"
    TIME_LIMIT = "time-limit"
    STALLED = "stalled"  # no further step was possible
    INTERRUPTED = "interrupted"

    def __repr__(self) -> str:
        return repr(self.value)


# More time or iterations would not change these.
FINISHED = (Status.SOLVED, Status.INFEASIBLE, Status.STALLED)
