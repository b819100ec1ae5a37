"""The public `solve`, which finds the most profitable allocation and bounds the profit of every other."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from solvers.records import FREE, PROVED_GAP, TOLERANCE, Doubt, GaveUp, Infeasible, Limit, gap_between
from solvers.retailer_allocation.closing import ROUNDING, Closing
from solvers.retailer_allocation.problem import Allocation, Problem
from solvers.retailer_allocation.profit import Account, Policy, account
from solvers.retailer_allocation.season import Season
from solvers.retailer_allocation.total import Shortage
from solvers.stopping import is_stopped

_CLOSE = PROVED_GAP / 10  # one tangent nearly always reaches this gap, and a second is then not worth its cost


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
    doubt = Doubt.NOT_PROVED if gap_between(terms.total, bound, 0.0) > PROVED_GAP else None
    return Solution(Policy(best.Q.tolist(), best.total), terms, doubt, adjustments, best.shortage), bound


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
