"""What a part is compared with. None of it shares code with fmo.parts."""

from itertools import combinations

import numpy as np
from scipy.spatial import KDTree

from tests.parts.measures import centres, plain_compliances, plain_displacements


def cell_matrix(problem):
    """Of a grid, whose cells are all alike."""
    return (problem.B[0].mT @ problem.base_tensor @ problem.B[0]).sum(axis=0)


def all_designs(problem, count):
    """Every choice of `count` cells that has those at the loads, and its compliances (designs, L).

    A void has 10⁻¹² of the stiffness, so a mechanism gets a huge compliance.
    """
    cells, size = problem.elements, problem.free_dofs
    loaded = np.append(problem.loads.any(axis=0), False)[problem.dofs].any(axis=1)
    choices = np.array(list(combinations(np.flatnonzero(~loaded), count - loaded.sum())))
    designs = np.tile(loaded, (len(choices), 1))
    np.put_along_axis(designs, choices, True, axis=1)
    matrices = np.zeros((cells, size + 1, size + 1))
    for matrix, dofs in zip(matrices, problem.dofs, strict=True):
        matrix[np.ix_(dofs, dofs)] = cell_matrix(problem)
    compliances = []
    for some in np.array_split(designs, len(designs) // 500 + 1):
        K = np.tensordot(np.where(some, 1, 1e-12), matrices[:, :-1, :-1], 1)
        compliances.append((problem.loads.T * np.linalg.solve(K, problem.loads.T)).sum(axis=1))
    return designs, abs(np.concatenate(compliances))


def simp(problem, power, radius, steps=60):
    """The textbook method for one load case: optimality criteria, with filtered sensitivities."""
    fraction, tree = problem.max_weight / problem.full_weight, KDTree(centres(problem))
    pairs = tree.sparse_distance_matrix(tree, radius, output_type="ndarray")
    rows, columns, weights = pairs["i"], pairs["j"], radius - pairs["v"]
    x = np.full(problem.elements, fraction)
    for _ in range(steps):
        local = np.append(plain_displacements(problem, x**power)[0], 0)[problem.dofs]
        energies = x**power * np.vecdot(local @ cell_matrix(problem), local)
        gains = np.bincount(rows, weights * energies[columns]) / np.bincount(rows, weights) / x
        low, high = -40.0, 40.0
        while high - low > 1e-9:
            middle = (low + high) / 2
            moved = (x * np.sqrt(gains / np.exp(middle))).clip(x - 0.2, x + 0.2).clip(1e-3, 1)
            low, high = (middle, high) if moved.mean() > fraction else (low, middle)
        x = moved
    return x


def cut_compliance(problem, density, fraction):
    """Of the densest cells that fill this share of the volume, in a void of 10⁻⁹."""
    order = np.argsort(-density, kind="stable")
    solid = np.empty(len(order), dtype=bool)
    solid[order] = np.cumsum(problem.volumes[order]) <= fraction * problem.volumes.sum()
    return problem.weights @ plain_compliances(problem, np.where(solid, 1, 1e-9))


def truss(problem, *bars):
    """A field that falls with the distance from these bars, each given by its ends."""
    points = np.concatenate([np.linspace(*ends, 500) for ends in bars])
    return -KDTree(points).query(centres(problem))[0]
