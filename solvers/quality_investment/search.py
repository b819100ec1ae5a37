"""Finds the cheapest (n, Q, k_1, P, beta) by branch and bound on n and packs, and then proves it."""

import math
from statistics import NormalDist
from typing import NamedTuple

from solvers.branching import Box, Relaxed, branch_and_bound
from solvers.cells import cell_of
from solvers.compiled import allocating, compiled, entry
from solvers.proof import Found, Point, certify, search_and_polish
from solvers.quality_investment.bound import examine
from solvers.quality_investment.cost import Account, Parameters, Policy, account
from solvers.quality_investment.derivatives import Problem, Vector, best_beta, expand
from solvers.quality_investment.newton import descend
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
    tighten,
)
from solvers.scalar import clip, eoq_minimum
from solvers.stopping import Flag, current_flag

_Floats = tuple[float, ...]


class Limits(NamedTuple):
    """The limits on the decisions, and on the service level of every shipment."""

    n: Limit = FREE
    Q: Limit = FREE
    k_1: Limit = FREE
    P: Limit = FREE
    beta: Limit = FREE
    service_level: Limit = FREE


class Solution(NamedTuple):
    """The best policy and its account. `doubt` is None if the policy is proved optimal."""

    policy: Policy
    account: Account
    doubt: Doubt | None


@compiled
def _classic_start(problem: Problem, box: Box, P: float) -> Vector:
    """Return the classic joint lot size at this P, which ignores shortages and investment, as a starting point."""
    p = problem.p
    by_batch, by_shipment = p.h_v * (1 - p.D / P) / 2, (p.h_b + p.h_v * (2 * p.D / P - 1)) / 2
    Q = eoq_minimum(p.D * p.F, by_shipment, box.smallest, box.largest)
    n = (clip(eoq_minimum(p.D * (p.K + p.A), by_batch, 0.0, 1e300) / Q, box.first, box.last) + 0.5) // 1
    Q = eoq_minimum(p.D * (p.F + (p.K + p.A) / n), n * by_batch + by_shipment, 1e-4 * p.D, 10 * p.D)
    return n, clip(Q, box.smallest, box.largest), P


@compiled
def _relax(problem: Problem, box: Box) -> Relaxed:
    """Return the cheapest point found in a box, for `branch_and_bound`.

    Cost is not convex in P. It can have a local minimum at each end of P's range and one between, so the descent starts
    from three rates.
    """
    p = problem.p
    low, high = (box.first, box.smallest, problem.P_low), (box.last, box.largest, problem.P_high)
    between = math.sqrt(p.a_1 / p.a_2)
    if not problem.P_low < between < problem.P_high:
        between = math.sqrt(problem.P_low * problem.P_high)
    best, least, k_1 = low, math.inf, 2.0
    for P in (problem.P_low, problem.P_high, between):
        x = _classic_start(problem, box, P)
        at = expand(problem, x[0], x[1], P, k_1)
        x, at = descend(problem, x, at, (low[0], low[1], P), (high[0], high[1], P))
        x, at = descend(problem, x, at, low, high)
        k_1 = at.k_1
        if at.cost < least * (1 - 1e-14):
            best, least = x, at.cost
        if problem.P_low == problem.P_high:
            break
    return Relaxed(least, best[0], best[1], best[2], True)


@allocating
def _proof(problem: Problem, box: Box, pack: float, known: Point, stop: Flag) -> tuple[float, Point]:
    p = problem.p
    P = eoq_minimum(p.a_1, p.a_2, problem.P_low, problem.P_high)
    whole = cell_of(box, p.D / problem.P_high, p.D / problem.P_low)
    return certify(examine, (problem, pack), whole, known, (p.a_1 / P + p.a_2 * P) * p.D, stop)


@entry
def _search(
    given: _Floats, ranges: _Floats, limits: _Floats, pack: float, most: float, stop: Flag
) -> tuple[_Floats, tuple[float, float, _Floats]]:
    """Search and prove. Return the fields of `proof.Found`, and then k_1, beta and the fields of the account.

    Arguments and results are plain tuples, which pass into machine code many times faster than named ones.
    """
    p, whole = Parameters(*given), Box(*limits)
    problem = Problem(p, *ranges)
    cost, n, Q, P, _ = branch_and_bound(_relax, problem, whole, pack, stop)
    bound, best = _proof(problem, whole, pack, Point(cost, n, Q, p.D / P), stop)
    beyond = _proof(problem, Box(whole.last + 1, most, whole.smallest, whole.largest), pack, best, stop)[0]
    if best.cost < cost:
        n, Q, P = best.deliveries, best.size, clip(p.D / best.rate, problem.P_low, problem.P_high)
    k_1, beta = expand(problem, n, Q, P, 2.0).k_1, best_beta(problem, n * Q)
    costs = account(p, n, Q, k_1, P, beta)
    total = costs.total if best.cost < math.inf else math.inf
    return (total, n, Q, P, bound, beyond, 1.0 * (best.cost < cost)), (k_1, beta, costs[:])


def _rate_range(p: Parameters, limit: Limit) -> tuple[float, float]:
    """Return the lowest and highest P allowed."""
    if p.P_min <= p.D:
        raise Unsolvable(
            "parameters.P_min",
            f"`P_min` ({p.P_min:.10g}) is not above `D` ({p.D:.10g}), so the vendor cannot keep up: "
            "raise `P_min` or lower `D`",
        )
    if p.P_max < p.P_min:
        raise Unsolvable("parameters.P_max", f"`P_max` ({p.P_max:.10g}) is below `P_min` ({p.P_min:.10g}): swap them")
    low, high = max(p.P_min, limit.min), min(p.P_max, limit.max)
    if low > high * (1 + TOLERANCE):
        raise Infeasible(
            "constraints.P",
            f"`constraints.P` allows no rate between `P_min` ({p.P_min:.10g}) and `P_max` ({p.P_max:.10g}): "
            "widen the limits",
        )
    return float(min(low, high)), float(high)


def _safety_range(p: Parameters, limits: Limits) -> tuple[float, float]:
    """Return the lowest and highest k_1 allowed by its own limit and by the service level."""
    low, high, _ = limits.k_1 if limits.k_1 is FREE else tighten(limits.k_1, "constraints.k_1")
    if limits.service_level.min > 0.5:
        needed = NormalDist().inv_cdf(limits.service_level.min)
        if needed > high * (1 + TOLERANCE):
            raise Infeasible(
                "constraints.service_level",
                f"`constraints.service_level.min` needs a safety factor k_1 of {needed:.6g}, but `constraints.k_1` "
                f"allows at most {high:.6g}: relax one of the two",
            )
        low = max(low, min(needed, high))
    if p.h_b == 0 and high == math.inf and p.sigma * (p.pi + p.pi_0 * (1 - p.theta)) > 0:
        raise NoFiniteOptimum(
            "parameters.h_b",
            "`h_b` is 0, so safety stock is free and more is always better: give `h_b`, or set `constraints.k_1.max`",
        )
    return float(low), float(max(low, high))


def _searches(p: Parameters, limits: Limits) -> list[tuple[Limit, float]]:
    """Return each range of counts to search, with its `later_floor`. A single shipment has no later ones to serve."""
    target, (first, last) = limits.service_level.min, count_range(limits.n, "constraints.n")
    if target <= 0.5 or p.T_s <= p.T_w or p.sigma == 0 or last == 1:
        return [(limits.n, 0.0)]
    several = (limits.n._replace(min=max(first, 2)), NormalDist().inv_cdf(target) * math.sqrt(p.T_s))
    return [(Limit.fixed(1.0), 0.0), several] if first == 1 else [several]


def _quality_range(p: Parameters, limit: Limit) -> tuple[float, float]:
    """Return the lowest and highest beta allowed."""
    lowest = p.beta_0 if p.lambda_ == 0 else 0.0
    low, high = max(lowest, limit.min), min(p.beta_0, limit.max)
    if low > high * (1 + TOLERANCE) or high == 0 < p.beta_0:
        reach = "`lambda` is 0, so beta stays at" if p.lambda_ == 0 else "Investment keeps beta above 0 and at or below"
        raise Infeasible(
            "constraints.beta",
            f"{reach} `beta_0` ({p.beta_0:.10g}), which `constraints.beta` rules out: widen the limits",
        )
    if p.alpha == 0 and low == 0 and p.w * high > 0:
        raise NoFiniteOptimum(
            "parameters.alpha",
            "`alpha` is 0, so investment is free and more is always better: give `alpha`, or set "
            "`constraints.beta.min`",
        )
    return float(min(low, high)), float(high)


def solve(p: Parameters, limits: Limits = Limits()) -> Solution:
    """Return the cheapest policy within the limits. Raise `Unsolvable` if there is none."""
    return solve_with_bound(p, limits)[0]


def solve_with_bound(p: Parameters, limits: Limits = Limits()) -> tuple[Solution, float]:
    """Return the result of `solve`, and a proved lower bound on the cost of every policy within the limits."""
    p = Parameters._make(map(float, p))
    ranges = (*_rate_range(p, limits.P), *_safety_range(p, limits), *_quality_range(p, limits.beta))
    searches, sizes = _searches(p, limits), size_range(limits.Q, p.D, "constraints.Q")

    def best_with(counts: Limit, later_floor: float) -> tuple[Found, tuple[float, float, _Floats], Doubt | None]:
        return search_and_polish(
            lambda box, most: _search(p[:], (*ranges, later_floor), box[:], sizes.multiple, most, current_flag()),
            Box(*count_range(counts, "constraints.n"), sizes.min, sizes.max),
            sizes.multiple,
            counts,
        )

    results = [best_with(*search) for search in searches]
    found, (k_1, beta, costs), doubt = min(results, key=lambda result: result[0].cost)
    if found.cost == math.inf:
        raise Infeasible(
            "constraints.service_level",
            "Later deliveries take so much longer than the first that `constraints.k_1` allows too little safety stock "
            "for `constraints.service_level.min`: relax one of the two",
        )
    found, terms = found._replace(bound=min(result[0].bound for result in results)), Account._make(costs)
    # If no cost depends on the size, the search stays where it began. Treat that as running to the end of the range.
    reached = sizes.max if terms.total == terms.production + terms.investment else found.size
    require_finite(reached, (found.cost, found.bound), sizes, limits.Q, "Q", p.D)
    policy = Policy(int(found.deliveries), found.size, k_1, found.other, beta)
    return Solution(policy, terms, doubt), found.bound
