"""The comparison with a commit runs each tree's own code. Nothing here is timed."""

import subprocess

import pytest

from benchmarks import against
from benchmarks.jobs.problems import source
from fmo.estimates.linear_solvers import suitable_backend
from fmo.io.problems.loading import problem_size

STAND_IN = """
from types import SimpleNamespace

def load_problem(source, level):
    return source

def solve(problem, **settings):
    found = dict(status={status!r}, iterations={iterations}, compliance=1.5, wall_seconds=1.0)
    return SimpleNamespace(**found)
"""


@pytest.fixture
def edit(tmp_path, monkeypatch):
    """Edits the package in a repository whose one commit takes 10 iterations."""

    def write(iterations, status="solved"):
        text = STAND_IN.format(iterations=iterations, status=status)
        (tmp_path / "fmo/__init__.py").write_text(text)

    (tmp_path / "fmo").mkdir()
    (tmp_path / "benchmarks").symlink_to(against.ROOT / "benchmarks")
    write(10)
    who = ["-c", "user.name=a", "-c", "user.email=a@example.org", "-c", "commit.gpgsign=false"]
    for command in (["init"], ["add", "fmo"], [*who, "commit", "--message=a"]):
        subprocess.run(["git", *command], cwd=tmp_path, check=True, capture_output=True)
    monkeypatch.setattr(against, "ROOT", tmp_path)
    return write


def test_each_tree_runs_its_own_package(edit, capsys):
    edit(125)
    assert against.main(["HEAD", "--cases", "interior-2d", "--repeats", "1"]) == 0
    rows = [line.split(" | ")[1:4] for line in capsys.readouterr().out.splitlines()[2:]]
    assert rows[0][1:] == ["10", "1.5"]
    assert rows[1:] == [["working tree", "125", "1.5"], ["ratio", "12.500", "1.000000000"]]


def test_an_unsolved_run_and_an_unknown_commit_are_named(edit, capsys):
    edit(10, "stalled")
    assert against.main(["HEAD", "--cases", "interior-2d"]) == 1
    assert "with working tree, the solve ended as stalled" in capsys.readouterr().err
    assert against.main(["nowhere"]) == 2
    assert "cannot check out 'nowhere'" in capsys.readouterr().err


def test_the_best_times_are_compared():
    def trials(*seconds):
        same = {"iterations": 4, "compliance": 1, "peak_memory_mb": 100}
        return [same | {"seconds": each, "wall_seconds": each - 1} for each in seconds]

    rows = against.comparison("case", {"old": trials(5, 4), "new": trials(2, 3)})
    assert [row[4:7] for row in rows] == [
        ("4", "25%", "3"),
        ("2", "50%", "1"),
        ("0.50", "", "0.33"),
    ]


@pytest.mark.parametrize("backend", ["direct", "geometric", "algebraic"])
def test_the_cases_of_splitting_reach_the_solvers_that_they_name(tmp_path, backend):
    name, level = against.CASES[f"splitting-{backend}"].problem("default")
    assert suitable_backend(problem_size(source(name, "free", tmp_path), level)) == backend
