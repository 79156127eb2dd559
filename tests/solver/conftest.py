import pytest

import fmo

BEAM = """
domain: {size: [2, 1], elements: [12, 6]}
supports: [{where: {x: 0}}]
load_cases:
  - loads: [{where: {x: 2, y: [0.4, 0.6]}, force: [0, -1]}]
  - loads: [{where: {x: 2}, force: [4, 0]}]
  - loads: [{where: {y: 1, x: [0.2, 0.6]}, force: [0, -0.1]}]
material: {max_trace: 1}
"""


@pytest.fixture(scope="session")
def beam(tmp_path_factory):
    """Three load cases, of which the last is too small to matter in the worst case."""
    path = tmp_path_factory.mktemp("beam") / "beam.yaml"
    path.write_text(BEAM)
    return fmo.load_problem(path)
