"""Finds the cheapest (n, T) by branch and bound on n and packs, with a scan of T in each box, and then proves it."""

import math
from typing import NamedTuple

from solvers import decay
from solvers.branching import Box, Relaxed, branch_and_bound
from solvers.carbon_deterioration.bound import Problem, examine
from solvers.carbon_deterioration.cost import Account, Parameters, Policy, Stocks, account, buyer_stock, interval_for
from solvers.carbon_deterioration.spans import Prices, Span, cost_prices, emissions_floor, floor, span
from solvers.cells import Cell
from solvers.compiled import allocating, compiled, entry
from solvers.proof import Point, certify, search_and_polish
from solvers.records import (
    FREE,
    TOLERANCE,
    Doubt,
    Infeasible,
    Limit,
    NoFiniteOptimum,
    Unsolvable,
    count_range,
    require_finite,
    size_range,
)
from solvers.scalar import SHARP, SMOOTH, clip, eoq_minimum, minimise
from solvers.stopping import Flag, current_flag, should_stop

_Floats = tuple[float, ...]

# A policy over the emissions cap scores above any cost, and the further over it is, the higher it scores. One search
# therefore finds the cheapest policy under the cap or, if there is none, the policy with the least emissions.
_OVER_CAP = 1e150


class Limits(NamedTuple):
    """The limits on the decisions, and on the emissions TE in tonnes a year."""

    n: Limit = FREE
    T: Limit = FREE
    Q: Limit = FREE
    TE: Limit = FREE


class Solution(NamedTuple):
    """The best policy and its account. `doubt` is None if the policy is proved optimal."""

    policy: Policy
    account: Account
    doubt: Doubt | None


class _Scan(NamedTuple):
    """What the scan of T in one box needs."""

    problem: Problem
    prices: Prices
    box: Box
    shortest: float  # the shortest delivery interval
    longest: float


@compiled
def _span_at(scan: _Scan, T: float) -> Span:
    """Return the delivery intervals that the box allows at the cycle T, with their stocks."""
    shortest = max(T / scan.box.last, scan.shortest)
    longest = max(shortest, min(T / scan.box.first, scan.longest))
    return span(scan.problem.p, scan.problem.published, T, shortest, longest)


@compiled
def _score(scan: _Scan, T: float) -> float:
    """Return the cost at T, or a lower bound on it for a range of counts. Over the cap, return a penalty."""
    p, published, _, _, cap, _ = scan.problem
    if scan.box.first == scan.box.last:
        costs = account(p, published, scan.box.first, T)
        cost, TE = costs.total, costs.TE
    else:
        over = _span_at(scan, T)
        cost = floor(p, scan.prices, over)[0]
        TE = emissions_floor(p, published, over) if cap < math.inf else 0.0
    return _OVER_CAP * (1 + 1e50 * (TE - cap)) if cap * (1 + SHARP) < TE else cost


@compiled
def _likely_cycle(p: Parameters, price: Prices, box: Box) -> float:
    """Return the T that would be best if decay were slow, as a place to start the scan."""
    buyer, vendor = price.buyer_stock + p.theta * price.buyer_loss, price.vendor_stock + p.theta * price.vendor_loss
    by_cycle, by_interval = vendor * p.D * (1 - p.D / p.P) / 2, (buyer + vendor * (2 * p.D / p.P - 1)) * p.D / 2
    tau = eoq_minimum(price.delivery, by_interval, box.smallest / p.D, box.largest / p.D)
    n = clip(eoq_minimum(price.cycle, by_cycle, 0.0, 1e300) / tau, box.first, box.last)
    return eoq_minimum(price.cycle + n * price.delivery, by_cycle + by_interval / n, 0.0, 1e300)


@compiled
def _cell(problem: Problem, box: Box) -> Cell:
    """Return a box's delivery intervals and cycles as a cell. A range is empty if its ends are in the wrong order."""
    p, published = problem.p, problem.published
    shortest, longest = interval_for(p, published, box.smallest), interval_for(p, published, box.largest)
    if not published and p.theta > 0:
        longest = min(longest, math.log1p((p.P - p.D) / p.D) / p.theta)  # capacity: D + theta Q <= P
    low, high = max(problem.T_low, box.first * shortest), min(problem.T_high, box.last * longest)
    if high < low <= high * (1 + TOLERANCE):
        low = high = clip(low, problem.T_low, problem.T_high)
    return Cell(box.first, box.last, shortest, longest, low, high, 1.0, 1.0)


@compiled
def _relax(problem: Problem, box: Box) -> Relaxed:
    """Scan T for the least score in a box, for `branch_and_bound`."""
    p, published, cell = problem.p, problem.published, _cell(problem, box)
    if cell.low > cell.high or cell.smallest > cell.largest * (1 + TOLERANCE):
        return Relaxed(math.inf, box.first, box.smallest, cell.low, False)
    scan = _Scan(problem, cost_prices(p, published), box, cell.smallest, cell.largest)
    likely = _likely_cycle(p, scan.prices, box)
    tolerance = SHARP if problem.cap < math.inf else SMOOTH
    T, score = minimise(_score, scan, cell.low, cell.high, (likely, likely, 1.5), tolerance)
    if box.first < box.last:
        return Relaxed(score, T / floor(p, scan.prices, _span_at(scan, T))[1], 0.0, T, False)
    Q = clip(buyer_stock(p, published, T / box.first)[0], box.smallest, box.largest)
    return Relaxed(score, box.first, Q, T, True)


@allocating
def _find(problem: Problem, box: Box, stop: Flag) -> tuple[Relaxed, Account]:
    """Return the best policy found in a box, and its account.

    If nothing is found under the cap, the cost is infinite, and the account is that of the policy with the least
    emissions.
    """
    score, n, Q, T, _ = branch_and_bound(_relax, problem, box, problem.pack, stop)
    costs = account(problem.p, problem.published, n, T)
    is_feasible = score < math.inf and problem.cap * (1 + TOLERANCE) >= costs.TE
    return Relaxed(costs.total if is_feasible else math.inf, n, Q, T, True), costs


@allocating
def _proof(problem: Problem, box: Box, known: Point, stop: Flag) -> tuple[float, Point]:
    return certify(examine, problem, _cell(problem, box), known, 0.0, stop)


@entry
def _search(
    given: _Floats, published: bool, ranges: _Floats, limits: _Floats, most: float, stop: Flag
) -> tuple[_Floats, tuple[_Floats, _Floats]]:
    """Search and prove. Return the fields of `proof.Found`, and those of the account and its stocks."""
    p, whole = Parameters(*given), Box(*limits)
    problem = Problem(p, published, *ranges)
    (cost, n, Q, T, _), costs = _find(problem, whole, stop)
    bound, best = _proof(problem, whole, Point(cost, n, T / n, 1.0), stop)
    beyond = _proof(problem, Box(whole.last + 1, most, whole.smallest, whole.largest), best, stop)[0]
    if best.cost < cost:
        n, T = best.deliveries, clip(best.deliveries * best.size, problem.T_low, problem.T_high)
        costs = account(p, published, n, T)
        Q = problem.pack * ((costs.stocks.Q / problem.pack + 0.5) // 1) if problem.pack > 0 else costs.stocks.Q
    return (best.cost, n, Q, T, bound, beyond, 1.0 * (best.cost < cost)), (costs[:-1], costs.stocks[:])


@entry
def _buyers_choice(problem: Problem, whole: Box, stop: Flag) -> float:
    """Return the count that costs the buyer least, trying each count at its jointly best T."""
    choice, least = whole.first, math.inf
    for n in range(int(whole.first), int(whole.last) + 1):
        found, costs = _find(problem, Box(float(n), float(n), whole.smallest, whole.largest), stop)
        if found.cost < math.inf and costs.buyer < least:
            choice, least = float(n), costs.buyer
        if should_stop(stop):
            break
    return choice


def _prepare(p: Parameters, limits: Limits, published: bool) -> tuple[Problem, Box, Limit]:
    """Check the inputs. Return the problem, the box to search and the range of T."""
    p = Parameters._make(map(float, p))
    if p.P <= p.D:
        raise Unsolvable(
            "parameters.P",
            f"`P` ({p.P:.10g}) is not above `D` ({p.D:.10g}), so the vendor cannot keep up: raise `P` or lower `D`",
        )
    cycles = size_range(limits.T, 1.0, "constraints.T")
    longest = min(cycles.max, 1 / p.theta) if published and p.theta > 0 else cycles.max
    # The range of T should be what ends an open search, so the open ends of Q must lie beyond those of T.
    smallest, largest, pack = size_range(limits.Q, p.D, "constraints.Q")
    smallest = smallest if limits.Q.min or pack else min(smallest, cycles.min * p.D) * 1e-5
    largest = largest if limits.Q.max < math.inf else math.inf
    whole = Box(*count_range(limits.n, "constraints.n"), smallest, largest)
    return Problem(p, published, cycles.min, longest, float(limits.TE.max), pack), whole, cycles


def _no_policy_error(problem: Problem) -> Infeasible:
    """Return the error for limits on n, T and Q that no policy meets."""
    p = problem.p
    reason = ""
    if p.theta > 0 and problem.published:
        reason = f". The published formulas hold only while T is at most 1 / `theta` ({1 / p.theta:.6g})"
    elif p.theta > 0:
        largest = (p.P - p.D) / p.theta
        reason = (
            f". A shipment can be at most {largest:.6g} (one every {decay.interval_for(largest, p.D, p.theta):.6g} "
            "years), because `P` cannot make up for the decay of a larger one"
        )
    return Infeasible("constraints", f"No policy meets the limits on n, T and Q together{reason}: widen the limits")


def solve(p: Parameters, limits: Limits = Limits(), *, published: bool = False) -> Solution:
    """Return the cheapest policy within the limits. Raise `Unsolvable` if there is none."""
    return solve_with_bound(p, limits, published=published)[0]


def solve_with_bound(p: Parameters, limits: Limits = Limits(), *, published: bool = False) -> tuple[Solution, float]:
    """Return the result of `solve`, and a proved lower bound on the cost of every policy within the limits."""
    problem, whole, cycles = _prepare(p, limits, published)
    given, ranges = problem.p[:], problem[2:]
    found, (terms, stocks), doubt = search_and_polish(
        lambda box, most: _search(given, published, ranges, box[:], most, current_flag()), whole, problem.pack, limits.n
    )
    costs, T = Account._make((*terms, Stocks._make(stocks))), found.other
    if found.cost == math.inf and not (T > 0 and problem.cap < costs.TE):
        raise _no_policy_error(problem)
    if found.cost == math.inf:
        raise Infeasible(
            "constraints.TE",
            f"No policy emits as little as {problem.cap:.10g} tonnes a year: the least is {costs.TE:.10g}. "
            "Raise `constraints.TE.max`",
        )
    T_or_Q = Limit(limits.T.min + limits.Q.min + limits.Q.multiple, min(limits.T.max, limits.Q.max))
    if published and costs.total < 0 and 0.999 * cycles.max <= T and T_or_Q.max == math.inf:
        raise NoFiniteOptimum(
            "formulation",
            "The published cost keeps falling as T grows, because its vendor's stock goes negative: set "
            "`formulation` to exact, or set `constraints.T.max`",
        )
    require_finite(T, (found.cost, found.bound), cycles, T_or_Q, "T", 1.0)
    if T == problem.T_high < cycles.max:
        doubt = Doubt.AT_SEARCH_LIMIT
    # A cycle beyond the longest that was searched can save no more than its orders and setups.
    is_open = doubt is Doubt.AT_SEARCH_LIMIT and limits.T.max == math.inf
    bound = found.bound - (p.o + p.s) / cycles.max if is_open else found.bound
    return Solution(Policy(int(found.deliveries), T, found.size), costs, doubt), bound


def buyer_led_count(p: Parameters, limits: Limits = Limits(), *, published: bool = False) -> int:
    """Return the n that costs the buyer least, where each n has its jointly best T (the paper's table 3)."""
    return int(_buyers_choice(*_prepare(p, limits, published)[:2], current_flag()))
