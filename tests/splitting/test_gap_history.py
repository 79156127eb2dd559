"""When a gap counts as standing still."""

import pytest

from fmo.methods.splitting.gap_history import GapHistory


@pytest.mark.parametrize(
    ("interval", "gaps", "expected"),
    [
        (10, [8, 4, 4, 4, 2, 1.99], [2, 5]),  # once for each time that it stops
        (10, [8, 4, 3.8, 3.6], []),
        (4, [8, 4, 4], []),
    ],
)
def test_a_gap_that_stops_falling(interval, gaps, expected):
    history, found = GapHistory(1e-3), []
    for count, gap in enumerate(gaps):
        history.record(count * interval, gap, feasible=True)
        found += [count] * history.stands_still()
    assert found == expected
