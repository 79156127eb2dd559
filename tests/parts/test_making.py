"""Parts are sound, keep what they must, and have the score that they claim."""

import signal
import warnings
from dataclasses import replace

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
    too_thin,
)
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


def test_the_half_beam(tmp_path, monkeypatch):
    monkeypatch.undo()  # with the full effort
    part = checked(fmo.solve(load(tmp_path, beam(60, 20))), tmp_path)
    assert part.compliance <= 191
    assert part.lower_bound == pytest.approx(164.35, rel=2e-4)
    assert part.largest_deflection == pytest.approx(part.compliance, rel=0.01)
    assert too_thin(image(part.problem, part.solid), 3).any()


def test_a_solid_by_multigrid(tmp_path):
    result = fmo.solve(load(tmp_path, cantilever(24, 12, 12, 0.25)), algorithm="splitting")
    assert checked(result, tmp_path).ratio < 1.25


@pytest.mark.parametrize("size", [2, 3, 4])
def test_no_member_is_thinner_than_asked(tmp_path, size):
    part = checked(fmo.solve(load(tmp_path, beam(48, 24))), tmp_path, min_size=size)
    assert not too_thin(image(part.problem, part.solid), size).any()
    assert part.ratio < 1.4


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
    safest = checked(fmo.solve(problem, objective="worst-case"), tmp_path)
    stiffest = checked(fmo.solve(problem), tmp_path)
    assert safest.compliance == max(safest.case_compliances) < max(stiffest.case_compliances)
    assert stiffest.compliance < problem.weights @ safest.case_compliances
    assert safest.ratio < 1.35


def test_the_lightest_part_meets_its_limit(tmp_path):
    problem = load(tmp_path, beam(45, 15, material="volume_fraction: 0.5, max_compliance: 220"))
    result = fmo.solve(problem, objective="weight")
    part = checked(result, tmp_path)
    assert 0.98 * 220 < part.compliance <= 220
    assert result.volume_fraction < part.volume_fraction < 1.35 * result.volume_fraction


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
        assert any("least gauge of 0.6" in note for note in fmo.part(result).notes)
    with pytest.warns(fmo.InputNotice, match="100.0% of the domain is below it"):
        fmo.rate(result.problem, np.full(48, 0.19))
    with warnings.catch_warnings(action="error"):
        fmo.rate(result.problem, result.density)
        fmo.part(fmo.solve(load(tmp_path, beam(12, 4))))


def test_units_do_not_matter(tmp_path):
    text = beam(0.03, 0.01, domain="size: [0.03, 0.01], elements: [30, 10]")
    problem = load(tmp_path, text.replace("youngs_modulus: 1", "youngs_modulus: 2e11"))
    small = checked(fmo.solve(problem), tmp_path, min_size=2e-3)
    large = fmo.part(fmo.solve(load(tmp_path, beam(30, 10))), 2)
    assert 2e11 * small.compliance == pytest.approx(large.compliance, rel=0.05)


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
        fmo.part(result, 2, progress=die, checkpoint=tmp_path, checkpoint_every=0)
    with pytest.raises(fmo.InputError, match="min_size was 2"):
        fmo.part(result, 3, checkpoint=tmp_path, resume=True)
    resumed = fmo.part(result, 2, progress=steps.append, checkpoint=tmp_path, resume=True)
    assert steps[0][:2] == (last[0], last[1] + 1)
    assert np.array_equal(resumed.solid, fmo.part(result, 2).solid)


@pytest.mark.parametrize("wanted", [True, False])
def test_ctrl_c_leaves_a_checkpoint_if_signals_are_handled(tmp_path, wanted):
    result = fmo.solve(load(tmp_path, beam(12, 4)))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            fmo.part(
                result,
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
        fmo.part(result, size)


def test_a_solid_domain_that_could_not_be_analysed_is_refused(tmp_path):
    result = replace(fmo.solve(load(tmp_path, beam(12, 4))), solid_compliance=None)
    with pytest.raises(fmo.InputError, match="singular"):
        fmo.part(result)
