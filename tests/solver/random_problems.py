"""Seeded random problems that are valid but awkward, as the files that a user would write."""

import itertools
import warnings

import meshio
import numpy as np
import yaml

import fmo

AXES = "xyz"


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def grid_lines(rng, length, count):
    """Half of the axes are graded, with cell sizes up to 1000 times apart."""
    ratio = rng.choice([1, 1, log_uniform(rng, 1, 1000), 1000])
    sizes = np.geomspace(1, ratio, count)[:: rng.choice([-1, 1])]
    return length * np.append(0, np.cumsum(sizes)) / np.cumsum(sizes)[-1]


def write_grid(path, lines, simplices):
    d = len(lines)
    nodes = np.array(list(itertools.product(*lines)))
    number = np.arange(len(nodes)).reshape([len(line) for line in lines])
    square = [(0, 0), (1, 0), (1, 1), (0, 1)]
    corners = square if d == 2 else [(*corner, z) for z in (0, 1) for corner in square]
    cells = np.column_stack(
        [number[tuple(slice(c, c - 1 or None) for c in corner)].ravel() for corner in corners]
    )
    kind = {2: "quad", 3: "hexahedron"}[d]
    if simplices:
        around_diagonal = [(0, a, b, 6) for a, b in itertools.pairwise([1, 2, 3, 7, 4, 5, 1])]
        parts = [(0, 1, 2), (0, 2, 3)] if d == 2 else around_diagonal
        cells = np.vstack([cells[:, part] for part in parts])
        kind = {2: "triangle", 3: "tetra"}[d]
    meshio.write_points_cells(path, np.pad(nodes, [(0, 0), (0, 3 - d)]), [(kind, cells)])


def random_problem(seed, folder, small=False):
    """`small` keeps the size and the scaling within reach of a general-purpose solver."""
    rng = np.random.default_rng(seed)
    d = rng.choice([2, 2, 2, 3])
    most = {2: [5, 3], 3: [2, 1, 2]} if small else {2: [40, 14], 3: [10, 4, 4]}
    counts = [rng.integers(2 if axis == 0 else 1, top + 1) for axis, top in enumerate(most[d])]
    length, force, stiffness, slenderness, spread = (
        (1, 1, 1, 2, 3) if small else (1e3, 1e7, 1e11, 100, 1e4)
    )
    unit = log_uniform(rng, 1 / length, length)
    size = [unit * log_uniform(rng, 0.5, slenderness), *[unit] * (d - 1)]
    lines = [
        np.linspace(0, side, count + 1) if small else grid_lines(rng, side, count)
        for side, count in zip(size, counts, strict=True)
    ]
    write_grid(folder / "grid.vtu", lines, simplices=rng.random() < 0.25)

    supports = [{"where": {"x": 0}}]
    if rng.random() < 0.3:
        supports.append({"where": {"x": size[0]}, "fix": [AXES[rng.integers(d)]]})
    force = log_uniform(rng, 1 / force, force)

    def load(scale):
        if rng.random() < 0.5:
            where = {"y": float(rng.choice([0, size[1]]))}
        else:
            points = [rng.choice(lines[0][1:]), *map(rng.choice, lines[1:])]
            where = dict(zip(AXES, map(float, points), strict=False))
        return {"where": where, "force": (scale * force * rng.normal(size=d)).tolist()}

    max_trace = log_uniform(rng, 1 / stiffness**0.5, stiffness)
    description = {
        "domain": {"mesh": "grid.vtu"},
        "supports": supports,
        "load_cases": [
            {
                "weight": log_uniform(rng, 0.1, 10),
                "loads": [load(rng.choice([1, spread, log_uniform(rng, 1, spread)]))],
            }
            for _ in range(rng.integers(1, 4))
        ],
        "material": {
            "max_trace": max_trace,
            "min_trace": float(max_trace * rng.choice([0, 1e-6, 1e-4, 5e-3])),
            "volume_fraction": float(
                rng.uniform(0.1, 0.9)
                if small
                else rng.choice([0.01, 0.95, rng.uniform(0.01, 0.95)])
            ),
        },
    }
    (folder / "problem.yaml").write_text(yaml.safe_dump(description))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fmo.InputNotice)
        return fmo.load_problem(folder / "problem.yaml")
