"""Which shapes stand for the frequency limit: a design's modes below it join those that there are.

The optimum often has many modes at the limit, most of them local ones of little price.
"""

import numpy as np

from fmo.analysis.modes import Modes
from fmo.arrays import Floats
from fmo.methods.splitting.limited.iterate import TRUSTED_SHARE, Iterate

_SAME = 0.9  # the square of a cosine
_IDLE = 1e-3  # of the tolerance, as a share of the objective
_KEPT, _MOST = 8, 24  # shapes: an idle one is replaced beyond the first count


def renewed_shapes(iterate: Iterate, found: Modes) -> Floats:
    modal, shares, limit = (
        iterate.modal,
        iterate.shares[iterate.cases :],
        iterate.inertia.eigenvalue,
    )
    shapes, replaceable = list(modal.shapes.T), list(np.argsort(shares))
    for mode in found.shapes.T[found.eigenvalues < limit]:
        overlaps = (mode @ modal.loads) ** 2 / limit
        if (overlaps[shares > TRUSTED_SHARE] > _SAME).any():
            continue  # the iteration improves those itself
        places = [k for k in replaceable if overlaps[k] > _SAME]
        if len(shapes) >= _KEPT:
            places += [k for k in replaceable if shares[k] < _IDLE * iterate.tolerance]
        if places:
            shapes[places[0]] = mode
            replaceable.remove(places[0])
        elif len(shapes) < _MOST:
            shapes.append(mode)
    return np.array(shapes).T
