"""Stock levels through one cycle, for charts. The cycle starts with the first shipment to every buyer."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array

_EVEN_POINTS = 600
_MAX_SHIPMENTS = 3_000


class Deliveries(NamedTuple):
    """One buyer's n deliveries of Q in a cycle. Between them its stock I falls at the rate beta + z I."""

    n: int
    Q: float
    z: float = 0.0


def _exprel(x: Array | float) -> Array:
    """Return (exp(x) - 1)/x. scipy has this function, but importing scipy would slow every start."""
    return np.asarray(np.divide(np.expm1(x), x, out=np.ones_like(x, dtype=float), where=np.not_equal(x, 0)))


def times(T: float, counts: Sequence[int]) -> Array:
    """Return the times at which to plot. There is one on each side of every shipment, unless there are too many."""
    distinct = set(counts)
    if sum(distinct) > _MAX_SHIPMENTS:
        # Steps of the golden ratio sample every phase of every delivery interval evenly.
        shares = np.arange(1, 2 * _MAX_SHIPMENTS) * (math.sqrt(5) - 1) / 2 % 1
    else:
        starts = np.concatenate([np.arange(n + 1) / n for n in distinct])
        shares = np.concatenate([(np.arange(_EVEN_POINTS) + 0.37) / _EVEN_POINTS, starts - 1e-9, starts + 1e-9])
    return np.asarray(np.unique(shares[(shares > 0) & (shares < 1)]) * T)


def buyer_stock(t: Array, T: float, to: Deliveries) -> Array:
    """Return one buyer's stock at the times t."""
    tau = T / to.n
    left = tau - t % tau
    return np.asarray(to.Q * left / tau * _exprel(to.z * left) / _exprel(to.z * tau))


def vendor_stock(
    t: Array, T: float, buyers: Sequence[Deliveries], P: float, theta: float, T_1: float, early: float = 0.0
) -> Array:
    """Return the vendor's stock at the times t.

    The production run lasts T_1. It starts just in time for the first shipments, or `early` years before that.
    """
    sent: dict[int, float] = defaultdict(float)
    for to in buyers:
        sent[to.n] += to.Q
    stock = np.zeros_like(t)
    if P == math.inf:  # the batch is made at once, so the vendor holds what the later shipments need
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
    """Return all stock together as the papers draw it: a triangle that rises during the run, and then falls to 0."""
    return 2 * mean * np.minimum(t / T_1 if T_1 > 0 else np.ones_like(t), (T - t) / (T - T_1))
