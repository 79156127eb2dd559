"""Small problems without any symmetry, and ways to run and alter things."""

import json
import sys
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[2]
STORED = Path(__file__).parent / "format-1"
FMO = [sys.executable, "-m", "fmo"]

PLATE = """
domain: {size: [3, 1], elements: [6, 4], cutouts: [{x: [2, 3], y: [0.75, 1]}]}
supports:
  - where: {x: 0}
  - {where: {x: 1, y: 0}, fix: [y]}
load_cases:
  - {weight: 3, loads: [{where: {x: 3, y: [0, 0.25]}, force: [30, -100]}]}
  - {loads: [{where: {x: [1.5, 2], y: 1}, force: [-8, 5]}]}
material: {max_trace: 2000}
"""
BLOCK = """
domain: {size: [3, 1, 2], elements: [3, 2, 3]}
supports: [{where: {x: 0}}]
load_cases:
  - {loads: [{where: {x: 3, y: 0, z: 2}, force: [1, 2, -4]}]}
  - {loads: [{where: {x: [1, 2], y: 1}, force: [0, -3, 1]}]}
material: {max_trace: 50}
"""


def write(path, text):
    path.write_text(text)
    return path


def plate_with_bound(folder, max_compliance):
    text = PLATE.replace("2000", f"2000, max_compliance: {max_compliance}")
    return write(folder / "bounded.yaml", text)


def summary_of(folder):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads((folder / "summary.json").read_text(), parse_constant=refuse)


def edit_summary(folder, **changes):
    (folder / "summary.json").write_text(json.dumps(summary_of(folder) | changes))


def edit_array(path, name, change):
    with np.load(path) as archive:
        arrays = dict(archive)
    np.savez_compressed(path, **arrays | {name: change(arrays[name])})


def contents(folder):
    return {
        str(path.relative_to(folder)): path.is_file() and path.read_bytes()
        for path in folder.rglob("*")
    }
