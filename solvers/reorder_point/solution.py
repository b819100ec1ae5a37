"""The public `solve` and `account`, which convert a caller's types for the compiled search, and convert its result
back.
"""

import math
from typing import NamedTuple

from solvers.compiled import Array, entry
from solvers.lead_time import lead_time_in_years, quadrature_rules
from solvers.prices import price_tiers
from solvers.records import DAYS_A_YEAR, TOLERANCE, Doubt, GaveUp, Infeasible, Unsolvable
from solvers.reorder_point.cost import Account, Costs, Item
from solvers.reorder_point.item_types import Limits, Parameters, Policy
from solvers.reorder_point.optimum import AT_SEARCH_LIMIT, MOST_NOISE, NOT_PROVED, optimum
from solvers.reorder_point.regions import allowed_region, require_inside, require_valid
from solvers.reorder_point.service import Demand
from solvers.reorder_point.sizes import MOST_UNITS, Region
from solvers.reorder_point.whole_service import clear, new_table
from solvers.stopping import Flag, current_flag

_DOUBTS = {NOT_PROVED: Doubt.NOT_PROVED, AT_SEARCH_LIMIT: Doubt.AT_SEARCH_LIMIT}
_Floats = tuple[float, ...]


class Solution(NamedTuple):
    """The best policy and its account. `doubt` is None if the policy is proved optimal."""

    policy: Policy
    account: Account
    bound: float  # no policy within the limits costs less
    unavoidable: float  # the part of the total that is purchases which every such policy pays
    doubt: Doubt | None


def costs_of(p: Parameters) -> Costs:
    buyer = (p.carrying_rate, p.holding_cost, p.ordering_cost, p.delivery_cost, p.truck_capacity, p.shortage_cost)
    return Costs._make(map(float, (*buyer, *(p.vendor or (0, 0, 0)))))


def tiers_of(p: Parameters) -> Array:
    return price_tiers(p.unit_price, p.price_breaks, "parameters.price_breaks", incremental=p.incremental)


def item_of(p: Parameters, published: bool) -> Item:
    """Check the parameters, and return them as the compiled code takes them."""
    require_valid(p)
    if published and p.whole_units:
        raise Unsolvable(
            "parameters.whole_units",
            "The textbook's demand is normal, so it does not come in whole units: use the `formulation` exact, or "
            "remove `whole_units` and set `constraints.Q.multiple` to 1",
        )
    D, sigma = float(p.demand_rate), float(p.demand_deviation)
    L, sigma_L = lead_time_in_years(p.lead_time_days, p.lead_time_deviation_days)
    if published:
        demand = Demand(D, sigma, L, sigma_L, 0.0, quadrature_rules(L, 0.0))
    else:
        demand = Demand(D, sigma, L, sigma_L, p.review_days / DAYS_A_YEAR, quadrature_rules(L, sigma_L))
    return Item(demand, costs_of(p), tiers_of(p), bool(p.whole_units))


def has_open_count(p: Parameters, limits: Limits) -> bool:
    """Return whether there is a count of deliveries to choose, and the caller set no maximum on it."""
    return p.vendor is not None and bool(limits.n.max == math.inf)


@entry
def _run(
    demand: _Floats,
    rules: Array,
    costs: _Floats,
    tiers: Array,
    whole_units: bool,
    limits: _Floats,
    is_open: bool,
    stop: Flag,
) -> tuple[bool, int, _Floats, _Floats]:
    """Call `optimum` with plain tuples, which pass into machine code many times faster than named ones."""
    D, sigma, L, sigma_L, R = demand
    item, table = Item(Demand(D, sigma, L, sigma_L, R, rules), Costs(*costs), tiers, whole_units), new_table()
    clear(table)
    best, doubt = optimum(item, table, Region(*limits), is_open, stop)
    return best.is_found, doubt, (best.Q, best.r, best.n, best.bound, best.unavoidable, best.noise), best.account[:]


def _best_in(item: Item, region: Region, is_open: bool) -> Solution | None:
    """Return the best policy in a region, or None if it is proved that there is none."""
    demand = item.demand
    is_found, doubt, (Q, r, n, bound, unavoidable, noise), figures = _run(
        demand[:5], demand[5], item.costs[:], item.tiers, item.whole_units, region[:], is_open, current_flag()
    )
    if not is_found and bound == math.inf:
        return None
    if not is_found:
        raise GaveUp(
            "constraints",
            "The search gave up before it found a policy within the limits, and it has not proved that there is none: "
            "loosen the shelf life or the fill rate a little",
            bound,
        )
    if not noise <= MOST_NOISE:
        raise Unsolvable(
            "parameters",
            f"The fill rate cannot be computed, because the order ({Q:.6g}) and the demand between two reviews "
            f"({demand.D * demand.R:.6g}) are tiny compared with the demand in the lead time and its deviation: "
            "check the units of `demand_deviation`, `lead_time_days` and `review_days`",
        )
    return Solution(Policy(Q, r, int(n)), Account._make(figures), bound, unavoidable, _DOUBTS.get(doubt))


def _priced(item: Item, Q: float, r: float, n: float) -> Account:
    """Return the account of one given policy."""
    found = _best_in(item, Region(Q, Q, 0.0, r, r, math.inf, n, n, math.inf, 1.0), False)
    assert found is not None  # there is no limit to break
    return found.account


def _held_size(item: Item, Q: float) -> float:
    """Return the order that a given Q stands for. In whole units, a part of a unit has to be ordered as a whole one."""
    if not item.whole_units:
        return float(Q)
    if not Q <= MOST_UNITS:
        raise Unsolvable("current.Q", f"An order in whole units can be at most {MOST_UNITS:.0e}: give a smaller `Q`")
    return float(round(Q) if abs(Q - round(Q)) <= TOLERANCE * Q else math.ceil(Q))


def _held_level(item: Item, r: float) -> float:
    """Return the reorder point that a given r stands for. Whole stock is at or below 2.5 when it is at or below 2."""
    if not item.whole_units:
        return float(r)
    if not -1 <= r <= MOST_UNITS:
        raise Unsolvable(
            "current.r", f"A reorder point in whole units lies between -1 and {MOST_UNITS:.0e}: give such an `r`"
        )
    return float(round(r) if abs(r - round(r)) <= TOLERANCE * abs(r) else math.floor(r))


def account(p: Parameters, policy: Policy, *, published: bool = False) -> Account:
    """Return the costs and service of any policy with Q above 0, whether or not it is a sensible one."""
    item = item_of(p, published)
    return _priced(item, _held_size(item, policy.Q), _held_level(item, policy.r), float(policy.n))


def _unreachable_target_error(p: Parameters, limits: Limits, item: Item, region: Region) -> Infeasible:
    """Return the error for a service target that no policy meets, although some order fits the shelf life."""
    if region.lowest == region.highest:
        return Infeasible(
            "current.r", f"No order meets the limits with a reorder point of {region.lowest:.10g}: raise `current.r`"
        )
    highest = MOST_UNITS if item.whole_units else math.inf
    fullest = _priced(item, region.smallest, min(region.top - region.smallest, highest), 1.0)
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

    `published` selects the textbook's formulation. A `Q` or `r` that is given stays fixed, however low it is. In whole
    units, Q is rounded up and r down. If there is no answer, this raises `solvers.records.Unsolvable`, which names the
    field at fault.
    """
    item = item_of(p, published)
    if published and (limits.safety_stock or 0.0) < 0:
        raise Unsolvable(
            "constraints.safety_stock.min",
            "The textbook counts backorders as negative stock, so it would earn money from a negative safety stock: "
            "use the `formulation` exact, or raise `constraints.safety_stock.min` to 0",
        )
    Q, r = None if Q is None else _held_size(item, Q), None if r is None else _held_level(item, r)
    region, terms = allowed_region(p, limits, item, Q, r)
    found = _best_in(item, region, has_open_count(p, limits))
    if found is None:
        raise _unreachable_target_error(p, limits, item, region)
    if Q is None:
        require_inside(item, terms, region, found.policy.Q)
    return found
