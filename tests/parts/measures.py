"""Problems for the tests, and measurements of a design that share no code with fmo.parts."""

from collections import defaultdict
from itertools import combinations

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

import fmo

MATERIAL = "youngs_modulus: 1, poisson_ratio: 0.3"


def load(folder, text, name="problem.yaml"):
    (folder / name).write_text(text)
    return fmo.load_problem(folder / name)


def beam(nx, ny, more="", material="volume_fraction: 0.5", domain=None):
    """The half MBB beam, in unit squares."""
    return f"""
domain: {{{domain or f"size: [{nx}, {ny}], elements: [{nx}, {ny}]"}}}
supports: [{{where: {{x: 0}}, fix: [x]}}, {{where: {{x: {nx}, y: 0}}, fix: [y]}}]
load_cases: [{{loads: [{{where: {{x: 0, y: {ny}}}, force: [0, -1]}}]}}]
material: {{{MATERIAL}, {material}}}
{more}
"""


def cantilever(nx, ny, nz, fraction, domain=None):
    return f"""
domain: {{{domain or f"size: [{nx}, {ny}, {nz}], elements: [{nx}, {ny}, {nz}]"}}}
supports: [{{where: {{x: 0}}}}]
load_cases: [{{loads: [{{where: {{x: {nx}, z: 0}}, force: [0, 0, -1]}}]}}]
material: {{{MATERIAL}, volume_fraction: {fraction}}}
"""


def plain_compliances(problem, density):
    return np.vecdot(problem.loads, plain_displacements(problem, density))


def plain_displacements(problem, density):
    """By SciPy, on the cells that have material."""
    cells = np.flatnonzero(density)
    B = np.broadcast_to(problem.B, (problem.elements, *problem.B.shape[1:]))[cells]
    blocks = density[cells, None, None] * (B.mT @ problem.base_tensor @ B).sum(axis=1)
    dofs = problem.dofs[cells] % (problem.free_dofs + 1)
    rows, columns = np.broadcast_arrays(dofs[:, :, None], dofs[:, None])
    size = (problem.free_dofs + 1,) * 2
    K = sparse.csc_array((blocks.ravel(), (rows.ravel(), columns.ravel())), size)
    used = np.setdiff1d(dofs, problem.free_dofs)
    assert not np.delete(problem.loads, used, axis=1).any()
    u = np.zeros_like(problem.loads)
    u[:, used] = [spsolve(K[used][:, used], force) for force in problem.loads[:, used]]
    return u


def centres(problem):
    geometry = problem.geometry
    return np.array([geometry.nodes[cell[cell >= 0]].mean(axis=0) for cell in geometry.cells])


def image(problem, values):
    """Over a grid of unit cells."""
    places = centres(problem).astype(int)
    array = np.zeros(places.max(axis=0) + 1, np.asarray(values).dtype)
    array[tuple(places.T)] = values
    return array


def is_one_group(cells, least_shared):
    """Whether cells, as sets of corners, are joined through facets."""
    reached, rest = [cells[0]], cells[1:]
    for cell in reached:
        reached += [other for other in rest if len(cell & other) >= least_shared]
        rest = [other for other in rest if len(cell & other) < least_shared]
    return not rest


def is_sound(problem, solid):
    """In one piece, and so are the cells around any corner and any edge."""
    d, around = problem.geometry.dimension, defaultdict(list)
    cells = [set(cell[cell >= 0].tolist()) for cell in problem.geometry.cells[solid]]
    for cell in cells:
        for joint in (*combinations(cell, 1), *combinations(sorted(cell), d - 1)):
            around[joint].append(cell)
    return is_one_group(cells, d) and all(is_one_group(group, d) for group in around.values())


def too_thin(solid, size):
    """The cells of an image that no ball of this diameter within the solid covers."""
    offsets = np.indices((size,) * solid.ndim) - (size - 1) / 2
    ball = (offsets**2).sum(axis=0) <= (size / 2) ** 2
    # No ball reaches into the domain's own corners.
    reachable = ndimage.binary_opening(np.ones_like(solid), ball)
    return solid & reachable & ~ndimage.binary_opening(solid, ball)
