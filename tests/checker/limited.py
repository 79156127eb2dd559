"""Small problems with each extension, solved once."""

import tempfile
import warnings
from functools import cache
from pathlib import Path

import yaml

import fmo

TIP = {"x": 2, "y": [0.3, 0.7]}
MASSES = [{"where": TIP, "mass": 1}]
DOWN = {"loads": [{"where": TIP, "force": [0, -1]}]}
PULL = {"name": "pull", "loads": [{"where": TIP, "force": [2, 0.1]}]}
HEAVY = [DOWN | {"acceleration": [0, -1]}, PULL]


def material(**changes):
    base = {"model": "isotropic", "youngs_modulus": 1, "poisson_ratio": 0.3, "mass_density": 1}
    return {"material": base | changes}


ARM = {
    "domain": {"size": [2, 1], "elements": [12, 6]},
    "supports": [{"where": {"x": 0}}],
    **material(),
    "load_cases": [DOWN, PULL],
}
FREE = material(model="free")
SOLID_TIP = {"regions": [{"where": {"x": [1.7, 2], "y": [0.3, 0.7]}, "fill": "solid"}]}
CLAMP = [{"around": {"x": 0, "y": y}, "radius": 0.2} for y in (0, 1)]
BLOCK = {
    "domain": {"size": [2, 1, 1], "elements": [6, 3, 3]},
    "load_cases": [{"loads": [{"where": TIP, "force": [0, 0, -1]}]}],
    "masses": MASSES,
}

# Changes to the arm, and the settings.
PROBLEMS = {
    "mixed": (
        {
            "units": "mm-N-MPa",
            "masses": MASSES,
            "limits": [
                {"compliance": 90, "cases": 1},
                {"deflection": 12, "cases": "pull"},
                {"von_mises": 12},
                {"frequency": 0.0163},
            ],
        },
        {},
    ),
    "stress": ({"limits": [{"von_mises": 14, "except": CLAMP, "cases": 1}]}, {}),
    "frequency": ({"masses": MASSES, "limits": [{"frequency": 0.0174}]}, {}),
    "block": (BLOCK | {"limits": [{"von_mises": 20}, {"frequency": 0.013}]}, {}),
    "free": (
        FREE | SOLID_TIP | {"masses": MASSES, "limits": [{"compliance": 60}, {"frequency": 0.022}]},
        {},
    ),
    "heavy": (
        {"load_cases": HEAVY, "limits": [{"compliance": 120, "cases": 1}, {"von_mises": 15}]},
        {},
    ),
    "mirror": ({"manufacture": {"mirror": {"y": 0.5}}} | material(volume_fraction=0.4), {}),
    "worst-case": (
        {"load_cases": HEAVY} | material(model="free", volume_fraction=0.3),
        {"objective": "worst-case"},
    ),
    "mean-weight": (
        {"load_cases": HEAVY} | material(max_compliance=60, volume_fraction=0.5),
        {"objective": "weight"},
    ),
    "too-weak": ({"limits": [{"von_mises": 3}, {"compliance": 500}]}, {}),
    "too-slow": (FREE | {"masses": MASSES, "limits": [{"frequency": 0.06}]}, {}),
}
INFEASIBLE = ("too-weak", "too-slow")


def solve(changes, **settings):
    with (
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(action="ignore", category=fmo.InputNotice),
    ):
        content = {key: value for key, value in (ARM | changes).items() if value is not None}
        (path := Path(folder) / "arm.yaml").write_text(yaml.safe_dump(content))
        return fmo.solve(fmo.load_problem(path), **settings)


@cache
def solved(name):
    changes, settings = PROBLEMS[name]
    return solve(changes, **settings)
