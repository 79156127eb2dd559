"""The source files that each stage's output depends on.

Snakemake does not notice edits to an imported package, so each rule has their hash as a parameter.
"""

from functools import cache
from pathlib import Path

from fmo.runtime.sources import PACKAGE, content_hash, with_imports

# Imports are followed from these files. The readers of meshes and decks are imported by name.
ROOTS = {
    "mesh": ("pipeline/mesh.py", "io/meshes/**/*", "io/decks/**/*"),
    "solve": ("methods/**/*", "ipm/**/*", "linalg/**/*"),
    "part": ("parts/making.py",),
    "collect": ("pipeline/collect.py",),
    "report": ("pipeline/report.py", "study/**/*", "benchmarks/**/*"),
}
# These can refuse a job or word a message, but they cannot change its numbers.
NEVER = (
    "__init__.py",
    "errors.py",
    "estimates/solve.py",
    "runtime/memory.py",
    "problem/size.py",
    "study/compare.py",
)


def stage_files(stage: str) -> list[Path]:
    roots = (path for pattern in ROOTS[stage] for path in PACKAGE.glob(pattern))
    modules = with_imports(roots, _is_source)
    packages = (path.with_name("__init__.py") for path in modules)  # importing a module runs these
    return with_imports([*modules, *packages], _is_source)


@cache
def source_hash(stage: str) -> str:
    return content_hash(stage_files(stage))


def _is_source(path: Path) -> bool:
    inside = path.relative_to(PACKAGE)
    left_by_tools = any(
        part == "__pycache__" or part.startswith((".", "#")) or part.endswith("~")
        for part in inside.parts
    )
    return path.is_file() and not left_by_tools and inside.as_posix() not in NEVER
