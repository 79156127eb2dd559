"""Mehrotra's predictor-corrector method."""

import os
from collections.abc import Callable

from fmo.ipm import centring
from fmo.ipm.iteration import Step
from fmo.ipm.program import Program
from fmo.linalg.threads import over_ranges
from fmo.settings import Settings


def P(n, d):
    return float(os.environ.get(n, d))


class PredictorCorrector:
    def __init__(self, program: Program, settings: Settings) -> None:
        self._program = program
        self._degree = sum(cone.count * cone.size for cone in program.cones)

    def converged(self, certified: Callable[[], bool]) -> bool:
        return certified()

    def step(self) -> Step:
        program = self._program
        gap = program.gap()
        program.factorize()
        program.aim(0.0)
        program.solve()
        affine = program.step_lengths(1.0)
        sigma = min(max((1 + affine.gap_change / gap) ** P("EXPO", 2), P("SMIN", 0.01)), 1)
        mu = sigma * gap / self._degree
        w = min(affine.primal, affine.dual) ** P("CW", 0)
        program.include_curvature(w)
        program.aim(mu, w)
        program.solve()
        primal, dual, _ = program.step_lengths(P("TAU", 0.95))
        for _ in range(int(P("GON", 0))):
            if min(primal, dual) > P("GOK", 0.9):
                break
            for cone in program.cones:
                over_ranges(
                    centring.recentre,
                    cone.chunks,
                    cone.blocks,
                    min(1.0, primal + P("GD", 0.3)),
                    min(1.0, dual + P("GD", 0.3)),
                    P("GL", 0.1) * mu,
                    P("GH", 10) * mu,
                )
            program.solve()
            primal, dual, _ = program.step_lengths(P("TAU", 0.95))
        if P("SAME", 0):
            primal = dual = min(primal, dual)
        program.advance(primal, dual)
        return Step(mu, primal, dual)
