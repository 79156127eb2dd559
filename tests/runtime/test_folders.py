"""A folder takes one run at a time, and keeps a finished result until another is whole."""

import errno
import multiprocessing
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

import fmo
from fmo.cli import main
from fmo.pipeline import job, stages
from tests.cli.support import contents
from tests.runtime.support import BEAM, assert_same_run, beam, beam_file

pytestmark = [
    pytest.mark.usefixtures("default_signals"),
    pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning"),
]
FORK = multiprocessing.get_context("fork")
STEEL = BEAM.replace("max_trace: 1", "youngs_modulus: 1, poisson_ratio: 0.3, volume_fraction: 0.6")


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    """A folder with a problem file, and its result in `result`."""
    folder = tmp_path_factory.mktemp("solved")
    fmo.save_result(fmo.solve(beam(folder, STEEL)), folder / "result", views=False)
    return folder


def start(kind, solved, out, progress=None):
    """The exit status of a command, or None."""
    result = fmo.load_result(solved / "result")
    if kind == "solve":
        fmo.solve(result.problem, checkpoint=out, progress=progress)
    elif kind == "part":
        fmo.part(result, draft=True, checkpoint=out, progress=progress)
    elif kind == "save":
        fmo.save_result(result, out, views=False)
    elif kind == "job":
        hashed = stages.source_hash("solve")
        job.run_recorded("solve", dict, out / "run.json", {}, source_hash=hashed, allocation=None)
    else:
        source = solved / ("beam.yaml" if kind == "fmo solve" else "result")
        return main(
            [
                kind.removeprefix("fmo "),
                str(source),
                "--out",
                str(out),
                *["--draft"] * (kind == "fmo part"),
            ]
        )
    return None


@contextmanager
def under_way(kind, solved, out):
    """A run in another process, which stays in its first step until it is killed."""
    began = FORK.Event()

    def stay(*_):
        began.set()
        while True:
            signal.pause()

    def run():
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("fmo.runs.progress.IterationTable.__call__", stay)
            patch.setattr("fmo.commands.part.report_step", stay)
            start(kind, solved, out, stay)

    process = FORK.Process(target=run)
    process.start()
    try:
        while not began.wait(0.1):
            assert process.is_alive()
        yield
    finally:
        process.kill()
        process.join()


@pytest.mark.parametrize("first", ["solve", "part", "fmo solve", "fmo part"])
def test_a_second_run_is_refused_until_the_first_is_killed(solved, tmp_path, capsys, first):
    out = tmp_path / "out"
    with under_way(first, solved, out):
        (tmp_path / "link").symlink_to(out)
        (out / "thesis.tex").write_text("mine")
        before = contents(out)
        for second in ("solve", "part", "save", "job"):
            with pytest.raises(fmo.InputError, match="link is in use by another run"):
                start(second, solved, tmp_path / "link")
        for second in ("fmo solve", "fmo part"):
            assert start(second, solved, out) == 2
            printed = capsys.readouterr()
            assert printed.out == "" and printed.err.count("\n") == 1 and "in use" in printed.err
        assert contents(out) == before
    assert (out / ".fmo-lock").exists()
    start("save", solved, out)
    assert fmo.verify(out) and not list(out.glob(".*"))


def test_a_second_run_in_the_same_process_is_refused(solved, tmp_path):
    def try_others(latest):
        with pytest.raises(fmo.InputError, match="in use"):
            start("solve", solved, tmp_path)
        with ThreadPoolExecutor(1) as pool, pytest.raises(fmo.InputError, match="in use"):
            pool.submit(start, "part", solved, tmp_path).result()
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        start("solve", solved, tmp_path, try_others)
    start("solve", solved, tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_stops_nothing(solved, tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, "no locks")

    monkeypatch.setattr("fcntl.flock", refuse)
    start("solve", solved, tmp_path)
    start("save", solved, tmp_path)
    assert fmo.verify(tmp_path) and not list(tmp_path.glob(".*"))


def ctrl_c_at(iteration):
    return lambda latest: latest.iteration == iteration and signal.raise_signal(signal.SIGINT)


@pytest.mark.filterwarnings("ignore:.*starts afresh")
def test_ctrl_c_keeps_a_solved_result_and_the_run_can_be_resumed(tmp_path, monkeypatch, capsys):
    out, problem = tmp_path / "out", beam(tmp_path)
    fmo.save_result(fmo.solve(problem, tolerance=0.01), out, views=False)
    before, command = contents(out), ["solve", str(beam_file(tmp_path)), "--out", str(out)]

    def interrupt(iteration, *flags):
        with monkeypatch.context() as patch:
            patch.setattr("fmo.commands.solve.IterationTable", lambda: ctrl_c_at(iteration))
            assert main([*command, *flags]) == 1
        assert before.items() <= contents(out).items()
        return capsys.readouterr().out

    for printed in (interrupt(2), interrupt(4, "--resume")):
        assert "keeps its finished result" in printed and "with --resume" in printed
    # This one leaves the other's checkpoint alone, and so must not promise to resume.
    assert "--resume" not in interrupt(1, "--objective", "worst-case")
    assert main([*command, "--resume"]) == 0
    assert fmo.load_result(out).resumes == 2
    assert_same_run(fmo.load_result(out), fmo.solve(problem))


def test_python_keeps_a_solved_result_if_the_interrupted_run_has_a_checkpoint(tmp_path):
    problem = beam(tmp_path)
    fmo.save_result(fmo.solve(problem), tmp_path, views=False)
    interrupted = fmo.solve(problem, checkpoint=tmp_path, progress=ctrl_c_at(2))
    with pytest.warns(fmo.InputNotice, match="not saved.*resumed"):
        fmo.save_result(interrupted, tmp_path, views=False)
    assert fmo.load_result(tmp_path).status == "solved"
    (tmp_path / "checkpoint-solve.npz").unlink()
    fmo.save_result(interrupted, tmp_path, views=False)
    assert fmo.load_result(tmp_path).status == "interrupted"
