"""Files written by Gmsh and VTK themselves."""

import gmsh
import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import vtkBitArray, vtkPoints, vtkStringArray
from vtkmodules.vtkCommonDataModel import vtkUnstructuredGrid
from vtkmodules.vtkIOLegacy import vtkUnstructuredGridWriter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

from tests.problem.builders import grid

_PLAIN = {"Binary": 0, "SaveAll": 0, "SaveGroupsOfNodes": 0, "SaveParametric": 0}


def write(path, **options):
    """Save Gmsh's current mesh."""
    for name, value in {**_PLAIN, "MshFileVersion": 4.1, **options}.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    gmsh.write(str(path))
    return path


def vtk_grid(points, cells):
    """`cells` are pairs of VTK's type and the nodes."""
    data, positions = vtkUnstructuredGrid(), vtkPoints()
    points = np.pad(np.array(points, dtype=float), ((0, 0), (0, 3 - len(points[0]))))
    positions.SetData(numpy_to_vtk(points, deep=True))
    data.SetPoints(positions)
    for code, nodes in cells:
        data.InsertNextCell(code, len(nodes), list(map(int, nodes)))
    return data


def add_array(attributes, name, values):
    values = np.asarray(values)
    if values.dtype.kind in "bU":
        array = vtkBitArray() if values.dtype.kind == "b" else vtkStringArray()
        for value in values.tolist():
            array.InsertNextValue(value)
    else:
        array = numpy_to_vtk(values, deep=True)
    array.SetName(name)
    attributes.AddArray(array)
    return array


def tagged_plate(counts=(4, 3)):
    """Triangles and quadrilaterals with arrays of each kind, and the node sets among those."""
    points, blocks = grid("mixed", counts, distortion=0.2)
    data = vtk_grid(points, [({3: 5, 4: 9}[len(row)], row) for _, rows in blocks for row in rows])
    x, y = points.T
    sides = {"wall": x == 0, "tip": x == 2, "top": y == 1, "côté bas": y == 0, "all": x >= 0}
    for (name, chosen), dtype in zip(sides.items(), ["?", "u1", "f4", "i8", "i2"], strict=True):
        add_array(data.GetPointData(), name, chosen.astype(dtype))
    add_array(data.GetPointData(), "velocity", np.c_[x, y, y]).SetComponentName(1, "across")
    cells = np.arange(data.GetNumberOfCells())
    add_array(data.GetCellData(), "tag", (cells % 3 - 1).astype("i1"))
    add_array(data.GetCellData(), "part", np.where(cells < 2, "left end", "r" * 70))
    add_array(data.GetFieldData(), "notes", ["", "two words"])
    data.GetPointData().SetActiveScalars("tip")
    data.GetPointData().SetActiveVectors("velocity")
    data.GetPoints().GetData().GetRange(-1)  # leaves an information key in the file
    return data, points, sides


def write_vtu(path, data, mode="Raw", compressor="ZLib", header=64, order="Little", pieces=1):
    writer = vtkXMLUnstructuredGridWriter()
    writer.SetInputData(data) if pieces == 1 else writer.SetInputConnection(data)
    writer.SetFileName(str(path))
    writer.SetNumberOfPieces(pieces)
    writer.SetGhostLevel(int(pieces > 2))
    writer.SetBlockSize(64)
    writer.SetEncodeAppendedData(mode != "Raw")
    getattr(writer, f"SetDataModeTo{mode.replace('Raw', 'Appended')}")()
    getattr(writer, f"SetCompressorTypeTo{compressor}")()
    getattr(writer, f"SetHeaderTypeToUInt{header}")()
    getattr(writer, f"SetByteOrderTo{order}Endian")()
    assert writer.Write()
    return path


def write_vtk(path, data, binary=False, version=51, writer=vtkUnstructuredGridWriter):
    writer = writer()
    writer.SetInputData(data)
    writer.SetFileName(str(path))
    writer.SetFileType(2 if binary else 1)
    writer.SetFileVersion(version)
    assert writer.Write()
    return path


def box(low, high):
    """Its twelve triangles (12, 3, 3), facing outward."""
    corners = np.where(np.array(list(np.ndindex(2, 2, 2))), high, low).astype(float)
    faces = np.array(
        [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
    )
    return corners[faces[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)]


def stl_text(triangles):
    loops = ("".join(f"vertex {x} {y} {z}\n" for x, y, z in own) for own in triangles)
    facets = (f"facet normal 0 0 0\nouter loop\n{loop}endloop\nendfacet\n" for loop in loops)
    return f"solid a vertex in a name\n{''.join(facets)}endsolid\n"


def stl_bytes(triangles, header=b"solid, though binary"):
    rows = np.zeros(len(triangles), [("n", "<f4", 3), ("v", "<f4", (3, 3)), ("a", "<u2")])
    rows["v"] = triangles
    return header.ljust(80) + len(rows).to_bytes(4, "little") + rows.tobytes()
