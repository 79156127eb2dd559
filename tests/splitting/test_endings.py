"""Every ending leaves a design whose claims hold."""

import io
from dataclasses import replace

import numpy as np
import pytest

import fmo
from fmo.analysis.solvers.direct import DirectSolver
from fmo.methods.splitting import gap_history
from fmo.methods.splitting.certifier import Certifier
from fmo.methods.splitting.method import Splitting
from fmo.runs.settings import Settings
from fmo.runtime.state import read_state, write_state
from tests.parts.measures import cantilever, load
from tests.solver.random_problems import random_problem
from tests.solver.support import verified
from tests.solver.test_state import outcome
from tests.splitting.support import direct_compliances, split

pytestmark = pytest.mark.filterwarnings("ignore::fmo.InputNotice")


def assert_ends(result, status):
    assert result.status == status
    verified(result)
    cases = direct_compliances(result.problem, result.E)
    assert (cases <= np.array(result.case_compliances) * (1 + 1e-8)).all()


@pytest.mark.parametrize("objective", ["compliance", "weight", "worst-case"])
@pytest.mark.parametrize("most", [0, 1, 7])
def test_the_iteration_limit(beam, objective, most):
    result = split(beam, objective=objective, max_iterations=most)
    assert_ends(result, "iteration-limit")
    assert result.iterations == most


def test_the_time_limit(beam):
    assert_ends(split(beam, time_limit=1e-9), "time-limit")


def test_an_interruption_keeps_the_latest_design(beam):
    seen = []
    result = split(beam, progress=seen.append, stop=lambda: len(seen) > 8)
    assert_ends(result, "interrupted")
    assert [row.iteration for row in seen] == list(range(9))
    assert result.relative_gap < seen[-1].gap  # that of iteration 0


@pytest.fixture
def stalls(monkeypatch):
    """What each test for a stall has found, with a short wait for progress."""
    found, has_stalled = [], gap_history.GapHistory.has_stalled

    def recorded(self):
        found.append(has_stalled(self))
        return found[-1]

    monkeypatch.setattr(gap_history, "_PATIENCE", 50)
    monkeypatch.setattr(gap_history.GapHistory, "has_stalled", recorded)
    return found


def test_a_run_that_stalls_but_is_then_proven_is_solved(beam, stalls, monkeypatch):
    """No estimate calls for a proof, so the run goes on until its gap stops falling."""
    monkeypatch.setattr(Certifier, "looks_within_tolerance", lambda _: False)
    result = split(beam, tolerance=0.1)
    assert stalls[-1]
    assert_ends(result, "solved")
    assert result.relative_gap <= 0.1


def test_a_run_that_gets_no_further_stalls_with_its_best_design(beam, stalls, monkeypatch):
    rng = np.random.default_rng(0)

    def shake(self, u, *_):
        u *= rng.uniform(0.99, 1.01, u.shape)

    def spoil(latest):
        if latest.iteration == 30:
            monkeypatch.setattr(DirectSolver, "improve", shake)

    result = split(beam, tolerance=1e-9, progress=spoil)
    assert_ends(result, "stalled")
    assert stalls[-1] and result.iterations < 200
    assert result.relative_gap <= result.history[30]["gap"] * (1 + 1e-6)


@pytest.mark.parametrize("copies", [True, False])
def test_a_breakdown_ends_as_stalled(beam, monkeypatch, copies):
    monkeypatch.setattr("fmo.methods.splitting.certifier._SMALL_BYTES", 10**7 * copies)

    def spoil(latest):
        if latest.iteration == 21:
            monkeypatch.setattr(DirectSolver, "improve", lambda self, u, *_: u.fill(np.nan))

    result = split(beam, progress=spoil)
    assert_ends(result, "stalled")
    assert result.relative_gap < (0.2 if copies else 1)


def test_a_bound_out_of_reach_gets_the_stiffest_design(beam):
    stiffest = fmo.solve(replace(beam, max_weight=beam.full_weight))
    result = split(replace(beam, max_compliance=0.9 * stiffest.compliance), objective="weight")
    assert_ends(result, "infeasible")
    assert result.lower_bound <= stiffest.compliance <= result.compliance * (1 + 1e-6)
    assert result.relative_gap <= 1e-3


def test_a_loose_bound_gets_the_least_traces(beam):
    result = split(replace(beam, max_compliance=1e12), objective="weight")
    assert_ends(result, "solved")
    assert result.volume_fraction == pytest.approx(beam.min_trace / beam.max_trace, rel=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_the_default_bound_is_that_of_the_other_algorithms(seed, tmp_path):
    problem, settings = random_problem(seed, tmp_path), {"objective": "weight", "max_iterations": 0}
    expected = fmo.solve(problem, **settings).problem.max_compliance
    assert split(problem, **settings).problem.max_compliance == pytest.approx(expected, rel=1e-7)


def test_a_mechanism_is_refused(beam):
    dofs = np.arange(beam.dofs.size).reshape(beam.dofs.shape)  # every element by itself
    loose = replace(beam, dofs=dofs, loads=np.ones((3, dofs.size)), geometry=None)
    with pytest.raises(fmo.InputError, match="singular"):
        split(loose)


@pytest.mark.parametrize(
    ("bound", "settings"),
    [
        (None, {}),
        (None, {"objective": "worst-case"}),
        (None, {"objective": "weight"}),
        (None, {"max_iterations": 7}),
        (1.0, {"objective": "weight"}),
    ],
    ids=str,
)
def test_a_restored_run_ends_with_the_same_bits(beam, bound, settings):
    assert_restored_runs_agree(replace(beam, max_compliance=bound), **settings)


def test_a_restored_run_knows_when_multigrid_gives_way(tmp_path, monkeypatch):
    monkeypatch.setattr("fmo.methods.splitting.iterate.least_steps", lambda *_: 80)
    problem = load(tmp_path, cantilever(20, 10, 10, 0.3))
    states = assert_restored_runs_agree(problem, max_iterations=16)
    switched = [state["loop"]["iterate"]["stiffness"]["switched"] for state in states]
    assert not switched[1] and switched[-2]


def assert_restored_runs_agree(problem, **settings):
    """Returns the states from which runs were restored."""
    settings, saved, states = Settings.from_mapping({"algorithm": "splitting", **settings}), [], []

    def save(latest):
        saved.append(io.BytesIO())
        write_state(whole.save(), saved[-1])

    whole = Splitting(problem, settings, save)
    expected = outcome(whole)
    for file in [*saved[:: max(len(saved) // 5, 1)], saved[-1]]:
        file.seek(0)
        resumed = Splitting(problem, settings, lambda latest: False)
        states.append(read_state(file))
        resumed.restore(states[-1])
        assert outcome(resumed) == expected
    return states
