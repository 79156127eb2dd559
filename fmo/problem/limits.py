"""What a problem minimises and what it limits, by name. `fmo.responses` gives their meaning."""

from dataclasses import dataclass

from fmo.arrays import Booleans, Floats
from fmo.mesh.where import Selection
from fmo.problem.units import LENGTH, RATE, STRESS, WORK

WEIGHT = "weight"  # Σ volumes_i · tr E_i
COMPLIANCE = "compliance"  # the weighted mean of the load cases', or that of each case of a limit
WORST_CASE = "worst-case"  # the largest of them
VON_MISES, DEFLECTION, FREQUENCY = "von_mises", "deflection", "frequency"

# The kinds of a problem file's `limits`.
LIMIT_QUANTITIES = {VON_MISES: STRESS, DEFLECTION: LENGTH, COMPLIANCE: WORK, FREQUENCY: RATE}
LIMIT_KINDS = tuple(LIMIT_QUANTITIES)

# Cells that a stress limit excepts are allowed this multiple, which keeps the bound finite.
EXCEPTED_FACTOR = 1e4

_LEAST_DENSITY = 0.01  # of the largest


def has_material(density: Floats) -> Booleans:
    """Where a stress is of interest. Elsewhere it hardly moves the compliance, and is erratic."""
    return density >= _LEAST_DENSITY * density.max()


@dataclass(frozen=True)
class LimitStatement:
    """An item of `limits`, as its author states it."""

    response: str
    allowed: float
    place: str
    cases: tuple[str, ...] | None = None  # names or numbers; None for all
    where: Selection | None = None  # of a deflection; None for everywhere
    along: int | None = None  # its axis; None for any direction
    excepted: tuple[Selection, ...] = ()  # from a stress limit


@dataclass(frozen=True, eq=False)
class Limit:
    """A limit on a mesh. One without `cases` is the paper's, and gives way to the same goal."""

    response: str
    allowed: float  # the least for a frequency, in cycles per unit of time, or else the most
    cases: tuple[int, ...] | None = None  # it holds in each. A frequency's are empty
    cells: Booleans | None = None  # (m,): where a stress is limited, if not everywhere
    nodes: Booleans | None = None  # (nodes,): likewise for a deflection
    along: int | None = None
    # (L,): the compliance that a deflection limit implies, and infinite where it implies none.
    works: Floats | None = None
    statement: LimitStatement | None = None


def paper_limits(max_weight: float, max_compliance: float | None) -> tuple[Limit, ...]:
    """V of (3), and γ of (4). Without γ, the weight objective takes the default of Section 5."""
    stated = {WEIGHT: max_weight, COMPLIANCE: max_compliance}
    return tuple(Limit(name, allowed) for name, allowed in stated.items() if allowed is not None)


@dataclass(frozen=True, kw_only=True)
class LimitValue:
    """How a design stands to a limit, in the case where it comes nearest."""

    kind: str
    case: str | None  # its name, or else its number; None for a frequency
    allowed: float
    value: float
    at: tuple[float, ...] | None  # the place of a stress or a deflection
    met: bool
    binds: bool  # whether the lower bound rests on it
    saving: float  # the volume fraction that 1% more allowance would save, to first order
