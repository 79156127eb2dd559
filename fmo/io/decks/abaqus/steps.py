"""The steps, and the rules by which supports and loads carry over from one to the next."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.io.decks.abaqus.assembly import Scope
from fmo.io.decks.abaqus.cards import Card
from fmo.io.decks.abaqus.contents import Contents
from fmo.io.decks.abaqus.keywords import OTHER_PROCEDURES
from fmo.problem.deck.record import DeckModel

# These start from a base state and leave it as it was, with or without the word PERTURBATION.
_PERTURBATIONS = (
    *("FREQUENCY", "COMPLEXFREQUENCY", "BUCKLE", "MODALDYNAMIC", "STEADYSTATEDYNAMICS", "GREEN"),
    *("RANDOMRESPONSE", "RESPONSESPECTRUM", "SUBSTRUCTUREGENERATE"),
)
_BRACKETS = ("STEP", "ENDSTEP", "LOADCASE", "ENDLOADCASE")
_CONDITIONS = ("BOUNDARY", "CLOAD", "DLOAD", "DSLOAD", "TEMPERATURE")


@dataclass(eq=False)
class Step:
    card: Card | None  # None for what comes before the first step
    procedure: Card | None = None
    follows_another: bool = False
    conditions: list[tuple[Scope, Card]] = field(default_factory=list)
    load_cases: list["Step"] = field(default_factory=list)  # Abaqus's *LOAD CASE

    @property
    def place(self) -> str:
        return self.card.place if self.card else "the model"

    @property
    def is_static(self) -> bool:
        return self.procedure is not None and self.procedure.keyword == "STATIC"

    @property
    def is_perturbation(self) -> bool:
        if self.procedure is not None and self.procedure.keyword in _PERTURBATIONS:
            return True
        return self.card is not None and "PERTURBATION" in self.card.options


def steps_of(contents: Contents, deck: DeckModel) -> list[Step]:
    """Cards between steps make a step with no procedure, and so reach only later ones."""
    steps = [Step(None)]
    target: Step | None = steps[0]
    for scope, card in contents.cards(*_BRACKETS, "STATIC", *OTHER_PROCEDURES, *_CONDITIONS):
        if card.keyword == "ENDSTEP":
            target = None
            continue
        if card.keyword == "STEP" or target is None:
            steps.append(target := Step(card, follows_another=len(steps) > 1))
        if card.keyword == "LOADCASE":
            steps[-1].load_cases.append(target := Step(card, steps[-1].procedure))
        elif card.keyword == "ENDLOADCASE":
            target = steps[-1]
        elif card.keyword in _CONDITIONS:
            target.conditions.append((scope, card))
        elif card.keyword != "STEP" and not (card.keyword == "NOANALYSIS" and target.procedure):
            steps[-1].procedure = card
    if target is not None and len(steps) > 1:
        for key in ("supports", "load_cases"):
            deck.notice(key, f"no *END STEP follows {steps[-1].place}: is the deck cut short?")
    return steps


class Entries(NamedTuple):
    """Values by key: a key is a node's degree of freedom, or a face."""

    keys: Integers  # (count,)
    values: Floats  # (count, width)


# The conditions in force, by keyword and label. A later step replaces them key by key.
Tables = dict[tuple[str, str], Entries]
# What one card gives, by label.
Reader = Callable[[Step, Scope, Card], list[tuple[str, Entries]]]


class History:
    """Follows the cards with some keywords through the steps."""

    def __init__(
        self,
        steps: list[Step],
        keywords: tuple[str, ...],
        read: Reader,
        spend: Callable[[int], None],
    ) -> None:
        # Without a static step, the first of any kind has the supports.
        self._wanted = {step for step in steps if step.is_static} or {steps[:2][-1]}
        last = max(index for index, step in enumerate(steps) if step in self._wanted)
        self._steps = steps[: last + 1]
        self._spend = spend
        self._given = {
            step: [
                (card, read(step, scope, card))
                for scope, card in step.conditions
                if card.keyword in keywords
            ]
            for outer in self._steps
            for step in (outer, *outer.load_cases)
        }
        self._are_loads = "BOUNDARY" not in keywords

    def static_states(self, *, abaqus: bool) -> Iterator[tuple[Step, Tables]]:
        """What is in force in each static step, by Abaqus's rules or by CalculiX's."""
        base: Tables = {}
        for step in self._steps:
            start = self._inherited(base, step, abaqus)
            state = self._after(start, [step], abaqus)
            if step in self._wanted:
                for case in step.load_cases:
                    yield case, self._after(start, [step, case], abaqus)
                if not step.load_cases:
                    yield step, state
            if not (abaqus and step.is_perturbation):
                base = state

    def _inherited(self, base: Tables, step: Step, abaqus: bool) -> Tables:
        """CalculiX's rules are those that version 2.20 follows, which are not its manual's."""
        if not self._are_loads or not step.is_perturbation:
            return base
        if abaqus or (step.procedure and step.procedure.keyword == "BUCKLE"):
            return {}
        if step.card and "PERTURBATION" in step.card.options:
            return {name: own for name, own in base.items() if name[0] != "CLOAD"}
        return base

    def _after(self, before: Tables, steps: list[Step], abaqus: bool) -> Tables:
        kept, seen = dict(before), set()
        given: dict[tuple[str, str], list[Entries]] = {}
        for card, entries in (pair for step in steps for pair in self._given[step]):
            # For CalculiX, *DSLOAD is *DLOAD, and only a step's first card can say OP=NEW.
            keyword = card.keyword if abaqus else card.keyword.replace("DSLOAD", "DLOAD")
            if card.option("OP") == "NEW" and (abaqus or keyword not in seen):
                kept = {name: own for name, own in kept.items() if name[0] != keyword}
            seen.add(keyword)
            for label, own in entries:
                given.setdefault((keyword, label if abaqus else ""), []).append(own)
        for name, pieces in given.items():
            new = _combined(pieces, add=self._are_loads)
            kept[name] = _combined([kept[name], new], add=False) if name in kept else new
        self._spend(sum(len(entries.keys) + 10 for entries in kept.values()) // 4)
        return kept


def _combined(pieces: list[Entries], *, add: bool) -> Entries:
    """One entry for each key: the sum of its values, or the last of them."""
    keys, values = (np.concatenate(column)[::-1] for column in zip(*pieces, strict=True))
    distinct, last, inverse = np.unique(keys, return_index=True, return_inverse=True)
    if not add:
        return Entries(distinct, values[last])
    sums = np.zeros((len(distinct), values.shape[1]))
    np.add.at(sums, inverse, values)
    return Entries(distinct, sums)


def total(tables: Tables, *keywords: str) -> Entries | None:
    """The sum of the tables with these keywords; None if there are none."""
    pieces = [entries for (keyword, _), entries in tables.items() if keyword in keywords]
    return _combined(pieces, add=True) if pieces else None
