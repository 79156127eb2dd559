"""design.vtu as VTK reads it, against VTK's own derivatives and sizes."""

from dataclasses import replace

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersGeneral import vtkCellDerivatives
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

import fmo
from fmo.io.exports.vtu import write_vtu
from tests.problem import cells


def through(algorithm, grid):
    algorithm.SetInputData(grid)
    algorithm.Update()
    return algorithm.GetOutput().GetCellData()


def read_back(result, folder):
    """The grid, and functions that give its cell and point arrays by name."""
    write_vtu(result, folder / "design.vtu")
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(folder / "design.vtu"))
    reader.Update()
    grid = reader.GetOutput()

    def arrays(data):
        count = data.GetNumberOfArrays()
        return {data.GetArrayName(i): vtk_to_numpy(data.GetArray(i)) for i in range(count)}.get

    return grid, arrays(grid.GetCellData()), arrays(grid.GetPointData())


@pytest.mark.parametrize("name", ["plate", "block"])
def test_vtk_reads_the_design_and_its_response(request, name, tmp_path):
    result = request.getfixturevalue(name)
    (grid, cell, point), problem = read_back(result, tmp_path), result.problem
    d = problem.geometry.nodes.shape[1]

    assert np.array_equal(vtk_to_numpy(grid.GetPoints().GetData())[:, :d], problem.geometry.nodes)
    sizes = through(vtkCellSizeFilter(), grid).GetArray("Area" if d == 2 else "Volume")
    assert vtk_to_numpy(sizes) == pytest.approx(problem.volumes)
    assert np.array_equal(cell("E").reshape(result.E.shape), result.E)
    assert cell("trace") @ problem.volumes == pytest.approx(problem.max_weight, rel=1e-5)
    assert np.array_equal(point("fixed")[:, :d], problem.geometry.node_dofs < 0)

    pairs = [(0, 0), (1, 1), (0, 1)] if d == 2 else [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)]
    voigt, C = fmo.mandel_to_voigt(result.E), np.zeros((problem.elements, 3, 3, 3, 3))
    for a, (i, j) in enumerate(pairs):
        for b, (k, n) in enumerate(pairs):
            C[:, i, j, k, n] = C[:, j, i, k, n] = C[:, i, j, n, k] = C[:, j, i, n, k] = voigt[
                :, a, b
            ]

    for case, compliance in enumerate(result.case_compliances, 1):
        work = (point(f"load_{case}") * point(f"displacement_{case}")).sum()
        assert work == pytest.approx(compliance)
        grid.GetPointData().SetActiveVectors(f"displacement_{case}")
        gradients = vtk_to_numpy(through(vtkCellDerivatives(), grid).GetTensors())
        stress = np.einsum("mijkl,mkl->mij", C, gradients.reshape(-1, 3, 3))
        in_vtk_order = stress.reshape(-1, 9)[:, [0, 4, 8, 1, 5, 2]]
        assert cell(f"stress_{case}") == pytest.approx(in_vtk_order, abs=1e-8 * abs(stress).max())

    axes = np.stack([cell(f"principal_direction_{rank + 1}") for rank in range(d)], axis=1)
    rebuilt = np.einsum("mr,mri,mrj->mij", cell("principal_stiffness")[:, :d], axes, axes)
    assert rebuilt == pytest.approx(np.einsum("mikjk->mij", C), abs=1e-9 * problem.max_trace)
    assert ((cell("anisotropy") > 0) & (cell("anisotropy") < 1)).all()


def solid_part(plate, folder, domain, where, force, density=1.0, axes=None):
    """A result that has the same density everywhere, and its exact response."""
    supports = [(axis, {axis: 0}) for axis in axes or "xyz"[: len(force)]]
    problem = cells.problem_of(folder, domain, supports, [{"where": where, "force": force}])
    u = np.zeros_like(problem.loads)
    free = problem.geometry.node_dofs >= 0
    u[0, problem.geometry.node_dofs[free]] = cells.solid_response(problem)[1][free] / density
    E = np.tile(density * problem.base_tensor, (problem.elements, 1, 1))
    return replace(plate, problem=problem, E=E, u=u, displacements=u, volume_fraction=density)


@pytest.mark.filterwarnings("ignore::fmo.InputNotice")
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("kind", cells.KINDS)
def test_a_bar_in_tension_on_every_cell(plate, tmp_path, kind, order):
    """A force of 6 on a section of 1 × 1, or of 1 × 0.25 in a plate, at a density of one half."""
    d = cells.dimension_of(kind)
    area = 0.25 if d == 2 else 1
    domain = cells.write_vtu(tmp_path, *cells.block(kind, distortion=0.1 * (d == 2)))
    domain |= {"order": order} | ({"thickness": area} if d == 2 else {})
    result = solid_part(plate, tmp_path, domain, {"x": 2}, [6, 0, 0][:d], density=0.5)
    grid, cell, _ = read_back(result, tmp_path)

    sizes = through(vtkCellSizeFilter(), grid).GetArray("Area" if d == 2 else "Volume")
    assert vtk_to_numpy(sizes) * area == pytest.approx(result.problem.volumes)
    assert all(grid.GetCell(i).IsLinear() == (order == 1) for i in range(len(result.E)))
    grid.GetPointData().SetActiveVectors("displacement_1")
    stretch = vtk_to_numpy(through(vtkCellDerivatives(), grid).GetTensors())[:, 0]
    strain = 12 / area / cells.YOUNG
    assert stretch == pytest.approx(strain)
    assert abs(cell("stress_1") - (6 / area, 0, 0, 0, 0, 0)).max() < 1e-8
    assert cell("density") == pytest.approx(0.5) and result.mass_saved == 0.5
    assert cell("von_mises_1") == pytest.approx(12 / area) == result.largest_von_mises
    corner = strain * np.linalg.norm([2, cells.POISSON, cells.POISSON][:d])
    assert result.largest_deflection == pytest.approx(corner)

    problem, u = result.problem, np.append(result.displacements, 0)
    stresses = np.einsum("iab,igbk,ik->iga", result.E, problem.B, u[problem.dofs])[None]
    balanced = replace(result, stresses=stresses, displacements=0 * result.u)
    assert read_back(balanced, tmp_path)[1]("stress_1") == pytest.approx(cell("stress_1"), abs=1e-8)


def test_von_mises_weighs_shear_and_ignores_pressure(block):
    problem = replace(block.problem, material_model="isotropic")
    root = np.sqrt(problem.volumes[0] / 8)
    stresses = root * np.tile([5, 5, 5, 0, 2 * np.sqrt(2), 0], (2, problem.elements, 8, 1))
    stresses[1, 3, 7] *= 10
    E = np.tile(problem.max_trace / 6 * np.eye(6), (problem.elements, 1, 1))
    found = replace(block, problem=problem, E=E, stresses=stresses).von_mises / np.sqrt(3)
    assert found[0] == pytest.approx(2) and found[1, 2:4] == pytest.approx((2, 20))
    E[3] *= 1e-3
    assert replace(block, problem=problem, E=E, stresses=stresses).largest_von_mises < 4


@pytest.mark.filterwarnings("ignore::fmo.InputNotice")
def test_a_plate_keeps_its_own_plane_numbers_and_groups(plate, tmp_path):
    (tmp_path / "strip.inp").write_text(
        "*NODE\n1,0,7,0\n2,1,7,0\n3,1,7,1\n4,0,7,1\n5,1,7,2\n6,0,7,2\n"
        "*ELEMENT,TYPE=CPS4\n40,1,2,3,4\n12,4,3,5,6\n*ELSET,ELSET=upper\n12\n*NSET,NSET=top\n5,6\n"
    )
    result = solid_part(plate, tmp_path, {"mesh": "strip.inp"}, {"z": 2}, [0, 3], axes="xz")
    geometry, awkward = result.problem.geometry, 'a<b & "ü">'
    groups = {name.lower(): members for name, members in geometry.groups.items()}
    geometry = replace(geometry, groups=groups | {awkward: groups["upper"]})
    result = replace(result, problem=replace(result.problem, geometry=geometry))
    grid, cell, point = read_back(result, tmp_path)
    _, y, z = vtk_to_numpy(grid.GetPoints().GetData()).T
    assert (y == 7).all() and np.array_equal(point("group_top"), z == 2)
    assert cell("element_number").tolist() == [40, 12]
    assert cell("group_upper").tolist() == cell(f"group_{awkward}").tolist() == [0, 1]
    assert abs(cell("stress_1") - (0, 0, 3, 0, 0, 0)).max() < 1e-9
    assert point("displacement_1")[:, 2] == pytest.approx(3 * z / cells.YOUNG)
    assert np.array_equal(point("fixed")[:, 2], z == 0) and not point("fixed")[:, 1].any()


def test_the_file_does_not_depend_on_the_size_of_the_chunks(block, tmp_path, monkeypatch):
    _, cell, point = read_back(block, tmp_path)
    monkeypatch.setattr("fmo.results.fields._NUMBERS_AT_ONCE", 500)
    monkeypatch.setattr("fmo.io.exports.vtu._POINTS_AT_ONCE", 7)
    grid, cell_again, point_again = read_back(block, tmp_path)
    assert cell_again("stress_2") == pytest.approx(cell("stress_2"))
    assert np.array_equal(point_again("displacement_2"), point("displacement_2"))
    corners = vtk_to_numpy(grid.GetCells().GetConnectivityArray())
    assert np.array_equal(corners, block.problem.geometry.cells.ravel())


def test_a_users_own_strain_matrices_give_the_same_stresses(plate, tmp_path):
    """Theirs may be zero in the columns of the supports."""
    B = plate.problem.B * (plate.problem.dofs >= 0)[:, None, None]
    own = replace(plate, problem=replace(plate.problem, B=B))
    expected = read_back(plate, tmp_path)[1]("stress_1")
    assert read_back(own, tmp_path)[1]("stress_1") == pytest.approx(expected)
