"""Exported decks, run by CalculiX."""

import os
import re
import subprocess
import warnings
from dataclasses import replace

import numpy as np
import pytest

import fmo
from fmo.cli import main
from fmo.io.results.part_folder import save_part
from fmo.mesh.geometry import GroupMembers
from fmo.problem.subproblem import subproblem
from fmo.results.fields import at_nodes
from tests.decks.calculix import needs_calculix
from tests.exports.support import cantilever, part_of, with_hole
from tests.problem.builders import load_text
from tests.problem.cells import KINDS, dimension_of, solid_response


def calculix_compliances(source, folder):
    """f·u in each step, with the problem's own f and the printed u."""
    (folder / "job.inp").unlink(missing_ok=True)
    with warnings.catch_warnings(action="ignore", category=fmo.InputNotice):
        deck = fmo.export(source, folder / "job.inp")
    deck.write_text(deck.read_text().replace("*END STEP", "*EL PRINT, ELSET=EALL\nS\n*END STEP"))
    environment = {**os.environ, "OMP_NUM_THREADS": "1"}
    run = subprocess.run(
        ["ccx", "job"], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert "*ERROR" not in run.stdout and "*WARNING" not in run.stdout, run.stdout
    tables = re.findall(r"displacements .*\n\n((?: +\d.*\n)+)", (folder / "job.dat").read_text())
    forces, found = at_nodes(source.problem.geometry, source.problem.loads), []
    for force, table in zip(forces, tables, strict=True):
        rows = np.loadtxt(table.splitlines())
        found.append((force[rows[:, 0].astype(int) - 1] * rows[:, 1 : 1 + force.shape[1]]).sum())
    return found


def calculix_von_mises(folder):
    """In the last run's one step, at each element's worst Gauss point, in the order of numbers."""
    [table] = re.findall(r"stresses .*\n\n((?: +\d.*\n)+)", (folder / "job.dat").read_text())
    elements, _, xx, yy, zz, *shears = np.loadtxt(table.splitlines(), usecols=range(8)).T
    squares = ((xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2) / 2 + 3 * np.square(shears).sum(0)
    return np.sqrt([squares[elements == number].max() for number in np.unique(elements)])


def sheet(folder, length=400, thickness=3, order=2, least=0.2, fraction=0.4):
    text = f"""
domain:
  {{size: [{length}, {length / 2}], elements: [12, 6], thickness: {thickness}, order: {order}}}
supports: [{{where: {{x: 0}}}}]
load_cases: [{{loads: [{{where: {{x: {length}, y: {length / 4}}}, force: [0, -8000]}}]}}]
material:
  {{youngs_modulus: 70e3, poisson_ratio: 0.33, volume_fraction: {fraction}, min_density: {least}}}
"""
    return load_text(folder, text)


def with_second_case(problem):
    """A force at a node that the first case leaves alone."""
    other = np.zeros(problem.free_dofs)
    other[np.flatnonzero(problem.loads[0] == 0)[-1]] = -1.234567890123456e-1
    return replace(problem, loads=np.stack([problem.loads[0], other]), weights=np.full(2, 0.5))


@pytest.fixture
def result(tmp_path):
    return fmo.solve(cantilever(tmp_path, "quad", (4, 2)), tolerance=1e-2)


@needs_calculix
@pytest.mark.parametrize("model", ["free", "isotropic"])
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("kind", [kind for kind in KINDS if "mix" not in kind])
def test_calculix_finds_the_compliance_of_a_design(tmp_path, kind, order, model):
    options = {"thickness": 0.7} if dimension_of(kind) == 2 else {"counts": (2, 2, 2)}
    distortion = 0 if (kind, order) == ("wedge", 1) else 0.15
    problem = cantilever(tmp_path, kind, order=order, distortion=distortion, **options)
    problem = with_second_case(problem)
    result = fmo.solve(replace(problem, material_model=model), tolerance=1e-3)
    found = calculix_compliances(result, tmp_path)
    if (kind, order) == ("pyramid", 2):  # the deck has another element, and says so
        with pytest.warns(fmo.InputNotice) as notices:
            fmo.export(result, tmp_path / "other.inp")
        assert "no second-order pyramid" in str(notices[0].message)
        assert found == pytest.approx(result.case_compliances, rel=0.2)
    else:
        assert found == pytest.approx(result.case_compliances, rel=1e-6)


@needs_calculix
@pytest.mark.parametrize(
    ("kind", "counts", "tolerance"),
    [("plane mix", (12, 6), 1e-6), ("hexahedron", (8, 4, 4), 1e-6), ("solid mix", (8, 4, 4), 1e-4)],
)
def test_calculix_finds_the_compliance_of_a_part(tmp_path, kind, counts, tolerance):
    problem = cantilever(tmp_path, kind, counts)
    part = part_of(problem, with_hole(problem))
    expected, _ = solid_response(subproblem(problem, part.solid)[0])
    found = calculix_compliances(part, tmp_path)
    assert found == pytest.approx([expected], rel=tolerance)


@needs_calculix
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(("thickness", "least"), [(3, 0.2), (3, 0), (0.001, 0), (3000, 0)])
def test_calculix_finds_the_stress_in_a_plate(tmp_path, order, thickness, least):
    result = fmo.solve(sheet(tmp_path, 400, thickness, order, least, least + 0.1))
    assert result.density.min() < least + 0.01
    assert calculix_compliances(result, tmp_path) == pytest.approx([result.compliance], rel=1e-6)
    assert calculix_von_mises(tmp_path) == pytest.approx(result.von_mises[0], rel=2e-6)
    with warnings.catch_warnings(action="error"):
        fmo.export(result, tmp_path / "quiet.inp")


@needs_calculix
def test_calculix_finds_the_stress_in_a_part_and_in_a_foil_of_free_material(tmp_path):
    problem = sheet(tmp_path, thickness=0.001, order=1, least=0.0001)
    part = fmo.part(fmo.solve(problem), draft=True)
    assert calculix_compliances(part, tmp_path) == pytest.approx([part.compliance], rel=1e-6)
    assert calculix_von_mises(tmp_path) == pytest.approx(part.von_mises[0, part.solid], rel=2e-6)
    free = fmo.solve(replace(problem, material_model="free"), tolerance=1e-3)
    assert calculix_compliances(free, tmp_path) == pytest.approx([free.compliance], rel=1e-6)


@needs_calculix
def test_a_plate_too_small_for_its_thicknesses_keeps_its_compliance_and_says_so(tmp_path):
    result = fmo.solve(sheet(tmp_path, 0.00012, "0.00000001", 1, least=0, fraction=0.1))
    assert calculix_compliances(result, tmp_path) == pytest.approx([result.compliance], rel=1e-6)
    with pytest.warns(fmo.InputNotice, match="share of the real modulus"):
        fmo.export(result, tmp_path / "other.inp")


@needs_calculix
def test_the_stress_in_a_grey_solid_is_a_mean_and_the_deck_says_so(tmp_path):
    problem = replace(cantilever(tmp_path, "hexahedron", (4, 2, 2)), material_model="isotropic")
    result = fmo.solve(problem, tolerance=1e-3)
    calculix_compliances(result, tmp_path)
    in_material = calculix_von_mises(tmp_path) / result.density
    assert in_material == pytest.approx(result.von_mises[0], rel=2e-6)
    with pytest.warns(fmo.InputNotice, match="mean over material and void"):
        assert "Divide it by the density" in fmo.export(result, tmp_path / "a.inp").read_text()


@pytest.mark.filterwarnings("ignore::fmo.InputNotice")
@pytest.mark.parametrize("kind", ["quad", "hexahedron"])
@pytest.mark.parametrize("model", ["free", "isotropic", "part"])
def test_every_material_that_is_not_isotropic_has_an_orientation(tmp_path, kind, model):
    problem = cantilever(tmp_path, kind)
    if model == "part":
        source = part_of(problem, np.ones(problem.elements, dtype=bool))
    else:
        source = fmo.solve(replace(problem, material_model=model), tolerance=1e-2)
    deck = fmo.export(source, tmp_path / "a.inp").read_text()
    directed = re.findall(r"\*MATERIAL, NAME=(\w+)\n\*ELASTIC, TYPE=", deck)
    sections = dict(re.findall(r"SECTION, .*MATERIAL=(\w+), ORIENTATION=(\w+)", deck))
    assert bool(directed) == (kind == "quad" or model == "free")
    assert list(sections) == directed
    assert re.findall(r"\*ORIENTATION, NAME=(\w+)", deck) == list(set(sections.values()))


@needs_calculix
def test_a_converged_free_material_in_awkward_units_agrees(tmp_path):
    text = """
domain: {size: [2e-3, 1e-3, 1e-3], elements: [6, 3, 3]}
supports: [{where: {x: 0}}]
load_cases: [{loads: [{where: {x: 2e-3}, force: [0, -1.234567e-7, 3e-8]}]}]
material: {max_trace: 1.234567e12}
"""
    result = fmo.solve(load_text(tmp_path, text))
    assert calculix_compliances(result, tmp_path) == pytest.approx([result.compliance], 1e-6, 0)
    lines = (tmp_path / "job.inp").read_text().splitlines()[2:]
    fields = [field.strip() for line in lines if line[0] != "*" for field in line.split(",")]
    assert max(map(len, fields)) <= 20


@needs_calculix
def test_names_stay_text_and_elements_keep_their_numbers(tmp_path, result):
    members = GroupMembers(np.array([0, 3]), np.array([1]))
    groups = dict.fromkeys(["a\n*STEP", "a,*step", "E20", "nall", "ü" * 200, "7"], members)
    numbers = 10 * np.arange(8, 0, -1)
    geometry = replace(result.problem.geometry, groups=groups, element_numbers=numbers)
    problem = replace(result.problem, name="é\n*INCLUDE, INPUT=x", geometry=geometry)
    found = calculix_compliances(replace(result, problem=problem), tmp_path)
    assert found == pytest.approx([result.compliance], rel=1e-6)
    deck = (tmp_path / "job.inp").read_text("ascii")
    assert len(set(re.findall(r"\*ELSET, ELSET=(\w+)\n80, 50\n", deck))) == len(groups)


def test_shared_element_numbers_give_way_to_a_count(tmp_path, result):
    geometry = replace(result.problem.geometry, element_numbers=np.repeat([5, 9], 4))
    shared = replace(result, problem=replace(result.problem, geometry=geometry))
    deck = fmo.export(shared, tmp_path / "a.inp").read_text()
    assert re.findall(r"NAME=M(\d+)", deck) == list("12345678")


def test_the_command_takes_the_folder_of_a_result_or_of_a_part(tmp_path, result):
    fmo.save_result(result, tmp_path / "result", views=False)
    problem = cantilever(tmp_path, "hexahedron", (8, 4, 4))
    part = part_of(problem, with_hole(problem))
    save_part(part, tmp_path / "part", views=False)
    for name in ("result", "part"):
        assert main(["export", str(tmp_path / name), "--to", str(tmp_path / f"{name}.inp")]) == 0
    assert (tmp_path / "result.inp").read_text().count("*MATERIAL") == 8
    (tmp_path / "again.yaml").write_text(
        "domain: {mesh: part.inp}\nmaterial: {volume_fraction: 0.5}"
    )
    again, _ = solid_response(fmo.load_problem(tmp_path / "again.yaml"))
    assert again == pytest.approx(solid_response(subproblem(problem, part.solid)[0])[0], rel=1e-9)


@pytest.mark.filterwarnings("ignore::fmo.InputNotice")
@pytest.mark.parametrize("model", ["free", "isotropic", "part"])
def test_an_exported_plate_is_read_back(tmp_path, model):
    problem = sheet(tmp_path, order=1)
    if model == "part":
        source = part_of(problem, np.ones(problem.elements, dtype=bool))
    else:
        source = fmo.solve(replace(problem, material_model=model), tolerance=1e-2)
    fmo.export(source, tmp_path / "a.inp")
    material = "youngs_modulus: 70e3, poisson_ratio: 0.33"
    again = load_text(tmp_path, f"domain: {{mesh: a.inp}}\nmaterial: {{{material}}}")
    assert again.geometry.thickness == 3
    assert solid_response(again)[0] == pytest.approx(solid_response(problem)[0], rel=1e-9)


def test_only_an_unedited_export_is_replaced(tmp_path, result):
    path = fmo.export(result, tmp_path / "a.inp")
    with pytest.warns(fmo.InputNotice, match="has been replaced"):
        fmo.export(replace(result, E=2 * result.E), path)
    for text in (path.read_text().replace("*STATIC", "*STATIC\n1, 1"), "*NODE\n", ""):
        path.write_text(text)
        with pytest.raises(fmo.InputError, match="not an unedited export"):
            fmo.export(result, path)
        assert path.read_text() == text


def test_what_cannot_be_exported_is_told_so(tmp_path, result):
    bare = replace(result, problem=replace(result.problem, geometry=None))
    for source, name, words in [
        (result, "a.stl", "must end in .inp"),
        (bare, "a.inp", "has no mesh"),
        (result.problem, "a.inp", "not Problem"),
        (tmp_path, "a.inp", "holds no result"),
        (result, "mesh.vtu/a.inp", "cannot write"),
    ]:
        with pytest.raises(fmo.InputError, match=words):
            fmo.export(source, tmp_path / name)


def test_strain_matrices_of_the_users_own_are_noticed(tmp_path, result):
    own = replace(result, problem=replace(result.problem, B=2 * result.problem.B))
    with pytest.warns(fmo.InputNotice, match="not that of the deck's elements"):
        fmo.export(own, tmp_path / "a.inp")
