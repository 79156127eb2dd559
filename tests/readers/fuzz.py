"""Coverage-guided fuzzing of one reader. It needs atheris, which the tests do not.

python -m tests.readers.fuzz .msh FOLDER -max_total_time=600 -timeout=10 -rss_limit_mb=1500
"""

import contextlib
import shutil
import sys
import warnings
from pathlib import Path


def read_any(path):
    """Only an InputError may come of this. NumPy's warnings count as faults."""
    from fmo import InputNotice
    from fmo.io.meshes import read_model
    from fmo.io.meshes.stl import read_surface
    from fmo.mesh.domains.box import grid_mesh_bytes
    from fmo.mesh.domains.voxels import voxelise

    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", InputNotice)
        if path.suffix != ".stl":
            read_model(path)
        elif grid_mesh_bytes((voxels := voxelise(read_surface(path), 50, "")).elements) < 1e6:
            voxels.mesh()


def main(suffix, folder, *options):
    import atheris

    import fmo.mesh.cleaning.clean  # imported first, since instrumenting it only costs time

    with atheris.instrument_imports(include=["fmo"], enable_loader_override=False):
        import fmo.io.decks.nastran
        import fmo.io.meshes.gmsh
        import fmo.io.meshes.medit
        import fmo.io.meshes.stl
        import fmo.io.meshes.vtk.legacy
        import fmo.io.meshes.vtk.xml
        import fmo.mesh.domains.voxels
    from tests.readers.samples import samples

    corpus, path = Path(folder, "corpus"), Path(folder, f"input{suffix}")
    corpus.mkdir(parents=True, exist_ok=True)
    for sample in samples(Path(folder)):
        if sample.suffix == suffix:
            shutil.copy(sample, corpus)

    def attempt(data):
        path.write_bytes(data)
        with contextlib.suppress(fmo.InputError):
            read_any(path)

    atheris.Setup([sys.argv[0], str(corpus), f"-artifact_prefix={folder}/", *options], attempt)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
