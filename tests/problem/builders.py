"""Small problem files and meshes, made without the package."""

from itertools import permutations, product, starmap

import numpy as np
import yaml

from fmo.io.problems.loading import load_problem

BEAM = """\
domain:
  size: [2, 1]
  elements: [8, 4]
supports:
  - where: {x: 0}
    fix: [x, y]
load_cases:
  - weight: 1
    loads:
      - where: {x: 2, y: [0.3, 0.6]}
        force: [0, -0.5]
material:
  max_trace: 2
  min_trace: 0.0001
  volume_fraction: 0.25
"""

KINDS = ["triangle", "quad", "mixed", "tetra", "hexahedron"]
VTK_TYPES = {
    "vertex": 1,
    "line": 3,
    "triangle": 5,
    "quad": 9,
    "tetra": 10,
    "hexahedron": 12,
    "wedge": 13,
    "pyramid": 14,
    "line3": 21,
    "triangle6": 22,
    "quad8": 23,
    "tetra10": 24,
    "hexahedron20": 25,
    "wedge15": 26,
    "pyramid13": 27,
    "quad9": 28,
}
MIRRORS = {"tetra": [1, 0, 2, 3], "hexahedron": [4, 5, 6, 7, 0, 1, 2, 3]}


def load_text(folder, text, level=1):
    path = folder / "problem.yaml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_problem(path, level)


def load(folder, domain, supports, *cases, level=1, **material):
    """Each support is a `where` or (where, axes); each case is a list of (where, force)."""
    content = {
        "domain": domain,
        "supports": [
            {"where": item} if isinstance(item, dict) else {"where": item[0], "fix": list(item[1])}
            for item in supports
        ],
        "load_cases": [
            {"loads": [{"where": where, "force": np.array(f).tolist()} for where, f in case]}
            for case in cases
        ],
        "material": {"max_trace": 1, **material},
    }
    return load_text(folder, yaml.safe_dump(content, allow_unicode=True), level)


def vtu(folder, points, cells, point_data=None, cell_data=None):
    """Write a mesh, and return the domain that names it."""
    points = np.array(points, dtype=float)
    points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    rows = [(VTK_TYPES[kind], row) for kind, table in cells for row in table]
    sections = {
        "Points": {"points": points},
        "Cells": {
            "connectivity": np.concatenate([row for _, row in rows]),
            "offsets": np.cumsum([len(row) for _, row in rows]),
            "types": [code for code, _ in rows],
        },
        "PointData": point_data or {},
        "CellData": {name: np.concatenate(blocks) for name, blocks in (cell_data or {}).items()},
    }
    text = f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(rows)}">\n'
    for section, arrays in sections.items():
        text += f"<{section}>\n{''.join(starmap(data_array, arrays.items()))}</{section}>\n"
    text = f"<UnstructuredGrid>\n{text}</Piece>\n</UnstructuredGrid>\n"
    (folder / "mesh.vtu").write_text(f'<VTKFile type="UnstructuredGrid">\n{text}</VTKFile>\n')
    return {"mesh": "mesh.vtu"}


def data_array(name, values):
    values = np.asarray(values) * 1
    kind = "Float64" if values.dtype.kind == "f" else "Int64"
    head = f'type="{kind}" Name="{name}" NumberOfComponents="{values[0].size}" format="ascii"'
    return f"<DataArray {head}>\n{' '.join(map(repr, values.ravel().tolist()))}\n</DataArray>\n"


def dimension_of(kind):
    return 3 if kind in ("tetra", "hexahedron") else 2


def grid(kind, counts=None, distortion=0.0):
    """Points and cells of [0, 2] × [0, 1] (× [0, 1]). Distorted nodes stay on their faces."""
    d = dimension_of(kind)
    counts = np.array(counts or (4, 3, 2)[:d])
    steps = np.array(list(product(*(range(count + 1) for count in counts))), dtype=float)
    movable = (steps > 0) & (steps < counts)
    steps += distortion * movable * np.random.default_rng(0).uniform(-1, 1, steps.shape)
    points = steps / counts * (2, 1, 1)[:d]
    origins = np.array(list(product(*map(range, counts))))

    def cells(offsets):
        return np.ravel_multi_index((origins[:, None] + offsets).T, counts + 1).T

    square = [(0, 0), (1, 0), (1, 1), (0, 1)]
    if kind == "hexahedron":
        return points, [(kind, cells([(x, y, z) for z in (0, 1) for x, y in square]))]
    if kind == "tetra":
        paths = [np.cumsum([(0, 0, 0), *order], axis=0) for order in permutations(np.eye(3))]
        return points, [(kind, np.vstack([cells(path.astype(int)) for path in paths]))]
    quads = cells(square)
    split = (
        np.arange(len(quads)) % 2 == 0 if kind == "mixed" else np.full(len(quads), kind != "quad")
    )
    triangles = np.vstack([quads[split][:, [0, 1, 2]], quads[split][:, [0, 2, 3]]])
    blocks = [("quad", quads[~split]), ("triangle", triangles)]
    return points, [block for block in blocks if len(block[1])]


def cantilever(folder, domain, dimension=2, level=1):
    force = (0.2, -1, 0.3)[:dimension]
    return load(folder, domain, [{"x": 0}], [({"x": 2}, force)], level=level)


def nodal_forces(problem, case=0):
    dofs = problem.geometry.node_dofs
    return np.where(dofs >= 0, problem.loads[case][dofs], 0)


def stiffness(problem):
    """The dense stiffness matrix for E = I."""
    n, k = problem.free_dofs, problem.dofs.shape[1]
    blocks = np.einsum("egia,egib->eab", problem.B, problem.B)
    matrix = np.zeros((n + 1, n + 1))
    index = (problem.dofs[:, :, None], problem.dofs[:, None, :])
    np.add.at(matrix, index, np.broadcast_to(blocks, (problem.elements, k, k)))
    return matrix[:n, :n]


def fingerprint(problem):
    """Figures that are the same for equal problems, however these are numbered."""
    work = problem.loads @ np.linalg.solve(stiffness(problem), problem.loads.T)
    sizes = [problem.elements, problem.free_dofs, problem.volumes.sum(), problem.max_weight]
    return np.array([*sizes, problem.min_trace, problem.max_trace, *problem.weights, *work.flat])


def assert_same(problem, other, tolerance=1e-9):
    np.testing.assert_allclose(fingerprint(problem), fingerprint(other), rtol=tolerance)


def mandel(tensor):
    pairs = [(0, 1)] if len(tensor) == 2 else [(1, 2), (0, 2), (0, 1)]
    return np.array([*np.diag(tensor), *(np.sqrt(2) * tensor[pair] for pair in pairs)])


def dirtied(points, cells):
    """Unused points, shuffled numbers, clockwise and repeated cells, stray points and lines."""
    rng, count = np.random.default_rng(2), len(points)
    points = np.vstack([points, rng.normal(size=(5, points.shape[1])) * 100])
    blocks = [("vertex", np.array([[0], [count]])), ("line", np.array([[0, 1], [2, count + 1]]))]
    for kind, corners in cells:
        turned = corners[:, MIRRORS.get(kind, slice(None, None, -1))]
        mixed = np.where(rng.random((len(corners), 1)) < 0.5, turned, corners)
        blocks += [(kind, mixed[:3]), (kind, turned[::2]), (kind, mixed[3:])]
    order = rng.permutation(len(points))
    return points[order], [(kind, np.argsort(order)[corners]) for kind, corners in blocks]
