"""The reference cells and their rules, against polynomials and VTK."""

from itertools import product
from math import factorial, prod

import numpy as np
import pytest

from fmo.elements.shapes import POINT, PYRAMID, SHAPES, WEDGE
from fmo.mesh.mesh import CellSet, Mesh
from fmo.mesh.strain import strain_matrices

LINES_AND_CELLS = [shape for shape in SHAPES.values() if shape is not POINT]
CELLS = [shape for shape in LINES_AND_CELLS if shape.dimension > 1]


def powers(dimension, degree):
    return [p for p in product(range(degree + 1), repeat=dimension) if sum(p) <= degree]


@pytest.mark.parametrize("shape", LINES_AND_CELLS, ids=repr)
def test_functions_interpolate_the_polynomials_of_their_order(shape):
    np.testing.assert_allclose(shape.values(shape.nodes), np.eye(shape.size), atol=1e-14)
    points = shape.product_rule(3)[0]
    for power in powers(shape.dimension, shape.order):
        interpolated = shape.values(points) @ (shape.nodes**power).prod(axis=1)
        np.testing.assert_allclose(interpolated, (points**power).prod(axis=1), atol=1e-14)
    for axis, step in enumerate(1e-6 * np.eye(shape.dimension)):
        slopes = (shape.values(points + step) - shape.values(points - step)) / 2e-6
        np.testing.assert_allclose(shape.gradients(points)[:, axis], slopes, atol=1e-8)


@pytest.mark.parametrize("shape", CELLS, ids=repr)
def test_a_facet_has_its_own_functions_so_that_neighbours_conform(shape):
    for corners in shape.facets:
        nodes = list(shape.part(corners))
        facet = SHAPES[shape.dimension - 1, len(nodes)]
        own = facet.values(facet.product_rule(3)[0])
        expected = own @ np.eye(shape.size)[nodes]
        np.testing.assert_allclose(shape.values(own @ shape.nodes[nodes]), expected, atol=1e-14)


@pytest.mark.parametrize("shape", [shape for shape in CELLS if shape.order == 2], ids=repr)
def test_nodes_are_in_vtks_order(shape):
    vtk = pytest.importorskip("vtkmodules.vtkCommonDataModel")
    names = {"quadrilateral": "Quad", "tetrahedron": "Tetra"}
    cell = getattr(vtk, "vtkQuadratic" + names.get(shape.name, shape.name.title()))()
    assert cell.GetNumberOfPoints() == shape.size
    for node in range(shape.size):
        cell.GetPointIds().SetId(node, node)
    for edge in range(cell.GetNumberOfEdges()):
        *ends, middle = map(cell.GetEdge(edge).GetPointId, range(3))
        assert set(ends) == set(shape.edges[middle - len(shape.corners)])


def moment(shape, power):
    """∫ ξ^power over the reference cell."""
    if shape is PYRAMID:
        a, b, c = power
        return factorial(c) * factorial(a + b + 2) / factorial(a + b + c + 3) / (a + 1) / (b + 1)
    joined = power if shape.is_simplex else power[:2] if shape is WEDGE else ()
    simplex = prod(map(factorial, joined)) / factorial(sum(joined) + len(joined))
    return simplex / prod(p + 1 for p in power[len(joined) :])


@pytest.mark.parametrize("shape", LINES_AND_CELLS, ids=repr)
def test_rules_are_positive_and_exact(shape):
    rules = [(2 * count - 1, shape.product_rule(count)) for count in (1, 2, 3, 4)]
    for degree, (points, weights) in [(shape.order, shape.gauss_rule()), *rules]:
        assert (weights > 0).all()
        assert shape.holds(points).all()
        for power in powers(shape.dimension, degree):
            integral = weights @ (points**power).prod(axis=1)
            assert integral == pytest.approx(moment(shape.linear, power), rel=1e-12)


@pytest.mark.parametrize("shape", CELLS, ids=repr)
def test_only_rigid_motions_are_free_of_strain(shape):
    cell = CellSet(shape, np.arange(shape.size)[None])
    B = strain_matrices(Mesh(shape.nodes, [cell], np.zeros(1, dtype=int)))[0][0]
    energies = np.linalg.eigvalsh(np.einsum("gia,gib->ab", B, B))
    rigid = B.shape[1]
    assert np.abs(energies[:rigid]).max() < 1e-13
    assert energies[rigid] > 1e-3
