"""The second process saves the first some compiling, and never outlives it."""

import os
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from fmo.runtime import second_core
from fmo.runtime.compiled import lane_kernel
from fmo.runtime.second_core import compiling_meanwhile
from tests.runtime.test_kernel_cache import home, source_of_code, twice  # noqa: F401


def thrice(x):
    return 3 * x


def compile_twice():
    lane_kernel(twice)(21)


def crash():
    os._exit(1)


def never_end():
    time.sleep(3600)


@pytest.fixture
def started(home, monkeypatch):  # noqa: F811
    """The processes that were started, as on a machine with two cores."""
    processes, start = [], second_core._process

    def record(*arguments):
        processes.append(start(*arguments))
        return processes[-1]

    monkeypatch.setattr(second_core, "_process", record)
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: {0, 1}, raising=False)
    return processes


def compile_beside(share, started):
    with compiling_meanwhile(share):
        assert lane_kernel(thrice)(2) == 6 and lane_kernel(thrice)(2.0) == 6
        for process in started:
            process.wait()


def test_its_share_is_found_in_the_cache_and_a_warm_cache_starts_none(started):
    compile_beside(compile_twice, started)
    assert source_of_code() == "cache"
    compile_beside(compile_twice, started)
    assert [process.returncode for process in started] == [0]


def test_its_failure_costs_only_time(started):
    compile_beside(crash, started)
    assert [process.returncode for process in started] == [1]
    assert source_of_code() == "compiler"


@pytest.mark.parametrize("lack", ["core", "memory", "disk", "interpreter", "lost interpreter"])
def test_none_starts_where_it_cannot_help(started, monkeypatch, tmp_path, lack):
    change = {
        "core": (os, "sched_getaffinity", lambda process: {0}),
        "memory": (second_core, "available_bytes", lambda: 500_000_000),
        "disk": (os, "access", lambda path, mode: False),
        "interpreter": (sys, "executable", "/bin/sh"),
        "lost interpreter": (sys, "executable", str(tmp_path / "python")),
    }
    monkeypatch.setattr(*change[lack])
    compile_beside(compile_twice, started)
    assert not started


def test_it_is_not_waited_for(started):
    with compiling_meanwhile(never_end):
        lane_kernel(thrice)(2)
    assert [process.returncode is None for process in started] == [False]


def test_ctrl_c_ends_it(started):
    with pytest.raises(KeyboardInterrupt), compiling_meanwhile(never_end):
        lane_kernel(thrice)(2)
        raise KeyboardInterrupt
    assert [process.returncode is None for process in started] == [False]


WAITING = """
import sys, time
from pathlib import Path
from fmo.runtime import second_core
from tests.runtime.test_second_core import never_end

process = second_core._process(never_end, Path(sys.argv[1]))
print(process.pid, flush=True)
never_end()
"""


def test_it_ends_when_the_first_is_killed(tmp_path):
    command = [sys.executable, "-c", WAITING, tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as first:
        try:
            second = psutil.Process(int(first.stdout.readline()))
        finally:
            first.kill()
    with suppress(psutil.NoSuchProcess):
        for _ in range(600):
            if second.status() == psutil.STATUS_ZOMBIE:
                return
            time.sleep(0.1)
        second.kill()
        pytest.fail("it was left behind")
