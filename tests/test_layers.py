"""Imports flow one way, as docs/architecture.md draws it."""

import pytest

from fmo.sources import PACKAGE, with_imports

# What each folder may reach, directly or not, besides itself and the package's top-level modules.
MAY_REACH = {
    "model": set(),
    "linalg": set(),
    "ipm": {"linalg"},
    "formulations": {"ipm", "linalg", "model"},
    "io": {"formulations", "ipm", "linalg", "model"},
    "study": {"io", "ipm", "model"},
    "pipeline": {"formulations", "io", "ipm", "linalg", "model", "study"},
}


def reached_from(folder):
    return [path.relative_to(PACKAGE) for path in with_imports((PACKAGE / folder).rglob("*.py"))]


@pytest.mark.parametrize("folder", MAY_REACH)
def test_a_folder_reaches_only_the_layers_below_it(folder):
    folders = {path.parts[0] for path in reached_from(folder) if len(path.parts) > 1}
    assert folder in folders
    assert folders - {folder} <= MAY_REACH[folder]


def test_a_report_reads_iterations_and_cannot_make_any():
    assert [path.name for path in reached_from("study") if path.parts[0] == "ipm"] == [
        "iteration.py"
    ]
