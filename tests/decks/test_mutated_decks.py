"""A damaged deck gives a problem or one clear refusal, and nothing else."""

import os
import random
import re

import numpy as np
import pytest

import fmo
from tests.decks.test_mass import COUPLED, GRAVITY, SPIN, model
from tests.decks.test_preprocessors import CAE, PREPOMAX
from tests.decks.test_refusals import REFUSALS
from tests.decks.writing import Bar, load, step

CASES = int(os.environ.get("FMO_PROPERTY_CASES", "40"))
DECKS = [CAE, PREPOMAX, *(deck for decks in REFUSALS.values() for deck in decks.values())]
ROTARY = "*ELEMENT, TYPE=ROTARYI, ELSET=Eall\n902, 901\n*ELSET, ELSET=R\n902\n"
ROTARY += "*ROTARY INERTIA, ELSET=R\n3, 4, 5\n"
HEAVY = model(Bar(), 901, COUPLED + ROTARY) + step(GRAVITY) + step(SPIN)
LINES = sorted(
    {line for deck in [*DECKS, HEAVY] for line in deck.splitlines() if re.search("[A-Z]", line)}
)
WORDS = [
    "",
    "0",
    "-1",
    "1e30",
    "1e-320",
    "9" * 25,
    "nan",
    "²",
    '"',
    "=",
    ".",
    "*",
    "\0",
    "\n",
    "S6",
]


def mutated(deck, generator):
    lines = deck.splitlines()
    for _ in range(generator.randint(1, 3)):
        # Most lines are nodes and elements, and most of the reader is about the others.
        index = generator.choices(range(len(lines)), [1 + 9 * (x in LINES) for x in lines])[0]
        pieces = re.split("([,=])", lines[index])
        pieces[generator.randrange(len(pieces))] = generator.choice(WORDS)
        changes = [
            [],
            [lines[index]] * 2,
            [generator.choice(LINES), lines[index]],
            ["".join(pieces)],
        ]
        lines[index : index + 1] = generator.choices(changes, [1, 1, 2, 3])[0]
    return "\n".join(lines)


@pytest.mark.parametrize(
    "family", [[CAE], [PREPOMAX], [HEAVY], DECKS], ids=["CAE", "PrePoMax", "mass", "all"]
)
def test_mutations(tmp_path, family):
    outcomes = set()
    for seed in range(CASES):
        generator = random.Random(seed)
        deck = mutated(generator.choice(family), generator)
        try:
            problem, _ = load(tmp_path, deck)
        except fmo.InputError as error:
            assert "damaged" not in str(error), seed
            outcomes.add("refused")
        else:
            assert np.isfinite(problem.loads).all(), seed
            outcomes.add("read")
    assert "refused" in outcomes
    assert "read" in outcomes or family is DECKS
