"""*TRANSFORM: the local directions in which a node's supports and forces are given."""

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.errors import InputError
from fmo.io.decks.abaqus.assembly import axes_through, unit
from fmo.io.decks.abaqus.contents import Contents
from fmo.io.decks.abaqus.fields import numbers
from fmo.io.decks.abaqus.reporting import deferred, require_known_parameters
from fmo.problem.deck.record import DeckModel


class Frames:
    def __init__(self, contents: Contents, deck: DeckModel) -> None:
        self._rows = np.zeros(len(contents.points), dtype=np.int64)
        frames, count = [np.eye(3)[None]], 1
        for scope, card in contents.cards("TRANSFORM"):
            with deferred(deck, card, "supports", "load_cases"):
                require_known_parameters(card)
                if not np.array_equal(scope.motion.rotation, np.eye(3)) or (
                    scope.motion.shift.any() and card.option("TYPE", "R") != "R"
                ):
                    raise InputError("local directions inside a moved instance are not supported")
                nodes = contents.nodes.members(scope, card.required("NSET"))
                a, b = numbers(next(iter(card.rows()), []), 6).reshape(2, 3)
                if (kind := card.option("TYPE", "R")) == "R":
                    frames.append(axes_through(a, b)[None])
                elif kind == "C":
                    frames.append(_cylindrical(contents.points[nodes] - a, unit(b - a)))
                else:
                    raise InputError(f"TYPE={kind[:20]} is not supported")
                self._rows[nodes] = count + np.arange(len(frames[-1]))
                count += len(frames[-1])
        self._frames = np.concatenate(frames)

    def directions(self, nodes: Integers, axes: Integers) -> Floats:
        """Unit vectors (count, 3). Axes 3 to 5, the rotations, are about those of 0 to 2."""
        return self._frames[self._rows[nodes], axes % 3]


def _cylindrical(offsets: Floats, axis: Floats) -> Floats:
    """Radial, tangential and axial. On the axis, any radial direction serves."""
    tangents = np.cross(axis, offsets)
    on_axis = np.linalg.norm(tangents, axis=1) <= 1e-10 * np.linalg.norm(offsets, axis=1) + 1e-100
    tangents[on_axis] = np.cross(axis, np.eye(3)[np.abs(axis).argmin()])
    tangents /= np.linalg.norm(tangents, axis=1, keepdims=True)
    return np.stack([np.cross(tangents, axis), tangents, np.broadcast_to(axis, offsets.shape)], 1)
