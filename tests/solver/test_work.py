"""The counts of work, against a profiler's count of the calls that do it."""

import cProfile
import pstats
from concurrent.futures import ThreadPoolExecutor

import pytest

import fmo


def calls(profile, file, *functions):
    return sum(
        counts[1]
        for (path, _, name), counts in pstats.Stats(profile).stats.items()
        if path.endswith(file) and name in functions
    )


@pytest.mark.parametrize(
    "settings",
    [
        {"algorithm": "paper", "formulation": "nested", "direction": "aho"},
        {"algorithm": "predictor-corrector", "objective": "weight"},
        {"algorithm": "splitting"},
    ],
)
def test_the_counts_are_those_of_a_profiler(beam, settings):
    fmo.solve(beam, **settings)  # compiling runs the kernels too
    with cProfile.Profile() as profile:
        work = fmo.solve(beam, **settings).work
    assert min(work.values()) > 0
    assert work["factorizations"] == calls(profile, "frontal.py", "factorize")
    assert work["substitutions"] == calls(profile, "frontal.py", "solve")
    assert work["element_passes"] == calls(profile, "scaled_problem.py", "_sweep") + calls(
        profile, "element_set.py", "sweep", "sweep_forces"
    )


@pytest.mark.parametrize(("formulation", "each_step"), [("sand", 1), ("dual", 1), ("nested", 2)])
def test_a_step_factorises_once_and_a_nested_one_twice(beam, formulation, each_step):
    short, long = (
        fmo.solve(beam, algorithm="paper", formulation=formulation, sigma=sigma)
        for sigma in (0.3, 0.6)
    )
    further = long.work["factorizations"] - short.work["factorizations"]
    assert further == each_step * (long.iterations - short.iterations) > 0


def test_neither_threads_nor_other_solves_change_the_counts(beam):
    alone = fmo.solve(beam).work
    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(lambda threads: fmo.solve(beam, threads=threads).work, [1, 2]))
    assert together == [alone, alone]


def test_the_counts_survive_a_checkpoint_and_a_folder(beam, tmp_path):
    whole, seen = fmo.solve(beam), []
    stop = {"progress": seen.append, "stop": lambda: len(seen) > 5}
    fmo.solve(beam, checkpoint=tmp_path, **stop)
    fmo.save_result(fmo.solve(beam, checkpoint=tmp_path, resume=True), tmp_path, views=False)
    resumed = fmo.load_result(tmp_path)
    assert resumed.resumes == 1
    assert resumed.work == whole.work | {"element_passes": whole.work["element_passes"] + 1}
