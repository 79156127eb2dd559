"""Mmg keeps a shape and its groups, and its failures are exceptions."""

import sys

import numpy as np
import pytest

from fmo.parts.surface import mmg
from fmo.parts.surface.remeshing import RemeshingFailed, remesh
from tests.surface.support import measure, simplex_box


@pytest.mark.parametrize("counts", [(5, 3), (5, 3, 2)])
def test_a_box_keeps_its_volume_and_groups_and_takes_the_sizes(counts):
    box = simplex_box(*counts)
    mesh = remesh(box, 0.3 + 0.2 * box.nodes[:, 0])
    section = np.prod(counts[1:])
    assert measure(mesh.nodes, mesh.cells) == pytest.approx(5 * section, rel=1e-12)
    assert measure(mesh.nodes, mesh.groups["left"][0].nodes) == pytest.approx(section, rel=1e-12)
    assert measure(mesh.nodes, mesh.groups["front"][0].nodes) == pytest.approx(2 * section)
    assert mesh.nodes[mesh.groups["tip"][0].nodes.item()] == pytest.approx([5, 1, 1][: len(counts)])
    near, far = ((abs(mesh.centres[:, 0] - x) < 0.5).sum() for x in (0.5, 4.5))
    assert near > 3 * far


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-ins are shell scripts")
@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("kill -SEGV $$", "ended with status -11"),
        ("exec sleep 60", "did not finish"),
        ("echo nonsense > out.meshb", "no mesh that can be read"),
    ],
)
def test_a_crash_a_hang_and_a_bad_file_are_one_exception(script, words, tmp_path, monkeypatch):
    program = tmp_path / "mmg"
    program.write_text(f"#!/bin/sh\n{script}\n")
    program.chmod(0o755)
    monkeypatch.setattr(mmg, "_program", lambda _: str(program))
    if "sleep" in script:
        monkeypatch.setattr(mmg, "_SECONDS", 0)
    with pytest.raises(RemeshingFailed, match=words):
        remesh(simplex_box(2, 2), 1.0)
