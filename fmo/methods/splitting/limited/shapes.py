"""Which shapes stand for the frequency limit: a design's modes below it join those that there are.

The optimum often has many modes at the limit, most of them local ones of little price.
"""

import numpy as np

from fmo.analysis.modes import Modes
from fmo.arrays import Floats
from fmo.methods.splitting.limited.iterate import TRUSTED_SHARE, Iterate

_SAME = 0.9  # the square of a cosine
_NEAR = 0.2  # of the tolerance
_IDLE = 1e-3  # of the tolerance, as a share of the objective
_KEPT, _MOST = 8, 24  # shapes: an idle one is replaced beyond the first count


def renew_shapes(iterate: Iterate, found: Modes, amounts: Floats) -> None:
    """`found` are those of the design with these `amounts`."""
    modal, limit = iterate.modal, iterate.inertia.eigenvalue
    shares = iterate.shares[iterate.cases :]
    shapes, replaceable, fresh = list(modal.shapes.T), np.argsort(shares).tolist(), []
    for eigenvalue, mode in zip(found.eigenvalues, found.shapes.T, strict=True):
        cosines = mode @ modal.loads / np.sqrt(limit)
        trusted = cosines[shares > TRUSTED_SHARE] ** 2
        # The iteration improves a trusted shape itself, but turns a pair of them only slowly.
        is_close = eigenvalue > (1 - _NEAR * iterate.tolerance) * limit
        if eigenvalue >= limit or (trusted.sum() if is_close else trusted.max(initial=0)) > _SAME:
            continue
        same = [k for k in replaceable if cosines[k] ** 2 > _SAME]
        idle = [k for k in replaceable if shares[k] < _IDLE * iterate.tolerance]
        if places := same or idle * (len(shapes) >= _KEPT):
            shapes[places[0]] = mode * np.copysign(1, cosines[places[0]])
            replaceable.remove(places[0])
            fresh += places[:1] * (places[0] in idle)
        elif len(shapes) < _MOST:
            fresh.append(len(shapes))
            shapes.append(mode)
    iterate.set_shapes(np.array(shapes).T, fresh, amounts)
