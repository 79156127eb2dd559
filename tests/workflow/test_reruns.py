"""What runs again after each kind of change."""

import json
import shutil

import pandas as pd
import pytest

from fmo.checker.verification import verify
from fmo.errors import InputError
from fmo.pipeline import publish
from fmo.pipeline.records import KINDS
from fmo.study.metrics import read_histories, read_metrics
from tests.workflow.harness import BEAM, Workspace, append, copy_project, in_group, jobs_in

BLOCKS = (
    {"variants": [{"algorithm": ["predictor-corrector", "paper"]}]},
    {"group": "timing", "repeats": 1},
)
METRICS = "results/tiny/metrics.parquet"
AFTER_SOLVES = {"collect": 1, "report": 1}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    workspace = Workspace(tmp_path_factory.mktemp("finished"))
    workspace.configure(*BLOCKS)
    assert jobs_in(workspace.run()) == {"mesh": 1, "compile": 1, "solve": 3, **AFTER_SOLVES}
    return workspace


@pytest.fixture
def finished(original, tmp_path):
    return Workspace(shutil.copytree(original.folder, tmp_path / "work"))


@pytest.fixture
def package(finished, tmp_path):
    """The package that `finished` now runs: a copy, to be edited."""
    project = copy_project(tmp_path / "project")
    finished.command = Workspace.command_of(project)
    return project / "fmo"


def test_metrics_have_one_row_a_run_that_agrees_with_its_files(original):
    metrics = read_metrics(original.folder / METRICS)
    histories = read_histories(original.folder / "results/tiny/histories.parquet")
    assert list(metrics["algorithm"]) == ["predictor-corrector", "paper"]
    assert list(in_group(metrics, "timing")["algorithm"]) == ["predictor-corrector"]
    assert list(map(len, metrics["repeat_cpu_seconds"])) == [1, 0]
    assert set(metrics.columns[metrics.isna().any()]) - {"commit"} == {
        "message",
        "time_limit",
        "initial_barrier",
    }
    for row in metrics.itertuples():
        folder = original.folder / "results/runs" / row.run
        summary = json.loads((folder / "summary.json").read_text())
        assert (row.problem, row.level, row.elements, row.free_dofs) == ("beam", 1, 18, 48)
        assert (row.status, row.concurrent_solves) == ("solved", 1)
        assert row.compliance == summary["compliance"]
        assert row.phase_seconds == summary["phase_seconds"]
        assert (histories["run"] == row.run).sum() == summary["iterations"] + 1
        assert verify(folder)


def test_a_second_run_does_nothing_even_from_another_copy_of_the_project(finished, package):
    (finished.folder / "beam.yaml").touch()
    append(package / "cli.py", "# an edit\n")
    assert "Nothing to be done" in finished.run()


@pytest.mark.parametrize(
    ("file", "jobs"),
    [
        ("ipm/paper.py", {"compile": 1, "solve": 3, **AFTER_SOLVES}),
        ("problem/discretize.py", {"mesh": 1, "solve": 3, **AFTER_SOLVES}),
        ("io/meshes/medit.py", {"mesh": 1, "solve": 3, **AFTER_SOLVES}),
        ("plot/drawing.py", {"report": 1}),
        ("study/**/*.html*", {"report": 1}),
    ],
)
def test_an_edit_reruns_its_stage_and_what_follows(finished, package, file, jobs):
    append(next(package.glob(file)), "\n")
    assert finished.planned() == jobs


def test_an_edited_problem_is_meshed_and_solved_again(finished):
    (finished.folder / "beam.yaml").write_text(BEAM.replace("-1]", "-2]"))
    assert finished.planned() == {"mesh": 1, "solve": 3, **AFTER_SOLVES}


def test_a_file_among_the_benchmarks_is_known_by_its_name(finished, package):
    (package / "benchmarks" / "beam.yaml").write_text(BEAM)
    finished.configure({"problems": ["beam"]})
    assert finished.planned() == {"mesh": 1, "solve": 1, **AFTER_SOLVES}


def test_adding_a_level_runs_only_the_new_solves(finished):
    finished.configure({**BLOCKS[0], "levels": [1, 2]}, BLOCKS[1])
    assert finished.planned() == {"mesh": 1, "solve": 2, **AFTER_SOLVES}


def test_studies_share_equal_runs(finished):
    same = {"problems": ["./beam.yaml"], "variants": [{"tolerance": "1e-6", "direction": "nt"}]}
    finished.configure(*BLOCKS, other={"runs": [same]})
    assert finished.planned("--config", "study=other") == AFTER_SOLVES


def test_one_run_or_one_rule_can_be_forced(finished):
    record = min(finished.records()).relative_to(finished.folder)
    assert finished.planned("--forcerun", str(record)) == {"solve": 1, **AFTER_SOLVES}
    assert finished.planned("--forcerun", "report") == {"report": 1}


def test_the_scheduler_sleeps_while_a_job_runs(finished):
    output = finished.run("--verbose", "--forcerun", "solve")
    rounds = output.count("Resources before job selection")
    assert 0 < rounds <= sum(jobs_in(output).values()) + 1


def test_snakemake_builds_its_own_report(finished):
    finished.run("--report", "snakemake.html")
    assert "table3.tex" in (finished.folder / "snakemake.html").read_text()


def test_the_report_is_rebuilt_from_the_published_record_alone(finished, tmp_path):
    assert jobs_in(finished.run("publish")) == {"publish": 1}
    reader = Workspace(tmp_path / "reader")
    reader.configure({})
    record = reader.folder / "results/published"
    shutil.copytree(finished.folder / "results/published", record)
    metrics = pd.read_parquet(finished.folder / METRICS)
    provenance = json.loads((record / "provenance.json").read_text())
    for column in ("source_hash", "versions", "cpu_model"):
        assert provenance[column] == [metrics[column][0]]

    assert jobs_in(reader.run("rebuild")) == {"rebuild": 1}
    for name in KINDS["paper"].report_files:
        published = (finished.folder / "reports/published" / name).read_bytes()
        assert (reader.folder / "reports/rebuilt" / name).read_bytes() == published, name
    assert b"(b) Design" in (reader.folder / "reports/rebuilt/report.html").read_bytes()

    assert reader.planned("rebuild") == {}
    (record / "designs.parquet").unlink()
    assert reader.planned("rebuild") == {"rebuild": 1}


def test_a_study_that_is_too_large_leaves_the_old_record(finished, monkeypatch):
    monkeypatch.chdir(finished.folder)
    publish.run("tiny")
    published = finished.folder / "reports/published/report.pdf"
    before = published.read_bytes()
    (finished.folder / "reports/tiny/report.pdf").write_bytes(bytes(15_000_000))
    with pytest.raises(InputError, match=r"exceed the limit of 15 MB.*report\.pdf"):
        publish.run("tiny")
    assert published.read_bytes() == before
