"""Replaces thousands of retailers by a few dozen stand-ins, to speed up the simulation of total demand.

Along the main direction Z, a retailer's demand is a scale times exp(a Z - a^2/2). That function is so smooth in a that
it can be interpolated from a few values of a. Each of those values is a stand-in, and the simulation needs only the sum
of the scales that falls on it.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from solvers.compiled import Array

# With these panels, the relative error is under 1e-13 for |Z - a| up to 4, and under 1e-8 up to 17, the most in use.
_PANEL, _NODES = 0.25, 12
_POINTS = chebpts1(_NODES)
_TO_WEIGHTS = np.linalg.inv(chebvander(_POINTS, _NODES - 1))


class StandIns(NamedTuple):
    a: Array
    weights: Array  # the share of each retailer's scale (rows) that falls on each stand-in (columns)


def stand_ins(a: Array) -> StandIns | None:
    """Return the stand-ins for retailers with these values of a, or None if they would not be far fewer."""
    if len(a) <= 2 * _NODES:
        return None
    width = min(_PANEL, 1.001 * float(abs(a).max()))
    starts, panel = np.unique(np.floor(a / width), return_inverse=True)
    if len(a) <= 2 * _NODES * len(starts):
        return None
    weights = np.zeros((len(a), len(starts), _NODES))
    weights[np.arange(len(a)), panel] = chebvander(2 * (a / width - starts[panel]) - 1, _NODES - 1) @ _TO_WEIGHTS
    return StandIns((width * (starts[:, None] + (_POINTS + 1) / 2)).ravel(), weights.reshape(len(a), -1))
