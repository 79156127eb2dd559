"""The slow kernels, each called on no elements, so that they can be compiled in any order.

Two processes work through them from opposite ends, and find in the cache what the other has done.
Kernels that call the same functions are neighbours, as each process compiles those for itself.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from fmo.analysis import kernels
from fmo.analysis.elements import Elements
from fmo.analysis.gather import dof_table
from fmo.ipm import centring, steps
from fmo.ipm.cone import Cone
from fmo.ipm.scaling import ScaledBlocks
from fmo.linalg.direct import analysis
from fmo.linalg.simd.batches import new_batch
from fmo.methods.interior import elimination, residuals

_BATCH, _VECTOR, _TABLE = new_batch(1, 1, 1), np.ones(1), np.ones((1, 1))
_BLOCKS = ScaledBlocks._make(_BATCH for _ in ScaledBlocks._fields)
_ELEMENTS = Elements(1, _BATCH, dof_table(np.zeros((1, 1), int)), _BATCH)


def compile_forwards() -> None:
    for call in _calls():
        call()


def compile_backwards() -> None:
    for call in reversed(_calls()):
        call()


def _calls() -> list[Callable[[], object]]:
    state = residuals.ElementState(_BLOCKS, _BLOCKS, _BLOCKS, *[_BATCH] * 8)
    none = 0, 0, _ELEMENTS, state
    return [
        partial(residuals.evaluate, *none, _VECTOR, _TABLE, _TABLE),
        partial(residuals.add_curvature, *none, _VECTOR, _VECTOR, _TABLE, _TABLE),
        partial(elimination.assemble, *none, _VECTOR, _TABLE, _TABLE),
        partial(elimination.respond, *none, 0.0, _VECTOR, _VECTOR, _TABLE, _TABLE),
        partial(kernels.energies, 0, 0, _ELEMENTS, _TABLE, _VECTOR, _BATCH, _BATCH),
        partial(kernels.internal_force, 0, 0, _ELEMENTS, _BATCH, _TABLE, _TABLE),
        partial(kernels.stiffness_matrices, 0, 0, _ELEMENTS, _BATCH, 1, _TABLE),
        partial(centring.deviation, 0, 0, _BLOCKS, 0, 0.0),
        partial(centring.aim, 0, 0, _BLOCKS, 0.0, False),
        partial(steps.measure_step, 0, 0, _BLOCKS, 0, 0.0),
        lambda: Cone(_VECTOR, _VECTOR).primal(),
        analysis.compile_kernels,
    ]


def compile_correctors() -> None:
    centring.recentre(0, 0, _BLOCKS, 0.0, 0.0, 0.0, 0.0)
