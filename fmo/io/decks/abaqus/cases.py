"""One load case for each static step."""

import numpy as np

from fmo.arrays import Booleans
from fmo.errors import InputError
from fmo.io.decks.abaqus.contents import Contents
from fmo.io.decks.abaqus.couplings import Coupling
from fmo.io.decks.abaqus.frames import Frames
from fmo.io.decks.abaqus.loads import EDGE_LOAD, PRESSURE, TRACTION, LoadReader
from fmo.io.decks.abaqus.reporting import deferred, require_known_parameters
from fmo.io.decks.abaqus.steps import Entries, History, Step, Tables, total
from fmo.io.decks.abaqus.surfaces import Surfaces
from fmo.problem.deck.record import DeckCase, DeckModel, FaceLoad, NodalForces, SpreadLoad

_DISTRIBUTED = ("DLOAD", "DSLOAD")
_HARMLESS_STATES = ("TEMPERATURE", "VELOCITY", "ROTATINGVELOCITY", "FLUIDVELOCITY", "SOLUTION")


class Cases:
    def __init__(
        self,
        contents: Contents,
        surfaces: Surfaces,
        frames: Frames,
        couplings: list[Coupling],
        deck: DeckModel,
    ) -> None:
        self._contents, self._surfaces, self._frames = contents, surfaces, frames
        self._deck = deck
        # The couplings that each node is the reference of, and whether it stands for rotations.
        self._hubs: dict[int, list[tuple[Coupling, bool]]] = {}
        for coupling in couplings:
            self._hubs.setdefault(coupling.reference, []).append((coupling, False))
            self._hubs.setdefault(coupling.turner, []).append((coupling, True))

    def of(self, steps: list[Step]) -> list[DeckCase]:
        contents = self._contents
        self._report_steps(steps)
        self._report_states(steps)
        if not any(step.is_static for step in steps):
            return []
        read = LoadReader(contents, self._surfaces, self._deck)
        history = History(steps, ("CLOAD", *_DISTRIBUTED), read, contents.allowance.spend)
        states = list(history.static_states(abaqus=contents.has_parts))
        if not contents.has_parts and len(steps) > 2:
            others = history.static_states(abaqus=True)
            for (step, own), (_, other) in zip(states, others, strict=True):
                if not _same_loads(own, other):
                    text = "loads were carried over as CalculiX does, and Abaqus would have others"
                    self._deck.notice("load_cases", f"{step.place}: {text}")
        return [self._case(step, tables) for step, tables in states]

    def _report_steps(self, steps: list[Step]) -> None:
        static = any(step.is_static for step in steps)
        for step in steps:
            if step.card is None:
                continue
            if step.procedure is None or not step.is_static:
                what = f"{step.procedure.place} is" if step.procedure else f"{step.place} has"
                if static:
                    self._deck.notice("load_cases", f"{what} no static analysis, and was left out")
                else:
                    self._deck.refuse("load_cases", f"{what} no static analysis")
                continue
            for card in (step.card, step.procedure):
                with deferred(self._deck, card, "load_cases"):
                    require_known_parameters(card)
            if step.is_perturbation and step.follows_another and not self._contents.has_parts:
                text = "the stiffening by the loads of earlier steps was left out"
                self._deck.notice("load_cases", f"{step.place}: {text}")
            if step.card.option("NLGEOM", "NO") != "NO":
                text = "NLGEOM was passed over: displacements are taken to be small"
                self._deck.notice("load_cases", f"{step.place}: {text}")

    def _report_states(self, steps: list[Step]) -> None:
        """Temperatures load only a material that expands."""
        for _, card in self._contents.cards("INITIALCONDITIONS"):
            if (kind := card.option("TYPE")) not in _HARMLESS_STATES:
                text = f"an initial state of TYPE={kind[:30]} is not supported"
                self._deck.refuse("load_cases", f"{card.place}: {text}")
        if not any(self._contents.cards("EXPANSION")):
            return
        last = max((index for index, step in enumerate(steps) if step.is_static), default=-1)
        for step in steps[: last + 1]:
            cards = [card for _, card in step.conditions if card.keyword == "TEMPERATURE"]
            if step.procedure and any(word in step.procedure.keyword for word in ("HEAT", "TEMP")):
                cards.append(step.procedure)
            for card in cards:
                if card.pieces or card.options.keys() - {"OP"} or card is step.procedure:
                    text = "a load from thermal expansion is not supported"
                    self._deck.refuse("load_cases", f"{card.place}: {text}")

    def _case(self, step: Step, tables: Tables) -> DeckCase:
        case = DeckCase(step.place)
        if entries := total(tables, "CLOAD"):
            with deferred(self._deck, step.card, "load_cases"):
                self._add_forces(case, entries)
        if entries := total(tables, *_DISTRIBUTED):
            self._add_face_loads(case, entries)
        return case

    def _add_forces(self, case: DeckCase, entries: Entries) -> None:
        nodes, axes = np.divmod(entries.keys, 6)
        vectors = entries.values * self._frames.directions(nodes, axes)
        loaded = entries.values[:, 0] != 0
        on_hub = np.isin(nodes, list(self._hubs))
        for node in nodes[loaded & ~on_hub & (axes >= 3)][:1]:
            label = self._contents.nodes.labels[node]
            raise InputError(
                f"a moment on node {label}, the reference node of no supported coupling, cannot act"
            )
        plain = ~on_hub & (axes < 3)
        case.forces.append(NodalForces(nodes[plain], vectors[plain]))

        resultants: dict[int, tuple[Coupling, np.ndarray]] = {}
        for index in np.flatnonzero(loaded & on_hub):
            (coupling, turns), *more = self._hubs[int(nodes[index])]
            if more:
                raise InputError(
                    f"the loaded reference node of {coupling.place} is that of "
                    f"{more[0][0].place} too, which is not supported"
                )
            _, sums = resultants.setdefault(id(coupling), (coupling, np.zeros((2, 3))))
            sums[int(turns or axes[index] >= 3)] += vectors[index]
        moving: Booleans = self._contents.moving_axes
        for coupling, (force, moment) in resultants.values():
            if not coupling.axes.issuperset(np.flatnonzero(moving[:3]).tolist()):
                raise InputError(
                    f"a load through {coupling.place}, which couples only some directions, "
                    "is not supported"
                )
            self._contents.allowance.spend(len(coupling.nodes))
            case.spread_loads.append(
                SpreadLoad(
                    coupling.nodes, coupling.point, force, moment, coupling.place, coupling.weights
                )
            )

    def _add_face_loads(self, case: DeckCase, entries: Entries) -> None:
        for faces in self._surfaces.split(entries.keys):
            values, corners = entries.values[faces.chosen], faces.corners
            ones = np.ones(corners.shape)
            for column in (PRESSURE, EDGE_LOAD):
                if values[:, column].any():
                    amounts = values[:, column, None] * ones
                    load = FaceLoad(corners, faces.behind, amounts, per_length=column == EDGE_LOAD)
                    case.face_loads.append(load)
            if values[:, TRACTION].any():
                case.face_loads.append(FaceLoad(corners, faces.behind, ones, values[:, TRACTION]))


def _same_loads(first: Tables, second: Tables) -> bool:
    def listed(tables: Tables, keywords: tuple[str, ...]) -> list[float]:
        if (entries := total(tables, *keywords)) is None:
            return []
        return np.column_stack(entries)[entries.values.any(axis=1)].ravel().tolist()

    return all(listed(first, own) == listed(second, own) for own in (("CLOAD",), _DISTRIBUTED))
