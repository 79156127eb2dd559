"""Rules on whole and cut parts of a mesh, against integrals known in closed form."""

import numpy as np
import pytest

from fmo.elements.shapes import HEXAHEDRON, QUADRILATERAL, TETRAHEDRON, TRIANGLE
from fmo.mesh.integration import quadrature
from fmo.mesh.mesh import CellSet, Mesh
from fmo.mesh.topology import boundary_sets
from tests.problem.cells import KINDS, block, dimension_of, mesh_of


@pytest.mark.parametrize(
    ("shape", "corner", "middle"),
    [
        (TRIANGLE, 1 / 6, 2 / 3),
        (QUADRILATERAL, 1 / 6, 2 / 3),
        (TETRAHEDRON, 0, 1 / 3),
        (HEXAHEDRON, -1 / 12, 1 / 3),
    ],
)
def test_a_uniform_traction_has_the_textbook_shares(shape, corner, middle):
    shape = shape.quadratic
    mesh = Mesh(shape.nodes, [CellSet(shape, np.arange(shape.size)[None])], np.zeros(1, dtype=int))
    facet = boundary_sets(mesh.cell_sets)[0].take([0])
    rule = quadrature(mesh, [facet])
    expected = np.where(np.arange(facet.shape.size) < len(facet.shape.corners), corner, middle)
    np.testing.assert_allclose(
        rule.nodal(1)[facet.nodes[0]], expected * rule.weights.sum(), atol=1e-15
    )
    assert rule.touched.sum() == facet.shape.size


@pytest.mark.parametrize("kind", KINDS)
def test_a_range_that_cuts_facets_does_the_exact_work(kind):
    d = dimension_of(kind)
    mesh = mesh_of(*block(kind, distortion=0.2 * (kind in ("triangle", "tetra"))), 2)
    low, high = np.array([0.3, 1, 0.1][:d]), np.array([1.1, 1, 0.8][:d])
    rule = quadrature(mesh, boundary_sets(mesh.cell_sets), low, high)
    x, width = mesh.nodes[:, 0], 1 if d == 2 else 0.7
    # The traction x on the displacement x².
    assert rule.nodal(rule.points[:, 0]) @ x**2 == pytest.approx(width * (1.1**4 - 0.3**4) / 4)
    np.testing.assert_allclose(
        rule.normals, np.broadcast_to([0, 1, 0][:d], rule.points.shape), atol=1e-14
    )


@pytest.mark.parametrize("kind", KINDS)
def test_a_range_on_a_curved_side_takes_the_pressure_on_its_shadow(kind):
    (points, cells), d = block(kind, order=2), dimension_of(kind)
    points[:, 1] *= 1 + 0.3 * points[:, 0] * (2 - points[:, 0])
    mesh = mesh_of(points, cells, 2)
    low, high = np.array([0.3, 0.9, 0.1][:d]), np.array([1.1, 9, 0.8][:d])
    rule = quadrature(mesh, boundary_sets(mesh.cell_sets), low, high)
    rise = 0.3 * (1.1 * 0.9 - 0.3 * 1.7)
    expected = np.array([-rise, 0.8, 0][:d]) * (1 if d == 2 else 0.7)
    np.testing.assert_allclose(rule.nodal(rule.normals).sum(axis=0), expected, atol=5e-5)


@pytest.mark.parametrize("radius", [0.07, 0.4])
@pytest.mark.parametrize("kind", KINDS)
def test_a_ball_cuts_a_disc_or_a_stretch_from_a_side(kind, radius):
    mesh, d = mesh_of(*block(kind, distortion=0.15), 2), dimension_of(kind)
    centre = np.array([0.9, 1, 0.45][:d])
    rule = quadrature(
        mesh,
        boundary_sets(mesh.cell_sets),
        depth=lambda points: radius - np.linalg.norm(points - centre, axis=1),
    )
    # Chords of length h cut πh²/6 from a disc, and no face here is longer than 1.
    size, error = (2 * radius, 1e-10) if d == 2 else (np.pi * radius**2, np.pi / 6 / 64**2)
    assert rule.weights.sum() == pytest.approx(size, abs=error)
    np.testing.assert_allclose(rule.nodal(1) @ mesh.nodes / rule.weights.sum(), centre, atol=1e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_a_body_force_does_the_exact_work(kind):
    mesh = mesh_of(*block(kind), 2)
    assert quadrature(mesh, mesh.cell_sets).nodal(1) @ mesh.nodes[:, 0] ** 2 == pytest.approx(8 / 3)
