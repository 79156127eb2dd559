"""A problem on other meshes than its own: one that fits its envelope, and any of a shape in it."""

from fmo.problem.restating.faithfulness import Faithfulness, faithfulness
from fmo.problem.restating.labels import ENVELOPE, HELD, LOADED, SOLID
from fmo.problem.restating.meshing import envelope_mesh
from fmo.problem.restating.stating import Fitted, on_mesh, restate

__all__ = [
    "ENVELOPE",
    "HELD",
    "LOADED",
    "SOLID",
    "Faithfulness",
    "Fitted",
    "envelope_mesh",
    "faithfulness",
    "on_mesh",
    "restate",
]
