"""The example from a deck to an STL, on its coarsest mesh."""

from pathlib import Path

import pytest

import fmo
from fmo.io.results.part_views import part_views
from fmo.parts.search import loop as search


@pytest.mark.filterwarnings("ignore:.*COUPLING")
def test_the_hanger(tmp_path, monkeypatch):
    monkeypatch.setattr(search, "_MOST_STEPS_A_STAGE", 3)
    monkeypatch.setattr(search, "_MOST_ROUNDS", 2)
    problem = fmo.load_problem(Path(__file__).parents[2] / "examples" / "hanger.yaml")
    assert problem.loads.sum(axis=1) == pytest.approx([-12000, -5000])
    part = fmo.part(fmo.solve(problem, algorithm="splitting"), draft=True)
    assert part.solid[problem.solid].all() and 1 < part.ratio < 2
    fmo.save_part(part, tmp_path, views=False)
    assert fmo.verify(tmp_path)
    part_views(part)["part.stl"](tmp_path / "part.stl")
    assert (fmo.rate(problem, tmp_path / "part.stl").density == part.density).mean() > 0.95
