"""`fmo solve` and `fmo part`, killed at seeded moments and resumed: FMO_PROPERTY_CASES times."""

import os
import signal
import sys
from collections import Counter

import numpy as np
import pytest

import fmo
from fmo.cli import main
from fmo.parts.search import loop as search
from tests.runtime.support import BEAM, assert_same_run, beam_file

KILLS = int(os.environ.get("FMO_PROPERTY_CASES", 3))
WRITERS = (
    "fmo.runtime.atomic",
    "fmo.runtime.locks",
    "fmo.io.results.folder",
    "fmo.io.results.layout",
    "fmo.runtime.state",
)
pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


class Moments:
    """Counts the calls that fmo's own code makes. Unlike a clock's ticks, they repeat.

    The calls that write files are counted apart, as they are few and matter most.
    """

    def __init__(self, fatal=None):
        self.counts, self._fatal = Counter(), fatal

    def __call__(self, frame, event, argument):
        caller = frame.f_back if event == "call" else frame if event == "c_call" else None
        if caller and (module := caller.f_globals.get("__name__", "")).startswith("fmo."):
            kind = "files" if module in WRITERS else "work"
            self.counts[kind] += 1
            if (kind, self.counts[kind]) == self._fatal:
                os.kill(os.getpid(), signal.SIGKILL)

    def run(self, arguments):
        sys.setprofile(self)
        try:
            return main(arguments)
        finally:
            sys.setprofile(None)


def killed_at(moment, arguments):
    """In a fork of this process, which has its libraries and kernels loaded."""
    child = os.fork()
    if child == 0:
        try:
            Moments(moment).run(arguments)
        finally:
            os._exit(0)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL


def killed_runs(command, last_calls):
    """Yields the name of each killed run, its arguments, and whether its folder had been filled.

    `command(name, has_earlier)` prepares a folder, and returns the arguments that write to it.
    A quarter of the kills fall among the `last_calls` that write files, which save the outcome.
    """
    rng = np.random.default_rng(0)
    counting = {has_earlier: Moments() for has_earlier in (False, True)}
    for has_earlier, moments in counting.items():
        moments.run(command(f"counted-{has_earlier}", has_earlier))
    for number in range(KILLS):
        kind, has_earlier = ("work", "files")[number % 2], number % 3 > 0
        total = counting[has_earlier].counts[kind]
        first = total - last_calls if number % 4 == 1 else 1
        arguments = command(str(number), has_earlier)
        assert killed_at((kind, int(rng.integers(first, total))), arguments)
        yield str(number), arguments, has_earlier


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.mark.parametrize("algorithm", ["predictor-corrector", "paper", "splitting"])
def test_a_killed_solve_resumes_to_the_same_result(tmp_path, monkeypatch, algorithm):
    # Drawing takes ten times as long as all the rest, and writes one file.
    monkeypatch.setattr("fmo.plot.pictures.write_design_picture", lambda _, path: path.touch())
    problem = beam_file(tmp_path)
    earlier = fmo.solve(fmo.load_problem(problem), max_iterations=1)

    def command(name, has_earlier=True):
        if has_earlier:
            fmo.save_result(earlier, tmp_path / name, views=False)
        flags = ["--algorithm", algorithm, "--checkpoint-every", "0"]
        return ["solve", str(problem), "--out", str(tmp_path / name), *flags]

    assert main(command("whole")) == 0
    whole, resumed = fmo.load_result(tmp_path / "whole"), 0
    for name, arguments, has_earlier in killed_runs(command, last_calls=300):
        out = tmp_path / name
        if has_earlier or (out / "summary.json").exists():
            assert fmo.load_result(out).iterations in (1, whole.iterations) and fmo.verify(out)
        assert main([*arguments, "--resume"]) == 0
        result = fmo.load_result(out)
        assert_same_run(result, whole)
        assert names_in(out) == names_in(tmp_path / "whole")
        resumed += result.resumes
    assert resumed > KILLS / 3


def test_a_killed_part_resumes_to_the_same_part(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("fmo.plot.pictures.write_part_picture", lambda *given: given[-1].touch())
    for name, value in {"_PLANE_ATTEMPTS": 2, "_MOST_STEPS_A_STAGE": 2, "_MOST_ROUNDS": 12}.items():
        monkeypatch.setattr(search, name, value)
    material = "youngs_modulus: 1, poisson_ratio: 0.3, volume_fraction: 0.6"
    text = BEAM.replace("max_trace: 1", material).replace("[8, 5]", "[20, 10]")
    result = fmo.solve(fmo.load_problem(beam_file(tmp_path, text)), objective="worst-case")
    fmo.save_result(result, tmp_path / "result", views=False)
    earlier = fmo.part(result, draft=True, min_size=0.2)

    def command(name, has_earlier=True):
        if has_earlier:
            fmo.save_part(earlier, tmp_path / name, views=False)
        flags = ["--out", str(tmp_path / name), "--checkpoint-every", "0"]
        return ["part", str(tmp_path / "result"), "--draft", *flags]

    assert main(command("whole")) == 0
    whole, resumed = fmo.load_part(tmp_path / "whole"), 0
    assert whole.compliance != earlier.compliance
    for name, arguments, has_earlier in killed_runs(command, last_calls=900):
        out = tmp_path / name
        if has_earlier or (out / "part.json").exists():
            assert fmo.load_part(out).compliance in (earlier.compliance, whole.compliance)
            assert fmo.verify(out)
        capsys.readouterr()
        assert main([*arguments, "--resume"]) == 0
        resumed += "holds no checkpoint" not in capsys.readouterr().out
        part = fmo.load_part(out)
        for field in ("solid", "displacements", "compliance", "lower_bound", "u", "notes"):
            np.testing.assert_array_equal(getattr(part, field), getattr(whole, field), field)
        assert names_in(out) == names_in(tmp_path / "whole")
    assert resumed > KILLS / 3
