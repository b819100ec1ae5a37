"""The cheapest (n, T): branch and bound on n and packs, with a scan of T in each box."""

import math
from typing import NamedTuple

from solvers import decay
from solvers.branching import Box, Relaxed, branch_and_bound
from solvers.carbon_deterioration.bound import Prices, Span, cost_prices, emissions_floor, floor, span
from solvers.carbon_deterioration.cost import Account, Parameters, Policy, account, interval_for, stocks
from solvers.compiled import compiled, entry
from solvers.records import (
    FREE,
    TOLERANCE,
    Doubt,
    Infeasible,
    Limit,
    NoFiniteOptimum,
    Unsolvable,
    count_doubt,
    count_range,
    require_finite,
    size_range,
)
from solvers.scalar import SHARP, SMOOTH, clip, economic, minimise

# A policy over the emissions cap scores above any cost, and worse the further over it is. So one search
# finds the cheapest policy under the cap or, failing that, the cleanest there is.
_OVER_CAP = 1e150


class Limits(NamedTuple):
    n: Limit = FREE
    T: Limit = FREE
    Q: Limit = FREE
    TE: Limit = FREE


class Solution(NamedTuple):
    policy: Policy
    account: Account
    doubt: Doubt | None


class _Problem(NamedTuple):
    p: Parameters
    published: bool
    T_low: float
    T_high: float
    cap: float


class _Cell(NamedTuple):
    problem: _Problem
    prices: Prices
    box: Box
    shortest: float  # delivery intervals
    longest: float


@compiled
def _span_at(cell: _Cell, T: float) -> Span:
    shortest = max(T / cell.box.last, cell.shortest)
    longest = max(shortest, min(T / cell.box.first, cell.longest))
    return span(cell.problem.p, cell.problem.published, T, shortest, longest)


@compiled
def _score(cell: _Cell, T: float) -> float:
    p, published, _, _, cap = cell.problem
    if cell.box.first == cell.box.last:
        costs = account(p, published, cell.box.first, T)
        cost, TE = costs.total, costs.TE
    else:
        over = _span_at(cell, T)
        cost = floor(p, cell.prices, over)[0]
        TE = emissions_floor(p, published, over) if cap < math.inf else 0.0
    return _OVER_CAP * (1 + 1e50 * (TE - cap)) if cap * (1 + SHARP) < TE else cost


@compiled
def _likely_cycle(p: Parameters, price: Prices, box: Box) -> float:
    """The best T if decay were slow."""
    buyer, vendor = price.buyer_stock + p.theta * price.buyer_loss, price.vendor_stock + p.theta * price.vendor_loss
    by_cycle, by_interval = vendor * p.D * (1 - p.D / p.P) / 2, (buyer + vendor * (2 * p.D / p.P - 1)) * p.D / 2
    tau = economic(price.delivery, by_interval, box.smallest / p.D, box.largest / p.D)
    n = clip(economic(price.cycle, by_cycle, 0.0, 1e300) / tau, box.first, box.last)
    return economic(price.cycle + n * price.delivery, by_cycle + by_interval / n, 0.0, 1e300)


@compiled
def _relax(problem: _Problem, box: Box) -> Relaxed:
    p, published = problem.p, problem.published
    shortest, longest = interval_for(p, published, box.smallest), interval_for(p, published, box.largest)
    if not published and p.theta > 0:
        longest = min(longest, math.log1p((p.P - p.D) / p.D) / p.theta)  # capacity: D + theta Q <= P
    low, high = max(problem.T_low, box.first * shortest), min(problem.T_high, box.last * longest)
    if low > high * (1 + TOLERANCE) or shortest > longest * (1 + TOLERANCE):
        return Relaxed(math.inf, box.first, box.smallest, low, False, True)
    if low > high:  # within the tolerance
        low = high = clip(low, problem.T_low, problem.T_high)
    cell = _Cell(problem, cost_prices(p, published), box, shortest, longest)
    likely = _likely_cycle(p, cell.prices, box)
    tolerance = SHARP if problem.cap < math.inf else SMOOTH
    T, score = minimise(_score, cell, low, high, (likely, likely, 1.5), tolerance)
    if box.first < box.last:
        return Relaxed(score, T / floor(p, cell.prices, _span_at(cell, T))[1], 0.0, T, False, True)
    Q = clip(stocks(p, published, T, T / box.first).Q, box.smallest, box.largest)
    return Relaxed(score, box.first, Q, T, True, True)


@entry
def _search(problem: _Problem, whole: Box, pack: float) -> tuple[float, float, float, float, bool, Account]:
    found = branch_and_bound(_relax, problem, whole, pack)
    costs = account(problem.p, problem.published, found.deliveries, found.other)
    return found.cost, found.deliveries, found.other, found.size, found.converged, costs


@entry
def _buyers_choice(problem: _Problem, whole: Box, pack: float) -> float:
    choice, least = whole.first, math.inf
    for n in range(int(whole.first), int(whole.last) + 1):
        score, _, _, _, _, costs = _search(problem, Box(float(n), float(n), whole.smallest, whole.largest), pack)
        if score < _OVER_CAP and costs.buyer < least:
            choice, least = float(n), costs.buyer
    return choice


def _prepare(p: Parameters, limits: Limits, published: bool) -> tuple[_Problem, Box, float, Limit]:
    p = Parameters._make(map(float, p))
    if p.P <= p.D:
        raise Unsolvable(
            "parameters.P", f"P ({p.P:.10g}) must exceed D ({p.D:.10g}): the vendor cannot keep up. Raise P or lower D"
        )
    cycles = size_range(limits.T, 1.0, "constraints.T")
    longest = min(cycles.max, 1 / p.theta) if published and p.theta > 0 else cycles.max
    # T is what bounds an open search, so Q's own open ends must lie beyond T's.
    smallest, largest, pack = size_range(limits.Q, p.D, "constraints.Q")
    smallest = smallest if limits.Q.min or pack else min(smallest, cycles.min * p.D) * 1e-5
    largest = largest if limits.Q.max < math.inf else math.inf
    whole = Box(*count_range(limits.n, "constraints.n"), smallest, largest)
    return _Problem(p, published, cycles.min, longest, float(limits.TE.max)), whole, pack, cycles


def _no_policy(problem: _Problem) -> Infeasible:
    p = problem.p
    reason = ""
    if p.theta > 0 and problem.published:
        reason = f", with T at most 1/theta ({1 / p.theta:.6g}), where the published series end"
    elif p.theta > 0:
        largest = (p.P - p.D) / p.theta
        reason = (
            f", with shipments of at most {largest:.6g} (one every {decay.interval_for(largest, p.D, p.theta):.6g} "
            "years), beyond which P cannot make up for decay"
        )
    return Infeasible("constraints", f"No policy meets the limits on n, T and Q together{reason}: widen them")


def solve(p: Parameters, limits: Limits = Limits(), *, published: bool = False) -> Solution:
    problem, whole, pack, cycles = _prepare(p, limits, published)
    score, n, T, Q, proved, costs = _search(problem, whole, pack)
    if score == math.inf:
        raise _no_policy(problem)
    if score >= _OVER_CAP:
        raise Infeasible(
            "constraints.TE",
            f"No policy emits as little as {problem.cap:.10g} tonnes a year: the least is {costs.TE:.10g}. "
            "Raise the cap",
        )
    T_or_Q = Limit(limits.T.min + limits.Q.min + limits.Q.multiple, min(limits.T.max, limits.Q.max))
    if published and costs.total < 0 and 0.999 * cycles.max <= T and T_or_Q.max == math.inf:
        raise NoFiniteOptimum(
            "formulation",
            "The published cost keeps falling as T grows, because its vendor's stock goes negative: use the "
            "formulation exact, or set constraints.T.max",
        )
    require_finite(T, cycles, T_or_Q, "T")
    doubt = count_doubt(n, whole.last, limits.n, proved=proved)
    if T == problem.T_high < cycles.max:
        doubt = Doubt.AT_SEARCH_LIMIT
    return Solution(Policy(int(n), T, Q), costs, doubt)


def buyer_led_count(p: Parameters, limits: Limits = Limits(), *, published: bool = False) -> int:
    """The n, each at its jointly best T, that costs the buyer least (the paper's table 3)."""
    return int(_buyers_choice(*_prepare(p, limits, published)[:3]))
