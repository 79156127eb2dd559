"""Bisection, and the smooth surface on which its new nodes lie."""

import numpy as np
import pytest

from fmo.mesh.cleaning.validity import folded
from fmo.mesh.mesh import CellSet
from fmo.mesh.named_groups import measure
from fmo.mesh.order import Edges
from fmo.mesh.topology import boundary_sets, on_boundary
from fmo.parts.delivered.curving import quadratic, surface_offsets
from fmo.parts.delivered.refining import refined
from tests.delivered.support import block_with_bore, meshed, strip_with_hole


def volumes(mesh):
    return np.linalg.det(mesh.nodes[mesh.cells[:, 1:]] - mesh.nodes[mesh.cells[:, :1]])


def qualities(mesh):
    ends = mesh.nodes[mesh.cells[:, mesh.cell_sets[0].shape.edges]]
    return (
        volumes(mesh)
        / np.linalg.norm(ends[:, :, 0] - ends[:, :, 1], axis=2).max(1) ** mesh.dimension
    )


@pytest.mark.parametrize("build", [strip_with_hole, block_with_bore])
def test_bisection_conforms_and_keeps_groups_and_quality(build):
    first = mesh = meshed(build, 15, 8)
    [outer], random = boundary_sets(mesh.cell_sets), np.random.default_rng(0)
    mesh.groups["end"] = [outer.take((mesh.nodes[outer.nodes][..., 0] == 0).all(axis=1))]
    mesh.groups["some"] = [mesh.cell_sets[0].take(slice(20))]
    for _ in range(5):
        edges = Edges(mesh.cell_sets, len(mesh.nodes))
        chosen, count = random.random(len(mesh.cells)) < 10 / len(mesh.cells), len(mesh.nodes)
        pairs = mesh.cells[chosen][:, mesh.cell_sets[0].shape.edges].reshape(-1, 2)
        middles = mesh.nodes[pairs].mean(axis=1)
        mesh = refined(mesh, edges, chosen, np.zeros((len(edges.ends), mesh.dimension)))
        assert set(map(tuple, middles)) <= set(map(tuple, mesh.nodes[count:]))
    assert volumes(mesh).sum() == pytest.approx(volumes(first).sum(), rel=1e-12)
    assert qualities(mesh).min() > 0.2 * qualities(first).min()
    # A hanging node would add to the boundary.
    assert measure(mesh, boundary_sets(mesh.cell_sets)) == pytest.approx(measure(first, [outer]))
    for name, blocks in mesh.groups.items():
        assert measure(mesh, blocks) == pytest.approx(measure(first, first.groups[name]))
    assert on_boundary(mesh.cell_sets, mesh.groups["end"][0]).all()


@pytest.mark.parametrize(
    ("build", "centre", "radius", "size"),
    [(strip_with_hole, (100, 25), 5, (200, 50)), (block_with_bore, (30, 15), 9, (60, 30, 30))],
)
def test_a_bore_becomes_round_and_planes_stay_flat(build, centre, radius, size):
    mesh = meshed(build, 8, 18)
    curved = quadratic(mesh, surface_offsets(mesh, Edges(mesh.cell_sets, len(mesh.nodes))))
    [facets] = boundary_sets(curved.cell_sets)
    points = curved.nodes[np.unique(facets.nodes)]
    off_planes = np.minimum(abs(points), abs(points - size)).min(axis=1)
    off_bore = abs(np.linalg.norm(points[:, :2] - centre, axis=1) - radius)
    sagitta = radius * (1 - np.cos(np.pi / 18))
    assert ((off_planes < 1e-12) | (off_bore < 0.2 * sagitta)).all()
    assert off_bore[off_bore < 2 * sagitta].mean() < 0.05 * sagitta
    assert not folded(CellSet(*curved.cell_sets[0]), curved.nodes).any()
