"""When a gap counts as falling slowly."""

import pytest

from fmo.methods.splitting.gap_history import GapHistory


@pytest.mark.parametrize(
    ("interval", "gaps", "expected"),
    [
        (10, [9, 4, 1.9, 1.3, 0.9, 0.9], [3, 5]),
        (10, [9, 9, 4, 2], []),  # the start tells nothing
        (4, [8, 4, 4], []),
    ],
)
def test_a_gap_that_falls_slowly(interval, gaps, expected):
    history, found = GapHistory(1e-3), []
    for count, gap in enumerate(gaps):
        history.record(count * interval, gap, feasible=True)
        found += [count] * history.falls_slowly()
    assert found == expected
