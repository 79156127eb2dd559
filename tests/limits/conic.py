"""The convex problem, written out as cones for Clarabel."""

import clarabel
import numpy as np
from scipy import sparse

from tests.limits import plain
from tests.solver.dense import lower

_NONNEGATIVE, _ZERO = clarabel.NonnegativeConeT, clarabel.ZeroConeT
_SECOND_ORDER = clarabel.SecondOrderConeT


def _semidefinite(size):
    return clarabel.PSDTriangleConeT(round((np.sqrt(8 * size + 1) - 1) / 2))


def _packed(matrices):
    return lower(matrices * (np.sqrt(2) - (np.sqrt(2) - 1) * np.eye(matrices.shape[-1])))


def _minimum(shapes, program):
    """`program` is affine in arrays of these shapes. It yields the cost, then (cone, rows)."""
    sizes = [int(np.prod(shape)) for shape in shapes]

    def terms(vector):
        pieces = np.split(vector, np.cumsum(sizes)[:-1])
        cost, *cones = program(*map(np.reshape, pieces, shapes))
        return cones, np.concatenate([[cost], *(np.ravel(rows) for _, rows in cones)])

    cones, offset = terms(np.zeros(sum(sizes)))
    linear = np.array([terms(unit)[1] - offset for unit in np.eye(sum(sizes))]).T
    cones = [cone(len(row)) for cone, rows in cones for row in np.atleast_2d(rows)]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    quadratic, matrix = sparse.csc_matrix((sum(sizes),) * 2), sparse.csc_matrix(-linear[1:])
    found = clarabel.DefaultSolver(
        quadratic, linear[0], matrix, offset[1:], cones, settings
    ).solve()
    assert str(found.status) in ("Solved", "AlmostSolved"), found.status
    return offset[0] + found.obj_val


class _Structure:
    """Dense operators over the free unknowns."""

    def __init__(self, problem):
        geometry, m = problem.geometry, problem.elements
        self.pick = (problem.dofs[:, :, None] == np.arange(problem.free_dofs)).astype(float)
        self.B = problem.B @ self.pick[:, None]
        points = geometry.nodes[geometry.element_nodes]
        stretch = (points * np.eye(geometry.dimension)[0]).reshape(m, 1, -1, 1)
        self.roots = (problem.B @ stretch)[:, :, 0, 0]  # of the Gauss points' volumes
        self.centres = points.mean(axis=1)
        own = np.broadcast_to(plain.element_masses(problem), (m, *problem.dofs.shape[1:] * 2))
        self.masses = self.pick.mT @ own @ self.pick
        self.attached = problem.fixed_mass.matrix.toarray() if problem.fixed_mass else 0
        self.weights = np.zeros((problem.load_cases, m, problem.free_dofs))
        if (fields := problem.cases.accelerations) is not None:
            for case, field in enumerate(fields):
                pull = (points @ field[:, :-1].T + field[:, -1]).reshape(m, -1, 1)
                self.weights[case] = (self.pick.mT @ own @ pull)[:, :, 0]


def _goal(problem, objective, x, compliances, worst):
    fraction = problem.volumes @ x / problem.volumes.sum()
    mean = problem.weights @ compliances
    yield {"weight": fraction, "compliance": mean, "worst-case": worst}[objective]
    yield _NONNEGATIVE, np.concatenate([1 - x, x - problem.least_traces / problem.max_trace])
    yield _NONNEGATIVE, worst - compliances
    if objective != "weight":
        yield _NONNEGATIVE, [problem.max_weight / problem.full_weight - fraction]
    elif problem.max_compliance:
        yield _NONNEGATIVE, [1 - mean / problem.max_compliance]
    for limit in _of_kind(problem, "compliance"):
        yield _NONNEGATIVE, 1 - compliances[list(limit.cases)] / limit.allowed


def _of_kind(problem, kind):
    return [limit for limit in problem.stated_limits if limit.response == kind]


def _frequency(problem, parts, K, x):
    for limit in _of_kind(problem, "frequency"):
        M = np.tensordot(x, parts.masses, 1) + parts.attached
        yield _semidefinite, _packed(K - (2 * np.pi * limit.allowed) ** 2 * M)


def _isotropic(problem, objective):
    parts, L, m = _Structure(problem), problem.load_cases, problem.elements
    N, d = problem.tensor_size, problem.geometry.dimension
    stiffnesses = (parts.B.mT @ problem.base_tensor @ parts.B).sum(axis=1)
    inverse_root = np.linalg.cholesky(np.linalg.inv(problem.base_tensor))
    normal = (np.arange(N) < d).astype(float)
    squares, axes = np.linalg.eigh(1.5 * np.eye(N) - 0.5 * np.outer(normal, normal))
    von_mises = axes * np.sqrt(squares.clip(0))
    images = []
    for axis, position in problem.manufacture.mirror:
        mirrored = parts.centres + 2 * np.eye(d)[axis] * (position - parts.centres[:, [axis]])
        images.append(np.linalg.norm(mirrored[:, None] - parts.centres, axis=2).argmin(axis=1))

    def program(x, tau, energies, worst):
        yield from _goal(problem, objective, x, energies.sum(axis=1), worst)
        forces = tau.reshape(L, -1) @ parts.B.reshape(-1, problem.free_dofs)
        yield _ZERO, forces - problem.loads - x @ parts.weights
        for case in range(L):  # energy·x ≥ τᵀE₀⁻¹τ
            strains = 2 * (tau[case] @ inverse_root).reshape(m, -1)
            yield _SECOND_ORDER, np.column_stack([energies[case] + x, energies[case] - x, strains])
        for limit in _of_kind(problem, "von_mises"):
            factors = 1 if limit.cells is None else np.where(limit.cells, 1, 1e4)
            room = (factors * x)[:, None] * parts.roots
            for own in tau[list(limit.cases)] / limit.allowed:
                yield _SECOND_ORDER, np.column_stack([room.ravel(), own.reshape(-1, N) @ von_mises])
                if d == 3:
                    yield _NONNEGATIVE, np.ravel([room + s * own @ normal / 3 for s in (1, -1)])
        for image in images:
            yield _ZERO, (x - x[image])[image > np.arange(m)]
        if _of_kind(problem, "frequency"):
            yield from _frequency(problem, parts, np.tensordot(x, stiffnesses, 1), x)

    return _minimum([m, (L, *parts.B.shape[:3]), (L, m), ()], program)


def _free(problem, objective):
    parts, N, m = _Structure(problem), problem.tensor_size, problem.elements
    rows, columns = np.tril_indices(N)

    def program(entries, compliances, worst):
        E = np.zeros((m, N, N))
        E[:, rows, columns] = E[:, columns, rows] = entries
        x, K = plain.shares(problem, E), (parts.B.mT @ E[:, None] @ parts.B).sum(axis=(0, 1))
        yield from _goal(problem, objective, x, compliances, worst)
        yield _semidefinite, _packed(E)
        for c, f in zip(compliances, problem.loads + x @ parts.weights, strict=True):
            yield _semidefinite, _packed(np.block([[c, f], [f[:, None], K]]))
        yield from _frequency(problem, parts, K, x)

    return _minimum([(m, len(rows)), problem.load_cases, ()], program)


def least_in_subspace(problem, shapes):
    """A lower bound: the one limit, on the frequency, is imposed on these shapes (n, k) alone."""
    local = np.vstack([shapes, 0 * shapes[:1]])[problem.dofs]
    squared = (2 * np.pi * problem.stated_limits[0].allowed) ** 2
    stiffness = (problem.B.mT @ problem.base_tensor @ problem.B).sum(axis=1)
    each = local.mT @ (stiffness - squared * plain.element_masses(problem)) @ local
    attached = squared * shapes.T @ problem.fixed_mass.matrix @ shapes

    def program(x):
        yield problem.volumes @ x / problem.volumes.sum()
        yield _NONNEGATIVE, np.concatenate([x, 1 - x])
        yield _semidefinite, _packed(np.tensordot(x, each, 1) - attached)

    return _minimum([problem.elements], program)


def optimum(problem, objective="weight"):
    return {"isotropic": _isotropic, "free": _free}[problem.material_model](problem, objective)
