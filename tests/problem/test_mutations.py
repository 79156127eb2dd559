"""A harmless edit changes no problem, and damage ends in a result or in one clear message.

FMO_PROPERTY_CASES sets the number of seeded cases of each test.
"""

import os
import random
import re
import warnings
from collections import Counter

import numpy as np
import pytest
import yaml

import fmo
from fmo.io.problems.discrete import write_problem
from fmo.io.problems.loading import problem_size
from tests.problem.builders import BEAM, assert_same, load_text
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


def retyped(text, rng, *, free_format=True):
    """The same content, as another editor or program would write it."""
    lines = [line + " " * rng.choice([0, 0, 2]) for line in text.splitlines()]
    text = rng.choice(["\n", "\r\n"]).join(lines + [""] * rng.randrange(3))
    if free_format:  # decimals that follow a separator, but not a format's version
        start = text.index("\n", min(len(text) // 4, 100))
        decimal = re.compile(r"(?<=[ \[\n])-?\d+\.\d+(?=[\s,\]}])")
        endings = ["", "0", "e0", "E+00"]
        text = text[:start] + decimal.sub(lambda it: it[0] + rng.choice(endings), text[start:])
    return text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))


def rearranged(text, rng):
    """The same YAML, with its keys in another order, in another style, and with comments."""

    def shuffled(node):
        if isinstance(node, dict):
            return {key: shuffled(node[key]) for key in rng.sample(list(node), len(node))}
        return list(map(shuffled, node)) if isinstance(node, list) else node

    style = {"default_flow_style": rng.choice([False, None]), "indent": rng.choice([2, 4])}
    lines = yaml.safe_dump(shuffled(yaml.safe_load(text)), sort_keys=False, **style).splitlines()
    return "".join(line + rng.choice(["\n", "\n\n", "  # force: é\n"]) for line in lines)


def outcome(path):
    """Whether it is solved or refused. Anything else fails the test."""
    try:
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            warnings.simplefilter("ignore", fmo.InputNotice)
            if problem_size(path).elements in range(2000, 10**8):
                return "too large to solve here"
            problem = fmo.load_problem(path)
    except fmo.InputError as error:
        assert str(path.parent) in str(error)
        assert "\n" not in str(error)
        return "refused"
    try:
        result = fmo.solve(problem, max_iterations=40)
    except fmo.InputError as error:  # a slenderness that double precision cannot resolve
        assert "singular" in str(error)
        return "refused"
    assert np.isfinite(result.E).all()
    assert 0 <= result.lower_bound <= result.compliance * (1 + 1e-6) < np.inf
    return "solved"


def assert_shares(damage, *, solved, refused):
    """Of the files that `damage(rng)` writes, at least these shares are solved and refused."""
    counts = Counter()
    for seed in SEEDS:
        print("seed", seed)  # the last one shows with a failure
        counts[outcome(damage(random.Random(seed)))] += 1
    assert counts["solved"] >= solved * len(SEEDS)
    assert counts["refused"] >= refused * len(SEEDS)


@pytest.mark.parametrize("text", [BEAM, SOLID, PLATE], ids=["beam", "solid", "plate"])
def test_a_problem_file_in_another_style_is_the_same_problem(tmp_path, text):
    clean = load_text(tmp_path, text)
    for rng in map(random.Random, SEEDS[::4]):
        assert_same(load_text(tmp_path, retyped(rearranged(text, rng), rng)), clean, 1e-12)


def test_damaged_problem_files(tmp_path):
    def damage(rng):
        path = tmp_path / "problem.yaml"
        path.write_bytes(mutated(rng.choice([BEAM, SOLID, PLATE]), rng).encode())
        return path

    assert_shares(damage, solved=0.05, refused=0.5)


@pytest.fixture(scope="module")
def text_meshes(tmp_path_factory):
    files = plates(tmp_path_factory.mktemp("plates"))
    return [(path.name, path.read_text()) for path in files if "binary" not in path.name]


def beam_on(folder, name, mesh):
    (folder / name).write_bytes(mesh)
    path = folder / "problem.yaml"
    path.write_text(BEAM.replace("size: [2, 1]\n  elements: [8, 4]", f"mesh: {name}"))
    return path


def test_a_mesh_file_in_another_style_is_the_same_problem(tmp_path, text_meshes):
    for name, text in text_meshes:
        clean = fmo.load_problem(beam_on(tmp_path, name, text.encode()))
        for rng in map(random.Random, SEEDS[::8]):
            edited = retyped(text, rng, free_format=not name.endswith(".bdf"))
            assert_same(fmo.load_problem(beam_on(tmp_path, name, edited)), clean, 1e-12)


def test_damaged_mesh_files(tmp_path, text_meshes):
    def damage(rng):
        name, text = rng.choice(text_meshes)
        return beam_on(tmp_path, name, mutated(text, rng).encode())

    assert_shares(damage, solved=0.05, refused=0.5)


def test_a_scrambled_discrete_problem_is_refused_or_unchanged(tmp_path):
    """The archive's checksums cover the arrays, and most of the rest of it is never read."""
    path, clean, outcomes = tmp_path / "problem.npz", load_text(tmp_path, BEAM), set()
    write_problem(clean, path)
    data = path.read_bytes()
    for rng in map(random.Random, SEEDS):
        path.write_bytes(scrambled(data, rng))
        outcomes.add(found := outcome(path))
        if found == "solved":
            assert_same(fmo.load_problem(path), clean, 0)
    assert outcomes == {"solved", "refused"}
