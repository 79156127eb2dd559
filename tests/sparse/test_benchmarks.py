"""The benchmark command's bookkeeping and its peer's formulation. Nothing here is timed."""

import json
import re
from dataclasses import replace
from subprocess import CompletedProcess

import numpy as np
import pytest

import fmo
from benchmarks import __main__ as command
from benchmarks import interior_point, store
from benchmarks.jobs import conic, linear
from benchmarks.scale import Scale

TWO_CASES = """
domain: {size: [2, 1], elements: [6, 3]}
supports: [{where: {x: 0}}]
load_cases:
  - {weight: 3, loads: [{where: {x: 2}, force: [0, -0.2]}]}
  - {loads: [{where: {y: 1}, force: [0.5, 0]}]}
material: {max_trace: 1}
"""


def test_clarabels_program_has_the_optimum_of_the_problem(tmp_path):
    (tmp_path / "two.yaml").write_text(TWO_CASES)
    problem = fmo.load_problem(tmp_path / "two.yaml")
    problem = replace(problem, volumes=problem.volumes * np.linspace(0.5, 1.5, problem.elements))
    peer = conic.solve_program(conic.dual_program(problem), "qdldl")
    assert peer["solved"]
    assert peer["compliance"] == pytest.approx(fmo.solve(problem).compliance, rel=1e-5)


def test_a_wrong_solution_is_never_timed(monkeypatch):
    assert linear.measure("3x2x2", 1, "frontal", "grid")["unknowns"] == 3 * 3 * 3 * 3
    monkeypatch.setattr("fmo.linalg.direct.frontal.FrontalCholesky.solve", lambda self, b: b)
    with pytest.raises(ArithmeticError, match="backward error"):
        linear.measure("3x2x2", 1, "frontal", "grid")


@pytest.fixture
def started(monkeypatch):
    """The jobs that were started. One named "broken" fails."""
    jobs = []

    def run(job, arguments):
        jobs.append(job)
        return CompletedProcess([], int(job == "broken"), json.dumps({"count": len(jobs)}), "")

    monkeypatch.setattr(store, "run_job", run)
    return jobs


def test_measurements_are_kept_until_the_code_changes(tmp_path, started, monkeypatch):
    first = store.Store(tmp_path)("job", size=1)
    assert store.Store(tmp_path)("job", size=1) == first
    assert started.count("job") == 1
    again = store.Store(tmp_path, again=True)
    assert again("job", size=1) == again("job", size=1) != first
    monkeypatch.setattr(store, "_source_hash", lambda: "edited")
    assert store.Store(tmp_path)("job", size=1)["origin"]["source"] == "edited"


def test_a_failed_job_is_reported_and_not_kept(tmp_path, started):
    measure = store.Store(tmp_path)
    for _ in range(2):
        with pytest.raises(store.NotMeasured, match="status 1"):
            measure("broken")
    assert started.count("broken") == 1
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("best_peer, met", [(1.31, True), (1.29, False)])
def test_the_factorisation_is_judged_against_the_best_peer_and_ordering(best_peer, met):
    def measure(job, solver=None, ordering=None, **_):
        seconds = {("frontal", "grid"): 1, ("pardiso", "metis"): best_peer}.get(
            (solver, ordering), 5
        )
        times = dict.fromkeys(("seconds", "analysis", "factorize", "solve"), seconds)
        return {**times, "unknowns": 1, "operations": 1e9, "rate": 2.1e9}

    targets = interior_point.linear(measure, Scale()).targets
    assert [target.met for target in targets] == [True, met] * 4 + [False]


@pytest.fixture
def page(tmp_path, monkeypatch):
    """A copy of the page, for a command that keeps its measurements beside it."""
    path = tmp_path / "performance.md"
    path.write_bytes(command.PAGE.read_bytes())
    monkeypatch.setattr(command, "PAGE", path)
    monkeypatch.setattr(command, "ROOT", tmp_path)
    return path


def answer(monkeypatch, **measurement):
    done = CompletedProcess([], 0, json.dumps(measurement), "")
    monkeypatch.setattr(store, "run_job", lambda job, arguments: done)


def test_the_page_gets_figures_and_the_terminal_verdicts(page, monkeypatch, capsys):
    before, _, rest = page.read_text("utf-8").partition("<!-- measured: startup -->")
    answer(monkeypatch, help=0.125, refusal=0.25, warm=0.75, first=26.5, floor=0.5)
    assert command.main(["--only", "startup"]) == 0
    text, printed = page.read_text("utf-8"), capsys.readouterr().out
    assert text.startswith(before) and text.endswith(rest.partition("<!-- measured: end -->")[2])
    assert "| the first solve ever | 26.5 |" in text and text.count("the first solve ever") == 1
    for words in ("| at most 10 s | 26.5 s | MISSED |", "0.75 s | met |", store._source_hash()):
        assert words in printed and words not in text


def test_an_unsolved_run_leaves_the_page_alone_and_fails(page, monkeypatch, capsys):
    before = page.read_bytes()
    answer(monkeypatch, status="stalled")
    assert command.main(["--only", "solves"]) == 1
    assert "cantilever ended as stalled" in capsys.readouterr().out
    assert page.read_bytes() == before


def test_the_page_has_a_place_for_each_section():
    places = re.findall(r"<!-- measured: (?!end)(.*) -->", command.PAGE.read_text("utf-8"))
    assert sorted(places) == sorted(command.SECTIONS)
