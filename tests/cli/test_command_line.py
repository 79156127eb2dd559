import os
import re
import signal
import subprocess
import sys
import warnings
from dataclasses import fields

import numpy as np
import pytest

import fmo
from fmo.cli import parse_arguments
from fmo.io.problems.discrete import write_problem
from fmo.runs.settings import Settings
from tests.cli.support import FMO, PLATE, ROOT, plate_with_bound, summary_of, write


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "fmo", *arguments]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    return run.stdout, set(re.findall(r"\| +(\S+)$", run.stderr, re.MULTILINE))


def test_version_and_help_load_no_library():
    out, modules = imported_by("--version")
    assert out == f"fmo {fmo.__version__}\n"
    assert "fmo.cli" in modules and "numpy" not in modules


def test_another_process_gives_the_same_numbers_without_slow_imports(plate, plate_file, tmp_path):
    out, modules = imported_by("solve", plate_file, "--out", tmp_path)
    assert "numba" in modules and not modules & {"pandas", "matplotlib.pyplot", "snakemake"}
    again = fmo.load_result(tmp_path)
    assert np.array_equal(again.E, plate.E) and np.array_equal(again.u, plate.u)
    assert (again.compliance, again.lower_bound) == (plate.compliance, plate.lower_bound)

    assert out.isascii() and not re.search(r"[\r\x1b]", out)
    heading, *rows = out.split("\n\n")[1].splitlines()
    assert [int(row.split()[0]) for row in rows] == list(range(plate.iterations + 1))
    assert {len(row) for row in rows} == {len(heading)}
    assert float(rows[-1].split()[1]) == pytest.approx(plate.compliance, rel=1e-5)


def test_flags_reach_the_solver(cli, plate_file, tmp_path):
    flags = "--algorithm paper --direction aho --sigma 0.3 --line-search --max-iterations 2"
    assert cli("solve", plate_file, "--out", "a/b", "--level", 2, *flags.split()).status == 1
    result = fmo.load_result(tmp_path / "a/b")
    assert (result.status, result.problem.elements) == ("iteration-limit", 88)
    assert result.settings == Settings(
        algorithm="paper", direction="aho", sigma=0.3, line_search=True, max_iterations=2
    )


def test_every_flag_is_documented():
    manual = (ROOT / "docs/command-line.md").read_text()
    for setting in fields(Settings):
        assert f"`--{setting.name.replace('_', '-')}`" in manual


def test_the_worst_case_lists_each_load_case(cli, plate_file):
    status, out, _ = cli("solve", plate_file, "--out", ".", "--objective", "worst-case")
    cases = np.array(re.findall(r"load case \d +compliance (\S+) +weight (\S+)", out), dtype=float)
    assert status == 0
    assert cases[:, 1] == pytest.approx([1, 0], abs=1e-5)
    assert (
        cases[0, 0] == pytest.approx(fmo.load_result(".").compliance) and cases[1, 0] < cases[0, 0]
    )


def test_an_unreachable_bound_tells_the_best_compliance(cli, tmp_path):
    path = plate_with_bound(tmp_path, 1)
    status, out, _ = cli("solve", path, "--out", ".", "--objective", "weight")
    best = float(re.search(r"best reachable compliance is (\S+)", out)[1])
    assert status == 1 and summary_of(tmp_path)["status"] == "infeasible"
    full = write(path, PLATE.replace("2000", "2000, volume_fraction: 0.999999"))
    assert best == pytest.approx(fmo.solve(fmo.load_problem(full)).compliance, rel=1e-5)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "COMMAND"),
        ("solve michell", "--out"),
        ("solve michel --out x", "did you mean 'michell'"),
        ("solve absent.yaml --out x", "absent.yaml"),
        ("solve michell --out x --tolerence 1e-3", "did you mean '--tolerance'"),
        ("solve michell --out x --objective worst", "did you mean 'worst-case'"),
        ("solve michell --out x --tolerance nan", "tolerance must be a positive number"),
        ("solve michell --out x --threads two", "--threads"),
        ("solve michell --out x --level 0", "level must be"),
        ("solve michell --out x --level 12", "memory"),
        ("solve michell --out x --objective weight --formulation dual", "no minimum-weight form"),
        ("solve michell --out file", "it is a file"),
        ("solve michell --out file/x", "cannot write to file/x"),
        ("solve michell --out " + "x" * 300, "too long"),
        ("check michell --out x.doc", "picture format"),
        ("verify x", "no such folder"),
        ("verify .", "summary.json is missing"),
        ("verify . extra", "unexpected argument 'extra'"),
        ("compare old.parquet new.parquet", "old.parquet"),
    ],
)
def test_bad_input_is_one_line_before_any_work(cli, tmp_path, line, cause):
    write(tmp_path / "file", "mine")
    status, out, err = cli(*line.split())
    assert (status, out) == (2, "")
    assert err.startswith("fmo: error: ") and cause in err and err.count("\n") == 1
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_reproduce_hands_on_its_arguments_in_order():
    others = ["publish", "--cores", "1", "--config", "study=quick", "-n", "--version"]
    assert parse_arguments(["reproduce", *others]).snakemake == others


def test_check_describes_and_draws_without_solving(cli, tmp_path):
    path = write(tmp_path / "$x^$.yaml", PLATE.replace("[0.75, 1]", "[0.7, 1]"))
    status, out, err = cli("check", path)
    assert status == 0 and err.startswith("fmo: notice: ") and err.count("\n") == 1
    assert "22 elements, 55 unknowns, 2 load cases" in out and "MB needed" in out
    assert "weight 0.75, total force (30, -100)" in out
    assert (tmp_path / "$x^$-setup.png").read_bytes().startswith(b"\x89PNG")
    assert cli("check", path, "--out", "figures/plate.pdf").status == 0
    assert (tmp_path / "figures/plate.pdf").read_bytes().startswith(b"%PDF")


def test_solving_a_problem_npz_into_its_own_folder_keeps_it(cli, plate, tmp_path):
    write_problem(plate.problem, "problem.npz")
    before = (tmp_path / "problem.npz").read_bytes()
    assert cli("solve", "problem.npz", "--out", ".", "--objective", "weight").status == 0
    assert (tmp_path / "problem.npz").read_bytes() == before
    assert cli("verify", ".").status == 0


def test_a_time_limit_keeps_a_certified_design(cli, plate_file):
    assert cli("solve", plate_file, "--out", ".", "--time-limit", 1e-9).status == 1
    verification = fmo.verify(".")
    assert verification and verification.status == "time-limit" and verification.relative_gap < 1


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_keeps_a_certified_design(plate_file, tmp_path, number):
    # So many small steps that the table fills the pipe: the run cannot end before the signal.
    slow = ["--algorithm", "paper", "--boundary-fraction", "1e-3", "--max-iterations", "9999"]
    with subprocess.Popen(
        [*FMO, "solve", plate_file, "--out", tmp_path, *slow],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stdout if line.startswith("   2 "))
        process.send_signal(number)
        rest = process.stdout.read()
    assert process.returncode == 1 and "Traceback" not in rest
    verification = fmo.verify(tmp_path)
    assert verification and verification.status == "interrupted" and verification.relative_gap < 1


def test_a_closed_pipe_and_an_ascii_terminal_lose_nothing(tmp_path):
    path, out = write(tmp_path / "poutre à μ.yaml", PLATE), tmp_path / "résultat"
    reader, writer = os.pipe()
    os.close(reader)
    run = subprocess.run(
        [*FMO, "solve", path, "--out", out],
        stdout=writer,
        stderr=subprocess.PIPE,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    os.close(writer)
    assert (run.returncode, run.stderr) == (0, b"")
    assert fmo.verify(out) and summary_of(out)["problem"] == "poutre à μ"


def test_each_distinct_notice_is_printed_once_whatever_its_source(cli, monkeypatch):
    def run(arguments):
        for text in ("first", "second", "first"):
            warnings.warn(text, fmo.InputNotice, stacklevel=1)
            with warnings.catch_warnings():  # as many a library does
                warnings.warn(text, fmo.InputNotice, stacklevel=2)
        return 0

    monkeypatch.setattr("fmo.commands.verify.run", run)
    for _ in range(2):
        assert cli("verify", ".").err == "fmo: notice: first\nfmo: notice: second\n"
