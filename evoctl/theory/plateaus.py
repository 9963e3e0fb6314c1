"""Expected generations on a plateau, whose numbers of ones can only be solved together."""

import numpy as np

from evoctl.components.arrays import Floats
from evoctl.theory.steps.solver import FOREVER


def hitting_times(moves: Floats, leave: Floats, cost: Floats) -> Floats:
    """Solves t = cost + moves·t + (what remains)·t for many chains, along the leading axes.

    The elimination never subtracts (Grassmann, Taksar and Heyman 1985), so it stays accurate where
    leaving is far rarer than rounding.
    """
    moves, leave, cost = moves.copy(), leave.copy(), cost.copy()
    size = leave.shape[-1]
    with np.errstate(over="ignore"):
        for i in reversed(range(size)):
            total = leave[..., i] + moves[..., i, :i].sum(-1)
            stuck = total < 1 / FOREVER
            total = np.where(stuck, 1 / FOREVER, total)
            leave[..., i] = np.where(stuck, 1.0, leave[..., i] / total)
            moves[..., i, :i] /= total[..., None]
            cost[..., i] = np.minimum(cost[..., i] / total, FOREVER)
            into = moves[..., :i, i]
            moves[..., :i, :i] += into[..., None] * moves[..., i, None, :i]
            leave[..., :i] += into * leave[..., i, None]
            cost[..., :i] += into * cost[..., i, None]
    for i in range(1, size):
        cost[..., i] += (moves[..., i, :i] * cost[..., :i]).sum(-1)
    return np.minimum(cost, FOREVER)
