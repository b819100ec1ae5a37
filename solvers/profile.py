"""Stock over one cycle, which starts with every buyer's first shipment."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array

_EVEN_POINTS = 600
_MAX_SHIPMENTS = 3_000


class Deliveries(NamedTuple):
    """What one buyer gets. Its stock falls at beta + z I."""

    n: int
    Q: float
    z: float = 0.0


def _exprel(x: Array | float) -> Array:
    """(exp(x) - 1)/x. Importing scipy's would slow every start."""
    return np.asarray(np.divide(np.expm1(x), x, out=np.ones_like(x, dtype=float), where=np.not_equal(x, 0)))


def times(T: float, counts: Sequence[int]) -> Array:
    """Moments through the cycle, with one on each side of every shipment unless those are too many to see."""
    distinct = set(counts)
    if sum(distinct) > _MAX_SHIPMENTS:
        # Steps of the golden ratio fall evenly on every phase of every interval.
        shares = np.arange(1, 2 * _MAX_SHIPMENTS) * (math.sqrt(5) - 1) / 2 % 1
    else:
        starts = np.concatenate([np.arange(n + 1) / n for n in distinct])
        shares = np.concatenate([(np.arange(_EVEN_POINTS) + 0.37) / _EVEN_POINTS, starts - 1e-9, starts + 1e-9])
    return np.asarray(np.unique(shares[(shares > 0) & (shares < 1)]) * T)


def buyer_stock(t: Array, T: float, to: Deliveries) -> Array:
    tau = T / to.n
    left = tau - t % tau
    return np.asarray(to.Q * left / tau * _exprel(to.z * left) / _exprel(to.z * tau))


def vendor_stock(
    t: Array, T: float, buyers: Sequence[Deliveries], P: float, theta: float, T_1: float, early: float = 0.0
) -> Array:
    """The run lasts T_1, and starts just in time for the first shipments, or `early` years before that."""
    sent: dict[int, float] = defaultdict(float)
    for to in buyers:
        sent[to.n] += to.Q
    stock = np.zeros_like(t)
    if P == math.inf:  # all is made at once, so what is held is what later shipments need
        for n, Q in sent.items():
            later, tau = n - 1 - t // (T / n), T / n
            stock += Q * np.exp(theta * (tau - t % tau)) * later * _exprel(theta * tau * later) / _exprel(theta * tau)
        return stock
    S = sum(sent.values())
    head_start = early + (-math.log1p(-theta * S / P) / theta if theta > 0 else S / P)
    for start in (-head_start, T - head_start):
        run = np.clip(t - start, 0, T_1)
        stock += P * run * _exprel(-theta * run) * np.exp(-theta * np.maximum(t - start - run, 0))
    for n, Q in sent.items():
        gone, tau = t // (T / n) + 1, T / n
        stock -= Q * np.exp(-theta * (t % tau)) * gone * _exprel(-theta * tau * gone) / _exprel(-theta * tau)
    return np.maximum(stock, 0.0)


def chain_stock(t: Array, T: float, T_1: float, mean: float) -> Array:
    """The papers' picture of all stock together: it rises through the run, and falls to nothing after it."""
    return 2 * mean * np.minimum(t / T_1 if T_1 > 0 else np.ones_like(t), (T - t) / (T - T_1))
