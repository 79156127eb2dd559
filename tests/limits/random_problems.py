"""Seeded problems with mixed limits, which are set around what the solid envelope reaches.

An odd seed gives a solid that is large enough for multigrid. About one in six is infeasible.
"""

import warnings

import numpy as np
import yaml

import fmo
from fmo.results.fields import at_nodes, point_stresses
from tests.limits import plain
from tests.problem.builders import grid, vtu
from tests.problem.parts import PLATES, SOLIDS, block


def random_problem(seed, folder):
    rng = np.random.default_rng(seed)
    content, d = _structure(rng, folder, is_large=seed % 2 == 1)
    with warnings.catch_warnings(action="ignore", category=fmo.InputNotice):
        content["limits"] = _limits(rng, _loaded(content, folder), content, d)
        return _loaded(content, folder)


def _loaded(content, folder):
    (folder / "problem.yaml").write_text(yaml.safe_dump(content))
    return fmo.load_problem(folder / "problem.yaml")


def _structure(rng, folder, is_large):
    """In [0, 2] × [0, 1] (× [0, 1]), with a modulus, a density and loads of any size."""
    domain, is_grid = _domain(rng, folder, is_large)
    d = domain.pop("dimension")
    modulus, density, force = (10 ** rng.uniform(*ends) for ends in ((0, 11), (-9, 4), (-2, 5)))
    content = {
        "domain": domain,
        "supports": [{"where": {"x": 0}}],
        "material": {
            "youngs_modulus": modulus,
            "poisson_ratio": rng.uniform(0, 0.4),
            "mass_density": density,
            "model": "free" if rng.random() < 0.15 else "isotropic",
        },
    }
    if rng.random() < 0.25:
        content["supports"].append({"where": {"y": 0, "x": [1, 1.5]}, "fix": "y"})
    if rng.random() < 0.15:
        content["material"]["min_density"] = 10 ** rng.uniform(-3, -1)
    if rng.random() < 0.25:
        content["regions"] = [{"where": {"x": [1.5, 2], "y": [0.3, 0.7]}, "fill": "solid"}]
    if rng.random() < 0.6:
        content["masses"] = [
            {"where": _patch(rng, d), "mass": density * 10 ** rng.uniform(-1.3, 0.5)}
        ]
    if is_grid and content["material"]["model"] == "isotropic" and rng.random() < 0.2:
        content["manufacture"] = {"mirror": {"y": 0.5}}
    content["load_cases"] = []
    for _ in range(rng.integers(1, 3 if is_large else 5)):
        vector = (force * 10 ** rng.uniform(-0.5, 0.5) * rng.normal(size=d)).tolist()
        case = {"loads": [{"where": _patch(rng, d), "force": vector}]}
        if rng.random() < 0.25:
            case["acceleration"] = (force / density * rng.normal(size=d) / 2).tolist()
        content["load_cases"].append(case)
    return content, d


def _domain(rng, folder, is_large):
    if is_large and rng.random() < 0.8:
        counts = rng.integers((17, 10, 10), (21, 13, 13)).tolist()
        return {"size": [2, 1, 1], "elements": counts, "dimension": 3}, True
    if is_large:
        mesh = vtu(folder, *grid("hexahedron", (24, 13, 13), 0.2))
        return mesh | {"dimension": 3}, False
    order = int(rng.integers(1, 3))
    if rng.random() < 0.4:
        counts = rng.integers((10, 5), (50, 25)).tolist()
        return {"size": [2, 1], "elements": counts, "order": order, "dimension": 2}, True
    kind = rng.choice([*PLATES, *SOLIDS])
    if kind in PLATES[1:]:
        return vtu(folder, *grid(kind, (16, 9), 0.2)) | {"order": order, "dimension": 2}, False
    return block(folder, kind, order) | {"dimension": 2 if kind in PLATES else 3}, "box" in kind


def _patch(rng, d):
    start = round(rng.uniform(0, 0.6), 2)
    where = {"x": 2, "y": [start, start + 0.4]}
    if rng.random() < 0.3:
        where = {"y": 1, "x": [start + 0.9, start + 1.4]}
    return where | ({"z": [0.2, round(rng.uniform(0.6, 1), 2)]} if d == 3 else {})


def _limits(rng, problem, content, d):
    E, cases = plain.solid(problem), content["load_cases"]
    u, compliances = plain.response(problem, E)
    kinds = ["compliance", "deflection", "frequency"]
    kinds += ["von_mises"] * 2 * (problem.material_model == "isotropic")
    chosen, limits = sorted({*rng.choice(kinds, rng.integers(1, 4)).tolist()}), []
    if chosen == ["frequency"] and "masses" not in content:
        chosen.append("compliance")

    def allowance():
        return float(np.exp(rng.uniform(-0.3, 2)))

    for kind in chosen:
        own = np.arange(len(cases))
        if rng.random() < 0.3:
            own = own[rng.permutation(len(own)) <= rng.integers(len(own))]
        limit = {"cases": (own + 1).tolist()}
        if kind == "compliance":
            limits += [
                {kind: float(compliances[c] * allowance()), "cases": int(c + 1)} for c in own
            ]
        elif kind == "deflection":
            largest = np.linalg.norm(at_nodes(problem.geometry, u[own]), axis=2).max()
            limits.append(limit | {kind: float(largest * allowance())})
        elif kind == "frequency":
            limits.append(
                {kind: float(plain.frequencies(problem, E)[0] * 1.3 / allowance() ** 0.5)}
            )
        else:
            chunks = point_stresses(problem, E, u[own], None)
            peak = max(c.von_mises_in_solid(np.ones(len(c.values))).max() for c in chunks)
            if rng.random() < 0.3:
                limit["except"] = [{"around": {"x": 0, "y": y}, "radius": 0.35} for y in (0, 1)]
            limits.append(limit | {kind: float(0.6 * peak * allowance())})
    return limits
