"""Grid problems with any mask and supports, and their matrices assembled by SciPy."""

import os

import numpy as np
from scipy import ndimage
from scipy.sparse import csc_array

from fmo.analysis.elements import to_nodal
from fmo.elements.base_material import BaseMaterial
from fmo.mesh.domains.box import grid_mesh
from fmo.mesh.geometry import Geometry
from fmo.mesh.strain import strain_matrices
from fmo.problem.problem import Problem

CASES = int(os.environ.get("FMO_PROPERTY_CASES", "12"))


def isotropic(poisson, young=1.0):
    return BaseMaterial(young, poisson).tensor(6)


def clamped(indices):
    return np.repeat(indices[:, :1] == 0, 3, axis=1)


def grid_problem(kept, sides=(1, 1, 1), fix=clamped, cases=1, origin=(0, 0, 0)):
    """`kept` is a mask or a shape. `fix` maps the nodes' indices to their fixed directions."""
    kept = np.ones(kept, bool) if isinstance(kept, tuple) else kept
    sides, origin = np.array(sides, float), np.array(origin, float)
    mesh = grid_mesh(origin, sides * kept.shape, kept)
    free = ~fix(np.rint((mesh.nodes - mesh.nodes.min(axis=0)) / sides).astype(int))
    node_dofs = np.where(free, np.cumsum(free).reshape(free.shape) - 1, -1)
    B, volumes = strain_matrices(mesh)
    return Problem(
        name="grid",
        B=B,
        dofs=node_dofs[mesh.cells].reshape(-1, 24),
        loads=1 + np.random.default_rng(0).normal(size=(cases, free.sum())),
        weights=np.full(cases, 1 / cases),
        volumes=volumes,
        max_weight=1.0,
        min_trace=0.0,
        max_trace=1.0,
        geometry=Geometry(mesh.nodes, mesh.cells, node_dofs),
    )


def awkward_grid(seed, shapes=None, sides=(1, 1, 1.3, 4), most_fixed=0.3):
    """Odd counts, unequal sides, holes, an origin, any units and scattered supports."""
    rng = np.random.default_rng(seed)
    shapes = shapes or [rng.integers(1, 12, 3), (33, 3, 2), (17, 16, 1), (15, 7, 6), (31, 4, 5)]
    kept = np.ones(rng.permutation(shapes[seed % len(shapes)]), bool)
    if rng.random() < 0.6:
        noise = ndimage.gaussian_filter(rng.normal(size=kept.shape), 1.5)
        parts = ndimage.label(noise >= np.quantile(noise, 0.3))[0]
        kept = parts == 1 + np.bincount(parts.ravel())[1:].argmax()
    unit = 10 ** rng.uniform(-4, 4)
    sides = unit * rng.choice(sides, 3)

    def fix(indices):
        fixed = rng.random(indices.shape) < rng.choice([0, 0.002, most_fixed])
        fixed[:, rng.integers(3)] |= rng.random() < 0.2
        axis = rng.integers(3)
        end = indices[:, axis] == rng.choice([0, indices[:, axis].max()])
        fixed[end] = True
        fixed[np.flatnonzero(~end)[0]] = False
        return fixed

    return grid_problem(kept, sides, fix, int(rng.choice([1, 2, 5])), unit * rng.normal(size=3))


def assembled(problem, tensor, scales):
    """K(M), from nothing but B and the table of unknowns."""
    matrices = (problem.B.transpose(0, 1, 3, 2) @ tensor @ problem.B).sum(axis=1)
    n = problem.free_dofs
    dofs = np.where(problem.dofs < 0, n, problem.dofs)
    rows, columns = np.broadcast_arrays(dofs[:, :, None], dofs[:, None, :])
    entries = (scales[:, None, None] * matrices).ravel(), (rows.ravel(), columns.ravel())
    return csc_array(entries, (n + 1, n + 1))[:n, :n]


def steps_needed(stiffness, problem, scales=None, tolerance=1e-8):
    assert stiffness.update(np.ones(problem.elements) if scales is None else scales)
    solution = stiffness.solve(to_nodal(problem.loads), tolerance)
    assert solution.converged
    return solution.steps
