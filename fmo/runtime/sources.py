"""Hashes of the package's own files, for caches that would otherwise miss an edit."""

import hashlib
import re
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]

_IMPORT = re.compile(r"\n *(?:from|import) fmo\b([\w.]*)(?: import (\([^)]*|.*))?")


def with_imports(
    roots: Iterable[Path], counts: Callable[[Path], bool] = Path.is_file
) -> list[Path]:
    """Those of `roots`, and of all that they import from this package, that `counts` accepts.

    Importing a module runs its packages' `__init__.py`. The topmost is left out, as it names the
    whole API and loads none of it.
    """
    pending, found = list(roots), set()
    while pending:
        path = pending.pop()
        if path not in found and counts(path):
            found.add(path)
            if path.suffix == ".py":
                pending += _imports(PACKAGE, path.read_bytes())
                package = path.parents[1] if path.name == "__init__.py" else path.parent
                pending += [package / "__init__.py"] if package != PACKAGE else []
    return sorted(found)


def content_hash(paths: Iterable[Path]) -> str:
    """A hash that is the same wherever the files lie, and whenever they were written."""
    total = hashlib.sha256()
    for path in paths:
        with path.open("rb") as file:
            total.update(hashlib.file_digest(file, "sha256").digest())
    return total.hexdigest()[:16]


@cache
def _imports(package: Path, source: bytes) -> list[Path]:
    """The files that a module may import, also inside its functions."""
    files = []
    for module, members in _IMPORT.findall("\n" + source.decode()):
        file = _file_of(package, module)
        files += [file] if module else []
        if file.name == "__init__.py":  # what it gives may be a module, another package, or neither
            files += [_file_of(package, f"{module}.{name}") for name in re.findall(r"\w+", members)]
    return files


@cache
def _file_of(package: Path, module: str) -> Path:
    place = package.joinpath(*module.split("."))
    return place / "__init__.py" if place.is_dir() else place.with_suffix(".py")
