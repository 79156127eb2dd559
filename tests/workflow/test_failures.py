"""Solves that end badly, and workflows that are stopped."""

import json
import os
import signal

import numpy as np
import pytest

import fmo
from fmo.errors import InputError
from fmo.pipeline import mesh, solve
from fmo.pipeline.stages import source_hash
from fmo.pipeline.supervise import supervise
from fmo.study.metrics import read_metrics
from tests.workflow.harness import BEAM, Workspace, append, copy_project, jobs_in

# The supervisor forks. Its real parent has no threads, unlike the test runner.
pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")

METRICS = "results/tiny/metrics.parquet"

# The solving process sends the signal itself: one from the test would race with so short a solve.
SIGNALLING_SOLVE = """
import signal
import time

_plain_solve = _solve

def _solve(mesh, sizes, settings, folder, *others):
    import fmo.runs.progress

    def signal_midway(latest):
        if latest.iteration == 3:
            whole_group = os.environ["SIGNAL_TO"] == "workflow"
            os.kill(0 if whole_group else os.getpid(), int(os.environ["SIGNAL_NUMBER"]))
            deadline = time.time() + 60
            while callable(signal.getsignal(signal.SIGTERM)) and time.time() < deadline:
                time.sleep(0.01)  # until the supervisor has passed it on

    if folder.name == os.environ.get("SIGNAL_IN_RUN"):
        fmo.runs.progress.IterationTable = lambda: signal_midway
    return _plain_solve(mesh, sizes, settings, folder, *others)
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    copy = copy_project(tmp_path_factory.mktemp("signalling") / "project")
    append(copy / "fmo/pipeline/solve.py", SIGNALLING_SOLVE)
    return copy


def signalled(folder, project, number, *, to, during):
    """A workspace in which the "solver" or the whole "workflow" gets a signal during one run."""
    environment = {
        "SIGNAL_IN_RUN": during,
        "SIGNAL_TO": to,
        "SIGNAL_NUMBER": str(int(number)),
    }
    return Workspace(folder, Workspace.command_of(project), environment)


def test_failed_solves_are_rows_and_the_report_is_built(tmp_path, project):
    killed_run = "compliance-sand-hkm-predictor-corrector"
    workspace = signalled(tmp_path, project, signal.SIGKILL, to="solver", during=killed_run)
    failing = [{"max_iterations": 1}, {"time_limit": 1e-9}, {"direction": "hkm"}]
    splitting = {"variants": [{"algorithm": "splitting"}]}
    workspace.configure({"variants": [{}, *failing]}, {"levels": [12]}, splitting)
    workspace.run()

    metrics = read_metrics(tmp_path / METRICS)
    statuses = ["solved", "iteration-limit", "time-limit", "out-of-memory", "out-of-memory"]
    assert list(metrics["status"]) == [*statuses, "solved"]
    assert metrics["run"][5].endswith("-splitting")  # its own defaults count as no change
    assert metrics["elements"][4] == 18 * 4**11
    assert "of memory" in metrics["message"][4]
    killed = metrics.iloc[3]
    assert (killed["elements"], killed["direction"]) == (18, "hkm")
    assert "SIGKILL" in killed["message"]
    assert np.isnan(killed["cpu_seconds"])
    assert (tmp_path / "reports/tiny/report.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_workflow_resumes(tmp_path, project, how):
    stopped_run = "compliance-sand-nt-predictor-corrector"
    workspace = signalled(tmp_path, project, how, to="workflow", during=stopped_run)
    # The `paper` algorithm is expected to take longer, so it goes first.
    workspace.configure({"variants": [{"algorithm": ["paper", "predictor-corrector"]}]})
    # Ctrl-C writes a checkpoint, whatever the interval.
    often = ["--config", "checkpoint_every=0"] if how == signal.SIGKILL else []
    workflow = workspace.start(METRICS, *often)
    output, _ = workflow.communicate()
    assert workflow.returncode != 0, output
    kept = workspace.records()
    assert [path.parent.name for path in kept] == ["compliance-sand-nt-paper"]

    del workspace.environment["SIGNAL_IN_RUN"]
    if how == signal.SIGKILL:
        half_written = next(iter(kept)).parents[1] / stopped_run
        (half_written / "run.json").write_text('{"status": "sol')
        workspace.run("--unlock")
    assert jobs_in(workspace.run(METRICS)) == {"solve": 1, "collect": 1}
    assert kept.items() < workspace.records().items()
    metrics = read_metrics(tmp_path / METRICS)
    assert list(metrics["status"]) == ["solved", "solved"]
    assert list(metrics["resumes"]) == [0, 1]
    assert (
        metrics["compliance"][1] == fmo.solve(fmo.load_problem(tmp_path / "beam.yaml")).compliance
    )
    assert not list(tmp_path.rglob("checkpoint-*"))


def die(number):
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    os.kill(os.getpid(), number)


@pytest.mark.parametrize(
    ("task", "limits", "status", "message"),
    [
        (lambda: 1 / 0, {}, "crashed", "ZeroDivisionError"),
        (lambda: os._exit(3), {}, "crashed", "status 3"),
        (lambda: die(signal.SIGUSR1), {}, "crashed", "signal"),
        (lambda: die(signal.SIGTERM), {}, "interrupted", "signal 15"),
        (signal.pause, {"seconds": 0.05}, "time-limit", "without a result"),
        (lambda: np.empty(2**30), {"memory_mb": 4000}, "out-of-memory", "8.00 GiB"),
    ],
)
def test_each_way_to_die_has_its_status(task, limits, status, message):
    outcome = supervise(task, **limits)
    assert outcome["status"] == status
    assert message in outcome["message"]


@pytest.fixture
def job(tmp_path):
    (tmp_path / "beam.yaml").write_text(BEAM)
    mesh.run(str(tmp_path / "beam.yaml"), 1, tmp_path / "beam.npz", tmp_path / "beam.json")
    return {
        "mesh": str(tmp_path / "beam.npz"),
        "sizes": tmp_path / "beam.json",
        "record": tmp_path / "run" / "run.json",
        "settings": {"time_limit": None},
        "repeat": 0,
        "source_hash": source_hash("solve"),
        "threads": 1,
        "allocation": None,
    }


def test_a_solve_ends_before_the_cluster_would_kill_it(job):
    solve.run(**job | {"allocation": {"runtime": 0, "mem_mb": 100_000}})
    assert json.loads(job["record"].read_text())["status"] == "time-limit"


def test_a_solve_that_finds_too_little_memory_is_a_row(job, monkeypatch):
    monkeypatch.setattr("fmo.runtime.memory.available_bytes", lambda: 1)
    solve.run(**job)
    assert json.loads(job["record"].read_text())["status"] == "out-of-memory"


def test_a_job_starts_afresh_beside_another_runs_checkpoint(job):
    problem = fmo.load_problem(job["mesh"])
    fmo.solve(problem, direction="hkm", stop=lambda: True, checkpoint=job["record"].parent)
    solve.run(**job)
    record = json.loads(job["record"].read_text())
    assert (record["status"], record["resumes"]) == ("solved", 0)


def test_bad_input_fails_the_job_and_leaves_no_record(job):
    with pytest.raises(InputError, match=r"gone\.npz"):
        solve.run(**job | {"mesh": "gone.npz"})
    assert not job["record"].exists()


def test_a_solver_edited_midway_is_not_recorded_under_the_old_hash(job):
    with pytest.raises(InputError, match="edited after the workflow began"):
        solve.run(**job | {"source_hash": "0" * 16})
