"""False results whose files are whole and whose checksums match."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import fmo
from fmo.analysis import structure
from fmo.checker.lower import lower_bound
from fmo.checker.upper import upper_bound
from tests.checker.evidence import (
    claiming,
    dense_response,
    dense_stiffness,
    exact_energy,
    failures,
    stresses_of,
    with_stresses,
)
from tests.cli.support import PLATE, STORED, edit_summary, summary_of, write

CASES = range(int(os.environ.get("FMO_PROPERTY_CASES", 30)))
SOLVER = ("analysis", "certificate", "ipm", "linalg", "materials", "methods", "responses")


def test_the_checker_loads_no_solver_code_and_no_numba():
    script = (
        "import sys, fmo.cli, fmo.checker.polish\n"
        f"assert fmo.cli.main(['verify', {str(STORED)!r}]) == 0\n"
        "print(*sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    loaded = set(run.stdout.split())
    assert "fmo.checker.upper" in loaded
    assert not loaded & {"numba", "llvmlite", *(f"fmo.{name}" for name in SOLVER)}


def test_a_fault_in_the_solvers_kernels_is_caught(plate, tmp_path, monkeypatch):
    pack = structure.pack_elements

    def faulty(*arguments):
        packed = pack(*arguments)
        return packed._replace(B=1.1 * packed.B)

    monkeypatch.setattr(structure, "pack_elements", faulty)
    result = fmo.solve(plate.problem)
    assert result.status == "solved"
    assert result.compliance == pytest.approx(plate.compliance / 1.21, rel=1e-5)
    found = failures(result, tmp_path)
    assert "not the design's response" in found and "lower_bound is" in found


@pytest.mark.parametrize("scale", [1e-300, 1e-160, 1e-74, -1, 1e170, 1e300])
def test_the_scale_of_u_changes_nothing(plate, tmp_path, scale):
    assert failures(replace(plate, u=scale * plate.u), tmp_path) == ""
    start = fmo.solve(plate.problem, max_iterations=0)
    assert start.compliance > 2 * plate.compliance
    claims = {"status": "solved", "lower_bound": 1.05 * start.compliance, "relative_gap": -0.05}
    assert "exceeds the tolerance" in failures(
        replace(start, u=scale * start.u, **claims), tmp_path
    )
    assert fmo.verify(tmp_path).lower_bound == pytest.approx(start.lower_bound, rel=1e-12)


def test_zero_proves_nothing(plate, tmp_path):
    assert "lower_bound is" in failures(replace(plate, u=0 * plate.u), tmp_path)
    assert "response" in failures(replace(plate, displacements=0 * plate.u), tmp_path)


def test_rounding_on_top_of_a_mechanism_proves_nothing():
    """One spring between two free ends: u moves both, and stretches it by its last digit."""
    B = np.array([[1.0, -1], [0, 0], [0, 0]])[None, None] / 3
    bounds = {"max_weight": 1, "min_trace": 0, "max_trace": 2}
    problem = fmo.problem_from_arrays(B=B, dofs=[[0, 1]], loads=[[1, -1]], **bounds)

    def least(u):
        return lower_bound(problem, np.array([u]), np.ones(1)).least_compliance(0.5)

    assert least([2, 1]) == pytest.approx(9)
    assert max(least([x, np.nextafter(x, 0)]) for x in np.linspace(1, 2, 50)) <= 9


def test_a_bound_above_the_design_is_a_failure(plate, tmp_path):
    forged = claiming(
        plate, 0.81 * np.array(plate.case_compliances), displacements=0.9 * plate.displacements
    )
    assert "the lower bound lies above" in failures(forged, tmp_path)


def test_the_work_alone_is_not_a_response(plate, tmp_path):
    loaded_only = np.where(plate.problem.loads != 0, plate.displacements, 0)
    found = failures(replace(plate, displacements=loaded_only), tmp_path)
    assert "not the design's response" in found


@pytest.mark.parametrize("evidence", ["displacements", "stresses"])
@pytest.mark.parametrize("force", [1e-5, 1e-9, 1e-13])
def test_a_nearly_singular_design_cannot_hide_a_small_load(tmp_path, evidence, force):
    """The stiff end of a beam hangs on a row of void, and the evidence ignores its tiny load."""
    text = """
        domain: {size: [6, 2], elements: [6, 2]}
        supports: [{where: {x: 0}}]
        load_cases: [{loads: [{where: {x: 3, y: 0}, force: [0, -1]}]}]
        material: {max_trace: 1, min_trace: 0}
    """
    start = fmo.solve(fmo.load_problem(write(tmp_path / "beam.yaml", text)), max_iterations=0)
    problem, geometry = start.problem, start.problem.geometry
    gap = geometry.nodes[geometry.cells, 0].mean(axis=1) == 4.5
    E = start.E * np.where(gap, 1e-9, 1)[:, None, None]
    u = dense_response(problem, E)
    E[gap] *= force**2 * 1e9

    def result(loads):
        fraction = np.einsum("iaa,i", E, problem.volumes) / problem.full_weight
        changes = {"problem": replace(problem, loads=loads), "volume_fraction": fraction}
        changes |= {"E": E, "displacements": u}
        if evidence == "stresses":
            return with_stresses(start, stresses_of(problem, E, u), **changes)
        return claiming(start, (problem.loads * u).sum(axis=1), **changes)

    # The void alone then stores an energy of about force² / E, which is of order 1.
    loads = problem.loads.copy()
    loads[0, geometry.node_dofs[geometry.nodes[:, 0].argmax(), 1]] = force
    assert f"'{evidence}' in design.npz" in failures(result(loads), tmp_path / "out")


def test_a_soft_direction_cannot_hide_a_slanted_load(tmp_path):
    """Fibres along x, and a load that is 1e-7 off them: the true compliance is twice the claim."""
    E, arrays = np.diag([1, 1e-14, 1e-14])[None], {"B": np.eye(3)[None, None], "dofs": [[0, 1, 2]]}
    bounds = {"max_weight": 1 + 1e-13, "min_trace": 0, "max_trace": 2}
    problem = fmo.problem_from_arrays(**arrays, **bounds, loads=[[1, 1e-7, 0]])
    assert (problem.loads * dense_response(problem, E)).sum() == pytest.approx(2)
    forged = claiming(fmo.solve(problem), np.ones(1), E=E, displacements=np.eye(1, 3))
    assert "not the design's response" in failures(forged, tmp_path)


@pytest.mark.parametrize("seed", CASES)
def test_a_random_corruption_of_the_design_is_rejected(plate, block, tmp_path, seed):
    """The weight is kept, so that only equilibrium can tell."""
    rng = np.random.default_rng(seed)
    result = (plate, block)[seed % 2]
    E, size = result.E.copy(), result.problem.tensor_size
    turn, _ = np.linalg.qr(np.eye(size) + 10 ** rng.uniform(-4, 0) * rng.normal(size=(size, size)))
    turn *= np.sign(np.diag(turn))
    element = rng.integers(len(E))
    turned = turn @ E[element] @ turn.T
    E[element] = (turned + turned.T) / 2
    assert "not the design's response" in failures(replace(result, E=E), tmp_path)


@pytest.mark.parametrize("seed", CASES)
def test_a_random_corruption_of_the_response_is_rejected(plate, block, tmp_path, seed):
    rng = np.random.default_rng(seed)
    result = (plate, block)[seed % 2]
    u = result.displacements.copy()
    case, unknown = rng.integers(u.shape)
    u[case, unknown] += 10 ** rng.uniform(-4, 200 if seed % 5 == 0 else 0) * abs(u[case]).max()
    assert "not the design's response" in failures(replace(result, displacements=u), tmp_path)


@pytest.mark.parametrize("seed", CASES)
def test_a_random_corruption_of_the_summary_is_rejected(block, tmp_path, seed):
    rng = np.random.default_rng(seed)
    fmo.save_result(block, tmp_path, views=False)
    names = ("compliance", "case_compliances", "load_weights", "volume_fraction", "lower_bound")
    name = rng.choice([*names, "relative_gap", "largest_deflection"])
    value = np.array(summary_of(tmp_path)[name])
    change = rng.choice([-1, 1]) * 10 ** rng.uniform(-5 if name == "largest_deflection" else -8, -1)
    value.flat[rng.integers(value.size)] += change * (1 if name == "relative_gap" else value.max())
    edit_summary(tmp_path, **{name: value.tolist()})
    assert f"{name} is " in " ".join(fmo.verify(tmp_path).failures)


def test_a_solved_run_that_proves_little_gives_a_notice(cli, tmp_path):
    text = PLATE.replace("[30, -100]", "[0, -1e-4]").replace("[-8, 5]", "[-1e-4, 0]")
    path = write(tmp_path / "light.yaml", text)
    with pytest.warns(fmo.InputNotice, match="certified gap"):
        result = fmo.solve(fmo.load_problem(path), algorithm="paper")
    assert result.status == "solved" and result.relative_gap > 0.01
    for run in (cli("solve", path, "--algorithm", "paper", "--out", "x"), cli("verify", "x")):
        assert run.status == 0 and run.err.count("notice: the status is solved, but") == 1
    assert cli("verify", STORED).err == ""


@pytest.fixture
def stressed(block):
    """A stress that balances the loads, but is not the design's own: it is another design's."""
    other = block.E + 1e-5 * np.eye(6)
    stresses = stresses_of(block.problem, other, dense_response(block.problem, other))
    return with_stresses(block, stresses, status="iteration-limit")


def test_balanced_stresses_prove_an_upper_bound(block, stressed, tmp_path, cli):
    assert failures(stressed, tmp_path) == ""
    A, f = dense_stiffness(block.problem, block.E), block.problem.loads
    true = block.problem.weights @ np.diag(f @ np.linalg.solve(A, f.T))
    assert stressed.lower_bound < true < fmo.verify(tmp_path).compliance < 1.001 * true
    assert np.array_equal(fmo.load_result(tmp_path).stresses, stressed.stresses)
    assert "upper bound" in cli("verify", tmp_path).out


def test_an_ill_conditioned_designs_energy_is_within_its_stated_rounding(stressed):
    assert np.linalg.cond(stressed.E).max() > 1e7
    exact = np.array([exact_energy(stressed.E, case) for case in stressed.stresses])
    upper = upper_bound(stressed.problem, stressed.E, stressed.displacements, stressed.stresses)
    assert (abs(upper.compliances / exact - 1) <= upper.rounding).all()
    assert upper.rounding.max() < 1e-10
    assert stressed.case_compliances == pytest.approx(exact, rel=1e-12)


def test_false_stresses_are_rejected(stressed, tmp_path):
    smaller = with_stresses(stressed, (1 - 1e-7) * stressed.stresses)
    assert "does not balance" in failures(smaller, tmp_path)
    understated = claiming(stressed, (1 - 1e-7) * np.array(stressed.case_compliances))
    assert "compliance is" in failures(understated, tmp_path)
    rough = replace(stressed, displacements=1.01 * stressed.displacements)
    assert "not even within the gap" in failures(rough, tmp_path)


def test_a_negative_eigenvalue_cannot_subtract_energy(stressed, tmp_path):
    values, vectors = np.linalg.eigh(stressed.E[0])
    values[0] = -1e-13 * values.sum()
    E, indefinite = stressed.E.copy(), vectors * values @ vectors.T
    E[0] = (indefinite + indefinite.T) / 2
    forged = with_stresses(stressed, stressed.stresses, E=E)
    assert "does not carry the loads" in failures(forged, tmp_path)
