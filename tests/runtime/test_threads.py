"""Solves on the caller's threads: side by side, and on stacks of any size."""

import resource
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg  # noqa: F401  (loads its BLAS)
from threadpoolctl import threadpool_info, threadpool_limits

import fmo
from fmo.runtime import stack
from tests.runtime.support import beam, run_program


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


@pytest.fixture
def users_own():
    """BLAS on two threads, as the environment would set it: no living thread controls it."""
    with ThreadPoolExecutor(1) as passing:
        limits = passing.submit(threadpool_limits, 2, "blas").result()
    assert 2 in blas_threads()
    yield blas_threads()
    with ThreadPoolExecutor(1) as passing:
        passing.submit(limits.restore_original_limits)


def test_overlapping_solves_agree_and_leave_the_process_as_it_was(tmp_path, users_own):
    problem, streams = beam(tmp_path), (sys.stdout, sys.stderr)
    alone = fmo.solve(problem)
    first_began, second_began, first_ended = (threading.Event() for _ in range(3))
    seen = set()

    def first():
        result = fmo.solve(problem, progress=lambda _: (first_began.set(), second_began.wait(60)))
        first_ended.set()
        return result

    def outlast_the_first(_):
        second_began.set()
        first_ended.wait(60)
        seen.update(blas_threads())

    with ThreadPoolExecutor(2) as pool:
        results = [pool.submit(first)]
        first_began.wait(60)
        results.append(pool.submit(fmo.solve, problem, progress=outlast_the_first))
        assert all(np.array_equal(each.result().E, alone.E) for each in results)
        assert seen == {1}
        assert blas_threads() == users_own
    assert (sys.stdout, sys.stderr) == streams
    assert threading.stack_size() == 0


def test_meshes_read_at_once_leave_the_streams_alone():
    streams, example = (sys.stdout, sys.stderr), f"{fmo.__path__[0]}/../examples/bracket.yaml"
    with ThreadPoolExecutor(4) as pool:
        assert len({len(each.dofs) for each in pool.map(fmo.load_problem, [example] * 8)}) == 1
    assert (sys.stdout, sys.stderr) == streams


def test_a_thread_knows_whether_it_has_room():
    found = []
    for size in (2**18, 2**23):
        previous = threading.stack_size(size)
        thread = threading.Thread(target=lambda: found.append(stack.has_room()))
        thread.start()
        threading.stack_size(previous)
        thread.join()
    assert found == [False, True]


# Each element has as many load cases as it may, so the kernels' scratch is at its largest.
MOST_SCRATCH = """
import sys, threading
import numpy as np, fmo
from fmo.estimates.solve import most_load_cases

def solve():
    rng = np.random.default_rng(0)
    for points, size, dofs in [(8, 6, 24), (27, 6, 60), (4, 3, 8)]:
        problem = fmo.problem_from_arrays(
            B=rng.normal(size=(1, points, size, dofs)),
            dofs=[np.arange(dofs)],
            loads=rng.normal(size=(min(most_load_cases(points, size, dofs), 100), dofs)),
            max_weight=0.5, min_trace=0, max_trace=1,
        )
        print(fmo.solve(problem, max_iterations=1, threads=int(sys.argv[2])).iterations)

if sys.argv[1] == "main":
    solve()
else:
    threading.stack_size(int(sys.argv[1]))
    threading.Thread(target=solve).start()  # and the main thread ends first
"""


@pytest.mark.parametrize(
    ("limit", "caller", "threads"),
    [(resource.RLIM_INFINITY, 0, 1), (2**23, 2**18, 2), (2**20, "main", 1), (2**23, "main", 1)],
    ids=["ulimit -s unlimited", "a small thread", "ulimit -s 1024", "the usual stack"],
)
def test_the_largest_scratch_fits_from_any_stack(limit, caller, threads):
    hard = resource.getrlimit(resource.RLIMIT_STACK)[1]
    if hard != resource.RLIM_INFINITY and not 0 < limit <= hard:
        pytest.skip("the stack's limit cannot be raised")

    def set_limit():
        resource.setrlimit(resource.RLIMIT_STACK, (limit, hard))

    assert run_program(MOST_SCRATCH, caller, threads, preexec_fn=set_limit).split() == ["1"] * 3
