"""The short cuts of a round's analysis, against closed forms and the long ways."""

import numpy as np
import pytest

from fmo.elements.mandel import tensor_to_mandel
from fmo.linalg.direct.analysis import Analysis
from fmo.parts.analysis import analyse
from fmo.parts.surface.analysis import FittedAnalysis
from fmo.problem.restating import envelope_mesh, on_mesh
from fmo.problem.subproblem import subproblem
from fmo.results.fields import at_unknowns
from tests.lightest.support import arm


@pytest.fixture(params=[(6, 4), (6, 4, 2)])
def analysis(request, tmp_path):
    problem = arm(tmp_path, [{"von_mises": 3}], request.param)
    return FittedAnalysis(problem, envelope_mesh(problem, 0.6), is_curved=False)


def test_a_quadratic_displacement_has_its_exact_stress_at_every_node(analysis):
    x, problem = analysis.mesh.nodes, analysis.problem
    d = x.shape[1]
    factors = np.random.default_rng(0).normal(size=(2, d, d))  # u = x₀·Ax, which the clamp allows
    u = x[:, :1] * (x @ factors.mT)
    gradients = x[:, 0, None, None] * factors[:, None] + (x @ factors.mT)[..., None] * np.eye(d)[0]
    found = analysis.nodal.change(at_unknowns(problem, u), 0 * x)
    np.testing.assert_allclose(found, tensor_to_mandel(gradients) @ problem.base_tensor, atol=1e-8)


def test_a_body_that_grows_with_its_displacements_keeps_its_stresses(analysis):
    found = analysis.nodal.change(analysis.behaviour.displacements, analysis.mesh.nodes)
    assert abs(found).max() < 1e-10 * abs(analysis.behaviour.stresses).max()


def test_the_slopes_are_the_transpose_of_the_change(analysis):
    normal, found = np.random.default_rng(0).normal, analysis.behaviour
    u, motion = normal(size=found.displacements.shape), normal(size=analysis.mesh.nodes.shape)
    forces, pulls = analysis.nodal.slopes(weights := normal(size=found.stresses.shape))
    for given, expected in (((u, 0 * motion), forces * u), ((0 * u, motion), pulls * motion)):
        assert np.vdot(weights, analysis.nodal.change(*given)) == pytest.approx(expected.sum())


def test_ordering_the_corners_costs_little_more_than_ordering_every_unknown(analysis):
    pytest.importorskip("pymetis")
    problem = analysis.problem
    whole = Analysis(problem.dofs, problem.free_dofs).operations(1)
    assert analysis.stiffness.operations(1) < 1.5 * whole


def test_a_solid_is_analysed_without_writing_out_its_strain_matrices(tmp_path):
    whole = arm(tmp_path, [{"von_mises": 3}], (6, 4, 2))
    fitted = FittedAnalysis(whole, envelope_mesh(whole, 0.9), is_curved=False)
    problem, kept = on_mesh(whole, fitted.mesh), fitted.mesh.centres[:, 1] < 3
    smaller, found = subproblem(problem, kept)[0], analyse(problem, 1.0 * kept)
    assert not any(each.strains.is_written_out for each in (fitted.problem, problem, smaller))
    expected = analyse(problem.changed(B=problem.B), 1.0 * kept).compliances
    assert np.isfinite(expected).all() and found.compliances == pytest.approx(expected)
