"""The state of a search, and the functions that price policies. The best policy so far is the search's upper bound."""

import math
from typing import NamedTuple

from solvers.compiled import Array, Row, Rows, compiled
from solvers.multi_buyer.cost import Vendor, account, buyer_at, extra_cost, load_of
from solvers.multi_buyer.tuning import CAPACITY_WIDTH, CROSSED_ENDS, HUGE
from solvers.records import Limit
from solvers.scalar import SLACK, SMOOTH, bisect, clip, eoq_minimum, inner_multiples, minimise
from solvers.stopping import Flag

# These affect speed only. A rough T is enough for counts on trial, since `best_cycle` finds the exact T of those that
# remain.
_TRIES = 3  # enough cycles to back off from an overload, price that cycle, and follow the formula once
_SMALL_MOVE = 0.01  # cost is flat near its minimum, so moving T by less than this share would gain only about 5e-5

_SCAN_RATIO = 1.5
"""For speed: the ratio between scanned cycles. It can be coarse, because the proof along T finds any missed minimum."""


class Search(NamedTuple):
    """The inputs, the state and the scratch space of one search."""

    v: Vendor
    table: Array  # an `Outlet` in each row
    allowed: Rows  # an `ALLOWED` for each buyer
    cycles: Limit
    tied: bool  # whether all buyers must have the same n
    stop: Flag
    progress: Row  # a `PROGRESS`
    best: Row  # a `BEST`
    best_n: Array
    n: Array  # the counts being priced
    floors: Rows  # scratch for `lagrangian` and `trim`
    intervals: Array  # scratch for `relaxed_floor`


@compiled
def cost_at(s: Search, T: float) -> float:
    """Return the cost of the counts `s.n` at the cycle T, or infinity if it cannot be computed."""
    total = account(s.v, s.table, s.n, T).total
    return total if total == total else math.inf


@compiled
def overloaded(s: Search, T: float) -> bool:
    """Return whether the counts `s.n` at the cycle T exceed the vendor's capacity."""
    return not load_of(s.v, s.table, s.n, T)[0] <= s.v.P


@compiled
def _cycles_for(s: Search, low: float, high: float) -> tuple[float, float]:
    """Return the part of a range of cycles in which the counts `s.n` meet the limits on shipments."""
    for i in range(len(s.n)):
        low, high = max(low, s.n[i] * s.allowed[i].shortest), min(high, s.n[i] * s.allowed[i].longest)
    low, high = inner_multiples(low, high, s.cycles.multiple)
    return (high if high < low <= high * (1 + CROSSED_ENDS) else low), high


@compiled
def _offer(s: Search, T: float, cost: float) -> None:
    """Make the counts `s.n` at the cycle T the best policy, if they are cheaper."""
    if cost < s.best.cost:
        s.best.cost, s.best.T = cost, T
        for i in range(len(s.n)):
            s.best_n[i] = s.n[i]


@compiled
def try_counts(s: Search, T: float) -> float:
    """Price the counts `s.n` near T, and again at the cycle that the square-root formula gives. Return that cycle."""
    low, high = _cycles_for(s, s.cycles.min, s.cycles.max)
    step = s.cycles.multiple
    for _ in range(_TRIES):
        if low > high:
            break
        T = clip(step * ((T / step + 0.5) // 1) if step > 0 else T, low, high)
        costs = account(s.v, s.table, s.n, T)
        if costs.load > s.v.P:
            # The load is convex in T, so shortening T in this proportion always brings it within capacity.
            low, high = inner_multiples(low, T * (s.v.P - s.v.B) / (costs.load - s.v.B) * (1 - SLACK), step)
            continue
        if not costs.total < math.inf:
            break
        _offer(s, T, costs.total)
        fixed, previous = costs.vendor.SC + costs.buyers.SC, T
        growing = costs.total - fixed
        for i in range(len(s.n)):
            growing -= extra_cost(s.v, buyer_at(s.table, i), T / s.n[i]).level
        T = eoq_minimum(fixed * T, growing / T, low, high)
        if abs(T - previous) < _SMALL_MOVE * T:
            break
    return T


@compiled
def feasible_cycles(s: Search, low: float, high: float) -> tuple[float, float]:
    """Return the part of a range in which the counts `s.n` meet the limits and the capacity. Load rises with T."""
    low, high = _cycles_for(s, low, high)
    if low > high or not load_of(s.v, s.table, s.n, low)[0] <= s.v.P * (1 + SLACK):
        return math.inf, low
    return low, bisect(overloaded, s, low, high, CAPACITY_WIDTH)[0] if overloaded(s, high) else high


@compiled
def best_cycle(s: Search, low: float, high: float) -> tuple[float, float]:
    """Scan T for the counts `s.n`, and return the least cost and its T.

    The policy counts only if T is on a multiple.
    """
    low, high = feasible_cycles(s, low, high)
    if low > high:
        return math.inf, high
    T, cost = minimise(cost_at, s, low, high, (s.best.T, s.best.T, _SCAN_RATIO), SMOOTH)
    first, last = inner_multiples(T, T, s.cycles.multiple)
    if first <= last:
        _offer(s, T, cost)
    return cost, T


@compiled
def enough_to_rule_out(s: Search) -> float:
    """Return the bound at or above which a box is ruled out."""
    best: float = s.best.cost
    return best - float(s.progress.gap) * min(abs(best), HUGE)
