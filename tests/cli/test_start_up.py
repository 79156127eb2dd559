"""A command waits only for the libraries that it uses."""

import gc
import json

import pytest

from fmo.cli import main
from tests.cli.support import PLATE, write
from tests.runtime.support import beam_file, run_program

REFUSALS = """
import sys
from fmo.cli import main

problem, out = sys.argv[1:]
further = {"check": [], "solve": ["--out", out], "run": ["--out", out], "rate": ["x.npy"]}
for command, rest in further.items():
    assert main([command, problem, *rest]) == 2
print(*sys.modules)
"""


def test_a_bad_problem_is_refused_before_the_large_libraries_are_imported(tmp_path):
    problem = write(tmp_path / "bad.yaml", PLATE.replace("supports", "suports"))
    loaded = set(run_program(REFUSALS, problem, tmp_path / "out").split())
    assert "yaml" in loaded
    assert not loaded & {"numba", "scipy", "matplotlib", "pyarrow", "pandas"}


SOLVE = """
import gc, json, sys
from fmo.cli import main

searched = []
gc.callbacks.append(lambda phase, info: searched.append(info["generation"]))
assert main() == 0

from numba.core.dispatcher import Dispatcher

modules = sorted(sys.modules)
own = [sys.modules[name] for name in modules if name.startswith("fmo")]
held = [each for module in own for each in vars(module).values() if isinstance(each, Dispatcher)]
kernels = {each.__name__: len(each.signatures) for each in held}
print(json.dumps({"modules": modules, "kernels": kernels, "searched": searched}))
"""


@pytest.fixture(scope="module")
def small_solve(tmp_path_factory):
    """With a warm cache, as compiling imports more."""
    folder = tmp_path_factory.mktemp("small")
    for _ in range(2):
        printed = run_program(SOLVE, "solve", beam_file(folder), "--out", folder / "out")
    return json.loads(printed.splitlines()[-1])


def test_a_small_solve_imports_only_what_it_uses(small_solve):
    unused = {"pandas", "plotly", "matplotlib.pyplot", "numba.np.arrayobj", "pyarrow.compute"}
    unused |= {"scipy.ndimage", "scipy.optimize", "scipy.sparse.linalg", "scipy.sparse.csgraph"}
    unused |= {"scipy.spatial", "scipy.special"}
    unused |= {"fmo.io.decks", "fmo.parts", "fmo.checker", "fmo.methods.splitting"}
    assert "matplotlib" in small_solve["modules"]
    assert not unused & set(small_solve["modules"])


def test_a_small_solve_takes_each_kernel_in_one_form_and_no_further_correctors(small_solve):
    kernels = small_solve["kernels"]
    assert (kernels["respond"], kernels["recentre"], max(kernels.values())) == (1, 0, 1)


def test_a_small_solve_never_searches_all_objects_for_garbage(small_solve):
    assert small_solve["searched"] and max(small_solve["searched"]) < 2


def test_a_program_that_calls_main_keeps_its_collector(tmp_path):
    frozen = gc.get_freeze_count()
    assert main(["solve", str(beam_file(tmp_path)), "--out", str(tmp_path / "out")]) == 0
    assert gc.isenabled() and gc.get_freeze_count() == frozen
