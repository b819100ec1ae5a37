"""The public `solve`, which finds the most profitable allocation and bounds the profit of every other."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from solvers.records import FREE, PROVED_GAP, TOLERANCE, Doubt, GaveUp, Infeasible, Limit, NoFiniteOptimum, gap_between
from solvers.retailer_allocation.closing import ROUNDING, Closing
from solvers.retailer_allocation.no_transfers import shortages, with_transfers
from solvers.retailer_allocation.problem import Allocation, Problem, require_sale_above_salvage
from solvers.retailer_allocation.profit import Account, Policy, account
from solvers.retailer_allocation.season import Season
from solvers.retailer_allocation.total import Shortage
from solvers.stopping import is_stopped

_CLOSE = PROVED_GAP / 10  # one tangent nearly always reaches this gap, and a second is then not worth its cost
_UNSEEN = 1e3  # a retailer without demand gets 0 in place of up to this many times the mean that stands for none


class Limits(NamedTuple):
    """The limits on the total, and on each retailer's quantity."""

    Q_S: Limit = FREE
    Q: Sequence[Limit] = ()  # one for each retailer, or none


class Solution(NamedTuple):
    """The best allocation and its account. `doubt` is None if the allocation is proved optimal."""

    policy: Policy
    account: Account
    doubt: Doubt | None
    adjustments: list[float]  # each retailer's expected cost
    shortage: Shortage


def solve(season: Season, limits: Limits = Limits()) -> Solution:
    """Return the most profitable allocation within the limits. Raise `Unsolvable` if there is none."""
    return solve_with_bound(season, limits)[0]


def solve_with_bound(season: Season, limits: Limits = Limits()) -> tuple[Solution, float]:
    """Return the result of `solve`, and a proved upper bound on the profit of every allocation within the limits."""
    found, bound = (_pooled if season.p.transfers else _apart)(season, limits)
    if not season.has_no_demand.any():
        return found, bound
    Q = np.array(found.policy.Q)
    Q[season.has_no_demand & (Q < _UNSEEN * season.means)] = 0.0
    return found._replace(policy=Policy(Q.tolist(), math.fsum(Q.tolist()))), bound


def _apart(season: Season, limits: Limits) -> tuple[Solution, float]:
    require_sale_above_salvage(season.p)
    try:
        twin, twins_bound = _pooled(with_transfers(season), limits)
    except NoFiniteOptimum:
        raise NoFiniteOptimum(
            "parameters.s",
            f"Profit keeps rising with stock, because the salvage value `s` ({season.p.s:.10g}) covers `c` + `h`: "
            "lower `s`, or set `constraints.Q_S.max`",
        ) from None
    (Q, Q_S), each = twin.policy, shortages(season, twin.policy.Q)
    chances = [own.chance for own, is_idle in zip(each, season.has_no_demand, strict=True) if not is_idle]
    shortage = Shortage(math.fsum(own.units for own in each), fmean(chances or [0.0]), 0.0, 0.0)
    terms = account(season.p, season.B, Q_S, shortage.units, 0.0)
    bound = terms.total + (twins_bound - twin.account.total)
    return Solution(twin.policy, terms, _doubt(terms, bound), [0.0] * len(Q), shortage), bound


def _doubt(terms: Account, bound: float) -> Doubt | None:
    return Doubt.NOT_PROVED if gap_between(terms.total, bound, 0.0) > PROVED_GAP else None


def _pooled(season: Season, limits: Limits) -> tuple[Solution, float]:
    problem = Problem(season, *limits)
    total = problem.within_reach(problem.total)
    if total is None:
        raise _infeasible_error(problem, "")
    best = problem.relaxed(total)
    least_loss = None if problem.has_packs or total.multiple else _proved_at_once(problem, total, best)
    if least_loss is None:
        best, least_loss = _closed(problem, total, best)

    adjustments = best.costs.tolist()
    terms = account(season.p, season.B, best.total, best.shortage.units, sum(adjustments))
    distance = best.loss - least_loss
    bound = terms.total + (0.0 if distance <= ROUNDING * problem.magnitude(best) else distance)
    return Solution(Policy(best.Q.tolist(), best.total), terms, _doubt(terms, bound), adjustments, best.shortage), bound


def _proved_at_once(problem: Problem, total: Limit, best: Allocation) -> float | None:
    """Return a lower bound on the loss, if one of the allocation's own prices closes the gap. Otherwise return None."""
    for price in best.prices:
        least_loss = problem.least_loss(total, price)
        if best.loss - least_loss <= _CLOSE * abs(problem.sales - best.loss):
            return least_loss
    return None


def _closed(problem: Problem, total: Limit, relaxed: Allocation) -> tuple[Allocation, float]:
    """Search the allocations in whole packs. Return the best one, and a lower bound on the loss."""
    # The tolerance of the limits is used only if they cannot be met without it.
    for tolerance in (ROUNDING, TOLERANCE):
        closing = Closing(problem, total, relaxed, tolerance)
        closing.run()
        if closing.best:
            return closing.best, closing.least_loss
        if closing.least_loss < math.inf:
            cause = "The time ran out" if is_stopped() else "The search reached its cap on effort"
            raise GaveUp(
                "constraints.Q_S",
                f"{cause} before it found whole packs that add up to an allowed total, though there may be some: "
                "widen `constraints.Q_S`, or let one retailer take any quantity",
                problem.sales - closing.least_loss,
            )
    raise _infeasible_error(problem, ", but no whole packs within their limits add up to an allowed total")


def _infeasible_error(problem: Problem, about_packs: str) -> Infeasible:
    """Return the error for limits that no allocation meets. `about_packs` is added only if there are packs."""
    packs = about_packs if problem.has_packs else ""
    most = f", and their maximums to {problem.most:.10g}" if problem.most < math.inf else ""
    return Infeasible(
        "constraints.Q_S",
        "No allocation meets the limits on Q and Q_S together. "
        f"The retailers' minimums add up to {problem.least:.10g}{most}{packs}: widen the limits",
    )
