"""Parts are sound, keep what they must, and have the score that they claim.

Their stiffness is judged by enumeration, a closed form, or a rival design of the same volume.
"""

import signal
import warnings
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial import KDTree

import fmo
from fmo.parts.cells import Cells
from fmo.parts.rules import nearby
from fmo.parts.rules.min_size import MinimumSize
from fmo.parts.search.repair import Repair
from tests.parts.measures import (
    MATERIAL,
    beam,
    cantilever,
    centres,
    image,
    is_sound,
    load,
    plain_compliances,
    plain_displacements,
    too_thin,
)
from tests.parts.references import all_designs, cut_compliance, simp, truss
from tests.parts.support import checked, simplices

pytestmark = pytest.mark.usefixtures("hurried")

TWO_LOADS = f"""
domain: {{size: [30, 15], elements: [30, 15]}}
supports: [{{where: {{x: 0}}}}]
load_cases:
  - {{weight: 20, loads: [{{where: {{x: 30, y: 0}}, force: [1, 0]}}]}}
  - {{weight: 1, loads: [{{where: {{x: 30, y: 15}}, force: [0, -0.4]}}]}}
material: {{{MATERIAL}, volume_fraction: 0.4}}
"""


def tiny(nx, ny, cases, material):
    """A cantilever with a force at its lower corner, and perhaps a second case at its upper one."""
    forces = [(0, [0, -1]), (ny, [2, 0])][:cases]
    loads = [{"loads": [{"where": {"x": nx, "y": y}, "force": force}]} for y, force in forces]
    return f"""
domain: {{size: [{nx}, {ny}], elements: [{nx}, {ny}]}}
supports: [{{where: {{x: 0}}}}]
load_cases: {loads}
material: {{{MATERIAL}, {material}}}
"""


def enumerated(problem, count):
    """The least worst-case compliance of any `count` cells, and of any sound ones."""
    designs, compliances = all_designs(problem, count)
    worst = compliances.max(axis=1)
    return worst.min(), next(worst[i] for i in worst.argsort() if is_sound(problem, designs[i]))


@pytest.mark.parametrize("count", [9, 11, 13])
@pytest.mark.parametrize(("cases", "objective"), [(1, "compliance"), (2, "worst-case")])
def test_on_sixteen_cells_the_part_is_the_best_of_all(
    tmp_path, monkeypatch, count, cases, objective
):
    """The search is local: on 6 × 3 cells it already misses some optima."""
    monkeypatch.undo()  # with the full effort
    problem = load(tmp_path, tiny(4, 4, cases, f"volume_fraction: {count / 16}"))
    part = checked(fmo.solve(problem, objective=objective), tmp_path)
    best, best_sound = enumerated(problem, count)
    assert part.lower_bound <= best
    assert part.compliance == pytest.approx(best_sound, rel=1e-8)


@pytest.mark.parametrize("count", [10, 12, 14])
def test_on_sixteen_cells_the_lightest_part_has_the_fewest(tmp_path, count):
    """The limit lies between the optima of `count` cells and of one fewer."""
    plain = load(tmp_path, tiny(4, 4, 1, "volume_fraction: 0.5"))
    limit = (enumerated(plain, count)[1] + enumerated(plain, count - 1)[1]) / 2
    problem = load(tmp_path, tiny(4, 4, 1, f"volume_fraction: 0.5, max_compliance: {limit}"))
    part = checked(fmo.solve(problem, objective="weight"), tmp_path)
    assert part.compliance <= limit and part.solid.sum() == count


def test_the_half_beam_is_stiffer_than_by_simp_and_its_bound_is_the_convex_optimum(
    tmp_path, monkeypatch
):
    monkeypatch.undo()  # with the full effort
    problem = load(tmp_path, beam(60, 20))
    part = checked(fmo.solve(problem), tmp_path)
    assert part.compliance < cut_compliance(problem, simp(problem, 3, 1.5), 0.5)
    [convex] = plain_compliances(problem, simp(problem, 1, 0.5))
    assert part.lower_bound <= convex == pytest.approx(part.lower_bound, rel=2e-4)
    nodal = np.append(plain_displacements(problem, part.density), 0)[problem.geometry.node_dofs]
    assert part.largest_deflection == pytest.approx(np.linalg.norm(nodal, axis=1).max(), rel=1e-8)
    assert too_thin(image(part.problem, part.solid), 3).any()


def test_a_solid_by_multigrid_is_stiffer_than_a_drawn_truss(tmp_path):
    problem = load(tmp_path, cantilever(24, 12, 12, 0.25))
    part = checked(fmo.solve(problem, algorithm="splitting"), tmp_path)
    tip = [(24, 0, 0), (24, 12, 0)]
    bars = [[(0, y, z), (24, y, 0)] for y in (3, 9) for z in (0, 12)]
    assert part.compliance < cut_compliance(problem, truss(problem, tip, *bars), 0.25)


@pytest.mark.parametrize("size", [2, 3, 4])
def test_no_member_is_thinner_than_asked(tmp_path, size):
    problem = load(tmp_path, beam(48, 24))
    part = checked(fmo.solve(problem), tmp_path, min_size=size)
    assert not too_thin(image(problem, part.solid), size).any()
    warren = truss(problem, *pairwise([(0, 2), (46, 2), (26, 22), (0, 22), (18, 2), (26, 22)]))
    assert part.compliance < cut_compliance(problem, warren, 0.5)


@pytest.mark.parametrize("size", [2, 3, 4])
def test_the_rule_measures_as_an_opening_of_the_image_does(tmp_path, size):
    problem = load(tmp_path, beam(24, 16))
    solid = np.random.default_rng(size).random(problem.elements) < 0.85
    found = image(problem, MinimumSize(Cells(problem), size).violations(solid))
    expected, inner = too_thin(image(problem, solid), size), np.s_[1:-1, 1:-1]  # less the corners
    assert expected[inner].any() and np.array_equal(found[inner], expected[inner])


def test_the_least_size_on_quadratic_triangles(tmp_path):
    simplices(tmp_path, (32, 16))
    problem = load(tmp_path, beam(32, 16, domain="mesh: mesh.vtu, order: 2"))
    part = checked(fmo.solve(problem), tmp_path, min_size=2)
    # Each solid cell is within a cell of a disc of diameter 2 that holds no void cell's centre.
    points, middles = np.mgrid[1:31.01:0.1, 1:15.01:0.1].reshape(2, -1).T, centres(problem)
    discs = points[KDTree(middles[~part.solid]).query(points)[0] >= 1]
    assert KDTree(discs).query(middles[part.solid])[0].max() < 2


def test_tetrahedra(tmp_path):
    simplices(tmp_path, (8, 4, 4))
    problem = load(tmp_path, cantilever(8, 4, 4, 0.4, "mesh: mesh.vtu, order: 1"))
    checked(fmo.solve(problem), tmp_path)


def test_regions_are_kept_and_joined_even_where_nothing_loads_them(tmp_path):
    regions = """regions:
  - {where: {x: [33, 36], y: [10, 12]}, fill: solid}
  - {where: {around: {x: 14, y: 6}, radius: 3}, fill: void}"""
    result = fmo.solve(load(tmp_path, beam(36, 12, regions)))
    assert checked(result, tmp_path).solid[result.problem.solid].all()


def test_a_support_that_bears_nothing_still_holds_the_part(tmp_path):
    text = f"""
domain: {{size: [20, 16], elements: [20, 16]}}
supports: [{{where: {{x: 0}}, fix: [x]}}, {{where: {{x: 20, y: 16}}, fix: [y]}}]
load_cases: [{{loads: [{{where: {{x: 20, y: [2, 5]}}, force: [1, 0]}}]}}]
material: {{{MATERIAL}, volume_fraction: 0.3}}
"""
    part = checked(fmo.solve(load(tmp_path, text)), tmp_path)
    assert image(part.problem, part.solid)[-1, -1]


def test_the_worst_case_is_kept(tmp_path):
    problem = load(tmp_path, TWO_LOADS)
    worst_case = checked(fmo.solve(problem, objective="worst-case"), tmp_path)
    weighted = checked(fmo.solve(problem), tmp_path)
    assert (
        worst_case.compliance == max(worst_case.case_compliances) < max(weighted.case_compliances)
    )
    assert weighted.compliance < problem.weights @ worst_case.case_compliances


def test_the_lightest_part_meets_its_limit_with_less_material_than_simp(tmp_path, monkeypatch):
    monkeypatch.undo()
    plain = load(tmp_path, beam(45, 15))
    limit = cut_compliance(plain, simp(plain, 3, 1.5), 0.5)
    text = beam(45, 15, material=f"volume_fraction: 0.5, max_compliance: {limit}")
    result = fmo.solve(load(tmp_path, text), objective="weight")
    part = checked(result, tmp_path)
    assert part.compliance <= limit
    assert result.volume_fraction < part.volume_fraction < 0.5


@pytest.mark.filterwarnings("ignore:the part does not keep")
@pytest.mark.parametrize("extra", ["model: free", "min_density: 0.2"])
def test_the_bound_is_the_isotropic_one_with_no_least_density(tmp_path, extra):
    other = load(tmp_path, beam(24, 8, material=f"volume_fraction: 0.5, {extra}"))
    plain = load(tmp_path, beam(24, 8, material="volume_fraction: 0.5, min_density: 0"))
    part = checked(fmo.solve(other), tmp_path)
    assert part.lower_bound == pytest.approx(fmo.solve(plain).compliance, rel=2e-5)


def test_a_least_gauge_that_is_not_kept_is_noticed(tmp_path):
    domain = "size: [12, 4], elements: [12, 4], thickness: 3"
    text = beam(12, 4, material="volume_fraction: 0.75, min_density: 0.2", domain=domain)
    result = fmo.solve(load(tmp_path, text))
    with pytest.warns(fmo.InputNotice, match="least gauge of 0.6: 25.0% of the domain is void"):
        assert any("least gauge of 0.6" in note for note in fmo.part(result, draft=True).notes)
    with pytest.warns(fmo.InputNotice, match="100.0% of the domain is below it"):
        fmo.rate(result.problem, np.full(48, 0.19))
    with warnings.catch_warnings(action="error"):
        fmo.rate(result.problem, result.density)
        fmo.part(fmo.solve(load(tmp_path, beam(12, 4))), draft=True)


def test_units_do_not_matter(tmp_path):
    """Powers of two change no rounding, so the part must be the same."""
    unit, modulus = 2**-10, 2**38
    domain = f"size: [{30 * unit}, {10 * unit}], elements: [30, 10]"
    text = beam(30 * unit, 10 * unit, domain=domain)
    problem = load(tmp_path, text.replace("youngs_modulus: 1", f"youngs_modulus: {modulus}"))
    small = checked(fmo.solve(problem), tmp_path, min_size=2 * unit)
    large = fmo.part(fmo.solve(load(tmp_path, beam(30, 10))), 2, draft=True)
    assert np.array_equal(small.solid, large.solid)
    assert modulus * small.compliance == pytest.approx(large.compliance, rel=1e-8)


def test_thinned_sites_still_give_the_size(tmp_path, monkeypatch):
    monkeypatch.setattr(nearby, "MOST_PAIRS", 20_000)
    part = checked(fmo.solve(load(tmp_path, beam(64, 32))), tmp_path, min_size=5)
    assert not too_thin(image(part.problem, part.solid), 5).any()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("size", [1, 2, 3])
def test_any_cells_are_repaired(tmp_path, seed, size):
    problem, random = load(tmp_path, cantilever(9, 7, 6, 0.3)), np.random.default_rng(seed)
    kept = random.random(problem.elements) < 0.01
    solid = random.random(problem.elements) < 0.25 / size**2
    assert not is_sound(problem, solid)
    cells = Cells(problem)
    rule = MinimumSize(cells, size)
    repaired = Repair(cells, kept, rule).repaired(solid, random.random(problem.elements))
    assert is_sound(problem, repaired) and repaired[kept].all() and not repaired.all()
    assert not too_thin(image(problem, repaired), size).any()
    assert image(problem, repaired)[0].any()


@pytest.mark.parametrize("last", [("sharpen", 7), ("exchange", 5)])
def test_a_resumed_run_gives_the_same_part(tmp_path, last):
    result, steps = fmo.solve(load(tmp_path, TWO_LOADS), objective="worst-case"), []

    def die(step):
        if step[:2] == last:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fmo.part(result, 2, draft=True, progress=die, checkpoint=tmp_path, checkpoint_every=0)
    with pytest.raises(fmo.InputError, match="min_size was 2"):
        fmo.part(result, 3, draft=True, checkpoint=tmp_path, resume=True)
    resumed = fmo.part(
        result, 2, draft=True, progress=steps.append, checkpoint=tmp_path, resume=True
    )
    assert steps[0][:2] == (last[0], last[1] + 1)
    assert np.array_equal(resumed.solid, fmo.part(result, 2, draft=True).solid)


@pytest.mark.parametrize("wanted", [True, False])
def test_ctrl_c_leaves_a_checkpoint_if_signals_are_handled(tmp_path, wanted):
    result = fmo.solve(load(tmp_path, beam(12, 4)))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            fmo.part(
                result,
                draft=True,
                progress=lambda step: signal.raise_signal(signal.SIGINT),
                handle_signals=wanted,
                checkpoint=tmp_path,
            )
    finally:
        signal.signal(signal.SIGINT, previous)
    assert (tmp_path / "checkpoint-part.npz").exists() == wanted


@pytest.mark.parametrize(
    ("text", "size", "message"),
    [
        (beam(12, 4).replace(MATERIAL, "max_trace: 1"), None, "youngs_modulus and poisson_ratio"),
        (beam(12, 4), -1, "positive length"),
        (beam(12, 4), float("nan"), "positive length"),
        (beam(12, 4), 50, "only 12 long"),
        (beam(12, 4, material="volume_fraction: 0.2"), 3, "smaller min_size"),
        (beam(12, 4, material="volume_fraction: 0.01"), None, "every cell that a load touches"),
    ],
    ids=range(6),
)
def test_refusals(tmp_path, text, size, message):
    result = fmo.solve(load(tmp_path, text))
    with pytest.raises(fmo.InputError, match=message):
        fmo.part(result, size, draft=True)


def test_a_solid_domain_that_could_not_be_analysed_is_refused(tmp_path):
    result = replace(fmo.solve(load(tmp_path, beam(12, 4))), solid_compliance=None)
    with pytest.raises(fmo.InputError, match="singular"):
        fmo.part(result, draft=True)
