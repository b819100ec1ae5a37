"""Solves the first-order conditions of the allocation.

At the optimum, one price x equals both the marginal gain of the total stock and every retailer's marginal cost.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array, compiled, entry
from solvers.normal import isf, sf
from solvers.retailer_allocation.profit import lognormal_shortage, units_moved
from solvers.scalar import bisect, clip

MEAN, SPREAD, COST, LOW, HIGH, PACK = range(6)
"""The columns of the retailers' table: mean demand, the deviation of its logarithm, b, and the limits on Q_i."""

_SMOOTH = 1e-7  # totals within this share of each other are interpolated, with an error of the order of its square


class Tail(NamedTuple):
    """A local model of total demand: P(D_S > Q) = sf(z + slope ln((Q - shift)/(at - shift))).

    An infinite slope means that D_S is certain.
    """

    at: float
    z: float
    slope: float
    shift: float = 0.0


class Market(NamedTuple):
    """The costs and limits that apply to the total stock."""

    underage: float
    overage: float
    surplus_only: bool
    low: float  # the smallest total allowed
    high: float


@compiled
def chance_short(tail: Tail, Q: float) -> float:
    """Return P(D_S > Q)."""
    if tail.slope == math.inf:
        return 1.0 if tail.at > Q else 0.0
    if tail.slope == 0:
        return sf(tail.z)
    return sf(tail.z + tail.slope * math.log((Q - tail.shift) / (tail.at - tail.shift))) if tail.shift < Q else 1.0


@compiled
def _row(table: Array, i: int) -> tuple[float, float, float, float, float, float]:
    return table[i, MEAN], table[i, SPREAD], table[i, COST], table[i, LOW], table[i, HIGH], table[i, PACK]


@compiled
def _response(table: Array, i: int, surplus_only: bool, x: float) -> float:
    """Return the allowed Q_i that minimises retailer i's cost less x Q_i."""
    mean, spread, b, low, high, pack = _row(table, i)
    if x >= b or low == high:
        return high
    if x <= (0.0 if surplus_only else -b):
        return low
    Q = clip(mean * math.exp(spread * (isf((b - x) / (b if surplus_only else 2 * b)) - spread / 2)), low, high)
    if pack == 0 or Q in (low, high):
        return Q
    below = Q / pack // 1 * pack
    extra = units_moved(mean, spread, below + pack, surplus_only) - units_moved(mean, spread, below, surplus_only)
    return clip(below + pack if b * extra < x * pack else below, low, high)


@entry
def respond(table: Array, surplus_only: bool, x: float) -> Array:
    """Return two rows: each retailer's best Q_i at the price x, and the least value of its cost less x Q_i.

    The table's `HIGH` may be infinite.
    """
    result = np.empty((2, len(table)))
    for i in range(len(table)):
        mean, spread, b, _, _, _ = _row(table, i)
        Q = _response(table, i, surplus_only, x)
        if Q == math.inf:  # cost falls toward b (Q - mean)
            least = -b * mean if x == b else -math.inf
        elif Q > mean:  # in this form a huge Q loses no digits
            least = (b - x) * Q - b * mean + (1 if surplus_only else 2) * b * lognormal_shortage(mean, spread, Q)
        else:
            least = b * units_moved(mean, spread, Q, surplus_only) - x * Q
        result[0, i], result[1, i] = Q, least
    return result


@compiled
def _is_enough(at: tuple[Market, Tail, float], total: float) -> bool:
    """Return whether the total needs no more stock at the price x."""
    market, tail, x = at
    if total < market.low or total >= market.high:
        return total >= market.high
    return x >= market.underage * chance_short(tail, total) - market.overage


@entry
def allocate(table: Array, market: Market, tail: Tail) -> tuple[Array, float, float]:
    """Return two rows, with each retailer's quantity and cost, and two prices that enclose the optimal price.

    With packs, this solves a relaxation, in which a few quantities can lie between two whole packs.
    """
    m = len(table)
    high = 1e-300
    for i in range(m):
        high = max(high, 1.5 * table[i, COST])
    low, least, most = -high, 0.0, math.inf
    for _ in range(62):
        x, total = (low + high) / 2, 0.0
        for i in range(m):
            total += _response(table, i, market.surplus_only, x)
        if _is_enough((market, tail, x), total):
            high, most = x, total
        else:
            low, least = x, total
        if most - least < _SMOOTH * least:
            break

    # A retailer's response can jump between the two prices, because of a b or sigma of 0, an extreme quantile or a
    # pack. The retailers whose responses jump share the difference.
    result = np.empty((2, m))
    least = most = 0.0
    for i in range(m):
        result[0, i] = _response(table, i, market.surplus_only, low)
        result[1, i] = _response(table, i, market.surplus_only, high)
        least, most = least + result[0, i], most + result[1, i]
    total = least
    if not _is_enough((market, tail, high), least):
        total = bisect(_is_enough, (market, tail, high), least, most, 1e-15)[1]
    share = clip((clip(total, market.low, market.high) - least) / (most - least), 0.0, 1.0) if most > least else 0.0
    for i in range(m):
        result[0, i] += share * (result[1, i] - result[0, i])
        result[1, i] = _cost(table, i, market.surplus_only, result[0, i])
    return result, low, high


@compiled
def _cost(table: Array, i: int, surplus_only: bool, Q: float) -> float:
    """Return retailer i's cost, interpolated linearly between whole packs."""
    mean, spread, b, _, _, pack = _row(table, i)
    if pack == 0:
        return b * units_moved(mean, spread, Q, surplus_only)
    below = Q / pack // 1 * pack
    start, end = units_moved(mean, spread, below, surplus_only), units_moved(mean, spread, below + pack, surplus_only)
    return b * (start + (end - start) * (Q - below) / pack)
