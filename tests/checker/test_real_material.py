"""Results with a Young's modulus: what they say, and what the checker holds them to."""

from dataclasses import replace

import numpy as np
import pytest

import fmo
from fmo.checker.lower import lower_bound
from fmo.checker.upper import upper_bound
from tests.checker.evidence import dense_B, dense_response, failures, with_stresses
from tests.cli.support import PLATE, edit_array, edit_summary, summary_of, write

STEEL = PLATE.replace("max_trace: 2000", "youngs_modulus: 210e3, model: MODEL")
STEEL += "regions: [{where: {x: [2.5, 3]}, fill: solid}]"


@pytest.fixture(scope="module", params=["isotropic", "free"])
def file(request, tmp_path_factory):
    return write(tmp_path_factory.mktemp("steel") / "s.yaml", STEEL.replace("MODEL", request.param))


@pytest.fixture(scope="module")
def steel(file):
    return fmo.solve(fmo.load_problem(file))


def test_the_output_and_the_files_give_an_engineers_figures(cli, file, tmp_path):
    printed = cli("solve", file, "--out", ".").out
    summary, result = summary_of(tmp_path), fmo.load_result(tmp_path)
    problem, isotropic = result.problem, summary["material_model"] == "isotropic"
    whole = dense_response(problem, np.tile(problem.base_tensor, (problem.elements, 1, 1)))
    solid = problem.weights @ (problem.loads * whole).sum(axis=1)
    assert summary["solid_compliance"] == result.solid_compliance == pytest.approx(solid)
    assert f"compliance {solid:.6g}"[:-1] in printed
    with np.load("design.npz") as design:
        deflection = np.linalg.norm(design["displacements"], axis=2).max()
        assert ("density" in design) == isotropic
        if isotropic:
            assert design["density"][:, None, None] * problem.base_tensor == pytest.approx(result.E)
    assert summary["largest_deflection"] == pytest.approx(deflection)
    assert f"{deflection:.6g}" in printed
    for text in (printed, " ".join(summary["notes"]), cli("verify", ".").out):
        assert ("no real material attains" in text) != isotropic
    assert ("von Mises" in printed) == ("mass_saved" in summary) == isotropic
    if isotropic:
        strains = dense_B(problem) @ result.displacements.T / np.sqrt(problem.volumes[0] / 4)
        xx, yy, shear = np.einsum("ab,igbl->aigl", problem.base_tensor, strains)
        stress = np.sqrt(xx**2 - xx * yy + yy**2 + 1.5 * shear**2).max()
        assert summary["largest_von_mises"] == pytest.approx(stress)
        assert summary["mass_saved"] == pytest.approx(2 / 3, abs=1e-5)


def test_another_material_cannot_pass_for_the_base_material(steel, tmp_path):
    assert failures(steel, tmp_path) == ""
    E, solid = steel.E.copy(), int(steel.problem.solid.argmax())
    E[solid] *= 1 - 1e-9
    assert f"element {solid} lies in a solid region" in failures(replace(steel, E=E), tmp_path)
    if steel.density is not None:
        E = steel.E.copy()
        E[1] += 1e-9 * E[1, 0, 0] * np.diag([1, -1, 0])
        assert "element 1 is not a multiple" in failures(replace(steel, E=E), tmp_path)
        failures(steel, tmp_path)
        edit_array(tmp_path / "design.npz", "density", np.flip)
        assert "does not follow from E" in " ".join(fmo.verify(tmp_path).failures)


@pytest.mark.parametrize("factor", [0.1, 10])
def test_a_large_problems_solid_compliance_is_held_to_a_range(steel, tmp_path, monkeypatch, factor):
    monkeypatch.setattr("fmo.checker.solid._MOST_UNKNOWNS", {3: 10})
    assert failures(steel, tmp_path) == ""
    assert "solid_compliance is only proven to lie" in fmo.verify(tmp_path).notes[-1]
    forged = replace(steel, solid_compliance=factor * steel.solid_compliance)
    assert failures(forged, tmp_path).startswith("solid_compliance is")


@pytest.mark.parametrize("name", ["largest_deflection", "largest_von_mises", "mass_saved"])
def test_an_altered_figure_fails(steel, tmp_path, name):
    fmo.save_result(steel, tmp_path, views=False)
    edit_summary(tmp_path, **{name: 1.001 * summary_of(tmp_path).get(name, 1)})
    (failure,) = fmo.verify(tmp_path).failures
    assert failure.startswith(f"{name} is ")


def test_no_displacements_prove_more_than_the_optimum(steel):
    problem, rng = steel.problem, np.random.default_rng(0)
    for size in np.geomspace(1e-6, 10, 30):
        u = steel.u * (1 + size * rng.normal(size=steel.u.shape))
        least = lower_bound(problem, u, problem.weights).least_compliance(steel.volume_fraction)
        assert (1 - 1e3 * size) * steel.compliance <= least <= steel.compliance


def test_the_bound_with_its_residual_holds_for_any_stress(steel):
    """The inequality of docs/results.md, with κ and the true compliance from dense matrices."""
    problem, rng = steel.problem, np.random.default_rng(0)
    B = dense_B(problem).reshape(-1, problem.free_dofs)
    kappa = np.linalg.svd(B / np.linalg.norm(B, axis=0), compute_uv=False)[-1] ** -2
    for _ in range(30):
        E = steel.E * 10 ** rng.uniform(-4, 0, (problem.elements, 1, 1))
        true = (problem.loads * dense_response(problem, E)).sum(axis=1)
        u = dense_response(problem, E) * rng.uniform(0, 1)
        upper = upper_bound(problem, E, u, None)
        assert (upper.compliances < true).all() and not upper.is_proven
        assert (true <= upper.compliances * (1 + np.sqrt(kappa * upper.leftover)) ** 2).all()


def test_the_numbers_do_not_depend_on_the_size_of_the_chunks(steel, tmp_path, monkeypatch):
    monkeypatch.setattr("fmo.checker.elements._NUMBERS_AT_ONCE", 100)
    assert failures(steel, tmp_path) == ""
    E = steel.E.copy()
    E[17, 0, 1] += 1
    assert "element 17 is not symmetric" in failures(replace(steel, E=E), tmp_path)


def test_a_large_splitting_result_verifies_with_no_solve(steel, tmp_path, monkeypatch):
    monkeypatch.setattr("fmo.checker.solid._MOST_UNKNOWNS", {3: 10})
    monkeypatch.setattr("fmo.checker.polish.splu", None)
    result = fmo.solve(steel.problem, algorithm="splitting")
    assert failures(result, tmp_path) == ""
    assert result.largest_deflection == pytest.approx(steel.largest_deflection, rel=0.03)
    if steel.density is not None:
        assert result.largest_von_mises == pytest.approx(steel.largest_von_mises, rel=0.03)
    rng = np.random.default_rng(0)
    for _ in range(10):
        stresses = result.stresses.copy()
        stresses[tuple(rng.integers(stresses.shape))] += 1e-6 * abs(stresses).max()
        assert "does not balance" in failures(with_stresses(result, stresses), tmp_path)
