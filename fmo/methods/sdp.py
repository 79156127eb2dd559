"""Small nonlinear semidefinite programs, problem (9) of the paper:

minimise f(X, u)   subject to   g_j(X, u) ≤ 0,   X_i ⪰ 0.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fmo.arrays import Floats
from fmo.errors import InputError
from fmo.ipm.cone import ScalarCone
from fmo.ipm.dense import DenseProgram, Function
from fmo.ipm.directions import DIRECTIONS
from fmo.ipm.loop import Loop
from fmo.ipm.mixed_blocks import MixedBlocks
from fmo.ipm.parameters import Parameters
from fmo.runs.iteration import Iteration
from fmo.runs.settings import Settings
from fmo.runs.status import Status
from fmo.runtime.threads import use_threads

MAX_UNKNOWNS, MAX_BLOCK_SIZE = 2000, 40
_FMO_SETTINGS = ("objective", "formulation", "linear_solver", "initial_stiffness")
_START_SETTINGS = {"initial_slack", "initial_multiplier"}

Derivative = tuple[Sequence[ArrayLike], ArrayLike]  # by each X_i, and by u


@dataclass(frozen=True)
class SdpFunction:
    """A smooth function of the list X of symmetric matrices and the vector u.

    `gradient(X, u)` returns one matrix for each X_i, and a vector for u. `hessian(X, u, dX, du)`
    returns the gradient's derivative along (dX, du) in the same form; leave it out if that is zero.
    """

    value: Callable[[list[Floats], Floats], float]
    gradient: Callable[[list[Floats], Floats], Derivative]
    hessian: Callable[[list[Floats], Floats, list[Floats], Floats], Derivative] | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class SdpResult:
    status: Status  # solved, iteration-limit, time-limit or stalled
    iterations: int
    objective: float
    X: list[Floats]
    u: Floats
    Z: list[Floats]  # the multipliers of X_i ⪰ 0
    multipliers: Floats  # of g_j ≤ 0
    optimality_error: float  # (24)
    feasibility_error: float
    history: tuple[dict[str, Any], ...]


def solve_sdp(
    objective: SdpFunction,
    constraints: Sequence[SdpFunction],
    X0: Sequence[ArrayLike],
    u0: ArrayLike = (),
    *,
    progress: Callable[[Iteration], None] | None = None,
    **settings: Any,
) -> SdpResult:
    """Find a KKT point of: minimise f(X, u) subject to g_j(X, u) ≤ 0 and X_i ⪰ 0.

    Parameters
    ----------
    objective, constraints
        f, and the g_j.
    X0, u0
        The start: positive definite matrices of any sizes, and a vector. It need not be feasible.
    progress
        Called with each iterate.
    **settings
        Those of `fmo.solve`, but for `objective`, `formulation`, `linear_solver` and
        `initial_stiffness`. There is no certificate, so `tolerance` bounds the residuals and the
        gap relative to max(1, |f|). Both algorithms read `initial_slack` and `initial_multiplier`.
    """
    for name in _FMO_SETTINGS:
        if name in settings:
            raise InputError(f"the setting '{name}' does not apply to a general SDP")
    chosen = Settings.from_mapping(settings)
    chosen.notice_unread(settings.keys() - _START_SETTINGS)
    with use_threads(chosen.threads):
        program = build_program(objective, constraints, X0, u0, chosen)
        judge = _ResidualJudge(program, chosen.tolerance, progress)
        status = Loop(program, chosen.subset(Parameters)).run(judge, time.perf_counter())
    if not judge.history:
        raise InputError("a function or a gradient is not finite at the starting point")
    last, blocks = judge.history[-1], program.blocks
    return SdpResult(
        status=status,
        iterations=last.iteration,
        objective=last.objective,
        X=blocks.matrices(judge.point[0]),
        u=judge.point[1],
        Z=blocks.matrices(judge.point[2]),
        multipliers=judge.point[3],
        optimality_error=last.optimality_error,
        feasibility_error=last.feasibility_error,
        history=tuple(map(asdict, judge.history)),
    )


class _ResidualJudge:
    """A general program has no certificate: its gap and residuals must be small instead."""

    def __init__(
        self, program: DenseProgram, tolerance: float, progress: Callable[[Iteration], None] | None
    ) -> None:
        self._program, self._tolerance, self._progress = program, tolerance, progress
        self.history: list[Iteration] = []
        self.point = self._read_point()  # the last finite one: X, u, Z and the multipliers

    def _read_point(self) -> tuple[Floats, Floats, Floats, Floats]:
        program, blocks = self._program, self._program.blocks
        return blocks.primal(), program.u.copy(), blocks.dual(), program.slacks.multipliers()

    def watch(self, latest: Iteration) -> None:
        self.history.append(latest)
        self.point = self._read_point()
        if self._progress is not None:
            self._progress(latest)

    def certified(self) -> bool:
        residuals = self._program.residuals
        relative_gap = self._program.gap() / max(1.0, abs(residuals.objective))
        return max(relative_gap, residuals.stationarity, residuals.infeasibility) <= self._tolerance


def build_program(
    objective: SdpFunction,
    constraints: Sequence[SdpFunction],
    X0: Sequence[ArrayLike],
    u0: ArrayLike,
    settings: Settings,
) -> DenseProgram:
    """The program at its start, with slacks and multipliers as in Section 5."""
    X = [_starting_block(matrix, f"X0[{i}]") for i, matrix in enumerate(X0)]
    u, count = _numbers(u0, "u0"), len(constraints)
    if not X:
        raise InputError("X0 must hold at least one block")
    if u.ndim != 1:
        raise InputError(f"u0 must be a vector, not of shape {u.shape}")
    unknowns = sum(math.comb(len(matrix) + 1, 2) for matrix in X) + len(u) + count
    if unknowns > MAX_UNKNOWNS:
        raise InputError(f"{unknowns} variables and constraints exceed the limit of {MAX_UNKNOWNS}")
    Z = [settings.initial_multiplier * np.eye(len(matrix)) for matrix in X]
    blocks = MixedBlocks(X, Z, DIRECTIONS[settings.direction])
    named = {"objective": objective, **{f"constraints[{j}]": g for j, g in enumerate(constraints)}}
    return DenseProgram(
        [_flat(function, name, blocks) for name, function in named.items()],
        blocks,
        u,
        ScalarCone(
            np.full(count, settings.initial_slack), np.full(count, settings.initial_multiplier)
        ),
    )


def _numbers(values: ArrayLike, name: str) -> Floats:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers") from error


def _starting_block(values: ArrayLike, name: str) -> Floats:
    matrix = _numbers(values, name)
    if matrix.ndim != 2 or not 0 < len(matrix) == matrix.shape[1] <= MAX_BLOCK_SIZE:
        raise InputError(
            f"{name} must be square, of order 1 to {MAX_BLOCK_SIZE}, not of shape {matrix.shape}"
        )
    symmetric = np.isfinite(matrix).all() and np.allclose(matrix, matrix.T)
    if not symmetric or np.linalg.eigvalsh(matrix)[0] <= 0:
        raise InputError(f"{name} must be symmetric and positive definite")
    return matrix


def _flat(function: SdpFunction, name: str, blocks: MixedBlocks) -> Function:
    """The user's function on flat vectors, with what it returns checked."""
    if not isinstance(function, SdpFunction):
        raise InputError(f"{name} must be an SdpFunction, not {type(function).__name__}")

    def unpack(x: Floats) -> tuple[list[Floats], Floats]:
        return blocks.matrices(x[: blocks.size]), x[blocks.size :].copy()

    def pack(derivative: Derivative, x: Floats, part: str) -> Floats:
        wanted = [*((size, size) for size in blocks.sizes), (len(x) - blocks.size,)]
        try:
            by_blocks, by_u = derivative
            arrays = [np.asarray(one, dtype=float) for one in (*by_blocks, by_u)]
        except (TypeError, ValueError):
            arrays = []
        if [array.shape for array in arrays] != wanted:
            raise InputError(
                f"{name}.{part} must return a list of matrices of shapes {wanted[:-1]} "
                f"and a vector of length {wanted[-1][0]}"
            )
        return np.append(blocks.flatten(arrays[:-1]), arrays[-1])

    def value(x: Floats) -> float:
        number = _numbers(function.value(*unpack(x)), f"what {name}.value returns")
        if number.size != 1:
            raise InputError(f"{name}.value must return one number, not shape {number.shape}")
        return number.item()

    def hessian(x: Floats) -> Floats:
        assert function.hessian is not None
        at = unpack(x)
        units = np.eye(len(x))
        return np.array([pack(function.hessian(*at, *unpack(e)), x, "hessian") for e in units])

    return Function(
        value,
        lambda x: pack(function.gradient(*unpack(x)), x, "gradient"),
        None if function.hessian is None else hessian,
    )
