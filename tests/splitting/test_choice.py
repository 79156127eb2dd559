"""Which algorithm a problem gets, and what the user is told."""

import subprocess
import sys
import warnings

import pytest

import fmo
from fmo.cli import main
from fmo.estimates.factor import factor_operations
from fmo.estimates.solve import estimate_bytes
from fmo.linalg.direct.analysis import Analysis
from fmo.methods.choice import settings_for
from fmo.problem.size import ProblemSize
from fmo.runtime import memory
from tests.splitting.support import EDGE_LOAD, box, split


@pytest.fixture
def tight(tmp_path, monkeypatch):
    """The file of a solid, on a machine where only splitting has room for it."""
    size = ProblemSize.of(box(tmp_path, [24, 12, 12], EDGE_LOAD))
    room = estimate_bytes(size, "splitting")
    assert room < estimate_bytes(size, "predictor-corrector") - 20e6
    monkeypatch.setattr(memory, "available_bytes", lambda: room + 10e6)
    return tmp_path / "problem.yaml"


def test_what_fits_is_factorised_without_a_word(beam):
    with warnings.catch_warnings(action="error"):
        settings = fmo.solve(beam).settings
    assert (settings.algorithm, settings.tolerance) == ("predictor-corrector", 1e-6)


def test_splitting_has_its_own_defaults(beam):
    assert split(beam).settings.tolerance == 1e-3
    assert split(beam, tolerance=0.005).settings.tolerance == 0.005
    with pytest.warns(fmo.InputNotice, match="ignores direction"):
        split(beam, direction="aho")


def test_what_does_not_fit_is_split_unless_an_algorithm_is_named(tight):
    problem = fmo.load_problem(tight)
    with pytest.warns(fmo.InputNotice, match="factorisation needs about.*'splitting'"):
        result = fmo.solve(problem)
    assert (result.status, result.settings.algorithm) == ("solved", "splitting")
    with pytest.raises(fmo.InputError, match="memory"):
        fmo.solve(problem, algorithm="predictor-corrector")


def test_the_commands_name_the_algorithm_and_show_the_gap(tight, tmp_path, capsys):
    assert main(["check", str(tight), "--out", str(tmp_path)]) == 0
    assert "splitting, as the factorisation needs" in capsys.readouterr().out
    assert main(["solve", str(tight), "--out", str(tmp_path / "out")]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[1] == "objective compliance; splitting"
    assert lines[3].split()[4:] == ["certified", "gap", "seconds", "seconds", "left"]
    last = lines[lines.index("", 3) - 1].split()
    assert float(last[3]) == pytest.approx(fmo.verify(tmp_path / "out").relative_gap, rel=0.01)


def test_a_long_factorisation_is_announced(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 10**12)
    problem = box(tmp_path, [80, 40, 40], EDGE_LOAD)
    with pytest.warns(fmo.InputNotice, match=r"about \d\d minutes.*--algorithm splitting"):
        assert settings_for(problem, {}).algorithm == "predictor-corrector"


@pytest.mark.parametrize("elements", [[24, 12, 12], [120, 40]])
def test_the_estimated_operations_are_near_the_real_ones(tmp_path, elements):
    problem = box(tmp_path, elements, [({"x": 2}, [1, 0, 0][: len(elements)])])
    centres = problem.geometry.nodes[problem.geometry.cells].mean(axis=1)
    real = Analysis(problem.dofs, problem.free_dofs, centres).operations(1)
    estimate = factor_operations(ProblemSize.of(problem).lattice, len(elements))
    assert estimate == pytest.approx(real, rel=0.35)


def test_a_run_compiles_nothing_in_its_own_time_and_none_of_the_newton_kernels(tmp_path):
    box(tmp_path, [8, 4], [({"x": 2}, [0, -1])])
    script = """
import sys
import fmo
from fmo.runs.settings import Settings
from fmo.methods.solve import compile_kernels
from fmo.methods.splitting import kernels

def compiled():
    return {name: len(getattr(item, "signatures", ())) for name, item in vars(kernels).items()}

problem = fmo.load_problem(sys.argv[1])
compile_kernels(Settings(algorithm="splitting"), problem)
before = compiled()
fmo.solve(problem, algorithm="splitting", objective="weight")
assert compiled() == before and before["advance"] == 1
assert "fmo.methods.interior.elimination" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script, tmp_path / "problem.yaml"], check=True)
