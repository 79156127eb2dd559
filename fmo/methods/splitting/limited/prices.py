"""The multipliers of the limits on weight and compliance, found inside each local step.

Prices that lag by an iteration swing for ever. So the dual of the elements' problems is maximised
here, by Newton's method within bounds.
"""

from collections.abc import Callable

import numpy as np

from fmo.arrays import Floats
from fmo.methods.splitting.limited.elements import Reaction
from fmo.responses.objective import Rows

# From prices, to the responses (weight, c_1, …) and how fast those fall as the prices rise.
Market = Callable[[Floats], tuple[Floats, Floats]]

_MOST_TRIALS, _TRUST = 40, 10.0
_HOPELESS = 1e12  # times its typical size


def responses(
    reaction: Reaction, weights: Floats, densities: Floats, masses: Floats
) -> tuple[Floats, Floats]:
    """What a `Market` returns. The last responses also have `masses`·x in them."""
    flexibility, last = reaction.flexibility, slice(1 + len(reaction.energies) - len(masses), None)
    slopes = np.concatenate([np.broadcast_to(weights, (1, *flexibility.shape)), reaction.by_amount])
    slopes[last] += masses[:, None]
    moves = slopes * flexibility
    falls = np.tensordot(moves, slopes, ((1, 2), (1, 2))) - np.diag([0, *reaction.by_price])
    if reaction.coupling is not None:
        together = moves.sum(axis=1)
        falls -= (together * reaction.coupling) @ together.T
    values = np.append(weights @ densities, reaction.energies)
    values[last] += masses @ densities
    return values, falls


def settle(
    market: Market, rows: Rows, start: Floats, typical: Floats, least: Floats, accuracy: float
) -> Floats:
    """Multipliers of at least `least` at which each row holds to this relative `accuracy`.

    The market's last call is with them.
    """
    level = rows.levels[:, 0] if rows.levels.size else np.zeros(len(start))

    def excess_at(multipliers: Floats) -> tuple[Floats, Floats, Floats]:
        values, falls = market(rows.prices(multipliers))
        reached = rows.matrix @ values
        allowed = rows.bounds + level * ((multipliers * level) @ reached)
        return reached - allowed, allowed, rows.matrix @ falls @ rows.matrix.T

    y = np.maximum(start, least)
    excess, allowed, falls = excess_at(y)
    trials = 0
    while trials < _MOST_TRIALS:
        is_free = np.where(excess > 0, y < _HOPELESS * typical, y > least * (1 + 1e-9))
        if not (abs(excess) > accuracy * allowed)[is_free].any():
            break
        low = np.where(y > 1e-3 * typical, np.maximum(y / _TRUST, least), least) - y
        high = _TRUST * np.maximum(y, 0.1 * typical)
        step, damping = np.zeros(len(y)), 1e-9 * allowed / high
        step[is_free] = _newton_step(
            falls[np.ix_(is_free, is_free)],
            *(row[is_free] for row in (excess, low, high, level, damping)),
        )
        promised, share = excess @ step, 1.0
        if not promised > 0:
            break
        while trials < _MOST_TRIALS:
            trials += 1
            trial = np.maximum(y + share * step, least)
            trial /= np.where(level > 0, level @ trial, 1.0)
            excess, allowed, falls = excess_at(trial)
            # The dual is concave, so its slope along the step says whether that went too far.
            if (slope := excess @ step) > -0.5 * promised:
                break
            share *= float(np.clip(promised / (promised - slope), 0.2, 0.8))
        y = trial
    return y


def _newton_step(
    falls: Floats, excess: Floats, low: Floats, high: Floats, level: Floats, damping: Floats
) -> Floats:
    """The d within bounds that maximises excess·d − ½dᵀ·falls·d, with level·d = 0."""
    falls = falls + np.diag(damping + 1e-10 * abs(np.diag(falls)))
    if len(excess) == 1:
        return np.clip(excess / falls[0], low, high)
    from scipy.optimize import lsq_linear

    scale = 1 / np.sqrt(np.diag(falls))
    values, vectors = np.linalg.eigh(falls * np.outer(scale, scale))
    roots, balance = np.sqrt(np.maximum(values, 1e-11)), level * scale
    balance *= 1e5 / (np.linalg.norm(balance) or 1.0)
    matrix = np.vstack([roots[:, None] * vectors.T, balance])
    side = np.append(vectors.T @ (excess * scale) / roots, 0.0)
    size = np.linalg.norm(excess * scale)
    bounds = low / scale / size, high / scale / size
    return size * scale * lsq_linear(matrix, side / size, bounds, method="bvls").x
