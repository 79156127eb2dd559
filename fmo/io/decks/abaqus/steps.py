"""The cards of each step, and what the steps ask for besides a linear static analysis."""

from dataclasses import dataclass, field

from fmo.io.decks.abaqus.assembly import Scope
from fmo.io.decks.abaqus.cards import Card
from fmo.io.decks.abaqus.contents import Contents
from fmo.io.decks.abaqus.dialect import Dialect
from fmo.io.decks.abaqus.keywords import OTHER_PROCEDURES, require_known_parameters
from fmo.io.decks.features import Feature

# These start from a base state and leave it as it was, with or without the word PERTURBATION.
_PERTURBATIONS = (
    *("FREQUENCY", "COMPLEXFREQUENCY", "BUCKLE", "MODALDYNAMIC", "STEADYSTATEDYNAMICS", "GREEN"),
    *("RANDOMRESPONSE", "RESPONSESPECTRUM", "SUBSTRUCTUREGENERATE"),
)
_BRACKETS = ("STEP", "ENDSTEP", "LOADCASE", "ENDLOADCASE")
_CONDITIONS = ("BOUNDARY", "CLOAD", "DLOAD", "DSLOAD", "TEMPERATURE")
_HARMLESS_STATES = ("TEMPERATURE", "VELOCITY", "ROTATINGVELOCITY", "FLUIDVELOCITY", "SOLUTION")


@dataclass(eq=False)
class StepCards:
    card: Card | None  # None for what comes before the first step
    procedure: Card | None = None
    follows_another: bool = False
    conditions: list[tuple[Scope, Card]] = field(default_factory=list)
    load_cases: list["StepCards"] = field(default_factory=list)  # Abaqus's *LOAD CASE

    @property
    def place(self) -> str:
        return self.card.place if self.card else "the model"

    @property
    def name(self) -> str:
        return self.card.options.get("NAME", "") if self.card else ""

    @property
    def analysis(self) -> str:
        return self.procedure.keyword if self.procedure else ""

    @property
    def says_perturbation(self) -> bool:
        return self.card is not None and "PERTURBATION" in self.card.options

    @property
    def is_perturbation(self) -> bool:
        return self.says_perturbation or self.analysis in _PERTURBATIONS


def steps_of(contents: Contents, dialect: Dialect) -> list[StepCards]:
    """Up to the last static step or, without any, up to the first step.

    Cards between steps make a step with no procedure, and so reach only later ones.
    """
    steps = [StepCards(None)]
    target: StepCards | None = steps[0]
    for scope, card in contents.cards(*_BRACKETS, "STATIC", *OTHER_PROCEDURES, *_CONDITIONS):
        if card.keyword == "ENDSTEP":
            target = None
            continue
        if card.keyword == "STEP" or target is None:
            steps.append(target := StepCards(card, follows_another=len(steps) > 1))
        if card.keyword == "LOADCASE":
            steps[-1].load_cases.append(target := StepCards(card, steps[-1].procedure))
        elif card.keyword == "ENDLOADCASE":
            target = steps[-1]
        elif card.keyword in _CONDITIONS:
            target.conditions.append((scope, card))
        elif card.keyword != "STEP" and not (card.keyword == "NOANALYSIS" and target.procedure):
            steps[-1].procedure = card
    if target is not None and len(steps) > 1:
        for key in ("supports", "load_cases"):
            text = "no *END STEP follows: is the deck cut short?"
            contents.notes.notice(key, steps[-1].place, text)
    for step in steps[1:]:
        _note_analysis(contents, step, dialect)
    last = max((index for index, step in enumerate(steps) if step.analysis == "STATIC"), default=-1)
    _note_states(contents, steps[: last + 1])
    return steps[: last + 1] or steps[:2]


def _note_analysis(contents: Contents, step: StepCards, dialect: Dialect) -> None:
    notes = contents.notes
    if not (step.card and step.procedure and step.analysis == "STATIC"):
        notes.omit(step.procedure.place if step.procedure else step.place, Feature.OTHER_ANALYSIS)
        return
    for card in (step.card, step.procedure):
        with notes.deferred(card.place, "load_cases"):
            require_known_parameters(card)
    if step.is_perturbation and step.follows_another and not dialect.has_parts:
        notes.omit(step.place, Feature.STRESS_STIFFENING)
    if step.card.option("NLGEOM", "NO") != "NO":
        notes.omit(step.place, Feature.NONLINEARITY, "NLGEOM")


def _note_states(contents: Contents, steps: list[StepCards]) -> None:
    """Temperatures load only a material that expands."""
    for _, card in contents.cards("INITIALCONDITIONS"):
        if (kind := card.option("TYPE")) not in _HARMLESS_STATES:
            contents.notes.omit(card.place, Feature.INITIAL_STATE, f"TYPE={kind[:30]}")
    for step in steps if any(contents.cards("EXPANSION")) else ():
        cards = [card for _, card in step.conditions if card.keyword == "TEMPERATURE"]
        cards = [card for card in cards if card.pieces or card.options.keys() - {"OP"}]
        if step.procedure and ("HEAT" in step.analysis or "TEMP" in step.analysis):
            cards.append(step.procedure)
        for card in cards:
            contents.notes.omit(card.place, Feature.HEAT, "thermal expansion")
