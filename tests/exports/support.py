"""Problems on every kind of mesh, and parts cut from them by a rule."""

import numpy as np

from fmo.results.score import Part
from tests.problem.cells import block, dimension_of, problem_of, write_vtu


def cantilever(folder, kind, counts=None, order=1, distortion=0.15, bend=None, **domain):
    """[0, 2] × [0, 1] (× [0, 1]), held at x = 0 and loaded at x = 2, before `bend` moves it."""
    points, cells = block(kind, counts, distortion)
    sets = {"wall": points[:, 0] == 0, "tip": (points[:, 0] == 2) & (points[:, 1] <= 0.51)}
    domain |= write_vtu(folder, bend(points) if bend else points, cells, sets) | {"order": order}
    d = dimension_of(kind)
    plane = "xy"
    if bend and d == 2 and bend(points).shape[1] == 3:
        plane = [a for a, span in zip("xyz", np.ptp(bend(points), axis=0), strict=True) if span]
    supports = [("xyz" if d == 3 else plane, {"group": "wall"})]
    loads = [{"where": {"group": "tip"}, "force": [0.2, -1, 0.3][:d]}]
    return problem_of(folder, domain, supports, loads)


def centres(problem):
    geometry = problem.geometry
    used = geometry.cells >= 0
    return (geometry.nodes[geometry.cells] * used[..., None]).sum(1) / used.sum(1, keepdims=True)


def with_hole(problem):
    """All but a ball or disc in the middle, and a slanted corner."""
    places = centres(problem)
    middle = np.linalg.norm(places - [0.9, 0.5, 0.8][: places.shape[1]], axis=1) < 0.33
    return ~middle & (places[:, 0] + places[:, 1] < 2.52)


def part_of(problem, solid):
    """Its numbers are placeholders, as only its shape matters."""
    motion = problem.loads / abs(problem.loads).max()
    return Part(
        problem=problem,
        objective="compliance",
        density=solid.astype(float),
        displacements=motion,
        u=motion,
        compliance=2.0,
        case_compliances=(2.0,),
        volume_fraction=float(np.average(solid, weights=problem.volumes)),
        solid_compliance=1.0,
        lower_bound=1.5,
        load_weights=(1.0,),
        min_size=0.1,
    )
