"""A delivered shape's files, as other programs read them."""

import json
import shutil

import ezdxf
import gmsh
import lib3mf
import numpy as np
import pytest
import trimesh
from vtk import vtkXMLUnstructuredGridReader
from vtk.util.numpy_support import vtk_to_numpy

import fmo
from fmo.parts.delivered import analyse_shape
from tests.decks.calculix import needs_calculix
from tests.delivered.support import calculix, filled
from tests.problem.builders import load_text


@pytest.fixture(params=["plate", "solid"])
def folder(request):
    return request.getfixturevalue(request.param)


def test_the_stl_and_the_3mf_are_one_closed_body_with_the_shapes_mass(folder):
    shape = json.loads((folder / "part.json").read_text())["shape"]
    body = trimesh.load(folder / "part.stl")
    assert body.is_volume and body.euler_number == 0 and body.area_faces.min() > 0
    body.density = 2.7e-9
    assert body.mass == pytest.approx(shape["mass"], rel=5e-4)
    assert body.center_mass[:2] == pytest.approx(shape["centre_of_mass"][:2], abs=0.01)
    inertia = np.array(shape["inertia"])
    assert body.moment_inertia == pytest.approx(inertia, abs=5e-4 * inertia.max())

    model = lib3mf.get_wrapper().CreateModel()
    reader = model.QueryReader("3mf")
    reader.SetStrictModeActive(True)
    reader.ReadFromFile(str(folder / "part.3mf"))
    assert reader.GetWarningCount() == 0 and model.GetUnit() == lib3mf.ModelUnit.MilliMeter
    objects = model.GetMeshObjects()
    assert objects.Count() == 1 and objects.MoveNext()
    own = objects.GetCurrentMeshObject()
    assert own.IsManifoldAndOriented()
    points = np.array([list(vertex.Coordinates) for vertex in own.GetVertices()])
    triangles = points[[list(triangle.Indices) for triangle in own.GetTriangleIndices()]]
    assert triangles == pytest.approx(body.triangles, abs=1e-4)


def test_a_plates_dxf_and_step(plate):
    shape = fmo.load_part(plate).shape
    lines = ezdxf.readfile(plate / "part.dxf").modelspace().query("POLYLINE")
    loops = [np.array([tuple(point)[:2] for point in line.points()]) for line in lines]
    areas = [np.linalg.det(np.stack([own, np.roll(own, -1, 0)], 1)).sum() / 2 for own in loops]
    assert all(line.is_closed for line in lines)
    assert len(areas) == 2 and max(areas) == pytest.approx(200 * 50)
    assert sum(areas) * 2 == pytest.approx(shape.volume, rel=5e-4)
    gmsh.initialize(interruptible=False)
    try:
        [(dimension, tag)] = gmsh.model.occ.importShapes(str(plate / "part.step"))
        assert dimension == 3 and gmsh.model.occ.getMass(3, tag) == pytest.approx(
            shape.volume, 5e-4
        )
        assert gmsh.model.occ.getBoundingBox(3, tag) == pytest.approx(
            [0, 0, -1, 200, 50, 1], abs=1e-5
        )
    finally:
        gmsh.finalize()


def test_the_vtu_has_the_stress_at_the_nodes(folder):
    reader, shape = vtkXMLUnstructuredGridReader(), fmo.load_part(folder).shape
    reader.SetFileName(str(folder / "shape.vtu"))
    reader.Update()
    fields = reader.GetOutput().GetPointData()
    assert reader.GetOutput().GetNumberOfCells() == len(shape.mesh.cells)
    assert vtk_to_numpy(fields.GetArray("von_mises_1")).max() == shape.largest_von_mises


@needs_calculix
def test_calculix_agrees_with_the_deck(folder, tmp_path):
    shape = fmo.load_part(folder).shape
    compliances, reactions = calculix(shutil.copy(folder / "part.inp", tmp_path / "job.inp"))
    assert compliances == pytest.approx(shape.case_compliances, rel=1e-5)
    name, force = reactions[0]
    assert name == "THE_WALL" and "NSET=LOAD_FALL" in (folder / "part.inp").read_text()
    assert force[:2] == pytest.approx(shape.reactions[0].force[:2], abs=1e-3)


def test_gmshs_mesh_of_the_stl_agrees(solid):
    part = fmo.load_part(solid)
    again = analyse_shape(part.problem, filled(solid / "part.stl"), refine=False)
    assert again.case_compliances == pytest.approx(part.shape.case_compliances, rel=0.01)


def test_a_stored_shape_opens_whole(folder, tmp_path):
    fmo.save_part(fmo.load_part(folder), tmp_path, views=False)
    first, second = (json.loads((each / "part.json").read_text()) for each in (folder, tmp_path))
    assert first["format_version"] == 2
    assert first["shape"] == second["shape"] and first["checksums"] == second["checksums"]


def test_a_part_whose_stl_cannot_be_written_is_not_saved(plate, tmp_path):
    for name in ("part.stl", "solved-part.stl"):
        (tmp_path / name).write_text("mine")
    with pytest.raises(fmo.InputError, match=r"solved-part\.stl is not part of an earlier part"):
        fmo.save_part(fmo.load_part(plate), tmp_path)
    assert not (tmp_path / "part.json").exists()


@needs_calculix
def test_an_exported_design_carries_its_own_weight(tmp_path):
    text = """
domain: {size: [200, 50], elements: [8, 2], thickness: 2}
supports: [{where: {x: 0}}]
load_cases: [{acceleration: [0, -1e4], loads: [{where: {x: 200}, force: [0, -1]}]}]
material: {youngs_modulus: 70e3, mass_density: 1e-8, volume_fraction: 0.5}
"""
    problem, density = load_text(tmp_path, text), np.ones(16)
    density[[5, 7]] = 0
    part = fmo.Part(**vars(fmo.rate(problem, density)), min_size=1)
    assert part.compliance > 2 * fmo.rate(problem.weighed(0 * density), density).compliance
    assert calculix(fmo.export(part, tmp_path / "job.inp"))[0] == pytest.approx(
        [part.compliance], 1e-5
    )
