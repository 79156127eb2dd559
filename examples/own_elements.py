"""The Python API on arrays: a curved beam of bilinear elements that are built here.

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
cells = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=-1)
cells = cells.reshape(-1, 4)

# The foot is clamped. The other unknowns are numbered from 0.
free = np.ones(nodes.shape, dtype=bool)
free[grid[:, 0]] = False
node_dofs = np.full(nodes.shape, -1)
node_dofs[free] = np.arange(free.sum())

# B gives (εxx, εyy, √2 εxy) at each of 2 × 2 Gauss points, times √(weight · det J).
corners = np.array([[-1, 1, 1, -1], [-1, -1, 1, 1]])
B, areas = np.zeros((len(cells), 4, 3, 8)), np.zeros(len(cells))
for point, (xi, eta) in enumerate(corners.T / np.sqrt(3)):
    slopes = corners * [1 + corners[1] * eta, 1 + corners[0] * xi] / 4
    jacobians = slopes @ nodes[cells]
    measures = np.linalg.det(jacobians)
    d_dx, d_dy = np.sqrt(measures)[:, None] * (np.linalg.inv(jacobians) @ slopes).swapaxes(0, 1)
    B[:, point, 0, 0::2], B[:, point, 1, 1::2] = d_dx, d_dy
    B[:, point, 2, 0::2], B[:, point, 2, 1::2] = d_dy / np.sqrt(2), d_dx / np.sqrt(2)
    areas += measures

# A unit force pulls the free end down, spread evenly over its edge.
shares = np.r_[0.5, np.ones(across - 1), 0.5] / across
loads = np.zeros((1, free.sum()))
loads[0, node_dofs[grid[:, -1], 1]] = -shares

problem = fmo.problem_from_arrays(
    name="curved-beam",
    B=B,
    dofs=node_dofs[cells].reshape(-1, 8),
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
