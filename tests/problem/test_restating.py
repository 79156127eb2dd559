"""A problem on meshes that fit its envelope, against closed forms and the meshes it came with."""

from dataclasses import replace

import numpy as np
import pytest

import fmo
from fmo.io.problems.discrete import write_problem
from fmo.mesh.cad.calling import MeshingFailed
from fmo.mesh.order import with_middles
from fmo.mesh.simplices import measures
from fmo.mesh.submesh import submesh
from fmo.parts.analysis import analyse
from fmo.problem.restating import (
    SOLID,
    envelope_mesh,
    faithfulness,
    meshing,
    on_mesh,
    restate,
)
from tests.cli.support import ROOT
from tests.problem.parts import STEEL, block, part, resultants

pytestmark = pytest.mark.filterwarnings("error::fmo.InputNotice")
HOLE = {"around": {"x": 14.2, "y": 10.3}, "radius": 4}
RINGED = [{"where": HOLE, "fill": "void"}, {"where": HOLE | {"radius": 6}, "fill": "solid"}]
PLATE = {"size": [24, 20], "elements": [24, 20]}
HALF = STEEL | {"volume_fraction": 0.5}


def stored(problem, folder):
    write_problem(problem, folder / "stored.npz")
    for file in folder.glob("*.[ym][as][mh]*"):
        file.unlink()
    return fmo.load_problem(folder / "stored.npz")


def compliances(problem):
    return analyse(problem, np.ones(problem.elements)).compliances


def fail(*_):
    raise MeshingFailed("on purpose")


@pytest.mark.parametrize("depth", [[], [2]])
@pytest.mark.parametrize("has_kernel", [True, False])
def test_a_stored_problem_gives_the_true_envelope(tmp_path, monkeypatch, depth, has_kernel):
    if not has_kernel:
        monkeypatch.setattr(meshing, "_from_kernel", fail)
    domain, d = {key: value + depth for key, value in PLATE.items()}, 2 + len(depth)
    supports = [{"name": "wall", "where": {"x": 0, "y": [2.5, 17.3]}}]
    load = {"where": HOLE | {"y": [0, 10.3]}, "pressure": 1}
    problem = part(tmp_path, domain, load, regions=RINGED, supports=supports, material=HALF)
    problem = stored(problem, tmp_path)
    mesh, length = envelope_mesh(problem, 3), np.prod(depth)
    volumes = [measures(mesh.nodes, own).sum() for own in (mesh.cells, mesh.groups[SOLID][0].nodes)]
    assert volumes[0] == pytest.approx((480 - 16 * np.pi) * length, rel=5e-4)
    assert volumes[1] == pytest.approx(20 * np.pi * length, rel=0.02)
    for own in (mesh, replace(mesh, groups={})):
        fitted = restate(problem, own)
        total = fitted.forces.sum(axis=1)[0] / length  # each end may lie on a chord
        np.testing.assert_allclose(total, [0, -8, 0][:d], atol=2 * 1.5e-4 * np.hypot(24, 20))
        held = mesh.nodes[fitted.supports["wall"].all(axis=1), 1]
        assert (held.min(), held.max()) == pytest.approx((2.5, 17.3))


def test_a_hole_on_bricks_approaches_that_on_a_fitted_mesh(tmp_path):
    """Held by the wall of a hole, which a widened radius makes too stiff."""
    load, errors = {"where": {"x": 0}, "force": [0, 1]}, []
    for level, radius in ((3, 4), (3, 5)):
        supports = [{"where": HOLE | {"radius": radius}}]
        problem = part(tmp_path, PLATE, load, regions=RINGED[:1], supports=supports, level=level)
        if radius == 4:
            true = compliances(on_mesh(problem, with_middles(envelope_mesh(problem, 1))[0]))[0]
        errors.append(compliances(problem)[0] / true - 1)
    assert abs(errors[0]) < 0.04 and errors[1] < -0.15


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("kind", ["quad", "tetra", "wedge", "pyramid"])
def test_nodal_loads_of_a_uniform_stress_stay_uniform(tmp_path, kind, order):
    """As of a deck or an earlier release: without the statements, on a finer mesh."""
    axes = "xy" if kind == "quad" else "xyz"
    rollers = [{"where": {axis: 0}, "fix": [axis]} for axis in axes]
    domain, pull = block(tmp_path, kind, order), {"where": {"x": 2}, "pressure": -3}
    problem = replace(part(tmp_path, domain, pull, supports=rollers), envelope=None)
    restated = on_mesh(problem, envelope_mesh(problem, 0.15))
    assert restated.elements > 2 * problem.elements
    assert compliances(restated)[0] == pytest.approx(9 * 2 / STEEL["youngs_modulus"], rel=1e-9)


def test_a_decks_loads_keep_their_resultants(tmp_path):
    with pytest.warns(fmo.InputNotice, match="COUPLING"):
        problem = stored(fmo.load_problem(ROOT / "examples" / "hanger.yaml"), tmp_path)
    restated = on_mesh(problem, replace(mesh := envelope_mesh(problem, 20), groups={}))
    np.testing.assert_allclose(resultants(restated), resultants(problem), atol=1e-5)
    solid = measures(mesh.nodes, mesh.groups[SOLID][0].nodes).sum()
    assert solid == pytest.approx(problem.volumes[problem.solid].sum(), rel=1e-6)


@pytest.mark.parametrize("is_stated", [True, False])
def test_masses_weight_and_mirrored_regions_carry_over(tmp_path, is_stated):
    sections = {
        "material": HALF | {"mass_density": 0.01},
        "masses": [{"where": {"x": 24, "y": [6, 14]}, "mass": 2}],
        "load_cases": [{"acceleration": [0, -3]}],
        "regions": [{"where": {"x": [20, 24], "y": [0, 3]}, "fill": "solid"}],
        "manufacture": {"mirror": {"y": 10}},
    }
    problem = part(tmp_path, PLATE, **sections)
    problem = stored(problem, tmp_path) if is_stated else replace(problem, envelope=None)
    fitted = restate(problem, with_middles(envelope_mesh(problem, 2))[0])
    np.testing.assert_allclose(fitted.forces.sum(axis=1), [[0, -6]], atol=1e-9)
    own = fitted.problem
    assert own.volumes[own.solid].sum() == pytest.approx(24)
    weights = [each.loads_on(np.ones(each.elements)).sum() for each in (own, problem)]
    assert weights == pytest.approx([-6 - 3 * 4.8] * 2, rel=0.02)  # less what the support takes


@pytest.fixture(scope="module")
def beam(tmp_path_factory):
    """Its load's selection reaches into the body, where a shape may have a free surface."""
    load = {"where": {"x": [22, 24], "y": [6, 14]}, "force": [0, -1]}
    supports = [{"where": {"x": 0, "y": [0, 4]}}, {"where": {"x": 0, "y": [16, 20]}}]
    masses = [{"where": {"x": 24, "y": [6, 14]}, "mass": 2}]
    limits = [{"von_mises": 9, "except": [{"x": [0, 2], "y": [16, 20]}]}, {"deflection": 3}]
    sections = {"supports": supports, "masses": masses, "limits": limits}
    sections["material"] = {"youngs_modulus": 1}
    folder = tmp_path_factory.mktemp("beam")
    problem = stored(part(folder, PLATE, load, **sections), folder)
    return problem, envelope_mesh(problem, 0.5)


def without(mesh, low, high):
    return submesh(mesh, ~((mesh.centres > low) & (mesh.centres < high)).all(axis=1))


@pytest.mark.parametrize("inherits", [True, False])
def test_a_free_surface_takes_no_load(beam, inherits):
    problem, mesh = beam
    mesh = without(mesh, (10, 8), (23, 12))
    fitted = restate(problem, mesh if inherits else replace(mesh, groups={}))
    assert (mesh.nodes[fitted.forces[0].any(axis=1), 0] == 24).all()
    assert fitted.forces.sum() == pytest.approx(-1)
    assert fitted.problem.fixed_mass.total == pytest.approx(2)
    assert [limit.allowed for limit in fitted.problem.stated_limits] == [9, 3]


def test_a_lost_load_or_support_is_refused(beam):
    problem, mesh = beam
    with pytest.raises(fmo.InputError, match=r"loads\[0\].where: the shape has lost \d\d%"):
        on_mesh(problem, without(mesh, (20, 10), (25, 21)))
    cut = without(mesh, (-1, 14), (5, 21))
    with pytest.raises(fmo.InputError, match=r"supports\[1\].where: the shape has lost all"):
        on_mesh(problem, cut)
    assert list(restate(problem, cut, spare_supports=True).supports) == ["support 1"]
    with pytest.raises(fmo.InputError, match=r"support at \(0, 18\), and the shape has lost it"):
        on_mesh(replace(problem, envelope=None), cut)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, (True, True, True)),
        ({"regions": [{"where": {"x": [4, 9], "y": [3, 7]}, "fill": "void"}]}, (True, True, True)),
        ({"regions": [{"where": {"x": [4.2, 9.2], "y": [3, 7]}, "fill": "void"}]}, (False,) * 3),
        ({"regions": RINGED[:1]}, (False,) * 3),
        ({"supports": [{"where": {"x": 0, "y": [2.5, 17]}}]}, (True, False, True)),
        ({"load_cases": [{"loads": [{"where": HOLE, "force": [1, 0]}]}]}, (True, True, False)),
    ],
)
def test_whether_the_cells_are_true_to_the_statements(tmp_path, changes, expected):
    load = {"where": {"x": 24, "y": [2.5, 7.1]}, "force": [0, 1]}
    assert faithfulness(part(tmp_path, PLATE, load, **changes))[:3] == expected


def test_statements_give_way_to_changed_arrays_and_damage_is_named(tmp_path):
    write_problem(part(tmp_path, PLATE, {"where": {"x": 24}, "force": [0, 1]}), tmp_path / "p.npz")
    arrays = dict(np.load(tmp_path / "p.npz"))
    del arrays["format_version"]
    with pytest.warns(fmo.InputNotice, match="'statements' is not used"):
        assert fmo.problem_from_arrays(**arrays | {"loads": 2 * arrays["loads"]}).envelope is None
    text = str(arrays["statements"])
    assert str(tmp_path) not in text
    for damaged in (text[:-9], text.replace("[0.0,1.0]", "[1.0]"), text.replace("force", "heat")):
        with pytest.raises(fmo.InputError, match="'statements' is damaged"):
            fmo.problem_from_arrays(**arrays | {"statements": damaged})
