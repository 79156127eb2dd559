"""The slow kernels, each called on no elements, so that they can be compiled in any order.

The Newton system's take about as long as the measures and the factorisation together. Kernels that
call the same functions are in one group, as each process compiles those for itself.
"""

import numpy as np

from fmo.analysis import kernels
from fmo.analysis.elements import Elements
from fmo.analysis.gather import dof_table
from fmo.ipm import centring, steps
from fmo.ipm.cone import Cone
from fmo.ipm.scaling import ScaledBlocks
from fmo.linalg.simd.batches import new_batch
from fmo.methods.interior import elimination, residuals

_BATCH, _VECTOR, _TABLE = new_batch(1, 1, 1), np.ones(1), np.ones((1, 1))
_BLOCKS = ScaledBlocks._make(_BATCH for _ in ScaledBlocks._fields)
_ELEMENTS = Elements(1, _BATCH, dof_table(np.zeros((1, 1), int)), _BATCH)


def compile_newton_system() -> None:
    state = residuals.ElementState(_BLOCKS, _BLOCKS, _BLOCKS, *[_BATCH] * 8)
    none = 0, 0, _ELEMENTS, state
    residuals.evaluate(*none, _VECTOR, _TABLE, _TABLE)
    residuals.add_curvature(*none, _VECTOR, _VECTOR, _TABLE, _TABLE)
    elimination.assemble(*none, _VECTOR, _TABLE, _TABLE)
    elimination.respond(*none, 0.0, _VECTOR, _VECTOR, _TABLE, _TABLE)
    centring.aim(0, 0, _BLOCKS, 0.0, False)
    centring.deviation(0, 0, _BLOCKS, 0, 0.0)
    kernels.stiffness_matrices(0, 0, _ELEMENTS, _BATCH, 1, _TABLE)
    kernels.internal_force(0, 0, _ELEMENTS, _BATCH, _TABLE, _TABLE)


def compile_measures() -> None:
    Cone(_VECTOR, _VECTOR).primal()
    steps.measure_step(0, 0, _BLOCKS, 0, 0.0)
    kernels.energies(0, 0, _ELEMENTS, _TABLE, _VECTOR, _BATCH, _BATCH)


def compile_correctors() -> None:
    centring.recentre(0, 0, _BLOCKS, 0.0, 0.0, 0.0, 0.0)
