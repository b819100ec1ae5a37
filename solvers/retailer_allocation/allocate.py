"""The first-order conditions: one price x at which each retailer's marginal cost equals the total's marginal gain."""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array, compiled, entry
from solvers.normal import isf, sf
from solvers.retailer_allocation.profit import lognormal_shortage, units_moved
from solvers.scalar import bisect, clip

MEAN, SPREAD, COST, LOW, HIGH, PACK = range(6)
"""Columns of the retailers' table."""

_SMOOTH = 1e-7  # totals this close can be joined by a straight line, whose error is of the order of its square


class Tail(NamedTuple):
    """P(D_S > Q) = sf(z + slope ln((Q - shift)/(at - shift))). An infinite slope makes D_S certain."""

    at: float
    z: float
    slope: float
    shift: float = 0.0


class Market(NamedTuple):
    underage: float
    overage: float
    surplus_only: bool
    low: float  # limits on the total
    high: float


@compiled
def chance_short(tail: Tail, Q: float) -> float:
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
    """The allowed Q_i that minimises retailer i's cost less x Q_i."""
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
    """Each retailer's best response to the price x, and the least that its cost less x Q_i can be. HIGH may be open."""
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
    market, tail, x = at
    if total < market.low or total >= market.high:
        return total >= market.high
    return x >= market.underage * chance_short(tail, total) - market.overage


@entry
def allocate(table: Array, market: Market, tail: Tail) -> tuple[Array, float, float]:
    """Each retailer's quantity and cost, and two prices that the answer lies between.

    With packs it is a relaxation: a few quantities can lie between two.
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

    # The responses can jump between the two prices (b or sigma of 0, a saturated quantile, a pack).
    # Those that jump share the difference.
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
    """Retailer i's cost, taken as straight between two whole packs."""
    mean, spread, b, _, _, pack = _row(table, i)
    if pack == 0:
        return b * units_moved(mean, spread, Q, surplus_only)
    below = Q / pack // 1 * pack
    start, end = units_moved(mean, spread, below, surplus_only), units_moved(mean, spread, below + pack, surplus_only)
    return b * (start + (end - start) * (Q - below) / pack)
