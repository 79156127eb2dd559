"""STEP files: their solid as a surface with named faces, and their unit of length."""

import re
import warnings
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from fmo.errors import InputError, InputNotice
from fmo.io.meshes.scanner import MAX_BYTES
from fmo.io.text import require_file
from fmo.mesh.cad.calling import call_kernel
from fmo.mesh.simplices import simplex_mesh
from fmo.problem.envelope import Envelope, Step
from fmo.problem.units import LENGTH, UNIT_SYSTEMS
from fmo.runtime.console import counted
from fmo.runtime.memory import require_memory

_BYTES_PER_FILE_BYTE = 100
_PREFIXES = {"MILLI": "mm", "CENTI": "cm", "MICRO": "um", "": "m"}
_NAMED = {"INCH": "in", "FOOT": "ft", "MILLIMETRE": "mm", "CENTIMETRE": "cm", "METRE": "m"}


def millimetre_in(units: str | None) -> float:
    return LENGTH.symbols["mm"] / UNIT_SYSTEMS[units].size(LENGTH) if units else 1.0


def read_step(path: Path, units: str | None) -> Envelope:
    """Without `units`, lengths are the numbers that the file has."""
    require_memory(_BYTES_PER_FILE_BYTE * require_file(path, MAX_BYTES), str(path))
    content = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
    try:
        _require_whole(content)
        answer = _tessellated(content)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    millimetre, own = millimetre_in(units), length_unit(content)
    if units is None and own != "mm":
        if own is None:
            raise InputError(
                f"{path}: its lengths are in several units, or in an unusual one: give 'units' in "
                "the problem file"
            )
        millimetre = LENGTH.symbols["mm"] / LENGTH.symbols[own]
        _notice(f"{path}: its unit of length, '{own}', is kept, as the problem gives no 'units'")
    faces = dict(sorted(answer["faces"].items(), key=lambda item: (len(item[0]), item[0])))
    triangles = np.vstack(list(faces.values()))
    surface = simplex_mesh(answer["points"] * millimetre, triangles, faces)
    if (count := answer["solids"]) > 1:
        if answer["pieces"] > 1:
            raise InputError(
                f"{path}: it holds {count} solids, which form {answer['pieces']} separate pieces, "
                "and a shape is one: export that alone, or join them"
            )
        _notice(f"{path}: its {count} solids touch or overlap, and were joined into one")
    if answer["others"] > 0:
        _notice(f"{path}: {counted(answer['others'], 'face')} of no solid had to be left out")
    return Envelope(surface, step=Step(content, millimetre))


def length_unit(content: bytes) -> str | None:
    """The symbol of the one that the file's geometry is in."""
    text = re.sub(rb"\s+", b"", content).decode("latin-1").upper()
    lists = re.findall(r"GLOBAL_UNIT_ASSIGNED_CONTEXT\(\(([^)]*)\)", text)
    assigned = {number for own in lists for number in re.findall(r"\d+", own)}
    found = set()
    for number, entity in re.findall(r"#(\d+)=(\([^;]*LENGTH_UNIT\(\)[^;]*);", text):
        if number in assigned and (named := re.search(r"BASED_UNIT\('([^']*)'", entity)):
            found.add(_NAMED.get(named[1].replace("METER", "METRE")))
        elif number in assigned and (metric := re.search(r"SI_UNIT\(\W*(\w*)\W*,\.METRE", entity)):
            found.add(_PREFIXES.get(metric[1]))
    return "mm" if not found else found.pop() if len(found) == 1 else None


def _require_whole(content: bytes) -> None:
    if b"ISO-10303-21" not in content[:1000]:
        raise InputError("not a STEP file: it does not start with ISO-10303-21")
    if b"END-ISO-10303-21" not in content[12:]:
        raise InputError("it is cut short: a STEP file ends with END-ISO-10303-21")


@lru_cache(maxsize=4)
def _tessellated(content: bytes) -> dict[str, Any]:
    """A command may read its problem several times."""
    return call_kernel("tessellate", 60 + len(content) / 1e4, step=content)


def _notice(text: str) -> None:
    warnings.warn(text, InputNotice, stacklevel=3)
