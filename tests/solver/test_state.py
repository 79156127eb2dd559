"""A run that is saved at any iterate goes on as if it had never stopped."""

import io
from dataclasses import replace

import numpy as np
import pytest

from fmo.methods.solve import method_of
from fmo.runs.settings import Settings
from fmo.runtime.state import read_state, write_state
from fmo.runtime.threads import use_threads


def outcome(method):
    with use_threads(1), np.errstate(all="ignore"):
        status, certificate = method.run()
    path = [(row.iteration, row.objective, row.optimality_error) for row in method.history]
    return status, path, certificate.lower_bound, certificate.E.tobytes()


@pytest.mark.parametrize(
    ("bound", "settings"),
    [
        (None, {}),
        (None, {"objective": "worst-case", "direction": "aho"}),
        (None, {"objective": "weight", "formulation": "nested"}),
        (None, {"algorithm": "paper", "formulation": "dual", "line_search": True}),
        (None, {"tolerance": 1e-300}),
        (1.0, {"objective": "weight"}),  # infeasible, so with a second stage
    ],
    ids=str,
)
def test_a_restored_run_ends_with_the_same_bits(beam, bound, settings):
    problem, settings, saved = replace(beam, max_compliance=bound), Settings(**settings), []

    def save(latest):
        saved.append(io.BytesIO())
        write_state(whole.save(), saved[-1])

    whole = method_of(settings)(problem, settings, save)
    expected = outcome(whole)
    for file in [*saved[:: max(len(saved) // 5, 1)], saved[-1]]:
        file.seek(0)
        resumed = method_of(settings)(problem, settings, lambda latest: False)
        resumed.restore(read_state(file))
        assert outcome(resumed) == expected
