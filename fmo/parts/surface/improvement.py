"""Improving a boundary: fit a mesh to the level set, analyse it, and move the level set."""

import logging
import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fmo.arrays import Floats
from fmo.errors import InputError
from fmo.mesh.fitted import signed_volumes
from fmo.mesh.mesh import Mesh
from fmo.parts.surface.analysis import FittedAnalysis
from fmo.parts.surface.evolution import Evolution, Move
from fmo.parts.surface.fitting import coarse_envelope, coarse_mesh
from fmo.parts.surface.gradients import ShapeDerivatives
from fmo.parts.surface.grid import SINGLE
from fmo.parts.surface.knobs import without_knobs
from fmo.parts.surface.space import DesignSpace
from fmo.parts.surface.stored import restored_mesh, stored_mesh
from fmo.parts.surface.targets import ComplianceTarget
from fmo.problem.problem import Problem
from fmo.runtime.state import State

_FIRST_STEP, _MOMENTUM = 0.35, 0.5  # in member sizes; and the share of a move that the next repeats
_NOISE, _SETBACK = 1.004, 1.03  # a merit over the best one's: a new mesh's doing, and a failure
_OVER = 1.02  # a volume over the target's that the last shift of the surface can remove
_MESH_ROUNDS = 5  # for which one mesh may be moved along
_THINNING, _THINNEST = 0.93, 0.7  # of the member size: a round's factor, and the least
_PATIENCE, _GAIN = 4, 1.002  # so many rounds must improve the merit by this factor
_PRUNING_ROUNDS = 4  # after which knobs stay, as later rounds must fair their places


class Analysed(NamedTuple):
    """A level set and what its analysis gave."""

    level_set: Floats
    size: float  # of its thinnest member
    values: Floats  # the compliance of each case
    volume: float
    slope: float  # −d log(Σ multiplier · value) / d log(volume), as the surface moves evenly
    centres: Floats  # the free vertices
    areas: Floats
    densities: Floats


class Improvement:
    def __init__(self, problem: Problem, space: DesignSpace, target: ComplianceTarget) -> None:
        self._problem, self._space, self._target = problem, space, target
        self._evolution = Evolution(space)
        self._mesh: Mesh | None = None
        still: Floats = np.zeros(space.grid.shape, dtype=SINGLE)
        self._last = Move(still, still, 0.0, False)
        self._step, self._size, self._surplus = _FIRST_STEP, space.size, 0.0
        self._idle = self.rounds = 0
        self._since_gain = 1.0  # the factor by which the merit has fallen in the idle rounds
        self.best: Analysed | None = None

    def start(self, level_set: Floats) -> None:
        self._last = self._last._replace(level_set=level_set)

    @property
    def has_stalled(self) -> bool:
        return self._idle >= _PATIENCE or (self.best is not None and not len(self.best.centres))

    def step(self, is_last: bool = False) -> Analysed:
        """Returns the shape that the next move starts from. Only the first may raise InputError."""
        try:
            latest = self._analysed()
            change = self._merit(latest) / self._merit(self.best) if self.best else 0.0
        except InputError as error:
            if self.best is None:
                raise
            logging.getLogger("fmo").debug(f"A move was taken back: {error}.")
            latest, change = self.best, math.inf
        # Until it has the volume, a shape with less is better, however soft.
        if self.best and self.best.volume > max(_OVER * self._target.allowed, latest.volume):
            change = 0.0
        self.rounds += 1
        self._since_gain *= min(change, 1)
        self._idle, self._since_gain = (
            (0, 1.0) if self._since_gain < 1 / _GAIN else (self._idle + 1, self._since_gain)
        )
        # The first shape is only a start, which may not have the member size.
        if change <= _NOISE or (self.rounds == 2 and change < 2):
            self.best = latest
        else:
            self._step *= 0.6
            self._last = self._last._replace(distances=0 * self._last.distances)
        assert self.best is not None
        if change > _SETBACK:
            latest = self.best
        if not is_last and not self.has_stalled:
            self._move(latest)
        return latest

    def save(self) -> State:
        return {
            "last": self._last._asdict(),
            "numbers": [self._step, self._size, self._surplus, self._idle, self.rounds],
            "since_gain": self._since_gain,
            "best": self.best and self.best._asdict(),
            "mesh": self._mesh and stored_mesh(self._mesh),
            "target": self._target.save(),
        }

    def restore(self, state: State) -> None:
        self._last = Move(**state["last"])
        self._step, self._size, self._surplus, self._idle, self.rounds = state["numbers"]
        self._since_gain = state["since_gain"]
        self.best = state["best"] and Analysed(**state["best"])
        self._target.restore(state["target"])
        self._mesh = state["mesh"] and restored_mesh(self._space.envelope, state["mesh"])

    @cached_property
    def _envelope(self) -> Mesh:
        return coarse_envelope(self._space)

    def _merit(self, shape: Analysed) -> float:
        return self._target.merit(shape.values, shape.volume, shape.slope)

    def _analysed(self) -> Analysed:
        space, level_set = self._space, self._last.level_set
        if self.best and space.count_pieces(level_set) > space.count_pieces(self.best.level_set):
            raise InputError("a member has broken")
        self._mesh = mesh = coarse_mesh(
            space, self._envelope, level_set, self._mesh if self.rounds % _MESH_ROUNDS else None
        )
        analysis, weights = FittedAnalysis(self._problem, mesh, False), self._target.multipliers
        values, derivatives = analysis.behaviour.compliances, ShapeDerivatives(analysis)
        sizes = derivatives.volumes
        densities = values * derivatives.compliances.T / sizes[:, None]
        volume = float(signed_volumes(mesh.nodes, mesh.cells).sum())
        price = -(sizes @ densities @ weights) / max(sizes.sum(), 1e-300)
        slope = float(np.clip(price * volume / (weights @ values), 0.2, 3))
        facets = derivatives.places, derivatives.areas, densities
        return Analysed(level_set, self._size, values, volume, slope, *facets)

    def _move(self, shape: Analysed) -> None:
        space, target = self._space, self._target
        target.update(shape.values, shape.volume, shape.slope)
        level_set = shape.level_set
        if self.rounds <= _PRUNING_ROUNDS:
            energies = abs(shape.densities) * shape.volume / shape.values.clip(1e-300)
            level_set = without_knobs(space, level_set, shape.centres, energies.max(axis=1))
        surface = space.surface_of(level_set)
        if not len(surface.nearest):  # the shape all but fills the envelope
            self._idle = _PATIENCE
            return
        gains = -shape.densities @ target.multipliers
        gains = self._evolution.gains_on(surface, shape.centres, shape.areas, gains)
        aim = target.volume - self._surplus
        last = self._last._replace(distances=_MOMENTUM * self._last.distances)
        self._last = self._evolution.moved(
            surface, gains, last, self._step * space.size, self._size, aim
        )
        # The last smoothing comes after the volume is met, and changes it alike each time.
        most, found = 0.01 * target.volume, space.volume_of(self._last.level_set)
        self._surplus = float(np.clip(found - aim, -most, most))
        if self._last.is_crowded and found > max(target.volume + most, shape.volume - 3 * most):
            self._size = max(_THINNING * self._size, _THINNEST * space.size)
