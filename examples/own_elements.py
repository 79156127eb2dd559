"""The Python API on arrays: a curved beam of linear triangles that are built here.

Usage: python own_elements.py [CELLS]. The result is saved in the folder curved-beam.
"""

import sys

import numpy as np

import fmo

# A quarter of a ring, between the radii 1 and 2.
across = int(sys.argv[1]) if len(sys.argv) > 1 else 8
radius, angle = np.meshgrid(
    np.linspace(1, 2, across + 1), np.linspace(0, np.pi / 2, 2 * across + 1), indexing="ij"
)
nodes = np.column_stack([(radius * np.cos(angle)).ravel(), (radius * np.sin(angle)).ravel()])
grid = np.arange(len(nodes)).reshape(radius.shape)
quads = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=-1)
cells = quads[..., [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)

# The foot is clamped. The other unknowns are numbered from 0.
free = np.ones(nodes.shape, dtype=bool)
free[grid[:, 0]] = False
node_dofs = np.full(nodes.shape, -1)
node_dofs[free] = np.arange(free.sum())

# B gives (εxx, εyy, √2 εxy) at the one Gauss point, times the root of the area.
vandermonde = np.concatenate([np.ones((len(cells), 3, 1)), nodes[cells]], axis=2)
areas = np.linalg.det(vandermonde) / 2
_, d_dx, d_dy = np.linalg.inv(vandermonde).transpose(1, 0, 2)
B = np.zeros((len(cells), 1, 3, 6))
B[:, 0, 0, 0::2], B[:, 0, 1, 1::2] = d_dx, d_dy
B[:, 0, 2, 0::2], B[:, 0, 2, 1::2] = d_dy / np.sqrt(2), d_dx / np.sqrt(2)
B *= np.sqrt(areas)[:, None, None, None]

# A unit force pulls the free end down, spread evenly over its edge.
shares = np.r_[0.5, np.ones(across - 1), 0.5] / across
loads = np.zeros((1, free.sum()))
loads[0, node_dofs[grid[:, -1], 1]] = -shares

problem = fmo.problem_from_arrays(
    name="curved-beam",
    B=B,
    dofs=node_dofs[cells].reshape(-1, 6),
    loads=loads,
    volumes=areas,
    max_weight=0.4 * areas.sum(),
    min_trace=1e-4,
    max_trace=1,
    # The mesh is optional. It serves design.vtu and design.png.
    nodes=nodes,
    cells=cells,
    node_dofs=node_dofs,
)
result = fmo.solve(problem)
fmo.save_result(result, "curved-beam")
print(f"{result.status}: {result.lower_bound:.7g} <= optimum <= {result.compliance:.7g}")
print("Voigt stiffness at the inner foot:", fmo.mandel_to_voigt(result.E[0]).round(3), sep="\n")
