"""Meshes as Gmsh makes them by default: smooth designs, curved solids and mixed cells."""

import numpy as np
import pytest

import fmo
from fmo.mesh.mesh import cell_sets_of
from fmo.mesh.topology import sides_of
from tests.problem.cells import POISSON, YOUNG, problem_of, solid_response

gmsh = pytest.importorskip("gmsh")


@pytest.fixture
def occ():
    gmsh.initialize(interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    yield gmsh.model.occ
    gmsh.finalize()


def meshed(folder, size, order=1):
    gmsh.model.occ.synchronize()
    gmsh.option.setNumber("Mesh.MeshSizeMin", size)
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    gmsh.model.mesh.generate()
    gmsh.model.mesh.setOrder(order)
    gmsh.write(str(folder / "mesh.msh"))
    return {"mesh": "mesh.msh"}


def share_of_jumps(problem):
    """Of neighbouring simplices in the optimum, those whose traces differ by 0.3 of the bound."""
    result = fmo.solve(problem, tolerance=1e-4)
    assert result.status == "solved"
    traces = np.trace(result.E, axis1=1, axis2=2) / problem.max_trace
    [(_, cells)] = cell_sets_of(problem.geometry.cells, problem.geometry.dimension)
    [(_, owners, labels, first)] = sides_of([cells])
    neighbours = owners[first[labels]]
    return (np.abs(traces[owners] - traces[neighbours]) > 0.3)[owners != neighbours].mean()


def test_triangles_give_no_checkerboard(tmp_path, occ):
    occ.addRectangle(0, 0, 0, 2, 1)
    domain = meshed(tmp_path, 0.05)
    rest = [("xy", {"x": 0})], [{"where": {"x": 2, "y": [0.4, 0.6]}, "force": [0, -1]}]
    default, linear = (
        share_of_jumps(
            problem_of(tmp_path, domain | order, *rest, max_trace=1, volume_fraction=0.3)
        )
        for order in ({}, {"order": 1})
    )
    assert default < 0.1
    assert linear > 0.5


def test_lames_sphere_of_ten_node_tetrahedra(tmp_path, occ):
    outer, inner = (occ.addSphere(0, 0, 0, r, angle1=0, angle3=np.pi / 2) for r in (2, 1))
    occ.cut([(3, outer)], [(3, inner)])
    domain = meshed(tmp_path, 0.3, order=2)
    supports = [(axis, {axis: 0}) for axis in "xyz"]
    bore = {"around": {"x": 0, "y": 0, "z": 0}, "radius": 1}
    problem = problem_of(tmp_path, domain, supports, [{"where": bore, "pressure": 1}])
    assert problem.volumes.sum() == pytest.approx(7 * np.pi / 6, rel=1e-4)
    exact = np.pi / 2 * (1 - 2 * POISSON + 4 * (1 + POISSON)) / 7 / YOUNG
    assert solid_response(problem)[0] == pytest.approx(exact, rel=3e-3)


@pytest.mark.filterwarnings("error::fmo.InputNotice")
@pytest.mark.parametrize("order", [1, 2])
def test_a_bar_of_all_four_solid_cells_stretches_uniformly(tmp_path, occ, order):
    occ.addBox(0, 0, 0, 2, 1, 1)
    occ.synchronize()
    for end, recombined in ((0, False), (2, True)):
        [face] = gmsh.model.getEntitiesInBoundingBox(end - 0.1, -1, -1, end + 0.1, 2, 2, dim=2)
        occ.extrude([face], end - 1, 0, 0, numElements=[2], recombine=True)
        occ.synchronize()
        if recombined:
            gmsh.model.mesh.setRecombine(*face)
    origin = {"x": -1, "y": 0, "z": 0}
    supports = [("x", {"x": -1}), ("yz", origin), ("z", origin | {"y": 1})]
    domain = meshed(tmp_path, 0.5, order) | {"order": order}
    problem = problem_of(tmp_path, domain, supports, [{"where": {"x": 3}, "pressure": 1}])
    assert set((problem.geometry.cells >= 0).sum(axis=1)) == {4, 5, 6, 8}
    assert solid_response(problem)[0] == pytest.approx(4 / YOUNG, rel=1e-9)
