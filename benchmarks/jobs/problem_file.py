"""Writes a problem's files, for processes that read them later."""

from pathlib import Path

from benchmarks.jobs.problems import source


def measure(problem: str, material: str, folder: str) -> dict[str, str]:
    return {"source": source(problem, material, Path(folder))}
