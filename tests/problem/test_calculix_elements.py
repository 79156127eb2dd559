"""The solid part's compliance on distorted and curved cells, against CalculiX's."""

import shutil
import subprocess

import numpy as np
import pytest

import fmo
from tests.problem.cells import POISSON, YOUNG, block, problem_of, write_vtu

pytestmark = pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX's ccx")


def calculix_compliance(folder, points, rows, fixed, forces):
    def lines(table):
        """At most 16 entries to a line."""
        words = [[f"{value:.12g}" for value in row] for row in table]
        return "\n".join(
            ",\n".join(", ".join(row[at : at + 16]) for at in range(0, len(row), 16))
            for row in words
        )

    (folder / "job.inp").write_text(f"""*NODE, NSET=NALL
{lines([number, *point] for number, point in enumerate(points, start=1))}
*ELEMENT, TYPE=C3D{rows.shape[1]}, ELSET=EALL
{lines([number, *row + 1] for number, row in enumerate(rows, start=1))}
*MATERIAL, NAME=M
*ELASTIC
{YOUNG}, {POISSON}
*SOLID SECTION, ELSET=EALL, MATERIAL=M
*BOUNDARY
{lines([node + 1, 1, 3] for node in np.flatnonzero(fixed))}
*STEP
*STATIC
*CLOAD
{lines([node + 1, axis + 1, forces[node, axis]] for node, axis in np.argwhere(forces))}
*NODE PRINT, NSET=NALL
U
*END STEP
""")
    subprocess.run(["ccx", "job"], cwd=folder, check=True, capture_output=True, timeout=120)
    printed = (folder / "job.dat").read_text().strip().splitlines()[1:]
    return (np.loadtxt(printed)[:, 1:] * forces).sum()


def both_compliances(folder, kind, order):
    points, cells = block(kind, (4, 2, 2), distortion=0.2, order=order)
    fixed, loaded = points[:, 0] == 0, np.flatnonzero(points[:, 0] == 2)[[0, -1]]
    points += 0.08 * np.sin(2 * np.roll(points, 1, axis=1))
    forces = np.zeros(points.shape)
    forces[loaded] = [(0.2, -1, 0.3), (-0.5, 0.1, 0.4)]
    loads = [
        {"where": dict(zip("xyz", points[n].tolist(), strict=True)), "force": forces[n].tolist()}
        for n in loaded
    ]
    domain = {**write_vtu(folder, points, cells, node_sets={"wall": fixed}), "order": order}
    problem = problem_of(folder, domain, [("xyz", {"group": "wall"})], loads)
    ours = fmo.solve(problem, tolerance=1e-2).solid_compliance
    return ours, calculix_compliance(folder, points, cells[kind], fixed, forces)


@pytest.mark.parametrize(
    ("kind", "order"),
    [("tetra", 1), ("tetra", 2), ("hexahedron", 1), ("hexahedron", 2), ("wedge", 2)],
    ids=["C3D4", "C3D10", "C3D8", "C3D20", "C3D15"],
)
def test_equal_elements_agree(tmp_path, kind, order):
    ours, theirs = both_compliances(tmp_path, kind, order)
    assert ours == pytest.approx(theirs, rel=1e-5)


def test_the_fully_integrated_wedge_is_stiffer_than_c3d6(tmp_path):
    ours, theirs = both_compliances(tmp_path, "wedge", 1)
    assert 0.7 * theirs < ours < theirs
