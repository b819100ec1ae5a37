"""The state of a search, and the policies that it tries: the best of them is its upper bound."""

import math
from typing import NamedTuple

from solvers.compiled import Array, compiled
from solvers.multi_buyer.bound import LONGEST, SHORTEST
from solvers.multi_buyer.cost import Vendor, account
from solvers.scalar import SLACK, SMOOTH, bisect, clip, economic, minimise, on_steps
from solvers.stopping import Flag

COST, BEST_T, GAP, CLOSED, WORK = range(5)
"""Places in `Search.best`: the best policy's cost and T; the relative gap that rules a box out; the least bound of the
boxes set aside; and the work done, in boxes."""


class Search(NamedTuple):
    v: Vendor
    table: Array
    T_min: float
    T_max: float
    T_step: float  # 0 for any T
    tied: bool  # whether all buyers must have the same n
    stop: Flag
    best: Array
    best_n: Array
    n: Array  # the counts being priced
    floors: Array  # scratch for `lagrangian` and `trim`
    intervals: Array  # and for `relaxed_floor`


@compiled
def cost_at(s: Search, T: float) -> float:
    total = account(s.v, s.table, s.n, T).total
    return total if total == total else math.inf


@compiled
def overloaded(s: Search, T: float) -> bool:
    return not account(s.v, s.table, s.n, T).load <= s.v.P


@compiled
def _cycles_for(s: Search, low: float, high: float) -> tuple[float, float]:
    """The part of a range of cycles in which the counts being priced meet the limits on shipments."""
    for i in range(len(s.n)):
        low, high = max(low, s.n[i] * s.table[i, SHORTEST]), min(high, s.n[i] * s.table[i, LONGEST])
    low, high = on_steps(low, high, s.T_step)
    return (high if high < low <= high * (1 + 1e-10) else low), high


@compiled
def _offer(s: Search, T: float, cost: float) -> None:
    if cost < s.best[COST]:
        s.best[COST], s.best[BEST_T] = cost, T
        for i in range(len(s.n)):
            s.best_n[i] = s.n[i]


@compiled
def try_counts(s: Search, T: float) -> float:
    """Price the counts near T, and again where the square-root formula points. Returns that cycle."""
    low, high = _cycles_for(s, s.T_min, s.T_max)
    for _ in range(3):
        if low > high:
            break
        T = clip(s.T_step * ((T / s.T_step + 0.5) // 1) if s.T_step > 0 else T, low, high)
        costs = account(s.v, s.table, s.n, T)
        if costs.load > s.v.P:
            # The load is convex in T, so this much less always fits.
            low, high = on_steps(low, T * (s.v.P - s.v.B) / (costs.load - s.v.B) * (1 - SLACK), s.T_step)
            continue
        if not costs.total < math.inf:
            break
        _offer(s, T, costs.total)
        fixed, previous = costs.vendor.SC + costs.buyers.SC, T
        T = economic(fixed * T, (costs.total - fixed) / T, low, high)
        if abs(T - previous) < 0.01 * T:
            break
    return T


@compiled
def feasible_cycles(s: Search, low: float, high: float) -> tuple[float, float]:
    """The part of a range in which the counts being priced meet the limits, and capacity. Load rises with T."""
    low, high = _cycles_for(s, low, high)
    if low > high or not account(s.v, s.table, s.n, low).load <= s.v.P * (1 + SLACK):
        return math.inf, low
    return low, bisect(overloaded, s, low, high, 1e-14)[0] if overloaded(s, high) else high


@compiled
def settle(s: Search, low: float, high: float) -> tuple[float, float]:
    """The least cost that a scan finds for the counts being priced, and its T, which may be off the steps."""
    low, high = feasible_cycles(s, low, high)
    if low > high:
        return math.inf, high
    T, cost = minimise(cost_at, s, low, high, (s.best[BEST_T], s.best[BEST_T], 1.5), SMOOTH)
    first, last = on_steps(T, T, s.T_step)
    if first <= last:
        _offer(s, T, cost)
    return cost, T


@compiled
def enough_to_rule_out(s: Search) -> float:
    """A bound that rules a box out."""
    best: float = s.best[COST]
    return best - float(s.best[GAP]) * min(abs(best), 1e300)
