"""The CPU time and peak memory of reading and cleaning a cube of hexahedra."""

import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from fmo.io.meshes import read_mesh
from fmo.mesh.domains.box import grid_mesh
from fmo.runtime.timing import peak_memory_mb


def measure(suffix: str, count: int, **options: float) -> dict[str, Any]:
    """The cube has `count` cells along an edge. The options are those of Gmsh's `Mesh`."""
    with TemporaryDirectory() as folder:
        path = Path(folder, f"cube.{suffix}")
        with ProcessPoolExecutor(1) as writer:  # so that its memory does not count
            writer.submit(_write, path, count, options).result()
        start = time.process_time()
        cells = len(read_mesh(path).bodies)
        seconds = time.process_time() - start
        assert cells == count**3
        return {
            "seconds": seconds,
            "bytes": path.stat().st_size,
            "peak_memory_mb": peak_memory_mb(),
        }


def _write(path: Path, count: int, options: dict[str, float]) -> None:
    if path.suffix == ".vtu":
        _write(path.with_suffix(".vtk"), count, options)
        _convert(path.with_suffix(".vtk"), path)
        return
    import gmsh

    cube = grid_mesh(np.zeros(3), np.full(3, np.pi), np.ones((count,) * 3, dtype=bool))
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    body = gmsh.model.addDiscreteEntity(3)
    gmsh.model.mesh.addNodes(3, body, np.arange(len(cube.nodes)) + 1, cube.nodes.ravel())
    gmsh.model.mesh.addElementsByType(body, 5, [], cube.cells.ravel() + 1)
    gmsh.model.addPhysicalGroup(3, [body], name="body")
    for option, value in options.items():
        gmsh.option.setNumber(f"Mesh.{option}", value)
    gmsh.write(str(path))
    gmsh.finalize()


def _convert(legacy: Path, path: Path) -> None:
    from vtkmodules.vtkIOLegacy import vtkUnstructuredGridReader
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

    reader, writer = vtkUnstructuredGridReader(), vtkXMLUnstructuredGridWriter()
    reader.SetFileName(str(legacy))
    writer.SetInputConnection(reader.GetOutputPort())
    writer.SetFileName(str(path))
    writer.Write()
