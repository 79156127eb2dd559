"""One name for several groups: a load or a support goes where it was meant, or is refused."""

from pathlib import Path

import numpy as np
import pytest

import fmo
from tests.problem.builders import assert_same, grid, load, load_text, vtu

CASE = Path(__file__).parents[1] / "cases/gmsh-tag-load"
POINTS, [(_, QUADS)] = grid("quad", (4, 2))
LEFT, RIGHT, TOP = [[0, 1], [1, 2]], [[12, 13], [13, 14]], [[2, 5], [5, 8], [8, 11], [11, 14]]
FORCE = (0.2, -1)


def msh(folder, *groups):
    """Each group is (tag, name, cells), in format 2.2."""
    kinds = {1: (0, 15), 2: (1, 1), 4: (2, 3)}  # by count of nodes: the dimension and the type
    names = [f'{kinds[len(own[0])][0]} {tag} "{name}"' for tag, name, own in groups if name]
    rows = [
        f"{kinds[len(cell)][1]} 2 {tag} 1 {' '.join(str(node + 1) for node in cell)}"
        for tag, _, own in groups
        for cell in own
    ]
    sections = {
        "PhysicalNames": names,
        "Nodes": [f"{n} {x} {y} 0" for n, (x, y) in enumerate(POINTS, 1)],
        "Elements": [f"{n} {row}" for n, row in enumerate(rows, 1)],
    }
    text = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
    for name, lines in sections.items():
        text += "\n".join([f"${name}", str(len(lines)), *lines, f"$End{name}\n"])
    (folder / "m.msh").write_text(text)
    return {"mesh": "m.msh"}


def inp(folder, sets):
    """The plate is the elements 1 to 8, and its right edge the bars 9 and 10."""
    lines = ["*NODE", *(f"{n}, {x}, {y}" for n, (x, y) in enumerate(POINTS, 1))]
    lines += ["*ELEMENT, TYPE=CPS4"]
    lines += [", ".join(map(str, [n, *cell + 1])) for n, cell in enumerate(QUADS, 1)]
    lines += ["*ELEMENT, TYPE=T3D2", "9, 13, 14", "10, 14, 15", sets]
    (folder / "m.inp").write_text("\n".join(lines) + "\n")
    return {"mesh": "m.inp", "thickness": 1}


def tagged(folder, point_data=None, **cell_data):
    return vtu(folder, POINTS, [("quad", QUADS), ("line", RIGHT)], point_data, cell_data)


def loaded(folder, domain, where, support=None):
    where = {"group": where} if isinstance(where, str) else where
    return load(folder, domain, [support or {"x": 0}], [(where, FORCE)])


AT_RIGHT = POINTS[:, 0] == 2
ONES = [np.ones(8, int), np.ones(2, int)]
# The file, the shared name, and the right edge's own.
SHARED = {
    "gmsh numbers": (lambda f: msh(f, (1, "", QUADS), (1, "", RIGHT)), "1", "curve=1"),
    "gmsh names": (lambda f: msh(f, (1, "a", QUADS), (2, "a", RIGHT)), "A", "curve=2"),
    "gmsh name and number": (
        lambda f: msh(f, (1, "", QUADS), (2, "3", RIGHT), (3, "", TOP)),
        "3",
        "curve=2",
    ),
    "gmsh numbers on the boundary": (
        lambda f: msh(f, (1, "", QUADS), (2, "", RIGHT), (2, "", [[14]])),
        "2",
        "curve=2",
    ),
    "vtk numbers": (lambda f: tagged(f, tag=[7 * own for own in ONES]), "tag=7", "curve_tag=7"),
    "vtk mask": (lambda f: tagged(f, a=ONES), "a", "curve_a"),
    "vtk points and cells": (
        lambda f: tagged(f, {"a": AT_RIGHT}, a=[np.arange(8) > 5, [0, 0]]),
        "a",
        "node_a",
    ),
    "deck's elements": (lambda f: inp(f, "*ELSET, ELSET=A\n1, 2, 9, 10"), "A", "curve_A"),
    "deck's surface and elements": (
        lambda f: inp(f, "*ELSET, ELSET=a\n1, 2\n*SURFACE, NAME=A\n7, S2\n8, S2"),
        "A",
        "surface_a",
    ),
    "deck's surface of nodes and elements": (
        lambda f: inp(f, "*ELSET, ELSET=A\n7, 8\n*SURFACE, NAME=A, TYPE=NODE\n13\n14\n15"),
        "A",
        "node_surface_A",
    ),
}
ELSET_AND_NSET = "*ELSET, ELSET=A\n{}\n*NSET, NSET=a\n13, 14, 15"
pytestmark = pytest.mark.filterwarnings("ignore:.*line elements were left out")


@pytest.mark.parametrize("case", SHARED)
def test_a_shared_name_is_refused_and_an_own_name_gives_the_right_load(tmp_path, case):
    write, shared, own = SHARED[case]
    domain = write(tmp_path)
    with pytest.raises(fmo.InputError, match=rf"several groups.*'{own}' \(2 edges, length 1\)"):
        loaded(tmp_path, domain, shared)
    with pytest.raises(fmo.InputError, match="several groups"):
        loaded(tmp_path, domain, {"x": 0}, {"group": shared})
    assert_same(loaded(tmp_path, domain, own), loaded(tmp_path, domain, {"x": 2}))


def test_the_load_on_the_surface_is_that_of_a_file_with_distinct_numbers(tmp_path):
    text, mesh = (CASE / "problem.yaml").read_text(), (CASE / "m.msh").read_text()
    (tmp_path / "m.msh").write_text(mesh)
    problem = load_text(tmp_path, text.replace('"1"', "surface=1"))
    (tmp_path / "m.msh").write_text(mesh.replace(" 5 2 1 1 ", " 5 2 9 1 "))
    assert_same(problem, load_text(tmp_path, text))
    # CalculiX 2.20 gives this for the solid block under a uniform traction.
    assert fmo.solve(problem).solid_compliance == pytest.approx(19.1129, rel=1e-5)


@pytest.mark.parametrize("level", [1, 2])
def test_a_region_takes_the_group_that_has_cells(tmp_path, level):
    msh(tmp_path, (1, "", QUADS[:6]), (2, "", QUADS[6:]), (2, "", LEFT))
    text = """
        domain: {mesh: m.msh, order: 2}
        regions: [{where: WHERE, fill: void}]
        supports: [{where: {group: curve=2}}]
        load_cases: [{loads: [{where: {x: 1.5}, force: [0, -1]}]}]
        material: {max_trace: 1}
    """
    wheres = ('{group: "2"}', "{x: [1.5, 2]}")
    assert_same(*(load_text(tmp_path, text.replace("WHERE", each), level) for each in wheres))


def test_a_pressure_takes_the_group_that_has_sides(tmp_path):
    msh(tmp_path, (1, "", QUADS), (1, "", RIGHT))
    text = """
        domain: {mesh: m.msh}
        supports: [{where: {x: 0}}]
        load_cases: [{loads: [{where: WHERE, pressure: 2}]}]
        material: {max_trace: 1}
    """
    wheres = ('{group: "1"}', "{x: 2}")
    assert_same(*(load_text(tmp_path, text.replace("WHERE", each)) for each in wheres))


def test_one_name_on_an_edge_and_a_far_point_holds_both_but_carries_no_load(tmp_path):
    domain = msh(tmp_path, (1, "", QUADS), (2, "a", LEFT), (3, "a", [[12]]))
    by_position = load(tmp_path, domain, [{"x": 0}, {"x": 2, "y": 0}], [({"y": 1}, FORCE)])
    assert_same(loaded(tmp_path, domain, {"y": 1}, {"group": "a"}), by_position)
    with pytest.raises(fmo.InputError, match=r"'point=3' \(1 node\) or 'curve=2'"):
        loaded(tmp_path, domain, "a", {"y": 1})


def test_a_node_set_named_as_far_elements_is_held_but_carries_no_load(tmp_path):
    domain = inp(tmp_path, ELSET_AND_NSET.format("1, 2"))
    held = (loaded(tmp_path, domain, {"x": 0}, where) for where in ({"group": "a"}, {"x": 2}))
    assert_same(*held)
    with pytest.raises(fmo.InputError, match=r"'surface_A' \(2 cells.* or 'node_A' \(2 edges"):
        loaded(tmp_path, domain, "a")


@pytest.mark.parametrize(
    ("write", "meant"),
    [
        (lambda f: msh(f, (1, "", QUADS), (2, "a", RIGHT[:1]), (3, "a", RIGHT[1:])), {"x": 2}),
        (lambda f: msh(f, (1, "", QUADS), (2, "a", RIGHT), (3, "a", [[12], [14]])), {"x": 2}),
        (lambda f: msh(f, (1, "body", QUADS), (1, "a", RIGHT)), {"x": 2}),
        (lambda f: tagged(f, {"a": AT_RIGHT}, a=[0 * ONES[0], ONES[1]]), {"x": 2}),
        (lambda f: inp(f, ELSET_AND_NSET.format("7, 8")), {"x": 2}),
        (lambda f: inp(f, "*ELSET, ELSET=A, GENERATE\n1, 10"), None),
    ],
)
def test_a_name_that_means_one_thing_is_read(tmp_path, write, meant):
    domain = write(tmp_path)
    problem = loaded(tmp_path, domain, "a")
    if meant is None:  # a body force
        domain, meant = msh(tmp_path, (1, "body", QUADS)), "body"
    assert_same(problem, loaded(tmp_path, domain, meant))
