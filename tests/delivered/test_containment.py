"""Whether a shape lies in an envelope that is a mesh or a surface."""

import numpy as np
import pytest

from fmo.problem.containment import envelope_volume, protrusion
from tests.delivered.support import MATERIAL, SHAFT, block_with_bore, meshed, written
from tests.exports.support import cantilever
from tests.problem.builders import load_text


@pytest.mark.parametrize("kind", ["quad", "tetra"])
@pytest.mark.parametrize("height", [0.7, 1, 1.2])
def test_in_a_mesh(tmp_path, kind, height):
    def block(occ):
        return (
            occ.addRectangle(0, 0, 0, 2, height)
            if kind == "quad"
            else occ.addBox(0, 0, 0, 2, height, 1)
        )

    distance, place = protrusion(cantilever(tmp_path, kind), meshed(block, 0.4), 1)
    assert distance == pytest.approx(max(height - 1, 0))
    assert not distance or place[1] == pytest.approx(height)


@pytest.mark.filterwarnings("ignore::fmo.InputNotice")
def test_other_facets_of_a_bore_are_inside_and_a_plug_is_not(tmp_path):
    written(block_with_bore, tmp_path / "block.stl", sides=48)
    text = SHAFT.replace(
        "size: [60, 30, 30], elements: [6, 3, 3]", "shape: block.stl, elements: 500"
    )
    problem = load_text(tmp_path, text + MATERIAL)
    assert envelope_volume(problem) == pytest.approx(30 * (1800 - 81 * np.pi), rel=1e-3)
    assert protrusion(problem, meshed(block_with_bore, 8, 20), 1)[0] == 0
    assert (
        5 < protrusion(problem, meshed(lambda occ: occ.addBox(0, 0, 0, 60, 30, 30), 8), 1)[0] <= 9
    )
