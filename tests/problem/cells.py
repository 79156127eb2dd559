"""Meshes of every cell type and order, made without the package, and ways to load them."""

from itertools import product

import numpy as np
import pytest
import yaml
from scipy.sparse import coo_array
from scipy.sparse.linalg import spsolve

from fmo import load_problem
from fmo.elements.shapes import SHAPES
from fmo.mesh.cleaning.clean import clean
from fmo.mesh.integration import quadrature
from fmo.mesh.mesh import CellSet, RawMesh
from fmo.mesh.order import at_order
from fmo.mesh.strain import strain_matrices
from fmo.mesh.topology import boundary_sets

PLANE_KINDS = ["triangle", "quad", "plane mix"]
SOLID_KINDS = ["tetra", "hexahedron", "wedge", "pyramid", "solid mix"]
KINDS = PLANE_KINDS + SOLID_KINDS

# VTK's numbers for the linear and the quadratic cell, and the edges of the mid-side nodes.
TYPES = {
    "triangle": (5, 22, "01 12 20"),
    "quad": (9, 23, "01 12 23 30"),
    "tetra": (10, 24, "01 12 20 03 13 23"),
    "hexahedron": (12, 25, "01 12 23 30 45 56 67 74 04 15 26 37"),
    "wedge": (13, 26, "01 12 20 34 45 53 03 14 25"),
    "pyramid": (14, 27, "01 12 23 30 04 14 24 34"),
}
# The cells of a unit square or cube. Corner 8 is the cube's centre.
_CORNERS = np.array(
    [*((x, y, z) for z in (0, 2) for x, y in ((0, 0), (2, 0), (2, 2), (0, 2))), [1] * 3]
)
_PYRAMIDS = ["01238", "47658", "04518", "15628", "26738", "37408"]
_PARTS = {
    "triangle": {"triangle": ["012", "023"]},
    "quad": {"quad": ["0123"]},
    "tetra": {"tetra": ["0126", "0236", "0376", "0746", "0456", "0516"]},
    "hexahedron": {"hexahedron": ["01234567"]},
    "wedge": {"wedge": ["012456", "023467"]},
    "pyramid": {"pyramid": _PYRAMIDS},
    "last layer": {"pyramid": [p for p in _PYRAMIDS if p != "15628"], "tetra": ["1568", "1628"]},
}


def dimension_of(kind):
    return 2 if kind in PLANE_KINDS else 3


def block(kind, counts=None, distortion=0.0, order=1):
    """Points and {type: cells} of [0, 2] × [0, 1] (× [0, 1]), with straight edges."""
    d = dimension_of(kind)
    counts = np.array(counts or (3, 2, 2))[:d]
    cells = {}
    for origin in product(*map(range, counts)):
        part = {
            "plane mix": ("quad", "triangle")[sum(origin) % 2],
            "solid mix": "last layer"
            if origin[0] == counts[0] - 1
            else ("hexahedron", "wedge")[origin[0] % 2],
        }.get(kind, kind)
        numbers = np.ravel_multi_index((2 * np.array(origin) + _CORNERS[:, :d]).T, 2 * counts + 1)
        for name, words in _PARTS[part].items():
            cells.setdefault(name, []).extend(numbers[list(map(int, word))] for word in words)
    used = np.unique(np.concatenate([np.ravel(rows) for rows in cells.values()]))
    steps = np.column_stack(np.unravel_index(used, 2 * counts + 1)) / 2
    movable = (steps > 0) & (steps < counts)
    steps += distortion * movable * np.random.default_rng(0).uniform(-1, 1, steps.shape)
    points = steps / counts * (2, 1, 1)[:d]
    cells = {name: np.searchsorted(used, rows) for name, rows in cells.items()}
    return (points, cells) if order == 1 else with_middles(points, cells)


def with_middles(points, cells):
    middles, raised = {}, {}
    for name, rows in cells.items():
        edges = [list(map(int, word)) for word in TYPES[name][2].split()]
        added = [
            [middles.setdefault(frozenset(row[edge]), len(middles)) for edge in edges]
            for row in rows
        ]
        raised[name] = np.hstack([rows, len(points) + np.array(added)])
    return np.vstack([points, [points[list(ends)].mean(axis=0) for ends in middles]]), raised


def raw_mesh(points, cells, **parts):
    d = 2 if cells.keys() & {"triangle", "quad"} else 3
    return RawMesh(points, [CellSet(SHAPES[d, t.shape[1]], t) for t in cells.values()], **parts)


def mesh_of(points, cells, order=1, **parts):
    return at_order(clean(raw_mesh(points, cells, **parts), "m"), order)


def require_closed(mesh, volume, area):
    """The cells fill the volume, and only the true surface is left over, turned outward."""
    rule = quadrature(mesh, boundary_sets(mesh.cell_sets))
    assert strain_matrices(mesh)[1].sum() == pytest.approx(volume)
    assert rule.weights.sum() == pytest.approx(area)
    flux = (rule.weights * rule.normals.T) @ rule.points
    np.testing.assert_allclose(flux, volume * np.eye(mesh.dimension), atol=1e-12)


def write_vtu(folder, points, cells, node_sets=None, cell_sets=None):
    """Write a mesh with groups given as masks, and return the domain that names it."""

    def array(name, values, kind="Int64", width=1):
        text = " ".join(map(repr, np.ravel(values).astype(float if width > 1 else int).tolist()))
        head = f'type="{kind}" Name="{name}" NumberOfComponents="{width}" format="ascii"'
        return f"<DataArray {head}>{text}</DataArray>"

    rows = [(name, row) for name, table in cells.items() for row in table]
    types = [TYPES[name][len(row) > len(set(TYPES[name][2]) - {" "})] for name, row in rows]
    in_space = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    (folder / "mesh.vtu").write_text(f"""<VTKFile type="UnstructuredGrid" version="0.1">
<UnstructuredGrid><Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(rows)}">
<PointData>{"".join(array(*item) for item in (node_sets or {}).items())}</PointData>
<CellData>{"".join(array(*item) for item in (cell_sets or {}).items())}</CellData>
<Points>{array("Points", in_space, "Float64", 3)}</Points>
<Cells>{array("connectivity", np.concatenate([row for _, row in rows]))}
{array("offsets", np.cumsum([len(row) for _, row in rows]))}{array("types", types, "UInt8")}</Cells>
</Piece></UnstructuredGrid></VTKFile>""")
    return {"mesh": "mesh.vtu"}


def problem_of(folder, domain, supports, loads, level=1, **material):
    """One load case. Each support is a pair (axes, where)."""
    content = {
        "domain": domain,
        "supports": [{"where": where, "fix": list(axes)} for axes, where in supports],
        "load_cases": [{"loads": loads}],
        "material": material or {"youngs_modulus": YOUNG, "poisson_ratio": POISSON},
    }
    (folder / "problem.yaml").write_text(yaml.safe_dump(content))
    return load_problem(folder / "problem.yaml", level)


YOUNG, POISSON = 200.0, 0.3


def solid_response(problem):
    """The compliance, and the displacements (nodes, d), with Hooke's law in every cell."""
    d = problem.geometry.nodes.shape[1]
    trace = np.arange(problem.B.shape[2]) < d
    lame = POISSON / (1 - (d - 1) * POISSON)  # plane stress, or a solid
    law = YOUNG / (1 + POISSON) * (np.eye(len(trace)) + lame * np.outer(trace, trace))
    blocks = (problem.B.swapaxes(2, 3) @ law @ problem.B).sum(axis=1)
    values, rows, columns = np.broadcast_arrays(
        blocks, problem.dofs[..., None], problem.dofs[:, None]
    )
    free = (rows >= 0) & (columns >= 0)
    u = spsolve(coo_array((values[free], (rows[free], columns[free]))).tocsc(), problem.loads[0])
    return problem.loads[0] @ u, np.append(u, 0)[problem.geometry.node_dofs]
