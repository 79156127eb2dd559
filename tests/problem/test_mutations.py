"""Damaged input ends in a result or in one clear message, never in a traceback.

FMO_PROPERTY_CASES sets the number of seeded cases of each test.
"""

import os
import random
import re
import warnings

import numpy as np
import pytest

import fmo
from fmo.io.problems.discrete import write_problem
from fmo.io.problems.loading import problem_size
from tests.problem.builders import BEAM, load_text
from tests.readers.samples import plates

SEEDS = range(int(os.environ.get("FMO_PROPERTY_CASES", "40")))

SOLID = """\
domain: {size: [2, 1, 1], elements: [4, 2, 2], cutouts: [{x: [1.5, 2], y: [0.5, 1]}]}
supports: [{where: {x: 0}}, {where: {x: 2, y: 0, z: 0}, fix: [z]}]
load_cases:
  - loads: [{where: {x: 2, z: [0.2, 0.7]}, force: [0, -1e3, 0]}]
  - {weight: 3, loads: [{where: {x: 1, y: 1}, force: [5, 0, 20]}]}
material: {max_trace: 2.1e11, volume_fraction: 1/3, max_compliance: 1e-3}
"""
PLATE = """\
domain: {size: [16, 8], elements: [8, 4], thickness: 5, order: 2}
regions:
  - {where: {around: {x: 12, y: 4}, radius: 2}, fill: void}
  - {where: {x: [0, 2]}, fill: solid}
supports: [{where: {around: [0, 4], radius: 3}}]
load_cases:
  - loads: [{where: {around: {x: 12, y: 4}, radius: 3, y: [0, 4]}, pressure: 3}]
  - loads: [{where: {x: 16}, force: [0, -50], moment: 2e2}]
material: {youngs_modulus: 210e3, poisson_ratio: 0.3, min_density: 1e-3, volume_fraction: 0.4}
"""
NUMBERS = [
    "0",
    "1",
    "2",
    "3",
    "-1",
    "0.5",
    "0.999",
    "1e-9",
    "1e9",
    "1e-29",
    "1e29",
    "1e-320",
    "1e400",
    "1/3",
    "7/0",
    "0,5",
    ".nan",
    "-.inf",
]
WORDS = [
    *[
        "~",
        "yes",
        "[]",
        "{}",
        "[[1]]",
        "{x:1}",
        "*a",
        "&a",
        "<<:",
        "!!binary",
        "?",
        "|",
        ">",
        "-",
        "'",
        '"',
        "#",
        "%",
        "@",
        "é",
        "x",
        "z",
        "group",
        "mesh",
    ],
    *("\0", "\t", "\n", "\\", '"\\UFFFFFFFF"', "9" * 5000, "[0, 1]", "{x: 1}", ": ", "\u2028"),
]


def mutated(text, rng):
    for _ in range(rng.choice([1, 1, 2, 3])):
        lines, kind = text.splitlines(keepends=True) or [""], rng.random()
        line, other = rng.randrange(len(lines)), rng.randrange(len(lines))
        if kind < 0.8:
            pattern, choices = (r"-?\d[\d.e/-]*", NUMBERS) if kind < 0.55 else (r"\w+|.", WORDS)
            start, end = rng.choice([m.span() for m in re.finditer(pattern, text)] or [(0, 0)])
            text = text[:start] + rng.choice(choices) + text[end:]
        else:
            own = lines[line]
            edits = ["", own * 2, own[1:], f"  {own}", own[: len(own) // 2], lines[other]]
            text = "".join([*lines[:line], rng.choice(edits), *lines[line + 1 :]])
    return text


def scrambled(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data)


def assert_result_or_refusal(path):
    try:
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            warnings.simplefilter("ignore", fmo.InputNotice)
            if problem_size(path).elements in range(2000, 10**8):
                pytest.skip("valid, but too large to solve here")
            problem = fmo.load_problem(path)
    except fmo.InputError as error:
        assert str(path.parent) in str(error)
        assert "\n" not in str(error)
        return
    try:
        result = fmo.solve(problem, max_iterations=40)
    except fmo.InputError as error:  # a slenderness that double precision cannot resolve
        assert "singular" in str(error)
        return
    assert np.isfinite(result.E).all()
    assert 0 <= result.lower_bound <= result.compliance * (1 + 1e-6) < np.inf


@pytest.mark.parametrize("seed", SEEDS)
def test_mutated_problem_files(tmp_path, seed):
    path = tmp_path / "problem.yaml"
    path.write_bytes(mutated([BEAM, SOLID, PLATE][seed % 3], random.Random(seed)).encode())
    assert_result_or_refusal(path)


@pytest.fixture(scope="module")
def text_meshes(tmp_path_factory):
    files = plates(tmp_path_factory.mktemp("plates"))
    return [(path.name, path.read_text()) for path in files if "binary" not in path.name]


@pytest.mark.parametrize("seed", SEEDS)
def test_mutated_mesh_files(tmp_path, text_meshes, seed):
    rng = random.Random(seed)
    name, text = rng.choice(text_meshes)
    (tmp_path / name).write_bytes(mutated(text, rng).encode())
    path = tmp_path / "problem.yaml"
    path.write_text(BEAM.replace("size: [2, 1]\n  elements: [8, 4]", f"mesh: {name}"))
    assert_result_or_refusal(path)


@pytest.mark.parametrize("seed", SEEDS[::4])
def test_scrambled_discrete_problems(tmp_path, seed):
    path = tmp_path / "problem.npz"
    write_problem(load_text(tmp_path, BEAM), path)
    path.write_bytes(scrambled(path.read_bytes(), random.Random(seed)))
    assert_result_or_refusal(path)
