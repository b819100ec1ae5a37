"""The public `solve` and `account`, which convert a caller's types for the compiled search, and convert its result
back.
"""

import math
from typing import NamedTuple

from solvers.branching import TIE
from solvers.compiled import Array, entry
from solvers.lead_time import lead_time_in_years, quadrature_rules
from solvers.prices import price_tiers
from solvers.records import DAYS_A_YEAR, PROVED_GAP, Doubt, GaveUp, Infeasible, Unsolvable, gap_between
from solvers.reorder_point.cost import Account, Costs, Item, account_of
from solvers.reorder_point.item_types import Limits, Parameters, Policy
from solvers.reorder_point.regions import allowed_region, require_inside, require_valid
from solvers.reorder_point.search import search
from solvers.reorder_point.service import Demand, service
from solvers.reorder_point.sizes import Region, best_count
from solvers.stopping import Flag, current_flag

_ANY_COUNT = 1e12  # stands for no limit on n
_MOST_NOISE = 1e-4  # a fill rate with a larger rounding error than this is not worth reporting
_Floats = tuple[float, ...]


class Solution(NamedTuple):
    """The best policy and its account. `doubt` is None if the policy is proved optimal."""

    policy: Policy
    account: Account
    bound: float  # no policy within the limits costs less
    unavoidable: float  # the part of the total that is purchases which every such policy pays
    doubt: Doubt | None


def item_of(p: Parameters, published: bool) -> Item:
    """Check the parameters, and return them as the compiled code takes them."""
    require_valid(p)
    D, sigma = float(p.demand_rate), float(p.demand_deviation)
    L, sigma_L = lead_time_in_years(p.lead_time_days, p.lead_time_deviation_days)
    if published:
        demand = Demand(D, sigma, L, sigma_L, 0.0, quadrature_rules(L, 0.0))
    else:
        demand = Demand(D, sigma, L, sigma_L, p.review_days / DAYS_A_YEAR, quadrature_rules(L, sigma_L))
    buyer = (p.carrying_rate, p.holding_cost, p.ordering_cost, p.delivery_cost, p.truck_capacity, p.shortage_cost)
    tiers = price_tiers(p.unit_price, p.price_breaks, "parameters.price_breaks", incremental=p.incremental)
    return Item(demand, Costs._make(map(float, (*buyer, *(p.vendor or (0, 0, 0))))), tiers)


@entry
def _run(
    demand: _Floats, rules: Array, costs: _Floats, tiers: Array, limits: _Floats, stop: Flag
) -> tuple[_Floats, _Floats]:
    """Search a region, or only price it if it is one policy with no limits to check.

    Arguments and results are plain tuples, which pass into machine code many times faster than named ones.
    """
    D, sigma, L, sigma_L, R = demand
    item, region = Item(Demand(D, sigma, L, sigma_L, R, rules), Costs(*costs), tiers), Region(*limits)
    cost, Q, r, bound, price = 0.0, region.smallest, region.lowest, -math.inf, 0.0
    is_settled = region.smallest == region.largest and region.lowest == region.highest
    if not (is_settled and region.top == region.shortfall == math.inf and region.stockout_chance >= 1):
        (cost, Q, r), bound, price = search(item, region, stop)
    n, served = best_count(item, region, Q), service(item.demand, Q, r)
    return (cost, Q, r, n, bound, price, served.noise), account_of(item, Q, r, n, served, 0.0)[:]


def _best_in(item: Item, region: Region) -> tuple[Policy, Account, float, float] | None:
    """Return the best policy, its account, the bound and the unavoidable purchases.

    Return None if it is proved that there is no policy.
    """
    demand = item.demand
    (cost, Q, r, n, bound, price, noise), figures = _run(
        demand[:5], demand[5], item.costs[:], item.tiers, region[:], current_flag()
    )
    if bound == math.inf:
        return None
    if not cost < math.inf:
        raise GaveUp(
            "constraints",
            "The search gave up before it found a policy within the limits, and it has not proved that there is none: "
            "loosen the shelf life or the fill rate a little",
            bound + demand.D * price * (not item.costs.production_rate),
        )
    if not noise <= _MOST_NOISE:
        raise Unsolvable(
            "parameters",
            f"The fill rate cannot be computed, because the order ({Q:.6g}) and the demand between two reviews "
            f"({demand.D * demand.R:.6g}) are tiny compared with the demand in the lead time and its deviation: "
            "check the units of `demand_deviation`, `lead_time_days` and `review_days`",
        )
    found = Account._make(figures)
    unavoidable = 0.0 if item.costs.production_rate else demand.D * price
    # Subtract the search's gap from the total. Adding the purchases to the search's bound would lose digits.
    return Policy(Q, r, int(n)), found, found.total - (cost - bound if bound >= 0 else 0.0), unavoidable


def _priced(item: Item, Q: float, r: float, counts: tuple[float, float]) -> tuple[Policy, Account, float, float]:
    """Return the result of `_best_in` for one given Q and r."""
    found = _best_in(item, Region(Q, Q, 0.0, r, r, math.inf, *counts, math.inf, 1.0))
    assert found is not None  # there is no limit to break
    return found


def _costs_no_more(costs: Account, other: Account) -> bool:
    return costs.total <= other.total * (1 + TIE)


def _with_fewest_deliveries(item: Item, region: Region, policy: Policy, costs: Account) -> tuple[Policy, Account]:
    """Among the policies that cost the same as this one, return the one with the fewest deliveries, and its account.

    Hundreds of counts can tie, each with its own size, so this bisects on an upper limit for n.
    """
    least, too_few = costs, region.fewest - 1
    most = policy.n - 1.0  # if there is no tie, the first search shows that
    while most > too_few:
        fewer = _best_in(item, region._replace(most=most))
        if fewer and _costs_no_more(fewer[1], least):
            policy, costs = fewer[:2]
        else:
            too_few = most
        most = (too_few + policy.n) // 2
    return policy, costs


def account(p: Parameters, policy: Policy, *, published: bool = False) -> Account:
    """Return the costs and service of any policy with Q above 0, whether or not it is a sensible one."""
    n = float(policy.n)
    return _priced(item_of(p, published), float(policy.Q), float(policy.r), (n, n))[1]


def _unreachable_target_error(p: Parameters, limits: Limits, item: Item, region: Region) -> Infeasible:
    """Return the error for a service target that no policy meets, although some order fits the shelf life."""
    if region.lowest == region.highest:
        return Infeasible(
            "current.r", f"No order meets the limits with a reorder point of {region.lowest:.10g}: raise `current.r`"
        )
    fullest = _priced(item, region.smallest, region.top - region.smallest, (1.0, 1.0))[1]
    name = "service_level" if fullest.service_level < limits.service_level or not limits.fill_rate else "fill_rate"
    # Only in the exact formulation is the smallest order sure to give the best service.
    reach = f", which reaches {getattr(fullest, name):.6g}" if item.demand.R else ""
    return Infeasible(
        f"constraints.{name}",
        f"A {name.replace('_', ' ')} of {getattr(limits, name):.10g} needs more stock than is used within "
        f"`shelf_life_days` ({p.shelf_life_days:.10g}). The smallest order, {region.smallest:.6g}, leaves room for a "
        f"safety stock of {fullest.safety_stock:.6g}{reach}: lower `constraints.{name}.min`, or correct the shelf life",
    )


def solve(
    p: Parameters, limits: Limits = Limits(), *, published: bool = False, Q: float | None = None, r: float | None = None
) -> Solution:
    """Return the cheapest policy within the limits, with a proved lower bound on the cost of any such policy.

    `published` selects the textbook's formulation. A `Q` or `r` that is given stays fixed, however low it is. If there
    is no answer, this raises `solvers.records.Unsolvable`, which names the field at fault.
    """
    item = item_of(p, published)
    region = allowed_region(p, limits, item.demand.R, Q, r)
    # If the caller set no maximum on n, the bound must cover every n, although the policy stays in the default range.
    is_open = p.vendor is not None and limits.n.max == math.inf
    found = _best_in(item, region._replace(most=_ANY_COUNT) if is_open else region)
    if found is None:
        raise _unreachable_target_error(p, limits, item, region)
    policy, costs, bound, unavoidable = found
    doubt = None
    if policy.n > region.most:
        policy, costs, _, _ = _best_in(item, region) or found
        bound = min(bound, costs.total)
    if policy.n > region.most or not _costs_no_more(costs, found[1]):
        doubt = Doubt.AT_SEARCH_LIMIT
    elif gap_between(costs.total, bound, unavoidable) > PROVED_GAP:
        doubt = Doubt.NOT_PROVED
    else:
        policy, costs = _with_fewest_deliveries(item, region, policy, costs)
    if Q is None:
        require_inside(policy.Q, region, limits.Q, item.demand.R)
    return Solution(policy, costs, bound, unavoidable, doubt)
