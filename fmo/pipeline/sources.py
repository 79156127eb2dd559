"""The source files that each stage's output depends on.

Snakemake does not notice edits to an imported package, so each rule has their hash as a parameter.
"""

import hashlib
import re
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]

# Imports are followed from these files.
_ROOTS = {
    "mesh": ("io/problems.py", "io/discrete.py"),
    "solve": ("solver.py", "ipm/**/*", "linalg/**/*", "formulations/**/*"),
    "collect": ("pipeline/collect.py",),
    "report": ("pipeline/report.py", "study/**/*", "benchmarks/**/*"),
}
# These can refuse a job or word a message, but they cannot change its numbers.
_NEVER = ("__init__.py", "errors.py", "memory.py", "study/compare.py")
_IMPORT = re.compile(r"^ *(?:from|import) fmo\b([\w.]*)(?: import (\([^)]*|.*))?", re.MULTILINE)


def stage_files(stage: str) -> list[Path]:
    pending = [path for pattern in _ROOTS[stage] for path in PACKAGE.glob(pattern)]
    found: set[Path] = set()
    while pending:
        path = pending.pop()
        if path not in found and _is_source(path):
            found.add(path)
            pending += _imports(path) if path.suffix == ".py" else []
    return sorted(found)


@cache
def source_hash(stage: str) -> str:
    return content_hash(stage_files(stage))


def content_hash(paths: Iterable[Path]) -> str:
    """A hash that is the same wherever the files lie, and whenever they were written."""
    total = hashlib.sha256()
    for path in paths:
        with path.open("rb") as file:
            total.update(hashlib.file_digest(file, "sha256").digest())
    return total.hexdigest()[:16]


def _is_source(path: Path) -> bool:
    inside = path.relative_to(PACKAGE)
    left_by_tools = any(
        part == "__pycache__" or part.startswith((".", "#")) or part.endswith("~")
        for part in inside.parts
    )
    return path.is_file() and not left_by_tools and inside.as_posix() not in _NEVER


def _imports(path: Path) -> Iterator[Path]:
    """The files that a module may import, also inside its functions."""
    for module, members in _IMPORT.findall(path.read_text(encoding="utf-8")):
        place = PACKAGE.joinpath(*module.split("."))
        yield from (place / f"{member}.py" for member in re.findall(r"\w+", members))
        if module:
            yield place.with_suffix(".py")
