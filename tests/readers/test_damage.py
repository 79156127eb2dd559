"""A damaged file ends in a mesh or in one clear message: no traceback, and no huge allocation.

FMO_PROPERTY_CASES sets the number of seeded cases for each sample file.
"""

import os
import random
import tracemalloc
import warnings

import pytest

from fmo import InputError, InputNotice
from fmo.io.meshes import read_mesh
from tests.problem.test_mutations import mutated, scrambled
from tests.readers.fuzz import read_any
from tests.readers.samples import samples

CASES = int(os.environ.get("FMO_PROPERTY_CASES", "25"))
COUNTS = [b"\xff\xff\xff\x7f", b"\xff\xff\xff\xff", b"\0\0\0\0", b"\0\0\0\x40", b"\1\0\0\0"]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return samples(tmp_path_factory.mktemp("samples"))


@pytest.mark.parametrize("name", ["1-4.1.msh", "1-gmsh.mesh", "0-51.vtk", "hexahedron.bdf"])
@pytest.mark.parametrize(
    ("encoding", "newline", "end"),
    [("utf-8-sig", " \r\n", "\x1a"), ("utf-32", "\n", ""), ("cp1252", "\r", "\0\0")],
)
def test_what_an_editor_does_is_no_damage(tmp_path, files, name, encoding, newline, end):
    warnings.simplefilter("ignore", InputNotice)
    sample = files[0].with_name(name)
    text = sample.read_text("utf-8").replace("\n", newline) + end
    (tmp_path / name).write_bytes(text.encode(encoding))
    clean, saved = read_mesh(sample), read_mesh(tmp_path / name)
    assert saved.nodes[saved.cells].tolist() == clean.nodes[clean.cells].tolist()
    assert list(saved.groups) == list(clean.groups)


def damaged(data, rng):
    kind, at = rng.random(), rng.randrange(len(data))
    if kind < 0.6:
        return mutated(data.decode("latin-1"), rng).encode("latin-1", errors="replace")
    if kind < 0.75:
        return data[:at] + rng.choice(COUNTS) + data[at + 4 :]
    return scrambled(data, rng) if kind < 0.95 else data[:at]


@pytest.mark.parametrize("suffix", [".msh", ".vtu", ".vtk", ".mesh", ".bdf", ".stl"])
def test_damaged_files(tmp_path, files, suffix):
    path, outcomes = tmp_path / f"damaged{suffix}", set()
    for sample in (own for own in files if own.suffix == suffix):
        read_any(sample)
        for seed in range(CASES):
            path.write_bytes(damaged(sample.read_bytes(), random.Random(f"{sample.name} {seed}")))
            tracemalloc.start()
            try:
                read_any(path)
                outcomes.add("read")
            except InputError as error:
                outcomes.add("refused")
                assert str(error).startswith(str(path))
                assert "\n" not in str(error)
            finally:
                peak = tracemalloc.get_traced_memory()[1]
                tracemalloc.stop()
            assert peak < 200e6, (sample.name, seed)
    assert outcomes == {"read", "refused"}
