import pytest

from fmo.parts.search import loop as search


@pytest.fixture
def hurried(monkeypatch):
    """What a part promises does not depend on the effort."""
    for name, value in {"PLANE_ATTEMPTS": 1, "MOST_STEPS_A_STAGE": 12, "MOST_ROUNDS": 12}.items():
        monkeypatch.setattr(search, f"_{name}", value)
