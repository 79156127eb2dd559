"""A fitted mesh stays in its envelope, with its edges as well as its nodes."""

from dataclasses import replace

import numpy as np
import pytest

from fmo.mesh.fitted import FREE_SURFACE, outer_facets
from fmo.mesh.simplices import simplex_mesh, simplex_set
from fmo.mesh.submesh import submesh
from fmo.parts.surface.kept import kept_of
from fmo.parts.surface.placing import exactly_on_true_faces, uncrossed
from fmo.parts.surface.remeshing import RemeshingFailed
from fmo.parts.surface.space import DesignSpace
from fmo.problem.restating import ENVELOPE
from tests.surface.support import simplex_box


def space_of(envelope):
    return DesignSpace(envelope, kept_of(envelope, envelope.nodes[:, 0] == 0), 1.0, 0.25)


def test_an_edge_does_not_cut_across_an_inner_corner():
    box = simplex_box(4, 4)
    space = space_of(submesh(box, (box.centres < 2).any(axis=1)))
    mesh = simplex_mesh(np.array([(1, 1), (2.3, 1.9), (1.9, 2.3)]), np.array([(0, 1, 2)]), {})
    mesh = replace(mesh, groups={FREE_SURFACE: [simplex_set(outer_facets(mesh.cells))]})
    ends = uncrossed(mesh, mesh, space).nodes[1:]
    assert np.linspace(*ends, 101).min(axis=1).max() < 2.005
    assert abs(ends - mesh.nodes[1:]).max() < 0.35


def test_a_bent_face_is_made_flat_again_unless_its_cells_would_fold():
    box = simplex_box(2, 2, 2)
    space = space_of(box := replace(box, groups={ENVELOPE: [simplex_set(outer_facets(box.cells))]}))
    nodes = box.nodes.copy()
    nodes[(box.nodes == [0, 1, 1]).all(axis=1), 0] = -0.15
    assert exactly_on_true_faces(replace(box, nodes=nodes), space).nodes == pytest.approx(box.nodes)
    nodes[(box.nodes == [1, 1, 1]).all(axis=1), 0] = 0.001
    with pytest.raises(RemeshingFailed, match="left the envelope's faces"):
        exactly_on_true_faces(replace(box, nodes=nodes), space)
