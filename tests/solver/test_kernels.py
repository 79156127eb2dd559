"""The scaled space on hard blocks, and the kernel cache."""

import subprocess
import sys

import numpy as np
import pytest

import fmo
from fmo.analysis.solvers.direct import DirectSolver
from fmo.analysis.structure import Structure
from fmo.ipm.cone import Cone
from fmo.linalg.krylov import gmres
from fmo.linalg.simd.batches import from_batch
from fmo.methods.interior import sand
from fmo.runtime import compiled, sources


@pytest.mark.parametrize("size", [1, 2, 3, 6])
def test_scaling_keeps_tiny_eigenvalues_of_the_product(size):
    rng = np.random.default_rng(size)
    rotations = np.linalg.qr(rng.normal(size=(37, size, size)))[0]
    x = 10 ** rng.uniform(-9, 0, (37, size))
    products = 1e-9 * rng.uniform(0.1, 10, x.shape)
    X, Z = ((rotations * d[:, None]) @ rotations.swapaxes(1, 2) for d in (x, products / x))
    cone = Cone(X, Z)
    found = from_batch(cone.blocks.lam, 37)[..., 0] ** 2
    np.testing.assert_allclose(np.sort(found), np.sort(products), rtol=1e-6)
    np.testing.assert_allclose(cone.primal(), X, atol=1e-14)
    np.testing.assert_allclose(cone.dual(), Z, atol=1e-13)


def test_gmres_solves_an_unsymmetric_system():
    rng = np.random.default_rng(0)
    A, b = np.diag(np.arange(1.0, 41)) + 0.3 * rng.normal(size=(40, 40)), rng.normal(size=40)
    x = gmres(lambda v: A @ v, lambda v: v / np.diag(A), b, 1e-12, 40)
    np.testing.assert_allclose(x, np.linalg.solve(A, b), atol=1e-10)


def test_cache_key_follows_imported_files(tmp_path, monkeypatch):
    package = tmp_path / "fmo"
    package.mkdir()
    (package / "top.py").write_text("from fmo.middle import (\n    one,\n)\n")
    (package / "middle.py").write_text("from fmo import bottom\n")
    monkeypatch.setattr(sources, "PACKAGE", package)

    def key(bottom, unrelated):
        (package / "bottom.py").write_text(bottom)
        (package / "unrelated.py").write_text(unrelated)
        return compiled._dependency_hash.__wrapped__(package / "top.py")

    assert key("a = 1", "b = 1") == key("a = 1", "b = 2") != key("a = 2", "b = 2")


NOTHING_LEFT_TO_COMPILE = """
import gc, fmo, fmo.methods.solve
from numba.core.dispatcher import Dispatcher
from fmo.methods.interior import sand

def loaded():
    kernels = [item for item in gc.get_objects() if isinstance(item, Dispatcher)]
    return {(k.py_func.__qualname__, len(k.signatures)) for k in kernels if k.signatures}

fmo.methods.solve.compile_kernels()
assert sand._COSTLY_FACTORISATION
before, sand._COSTLY_FACTORISATION = loaded(), 0
for name, settings in [
    ("l-shape", {"objective": "weight", "formulation": "nested", "direction": "aho"}),
    ("multi-load-2", {"objective": "worst-case", "threads": 2}),
    ("l-shape", {"formulation": "dual", "algorithm": "paper", "line_search": True}),
]:
    fmo.solve(fmo.load_problem(name), max_iterations=4, **settings)
assert before and loaded() == before, loaded() - before
"""


def test_no_compilation_falls_inside_a_timed_solve():
    done = subprocess.run([sys.executable, "-c", NOTHING_LEFT_TO_COMPILE], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


@pytest.mark.parametrize("name", ["l-shape", "multi-load-8", "cantilever-3d"])
def test_further_correctors_are_compiled_for_a_problem_that_affords_them(name, monkeypatch):
    problem = fmo.load_problem(name)
    operations = DirectSolver(Structure(problem)).operations(problem.load_cases)
    each = operations / (problem.dofs.size * problem.load_cases)
    monkeypatch.setattr(sand, "_COSTLY_FACTORISATION", each)
    assert sand.may_correct(problem)
    monkeypatch.setattr(sand, "_COSTLY_FACTORISATION", 100 * each)
    assert not sand.may_correct(problem)
