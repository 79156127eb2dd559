"""Strain matrices, volumes and refinement, against closed forms."""

import numpy as np
import pytest

from fmo import InputError, InputNotice
from fmo.io.problems.loading import problem_size
from tests.problem.builders import (
    KINDS,
    assert_same,
    cantilever,
    dimension_of,
    grid,
    load,
    mandel,
    stiffness,
    vtu,
)


@pytest.mark.parametrize("level", [1, 2])
@pytest.mark.parametrize("kind", KINDS)
def test_linear_displacement_gives_its_strain(tmp_path, kind, level):
    d = dimension_of(kind)
    domain = vtu(tmp_path, *grid(kind, distortion=0.2)) | {"order": 1}
    problem = cantilever(tmp_path, domain, d, level)
    gradient = np.random.default_rng(1).normal(size=(d, d))
    geometry = problem.geometry
    local = (geometry.nodes @ gradient.T)[geometry.cells].reshape(problem.elements, -1)
    strains = np.einsum("egia,ea->egi", problem.B, local)
    exact = mandel((gradient + gradient.T) / 2)
    np.testing.assert_allclose(
        np.einsum("egi,egj->eij", strains, strains),
        problem.volumes[:, None, None] * np.outer(exact, exact),
        atol=1e-13,
    )
    assert problem.volumes.sum() == pytest.approx(2, rel=1e-13)
    assert problem.B.shape[1] == (1 if kind in ("triangle", "tetra") else 2**d)
    assert np.linalg.eigvalsh(stiffness(problem))[0] > 1e-5

    size = problem_size(tmp_path / "problem.yaml", level)
    assert (size.elements, size.strain_bytes) == (problem.elements, problem.B.nbytes)


def test_bilinear_stiffness_is_the_textbook_one(tmp_path):
    # A square with Young's modulus 1 and Poisson's ratio 0, which is E = I.
    problem = cantilever(tmp_path, {"size": [2, 2], "elements": [1, 1]})
    first_row = np.einsum("gi,gib->b", problem.B[0, :, :, 0], problem.B[0])
    np.testing.assert_allclose(8 * first_row, [4, 1, -2, -1, -2, -1, 0, 1], atol=1e-14)


def test_a_triangle_among_quadrilaterals_is_padded(tmp_path):
    problem = cantilever(tmp_path, vtu(tmp_path, *grid("mixed")) | {"order": 1})
    triangles = problem.geometry.cells[:, 3] == -1
    assert triangles.sum() == 12
    assert (problem.dofs[triangles, 6:] == -1).all()
    assert not problem.B[triangles, 1:].any()
    assert not problem.B[triangles, :, :, 6:].any()


@pytest.mark.parametrize("kind", ["quad", "hexahedron"])
def test_refined_mesh_equals_the_finer_box(tmp_path, kind):
    d = dimension_of(kind)
    box = {"size": [2, 1, 1][:d], "elements": [8, 4, 4][:d]}
    refined = cantilever(tmp_path, vtu(tmp_path, *grid(kind, (2, 1, 1)[:d])), d, level=3)
    assert_same(refined, cantilever(tmp_path, box, d))


def test_refined_tetrahedra_keep_their_quality(tmp_path):
    domain = vtu(tmp_path, *grid("tetra", (2, 1, 1)))

    def worst_quality(level):
        problem = cantilever(tmp_path, domain, 3, level)
        corners = problem.geometry.nodes[problem.geometry.cells]
        longest = np.linalg.norm(corners[:, None] - corners[:, :, None], axis=3).max(axis=(1, 2))
        return (problem.volumes / longest**3).min()

    assert worst_quality(4) >= 0.99 * worst_quality(2) >= 0.49 * worst_quality(1)


def test_cutouts_in_a_solid(tmp_path):
    cutouts = [{"x": [0.5, 1], "y": [0.25, 0.75]}, {"x": [0.75, 1.5], "z": [0.5, 9]}]
    domain = {"size": [2, 1, 1], "elements": [8, 4, 2], "cutouts": cutouts}
    problem = cantilever(tmp_path, domain, 3)
    assert problem.volumes.sum() == pytest.approx(2 - 0.25 - 0.375 + 0.0625)
    assert problem_size(tmp_path / "problem.yaml", 3).elements == 64 * problem.elements


@pytest.mark.parametrize(
    ("span", "notice", "elements"),
    [
        ([0.55, 1.2], r"cutouts\[0\]: .* so x in \[0.5, 1.25\], y in \[0.5, 1\] was cut", 26),
        ([0.625, 1.375], r"x in \[0.75, 1.25\]", 28),
        ([0.51, 0.52], "nothing was cut", 32),
    ],
)
def test_cutout_off_the_grid_gets_a_notice(tmp_path, span, notice, elements):
    domain = {"size": [2, 1], "elements": [8, 4], "cutouts": [{"x": span, "y": [0.5, 1]}]}
    with pytest.warns(InputNotice, match=notice):
        assert cantilever(tmp_path, domain).elements == elements


@pytest.mark.parametrize(
    ("cutout", "cause"),
    [({"x": [2, 3]}, "outside the domain"), ({"x": [0, 2]}, "leave nothing"), ({"x": 1}, "range")],
)
def test_useless_cutouts_are_refused(tmp_path, cutout, cause):
    domain = {"size": [2, 1], "elements": [8, 4], "cutouts": [cutout]}
    with pytest.raises(InputError, match=cause):
        load(tmp_path, domain, [{"x": 0}], [({"y": 0}, [0, 1])])
