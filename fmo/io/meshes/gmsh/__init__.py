"""Gmsh's .msh files, formats 2, 4.0 and 4.1, as text or binary."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from fmo.errors import InputError, named_in_errors
from fmo.io.meshes.gmsh import version2, version4
from fmo.io.meshes.gmsh.cell_types import TYPES
from fmo.io.meshes.gmsh.contents import Contents
from fmo.io.meshes.numbering import node_numbering, rows_by_value
from fmo.io.meshes.scanner import ByteOrder, Scanner, narrow, quoted
from fmo.io.meshes.table import CellTable
from fmo.io.text import decode
from fmo.mesh.homonyms import KINDS, add_group
from fmo.mesh.mesh import CellSet, RawMesh

_SectionReader = Callable[[bytes, Scanner, Contents], None]

_NO_CELLS = "Gmsh saves only what is in a physical group, so put the body in one too"
_SAVE_ALL = "MSH 2.2 with Mesh.SaveAll stores no groups: use format 4.1 or turn SaveAll off"
_NO_GROUPS = "define physical groups in Gmsh to select by name"
_NAME = re.compile(rb'(\d)\s+(\d{1,18})\s+"(.+)"')
_BYTE_ORDERS: dict[bytes, ByteOrder] = {b"\1\0\0\0": "<", b"\0\0\0\1": ">"}  # by the number 1
_READ_WHOLE = (b"Nodes", b"ParametricNodes", b"Elements", b"Entities")


def read(path: Path) -> RawMesh:
    """A physical group is known by its name, or by its number if it has none."""
    data = narrow(path.read_bytes())
    version, size_type, scanner = _header(data)
    if version.partition(b".")[0] == b"2":
        return _mesh(_sections(scanner, version2.read_section), path, by_entity=False)
    if version not in (b"4", b"4.0", b"4.1"):
        raise InputError(f"Gmsh format {quoted(version)} is not supported: save as 4.1 or 2.2")
    faults = []
    # Gmsh writes "4" for 4.0, and some other programs for 4.1.
    for minor in {b"4": (0, 1), b"4.0": (0,), b"4.1": (1,)}[version]:
        fresh = Scanner(data, scanner.position, scanner.byte_order)
        try:
            contents = _sections(fresh, version4.Layout(minor, size_type).read_section)
        except InputError as fault:
            faults.append(fault)
        else:
            return _mesh(contents, path, by_entity=True)
    raise faults[0]


def _header(data: bytes) -> tuple[bytes, str, Scanner]:
    """The version, the type of a binary file's counts, and a scanner for what follows."""
    start = re.search(rb"\$MeshFormat[ \t\r]*\n", data)
    if start is None:
        if data.lstrip().startswith(b"$NOD"):
            raise InputError("Gmsh format 1 is not supported: save as 4.1 or 2.2")
        if data.lstrip().startswith(b"("):
            raise InputError("this looks like a Fluent mesh, and only Gmsh's .msh is supported")
        raise InputError("not a Gmsh mesh: it has no $MeshFormat section")
    scanner = Scanner(data, start.end())
    words = scanner.filled_line().split()
    if len(words) < 3 or words[1] not in (b"0", b"1"):
        raise InputError("$MeshFormat must give the version, 0 or 1, and the size of a number")
    if words[1] == b"0":
        return words[0], "u8", scanner
    scanner.byte_order = _BYTE_ORDERS.get(scanner.take(4))
    if scanner.byte_order is None or words[2] not in (b"4", b"8"):
        raise InputError("the binary $MeshFormat is damaged: was the file copied as text?")
    return words[0], f"u{int(words[2])}", scanner


def _sections(scanner: Scanner, read_section: _SectionReader) -> Contents:
    contents = Contents()
    while line := scanner.filled_line():
        if not line.startswith(b"$") or line.startswith(b"$End"):
            continue
        name, start = line[1:], scanner.position
        with named_in_errors(f"${name.decode(errors='replace')}"):
            read_section(name, scanner, contents)
        end = scanner.data.find(b"$End" + name, scanner.position)
        if end < 0 and name not in _READ_WHOLE and contents.elements:
            break  # only results or the like are cut short
        if end < 0:
            raise InputError(f"the section {quoted(line)} has no end: the file is cut short")
        if name in _READ_WHOLE and scanner.data[scanner.position : end].strip():
            raise InputError(f"${name.decode()} holds more than it announces")
        if name == b"PhysicalNames":
            for row in scanner.data[start:end].splitlines():
                if match := _NAME.fullmatch(row.strip()):
                    contents.names[int(match[1]), int(match[2])] = decode(match[3])
        scanner.position = end
    return contents


def _mesh(contents: Contents, path: Path, by_entity: bool) -> RawMesh:
    if not contents.elements or not contents.points:
        raise InputError(
            "the file has no nodes or no elements: it is cut short, or was saved before meshing"
        )
    points = np.concatenate(contents.points, dtype=np.float64)
    numbering = node_numbering(np.concatenate(contents.node_numbers), points)
    numbers, types, nodes, owners = map(np.concatenate, zip(*contents.elements, strict=True))
    table = CellTable(points, TYPES, types, numbering.rows(nodes))
    raw = table.mesh(numbers, path)
    table.report_loose_faces(path)
    physical: dict[tuple[int, int], list[CellSet]] = {}
    for dimension, alike in rows_by_value(table.dimensions):
        for owner, rows in rows_by_value(owners[alike]):
            own = [owner] if owner else []
            tags = contents.groups.get((dimension, owner), []) if by_entity else own
            chosen = table.chosen(alike[rows]) if tags else []
            # The sign of a tag only records an orientation.
            for tag in dict.fromkeys(map(abs, tags)):
                physical.setdefault((dimension, tag), []).extend(chosen)
    _add_groups(raw, physical, contents.names)
    raw.no_cells_advice = _NO_CELLS
    if not any(raw.groups.values()):
        raw.groups_advice = _NO_GROUPS if by_entity or not contents.names else _SAVE_ALL
    return raw


def _add_groups(
    raw: RawMesh, physical: dict[tuple[int, int], list[CellSet]], names: dict[tuple[int, int], str]
) -> None:
    """Both are by dimension and tag."""
    keys: dict[str, list[tuple[int, int]]] = {name: [] for name in names.values()}
    for key in physical:
        keys.setdefault(names.get(key, str(key[1])), []).append(key)
    for name, alike in sorted(keys.items(), key=lambda item: len(item[1])):
        meanings = {f"{KINDS[d]}={tag}": physical[d, tag] for d, tag in alike}
        add_group(raw, name, meanings, by_chance=any(key not in names for key in alike))
