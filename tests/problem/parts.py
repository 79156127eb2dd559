"""Blocks of every cell type, and problem files with any keys."""

import numpy as np
import yaml

from tests.problem.builders import grid, load_text, nodal_forces

PLATES = ["box2", "triangle", "quad", "mixed"]
SOLIDS = ["box3", "tetra", "hexahedron", "wedge", "pyramid"]
STEEL = {"youngs_modulus": 210e3, "poisson_ratio": 0.3}

_GMSH_TYPES = {"vertex": 15, "line": 1, "triangle": 2, "quad": 3, "tetra": 4, "hexahedron": 5}
_GMSH_TYPES |= {"wedge": 6, "pyramid": 7, "line3": 8, "quad8": 16}
_GMSH_DIMENSIONS = {15: 0, 1: 1, 8: 1, 2: 2, 3: 2, 16: 2}
_FACES = [(0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)]


def msh(folder, points, cells, groups=None):
    """Write cells, and groups {name: (kind, rows)}. The cells are numbered 101, 102 and so on."""
    points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    groups = groups or {}
    blocks = [(0, *block) for block in cells]
    blocks += [(tag, *block) for tag, block in enumerate(groups.values(), 1)]
    rows = [(_GMSH_TYPES[kind], tag, row) for tag, kind, table in blocks for row in table]
    names = [
        f'{_GMSH_DIMENSIONS.get(_GMSH_TYPES[kind], 3)} {tag} "{name}"'
        for tag, (name, (kind, _)) in enumerate(groups.items(), 1)
    ]
    sections = {
        "PhysicalNames": names,
        "Nodes": [f"{i} {x!r} {y!r} {z!r}" for i, (x, y, z) in enumerate(points.tolist(), 1)],
        "Elements": [
            f"{i} {kind} 2 {tag} 1 {' '.join(str(node + 1) for node in row)}"
            for i, (kind, tag, row) in enumerate(rows, 101)
        ],
    }
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat"]
    for name, content in sections.items():
        lines += [f"${name}", str(len(content)), *content, f"$End{name}"]
    (folder / "mesh.msh").write_text("\n".join([*lines, ""]), "utf-8")
    return {"mesh": "mesh.msh"}


def block(folder, kind, order=1, distortion=0.2):
    """The domain [0, 2] × [0, 1] (× [0, 1])."""
    if kind.startswith("box"):
        d = int(kind[-1])
        return {"size": [2, 1, 1][:d], "elements": [4, 3, 2][:d], "order": order}
    points, cells = grid("hexahedron" if kind in ("wedge", "pyramid") else kind, None, distortion)
    bricks = cells[0][1]
    if kind == "wedge":
        cells = [(kind, bricks[:, [[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]]].reshape(-1, 6))]
    if kind == "pyramid":  # in the half that is loaded, beside hexahedra
        whole, split = np.split(bricks, 2)
        tips = np.arange(len(points), len(points) + len(split)).repeat(6)
        pyramids = np.column_stack([split[:, _FACES].reshape(-1, 4)[:, ::-1], tips])
        points = np.vstack([points, points[split].mean(axis=1)])
        cells = [("hexahedron", whole), (kind, pyramids)]
    return msh(folder, points, cells) | {"order": order}


def part(folder, domain, *loads, level=1, **sections):
    """By default of steel, and held at x = 0."""
    content = {"domain": domain, "supports": [{"where": {"x": 0}}], "material": STEEL}
    content |= {"load_cases": [{"loads": list(loads)}], **sections}
    return load_text(folder, yaml.safe_dump(content, allow_unicode=True), level)


def resultants(problem, about=(0, 0, 0)):
    """The force and the moment along x, y and z."""
    geometry = problem.geometry
    forces = geometry.in_space(nodal_forces(problem))
    arms = geometry.in_space(geometry.nodes) - about
    return np.concatenate([forces.sum(axis=0), np.cross(arms, forces).sum(axis=0)])


def solid_response(problem):
    """The displacements of the whole domain made of the base material, by a dense solve."""
    n, k = problem.free_dofs, problem.dofs.shape[1]
    blocks = (problem.B.swapaxes(2, 3) @ problem.base_tensor @ problem.B).sum(axis=1)
    matrix = np.zeros((n + 1, n + 1))
    index = (problem.dofs[:, :, None], problem.dofs[:, None, :])
    np.add.at(matrix, index, np.broadcast_to(blocks, (problem.elements, k, k)))
    return np.linalg.solve(matrix[:n, :n], problem.loads[0])


def solid_compliance(problem):
    return problem.loads[0] @ solid_response(problem)
