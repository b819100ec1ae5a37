"""The public `solve`, which finds the best policy, and `account`, which prices any policy."""

import math
from collections.abc import Sequence

import numpy as np

from solvers.joint_replenishment.building import (
    Catalogue,
    catalogue_of,
    cycles_searched,
    name_of,
    own_minimum,
    problem_at,
    problem_of,
)
from solvers.joint_replenishment.clashes import Clashes
from solvers.joint_replenishment.problem import Problem, are_independent
from solvers.joint_replenishment.runs import Found, accounts, fullest_load, order_value, run
from solvers.joint_replenishment.supplier_types import (
    MAX_MULTIPLE,
    Account,
    Limits,
    Parameters,
    PartAccount,
    Policy,
    Solution,
)
from solvers.prices import ROUNDING
from solvers.records import (
    DAYS_A_YEAR,
    PROVED_GAP,
    TOLERANCE,
    Doubt,
    Limit,
    NoFiniteOptimum,
    Unsolvable,
    gap_between,
    gave_up,
    require_finite,
)

_NEVER_ORDERED = PartAccount._make([0.0] * len(PartAccount._fields))
_ROUNDING = 1e-12  # a bound is lowered by this share


def _account(p: Parameters, catalogue: Catalogue, policy: Policy, levels: Sequence[float] = ()) -> Account:
    parts = [_NEVER_ORDERED] * len(p.parts)
    if not catalogue.places:
        return Account(0.0, 0.0, 0.0, 0.0, parts)
    k, T = np.array(policy.k, float)[catalogue.places], policy.T_days / DAYS_A_YEAR
    figures = accounts(problem_at(catalogue), k * T, [levels[place] for place in catalogue.places] if levels else ())
    Q, whole = figures[:, 0], figures[:, 0].round()
    np.copyto(Q, whole, where=abs(Q - whole) <= ROUNDING * Q)  # so that a break of 500 is not shown as 499.99999999999
    for place, own in zip(catalogue.places, figures.tolist(), strict=True):
        parts[place] = PartAccount._make(own)
    transport = catalogue.delivery_cost / T
    return Account(
        math.fsum([transport, *figures[:, -3:].sum(axis=1).tolist()]),
        transport,
        math.fsum(part.load * max(own.Q, part.Q.multiple) for part, own in zip(p.parts, parts, strict=True) if own.Q),
        math.fsum((Q * figures[:, 1])[k == 1].tolist()),
        parts,
    )


def account(p: Parameters, policy: Policy, *, published: bool = False, order_up_to: Sequence[float] = ()) -> Account:
    """Return the costs of any policy, whether or not it meets the limits. By default its levels meet the targets."""
    catalogue = catalogue_of(p, published)
    if not (policy.T_days > 0 and len(policy.k) == len(p.parts) and all(policy.k[at] > 0 for at in catalogue.places)):
        raise Unsolvable(
            "current",
            "`current.T_days` must be above 0, and each part that has demand needs a `current.k` of 1 or more",
        )
    return _account(p, catalogue, policy, order_up_to)


def may_be_empty(p: Parameters, cycles: Limit) -> bool:
    """Return whether the limits on T_days set a calendar, on which a delivery may have no part due.

    They do if they allow only one cycle, or none that is as long as any part's minimum order lasts.
    """
    shortest, longest, _ = cycles_searched(cycles)
    lasting = (DAYS_A_YEAR * own_minimum(part) / part.demand_rate for part in p.parts if part.demand_rate)
    return shortest == longest or min(lasting, default=0.0) > longest * (1 + TOLERANCE / 2)


def _keeps_shared_limits(problem: Problem, found: Found) -> bool:
    terms = problem.terms
    return fullest_load(problem, found) <= terms.capacity and order_value(problem, found) >= terms.least_value


def _search_in_stages(problem: Problem) -> Found:
    """Search without the load and the order value first, and with them only if that result breaks one.

    Independent parts are far quicker to plan, and those two limits often do not bind.
    """
    free = run(problem._replace(terms=problem.terms._replace(capacity=math.inf, least_value=0.0)))
    if (
        are_independent(problem)
        or free.bound == math.inf
        or (free.cost < math.inf and _keeps_shared_limits(problem, free))
    ):
        return free
    tied = run(problem)
    return tied._replace(bound=max(tied.bound, free.bound))


def _in_days(T: float, searched: Limit) -> float:
    """Convert T to days, and remove the rounding error if it lies on a multiple or on an end of the range."""
    days = T * DAYS_A_YEAR
    days = round(days / searched.multiple) * searched.multiple if searched.multiple else days
    return next((end for end in searched[:2] if math.isclose(days, end, rel_tol=1e-15)), days)


def _require_holding(p: Parameters, policy: Policy, costs: Account, is_endless: bool) -> None:
    """Refuse a part that costs nothing to hold, if only the end of the searched range limits its order."""
    is_endless = is_endless and bool(p.delivery_cost) and not any(own.holding for own in costs.parts)
    for place, (part, k, own) in enumerate(zip(p.parts, policy.k, costs.parts, strict=True)):
        if k and not own.holding and (is_endless or k == MAX_MULTIPLE < part.k.max):
            raise NoFiniteOptimum(
                f"parameters.parts[{place}].{'unit_price' if part.carrying_rate else 'carrying_rate'}",
                f"Part {name_of(part, place)} costs nothing to hold, so no order is too large: give `unit_price` and "
                "`carrying_rate` (a fraction of the price a year, such as 0.25), or `holding_cost` (the cost of "
                "holding one unit for a year)",
            )


def solve(p: Parameters, limits: Limits = Limits(), *, published: bool = False) -> Solution:
    """Return the cheapest policy within the limits, with a proved lower bound on the cost of any such policy.

    `published` takes demand to be normal. If there is no answer, this raises `solvers.records.Unsolvable`, which names
    the field at fault.
    """
    catalogue, searched, k = catalogue_of(p, published), cycles_searched(limits.T_days), [0] * len(p.parts)
    if not catalogue.places:
        return Solution(Policy(0.0, k), _account(p, catalogue, Policy(0.0, k)), 0.0, 0.0, None)
    if limits.no_empty_delivery and may_be_empty(p, limits.T_days):
        limits = limits._replace(no_empty_delivery=False)
    problem = problem_of(catalogue, limits)
    found = _search_in_stages(problem)
    if found.bound == math.inf:
        raise Clashes(p, limits, catalogue).explained()
    unavoidable = math.fsum((problem.parts["D"] * problem.parts["lowest_price"]).tolist())
    if found.cost == math.inf:
        raise gave_up(found.bound + unavoidable)
    for place, multiple in zip(catalogue.places, found.k.tolist(), strict=True):
        k[place] = int(multiple)
    policy = Policy(_in_days(found.T, searched), k)
    costs = _account(p, catalogue, policy)
    # Subtract the search's gap from the total. Adding the purchases to the search's bound would lose digits.
    bound = costs.total - max(found.cost - found.bound * (1 - _ROUNDING), 0.0)
    _require_holding(p, policy, costs, policy.T_days >= searched.max and limits.T_days.max == math.inf)
    if searched.min < searched.max:
        require_finite(policy.T_days, (costs.total, bound), searched, limits.T_days, "T_days", DAYS_A_YEAR)
    is_proved = gap_between(costs.total, bound, unavoidable) <= PROVED_GAP
    return Solution(policy, costs, bound, unavoidable, None if is_proved else Doubt.NOT_PROVED)
