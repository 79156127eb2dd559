"""False claims about a shape, in folders whose checksums match."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
import trimesh

import fmo
from fmo.checker.shape_elements import Body
from fmo.checker.shape_mode import rayleigh_frequency
from fmo.io.exports.stl import write_triangles
from fmo.mesh.topology import boundary_sets
from fmo.parts.delivered import analyse_shape
from fmo.parts.scoring import with_shape
from fmo.problem.restating import ENVELOPE, on_mesh
from tests.delivered.support import meshed, strip_with_notch


def failures(part, folder, **changes):
    fmo.save_part(replace(part, shape=replace(part.shape, **changes)), folder, views=False)
    return " ".join(fmo.verify(folder).failures)


def leaves(record, path=()):
    """The path of every number and flag."""
    if isinstance(record, dict | list):
        for key, value in record.items() if isinstance(record, dict) else enumerate(record):
            yield from leaves(value, (*path, key))
    elif isinstance(record, float | bool):
        yield path


def _size(holder, value):
    """A vector's components are checked against its length."""
    return (max(map(abs, holder)) if isinstance(holder, list) else abs(value)) or 1


def test_true_parts_verify(plate, solid):
    assert fmo.verify(solid).ok and fmo.load_part(solid).shape.bound.holds_for == "any shape"
    verification = fmo.verify(plate)
    assert verification.ok and "does not meet its limit 3" in " ".join(verification.notes)


def test_no_number_and_no_verdict_can_be_changed(plate, tmp_path):
    folder = shutil.copytree(plate, tmp_path / "part")
    (folder / "part.stl").unlink()
    summary = json.loads((folder / "part.json").read_text())
    summary["files"].remove("part.stl")
    unnoticed = []
    for *way, last in leaves(summary["shape"]):
        forged = json.loads(json.dumps(summary))
        holder = forged["shape"]
        for key in way:
            holder = holder[key]
        value = holder[last]
        holder[last] = (
            (not value) if isinstance(value, bool) else value + 0.01 * _size(holder, value)
        )
        (folder / "part.json").write_text(json.dumps(forged))
        if fmo.verify(folder).ok:
            unnoticed.append((*way, last))
    # The earlier meshes are gone, a whole-cell bound has no threshold, and doubt is no false claim.
    assert {path for path in unnoticed if "history" not in path} <= {
        ("bound", "threshold"),
        ("peak", "settled"),
        ("limits", 2, "settled"),
    }


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (lambda s: {"displacements": 0.999 * s.displacements}, "not the shape's response"),
        (
            lambda s: {"displacements": s.displacements / 2, "forces": s.forces / 2},
            "not the problem's loads",
        ),
        (lambda s: {"von_mises": 0.99 * s.von_mises}, "does not follow"),
        (
            lambda s: {"supports": {"the wall": np.repeat(s.mesh.nodes[:, :1] < 20, 2, 1)}},
            "not the problem's supports",
        ),
        (lambda s: {"limits": s.limits[:2]}, "not the problem's, one for each"),
        (lambda s: {"reactions": s.reactions[:1]}, "one reaction for each"),
        (
            lambda s: {"bound": replace(s.bound, holds_for="any shape")},
            "does not hold for any shape",
        ),
        (lambda s: {"mesh": replace(s.mesh, nodes=s.mesh.nodes * [1, -1])}, "inside out"),
    ],
)
def test_false_arrays_and_lists(plate, tmp_path, changes, words):
    part = fmo.load_part(plate)
    assert words in failures(part, tmp_path, **changes(part.shape))


def test_a_higher_bound_for_any_shape(solid, tmp_path):
    part = fmo.load_part(solid)
    bound = part.shape.bound
    assert "lower_bound is" in failures(
        part, tmp_path, bound=replace(bound, value=1.001 * bound.value)
    )
    assert "out of range" in failures(part, tmp_path, bound=replace(bound, threshold=-1.0))


def test_a_singular_corner_that_is_said_to_have_settled(plate, tmp_path):
    part = fmo.load_part(plate)
    mesh = meshed(lambda occ: strip_with_notch(occ, 0), 10)
    part = with_shape(part, analyse_shape(part.problem, mesh))
    first, *others = part.shape.limits
    assert not first.settled
    forged = replace(first, settled=True, history=(first.value,) * 2, met=first.value <= 7)
    assert "is said to have settled" in failures(part, tmp_path, limits=(forged, *others))


def test_a_free_surface_that_is_called_the_envelopes(plate, tmp_path):
    part = fmo.load_part(plate)
    mesh = part.shape.mesh
    groups = mesh.groups | {ENVELOPE: boundary_sets(mesh.cell_sets)}
    assert "lie on the envelope" in failures(part, tmp_path, mesh=replace(mesh, groups=groups))


def _turned(triangles):
    return triangles[:, ::-1]


def _dented(triangles):
    vertex = triangles[len(triangles) // 2, 0]
    return triangles + 0.01 * (triangles == vertex).all(axis=2, keepdims=True)


def _plugged(triangles):
    return trimesh.Trimesh(**trimesh.triangles.to_kwargs(triangles)).convex_hull.triangles


@pytest.mark.parametrize("name", ["plate", "solid"])
@pytest.mark.parametrize("change", [_turned, _dented, _plugged, lambda own: own[1:], None])
def test_another_stl(request, tmp_path, name, change):
    folder = shutil.copytree(request.getfixturevalue(name), tmp_path / "part")
    if change:
        write_triangles(
            change(np.array(trimesh.load(folder / "part.stl").triangles)), folder / "part.stl"
        )
    else:
        (folder / "part.stl").unlink()
    [failure] = fmo.verify(folder).failures
    assert failure.startswith("part.stl is not the surface that was analysed")


@pytest.mark.parametrize("change", [{"limits": [{}]}, {"mass": "1"}, {"peak": None}])
def test_a_damaged_record_is_named(plate, tmp_path, change):
    folder = shutil.copytree(plate, tmp_path / "part")
    summary = json.loads((folder / "part.json").read_text())
    (folder / "part.json").write_text(json.dumps(summary | {"shape": summary["shape"] | change}))
    with pytest.raises(fmo.InputError, match=f"'shape.{next(iter(change))}.*' is missing"):
        fmo.load_part(folder)


def test_a_higher_mode_for_the_lowest(plate, tmp_path):
    part = fmo.load_part(plate)
    shape, mode = part.shape, part.shape.displacements[0]
    body = Body(shape.mesh.nodes, shape.mesh.element_nodes, 2, part.problem.base_material)
    higher = rayleigh_frequency(on_mesh(part.problem, shape.mesh), body, mode)
    limits = (*shape.limits[:-1], replace(shape.limits[-1], value=higher))
    assert "is not the lowest" in failures(part, tmp_path, mode=mode, limits=limits)


def test_a_shape_with_more_material_than_allowed(solid, tmp_path):
    part = fmo.load_part(solid)
    smaller = part.problem.changed(max_weight=0.8 * part.problem.full_weight)
    assert "the shape uses more material" in failures(replace(part, problem=smaller), tmp_path)
