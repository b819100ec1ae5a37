"""The state of a search, and the policies that it tries: the best of them is its upper bound."""

import math
from typing import NamedTuple

from solvers.compiled import Array, Row, Rows, compiled
from solvers.multi_buyer.cost import Vendor, account
from solvers.multi_buyer.tuning import CAPACITY_WIDTH, CROSSED_ENDS, HUGE
from solvers.records import Limit
from solvers.scalar import SLACK, SMOOTH, bisect, clip, economic, minimise, on_steps
from solvers.stopping import Flag

# Speed. A rough T will do for counts on trial, and `settle` finds the exact one for those that last.
_TRIES = 3  # cycles priced: enough to back off from an overload, price that cycle, and follow the formula once
_SMALL_MOVE = 0.01  # of T: cost is flat at its least, so a move this small would gain about 5e-5 of it

_SCAN_RATIO = 1.5
"""Speed. Between the cycles scanned near the best one. It can be coarse: the proof along T exposes a missed basin."""


class Search(NamedTuple):
    v: Vendor
    table: Array  # a `Buyer` in each row
    allowed: Rows  # an `ALLOWED` for each buyer
    cycles: Limit
    tied: bool  # whether all buyers must have the same n
    stop: Flag
    progress: Row  # a `PROGRESS`
    best: Row  # a `BEST`
    best_n: Array
    n: Array  # the counts being priced
    floors: Rows  # scratch for `lagrangian` and `trim`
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
        low, high = max(low, s.n[i] * s.allowed[i].shortest), min(high, s.n[i] * s.allowed[i].longest)
    low, high = on_steps(low, high, s.cycles.multiple)
    return (high if high < low <= high * (1 + CROSSED_ENDS) else low), high


@compiled
def _offer(s: Search, T: float, cost: float) -> None:
    if cost < s.best.cost:
        s.best.cost, s.best.T = cost, T
        for i in range(len(s.n)):
            s.best_n[i] = s.n[i]


@compiled
def try_counts(s: Search, T: float) -> float:
    """Price the counts near T, and again where the square-root formula points. Returns that cycle."""
    low, high = _cycles_for(s, s.cycles.min, s.cycles.max)
    step = s.cycles.multiple
    for _ in range(_TRIES):
        if low > high:
            break
        T = clip(step * ((T / step + 0.5) // 1) if step > 0 else T, low, high)
        costs = account(s.v, s.table, s.n, T)
        if costs.load > s.v.P:
            # The load is convex in T, so this much less always fits.
            low, high = on_steps(low, T * (s.v.P - s.v.B) / (costs.load - s.v.B) * (1 - SLACK), step)
            continue
        if not costs.total < math.inf:
            break
        _offer(s, T, costs.total)
        fixed, previous = costs.vendor.SC + costs.buyers.SC, T
        T = economic(fixed * T, (costs.total - fixed) / T, low, high)
        if abs(T - previous) < _SMALL_MOVE * T:
            break
    return T


@compiled
def feasible_cycles(s: Search, low: float, high: float) -> tuple[float, float]:
    """The part of a range in which the counts being priced meet the limits, and capacity. Load rises with T."""
    low, high = _cycles_for(s, low, high)
    if low > high or not account(s.v, s.table, s.n, low).load <= s.v.P * (1 + SLACK):
        return math.inf, low
    return low, bisect(overloaded, s, low, high, CAPACITY_WIDTH)[0] if overloaded(s, high) else high


@compiled
def settle(s: Search, low: float, high: float) -> tuple[float, float]:
    """The least cost that a scan finds for the counts being priced, and its T, which may be off the steps."""
    low, high = feasible_cycles(s, low, high)
    if low > high:
        return math.inf, high
    T, cost = minimise(cost_at, s, low, high, (s.best.T, s.best.T, _SCAN_RATIO), SMOOTH)
    first, last = on_steps(T, T, s.cycles.multiple)
    if first <= last:
        _offer(s, T, cost)
    return cost, T


@compiled
def enough_to_rule_out(s: Search) -> float:
    """A bound that rules a box out."""
    best: float = s.best.cost
    return best - float(s.progress.gap) * min(abs(best), HUGE)
