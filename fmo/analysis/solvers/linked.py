"""K(M) + RᵀR on the admissible displacements, which may differ from case to case."""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from fmo.analysis.solvers.interface import LinearSolver
from fmo.arrays import Floats, Integers
from fmo.linalg.krylov import Solution
from fmo.problem.dof_map import DofMap
from fmo.problem.problem import Problem
from fmo.runtime.state import State

Builder = Callable[[Problem], LinearSolver]


class _InOneMap:
    """A solver for one T. Supports along the axes just leave it a plain problem's unknowns."""

    def __init__(self, problem: Problem, number: int, build: Builder) -> None:
        links, geometry = problem.links, problem.geometry
        assert links is not None and geometry is not None
        self.dependence = own = links.maps[number]
        self._rows: Integers | slice = slice(None)
        problem = replace(problem, links=links.in_map(number))
        if not (own.weights.nnz or len(links.freedoms) or links.springs is not None):
            self._rows = np.flatnonzero(np.append(own.is_independent, True))
            numbers = np.full(links.size + 1, -1, dtype=problem.dofs.dtype)
            numbers[self._rows[:-1]] = np.arange(len(self._rows) - 1)
            problem = replace(
                problem,
                links=None,
                dof_map=DofMap(numbers[problem.dofs], len(self._rows) - 1),
                geometry=replace(geometry, node_dofs=numbers[geometry.node_dofs]),
                cases=replace(problem.cases, forces=problem.loads[:, self._rows[:-1]]),
            )
        self.solver, self._size = build(problem), links.size + 1

    def motion(self, u: Floats) -> Floats:
        return np.ascontiguousarray(self.dependence.follow(u.copy())[self._rows])

    def force(self, force: Floats) -> Floats:
        return np.ascontiguousarray(self.dependence.reduce(force.copy())[self._rows])

    def whole(self, own: Floats) -> Floats:
        whole = np.zeros((self._size, own.shape[1]))
        whole[self._rows] = own
        return whole

    def whole_motion(self, u: Floats) -> Floats:
        return self.dependence.follow(self.whole(u))


class LinkedSolver(LinearSolver):
    """It returns admissible displacements and reduced forces, whatever it is given.

    Its columns are the load cases, unless `in_cases` says otherwise.
    """

    def __init__(self, problem: Problem, build: Builder) -> None:
        assert problem.links is not None
        self._problem, self._links, self._build = problem, problem.links, build
        self._parts = {own: _InOneMap(problem, own, build) for own in set(self._links.case_maps)}
        self._cases: Sequence[int] | None = None
        self._scales: list[Floats] = []  # shared with the views, for a map that no case has
        self.max_steps = max(part.solver.max_steps for part in self._parts.values())
        self.least_steps = max(part.solver.least_steps for part in self._parts.values())
        self.updates_cheaply = all(part.solver.updates_cheaply for part in self._parts.values())

    def in_cases(self, cases: Sequence[int]) -> "LinkedSolver":
        view = copy(self)
        view._cases = cases
        return view

    def update(self, scales: Floats) -> bool:
        self._scales[:] = [] if 0 in self._parts else [scales.copy()]
        return all(part.solver.update(scales) for part in self._parts.values())

    def times(self, u: Floats) -> Floats:
        force = np.empty(u.shape)
        for part, own in self._shares(u):
            image = part.whole(part.solver.times(part.motion(u[:, own])))
            force[:, own] = part.dependence.reduce(image)
        return force

    def precondition(self, force: Floats) -> Floats:
        u = np.empty(force.shape)
        for part, own in self._shares(force):
            u[:, own] = part.whole_motion(part.solver.precondition(part.force(force[:, own])))
        return u

    def solve(self, force: Floats, tolerance: float | Floats, max_steps: int = 500) -> Solution:
        u, steps, converged = np.empty(force.shape), 0, True
        for part, own in self._shares(force):
            wanted = np.broadcast_to(tolerance, force.shape[1])[own]
            found = part.solver.solve(part.force(force[:, own]), wanted, max_steps)
            u[:, own] = part.whole_motion(found.u)
            steps, converged = max(steps, found.steps), converged and found.converged
        return Solution(u, steps, converged)

    def approximate(self, force: Floats, steps: int) -> Floats:
        u = np.empty(force.shape)
        for part, own in self._shares(force):
            u[:, own] = part.whole_motion(part.solver.approximate(part.force(force[:, own]), steps))
        return u

    def improve(self, u: Floats, force: Floats, steps: int) -> None:
        for part, own in self._shares(force):
            part.solver.improve(motion := part.motion(u[:, own]), part.force(force[:, own]), steps)
            u[:, own] = part.whole_motion(motion)

    def save(self) -> State:
        return {str(number): part.solver.save() for number, part in self._parts.items()}

    def restore(self, state: State) -> None:
        for number, own in state.items():
            self._part(int(number)).solver.restore(own)

    def _shares(self, vectors: Floats) -> Iterator[tuple[_InOneMap, slice | Integers]]:
        for number, own in self._links.columns(vectors.shape[1], self._cases):
            yield self._part(number), own

    def _part(self, number: int) -> _InOneMap:
        if number not in self._parts:
            self._parts[number] = _InOneMap(self._problem, number, self._build)
            self._parts[number].solver.update(self._scales[0])
        return self._parts[number]


def with_links(problem: Problem, build: Builder) -> LinearSolver:
    """`build` is only given problems whose cases all have one T."""
    return LinkedSolver(problem, build) if problem.links else build(problem)
