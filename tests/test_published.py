"""Each committed record is whole, gives its committed report, and is what the solver finds."""

import json
import re
import warnings
from dataclasses import fields
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pyarrow.parquet as pq
import pytest

import fmo
from fmo.pipeline.publish import LIMIT_BYTES
from fmo.pipeline.records import KINDS, published_kinds
from fmo.pipeline.report import rebuild
from fmo.runs.settings import Settings
from fmo.study.compare import OPTIMUM_TOLERANCE, compare_files
from fmo.study.gallery import Gallery
from fmo.study.metrics import read_histories, read_metrics, read_parts
from tests.workflow.harness import in_group

ROOT = Path(__file__).parents[1]
FORMAT_1 = ROOT / "tests/workflow/format-1"


class Record(NamedTuple):
    kind: str

    @property
    def results(self):
        return ROOT / "results" / KINDS[self.kind].published

    @property
    def reports(self):
        return ROOT / "reports" / KINDS[self.kind].published

    @property
    def metrics(self):
        return read_metrics(self.results / "metrics.parquet")

    @property
    def designs(self):
        """The folders that held a design. A job that failed leaves its figure a gap by right."""
        names = set(self.metrics.query("status == 'solved'")["run"])
        if (path := self.results / "parts.parquet").exists():
            parts = read_parts(path)
            names |= set(parts.query("isotropic_status == 'solved'")["isotropic_run"])
            names |= set(parts.query("status == 'made'")["part"])
        return names


PAPER = Record("paper")


@pytest.fixture(params=published_kinds(ROOT))
def record(request):
    return Record(request.param)


def test_the_record_has_every_file_and_no_other_and_stays_small(record):
    kind = KINDS[record.kind]
    expected = {ROOT / path for path in kind.files(kind.published)}
    files = {path for top in (record.results, record.reports) for path in top.rglob("[!.]*.*")}
    assert files == expected | {record.results / "provenance.json"}
    assert sum(path.stat().st_size for path in files) < LIMIT_BYTES


def test_the_record_covers_the_paper():
    metrics = PAPER.metrics
    main = in_group(metrics, "main")
    assert main.groupby(["problem", "level"]).size().tolist() == [8] * 16
    assert main["elements"].max() == 480_000
    assert len(in_group(metrics, "cross")) == 8 * 5 * 4
    assert in_group(metrics, "largest")[["elements", "load_cases"]].values.tolist() == [[80_000, 8]]


def test_one_clean_commit_made_every_row(record):
    metrics = record.metrics
    provenance = json.loads((record.results / "provenance.json").read_text())
    assert provenance["runs"] == len(metrics)
    for column in ("commit", "source_hash", "versions", "cpu_model"):
        assert provenance[column] == metrics[column].unique().tolist()
    (commit,) = provenance["commit"]
    assert not commit.endswith("-dirty")


def test_each_row_ends_where_its_history_does(record):
    histories = read_histories(record.results / "histories.parquet")
    last = histories.groupby("run").tail(1).set_index("run").sort_index()
    rows = record.metrics.dropna(subset="iterations").set_index("run").sort_index()
    assert rows["iterations"].to_dict() == last["iteration"].to_dict()
    assert rows["optimality_error"].equals(last["optimality_error"])


def test_no_run_proves_a_bound_that_another_runs_design_beats(record):
    feasible = record.metrics.query("relative_gap < inf")
    for _, runs in feasible.groupby(["problem", "level", "objective"]):
        (quantity,) = runs["bounded_quantity"].unique()
        assert runs["lower_bound"].max() <= runs[quantity].min()


def test_the_report_follows_from_the_record(record, tmp_path, monkeypatch):
    """Prose may be reworded after a study is published. No table, verdict or picture may change."""
    missing, picture = set(), Gallery.picture
    monkeypatch.setattr(Gallery, "picture", lambda *at: picture(*at) or missing.add(at[1]))
    rebuild(record.kind, record.results, tmp_path)

    def both(name, pattern):
        texts = ((folder / name).read_text("utf-8") for folder in (tmp_path, record.reports))
        return [re.findall(pattern, text, re.DOTALL) for text in texts]

    for name in KINDS[record.kind].report_files:
        if name.endswith(".tex"):
            rebuilt, published = both(name, ".+")
            assert rebuilt == published != [], name
    assert missing & record.designs == set()
    for pattern in (r"<tr>.*?</tr>", r'class="outcome [^<]*', r'alt="[^"]*"'):
        rebuilt, published = both("report.html", pattern)
        assert rebuilt == published


def test_a_record_of_format_1_still_gives_a_report(tmp_path):
    rebuild("paper", FORMAT_1, tmp_path)
    assert all((tmp_path / name).stat().st_size for name in KINDS["paper"].report_files)
    assert (tmp_path / "report.html").read_text("utf-8").count('class="outcome ') >= 10


@cache
def solved_afresh(problem, level, settings):
    with warnings.catch_warnings(action="ignore", category=fmo.InputNotice):  # of unread settings
        result = fmo.solve(fmo.load_problem(problem, level), **dict(settings))
    return result.status, result.iterations, result.compliance


@pytest.mark.parametrize(
    ("folder", "count"), [(PAPER.results, 64), (Record("beyond").results, 15), (FORMAT_1, 48)]
)
def test_todays_solver_repeats_the_small_runs_of_a_record(folder, count):
    """Every run of up to 2000 elements, and each problem's first run of up to 7500."""
    runs = read_metrics(folder / "metrics.parquet").query("elements <= 7500")
    runs = runs[(runs["elements"] <= 2000) | ~runs.duplicated("problem")]
    recorded, fresh = {}, {}
    for run in runs.to_dict("records"):
        names = [setting.name for setting in fields(Settings) if pd.notna(run[setting.name])]
        settings = tuple((name, run[name]) for name in names)
        fresh[run["run"]] = solved_afresh(run["problem"], run["level"], settings)
        iterations = run["iterations"]
        if run["algorithm"] == "splitting":  # rounding moves a run of 342 iterations by one
            iterations = pytest.approx(iterations, rel=0.003)
        compliance = pytest.approx(run["compliance"], rel=OPTIMUM_TOLERANCE)
        recorded[run["run"]] = run["status"], iterations, compliance
    assert fresh == recorded
    assert len(fresh) == count


def test_a_comparison_with_the_record_finds_what_changed(tmp_path):
    path = PAPER.results / "metrics.parquet"
    metrics, table = PAPER.metrics, pq.read_table(path)
    rows = table.to_pylist()
    solved = [row for row in rows if (row["status"], row["objective"]) == ("solved", "compliance")]
    stalled, longer, worse, slower, same, dropped = solved[:6]
    stalled["status"] = "stalled"
    longer["iterations"] += 3
    worse["compliance"] *= 1 + 1e-5
    slower["cpu_seconds"] = 2 * slower["cpu_seconds"] + 1
    same["compliance"] *= 1 + 1e-8
    rows.remove(dropped)
    pq.write_table(table.from_pylist(rows[::-1], table.schema), tmp_path / "new.parquet")

    text = compare_files(path, tmp_path / "new.parquet")
    blocks = [block.splitlines() for block in text.split("\n\n")[1:-1]]
    assert [(title.split()[0], line.split()[0]) for title, line in blocks] == [
        ("Status:", stalled["run"]),
        ("Iterations:", longer["run"]),
        ("Optimum,", worse["run"]),
        ("CPU", slower["run"]),
        ("Only", dropped["run"]),
    ]
    assert f"4 of the {len(metrics) - 1} runs in both files changed" in text
