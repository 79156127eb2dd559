"""Whose Ctrl-C and SIGTERM they are: the solve's, or the program's around it."""

import multiprocessing
import os
import signal

import pytest

import fmo
from fmo.cli import main
from tests.cli.support import contents
from tests.runtime.support import beam, beam_file

pytestmark = [
    pytest.mark.usefixtures("default_signals"),
    pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning"),
]
FORK = multiprocessing.get_context("fork")


def signal_at(iteration, *numbers):
    return lambda latest: latest.iteration == iteration and list(map(signal.raise_signal, numbers))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_main_process_gets_a_result_and_its_handlers_back(tmp_path, number):
    handler = signal.getsignal(number)
    result = fmo.solve(beam(tmp_path), progress=signal_at(2, number))
    assert (result.status, result.iterations) == ("interrupted", 2)
    assert signal.getsignal(number) is handler


def test_a_second_signal_acts_as_usual(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        fmo.solve(beam(tmp_path), progress=signal_at(2, signal.SIGTERM, signal.SIGINT))


def test_the_command_takes_two_signals_for_one_request(tmp_path, monkeypatch):
    twice = signal_at(2, signal.SIGINT, signal.SIGINT)
    monkeypatch.setattr("fmo.commands.solve.IterationTable", lambda: twice)
    assert main(["solve", str(beam_file(tmp_path)), "--out", str(tmp_path)]) == 1
    assert fmo.load_result(tmp_path).status == "interrupted"
    assert (tmp_path / "checkpoint-solve.npz").exists()


def test_the_handling_can_be_turned_off(tmp_path):
    seen = []
    signal.signal(signal.SIGTERM, lambda *_: seen.append("told"))
    result = fmo.solve(beam(tmp_path), progress=signal_at(2, signal.SIGTERM), handle_signals=False)
    assert (result.status, seen) == ("solved", ["told"])


def solve_for_ever(path, began):
    fmo.solve(fmo.load_problem(path), progress=lambda _: (began.set(), signal.pause()))
    while True:  # as a pool's worker waits for its next task
        signal.pause()


def test_a_worker_that_is_told_to_end_ends(tmp_path):
    began = FORK.Event()
    worker = FORK.Process(target=solve_for_ever, args=(beam_file(tmp_path), began))
    worker.start()
    try:
        assert began.wait(300)
        worker.terminate()
        worker.join(20)
        assert worker.exitcode == -signal.SIGTERM
    finally:
        worker.kill()


def test_a_child_forked_during_a_solve_does_not_inherit_the_handling(tmp_path):
    endings = []

    def fork(latest):
        child = FORK.Process(target=lambda: os.kill(os.getpid(), signal.SIGTERM))
        child.start()
        child.join()
        endings.append(child.exitcode)

    fmo.solve(beam(tmp_path), progress=fork, max_iterations=0)
    assert endings == [-signal.SIGTERM]


@pytest.mark.parametrize(
    "during",
    [
        "fmo.methods.solve.compile_kernels",
        "fmo.methods.solve.Account",  # the start of the set-up
        "fmo.runs.progress.IterationTable.__call__",  # the first iterate
    ],
)
def test_ctrl_c_before_the_first_step_leaves_an_earlier_result(tmp_path, monkeypatch, during):
    problem, out = beam_file(tmp_path), tmp_path / "out"
    fmo.save_result(fmo.solve(fmo.load_problem(problem)), out, views=False)
    before = contents(out)
    monkeypatch.setattr(during, lambda *_: signal.raise_signal(signal.SIGINT))
    assert main(["solve", str(problem), "--out", str(out)]) == 130
    assert before.items() <= contents(out).items()
