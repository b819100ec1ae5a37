"""Works out which policies the limits allow, and raises an error that says why if they allow none."""

import math

from solvers.lead_time import require_valid_lead_time
from solvers.prices import require_first_price
from solvers.records import (
    DAYS_A_YEAR,
    TOLERANCE,
    Infeasible,
    Limit,
    NoFiniteOptimum,
    Unsolvable,
    count_range,
    size_range,
    tighten,
)
from solvers.reorder_point.item_types import Limits, Parameters
from solvers.reorder_point.sizes import Region


def _free_to_hold_error(p: Parameters, consequence: str) -> NoFiniteOptimum:
    """Return the error for stock that costs nothing to hold. It names the price or rate that is missing."""
    rate = "`carrying_rate` (a fraction of the price a year, such as 0.25)"
    field, wanted = ("unit_price", "`unit_price`") if p.carrying_rate else ("carrying_rate", rate)
    if not (p.carrying_rate or p.unit_price):
        wanted = f"`unit_price` and {rate}"
    also = "" if p.ordering_cost or p.delivery_cost else ". Give `ordering_cost` too, the cost of placing one order"
    return NoFiniteOptimum(
        f"parameters.{field}",
        f"Stock costs nothing to hold, so {consequence}: give {wanted}, or `holding_cost` (the cost of holding one "
        f"unit for a year){also}",
    )


def require_valid(p: Parameters) -> None:
    """Refuse parameters that contradict each other or cannot be planned."""
    if not (p.demand_rate > 0 and p.review_days > 0):
        raise Unsolvable(
            "parameters", "`demand_rate` and `review_days` must be above 0. An item with no demand needs no order"
        )
    require_valid_lead_time(p.lead_time_days, p.lead_time_deviation_days, "parameters")
    require_first_price(p.unit_price, p.price_breaks, "parameters")
    if p.vendor and p.vendor.production_rate <= p.demand_rate:
        raise Infeasible(
            "parameters.vendor.production_rate",
            f"`vendor.production_rate` ({p.vendor.production_rate:.10g}) is not above `demand_rate` "
            f"({p.demand_rate:.10g}), so the vendor cannot keep up: give both in units a year",
        )


def _sizes(p: Parameters, limit: Limit, review: float) -> Limit:
    """Return the order sizes to search. An order must cover the demand between two reviews."""
    tighten(limit, "constraints.Q")
    least = p.demand_rate * review
    try:
        raised = tighten(limit._replace(min=max(limit.min, least)), "constraints.Q")
    except Infeasible:
        raise Infeasible(
            "constraints.Q",
            f"No order allowed (at most {limit.max:.10g}) covers the {least:.6g} units that are used between two "
            f"reviews, {p.review_days:.10g} days apart: allow a larger order, or shorten `review_days`",
        ) from None
    return size_range(raised, p.demand_rate, "constraints.Q")


def _require_within_shelf_life(p: Parameters, limit: Limit, smallest: float, usable: float) -> None:
    """Refuse a smallest order that is more than the `usable` units, which are those used within the shelf life."""
    if smallest <= usable * (1 + TOLERANCE):
        return
    if limit.min > usable * (1 + TOLERANCE):
        cause, remedy = f"The minimum order of {limit.min:.10g}", "lower the minimum"
    elif limit.multiple:
        cause = f"The smallest order in packs of {limit.multiple:.10g}, which is {smallest:.10g},"
        remedy = "use a smaller pack"
    else:
        cause, remedy = f"One review's demand of {smallest:.6g}", "shorten `review_days`"
    days = DAYS_A_YEAR * max(smallest if limit.min <= usable else limit.min, 0.0) / p.demand_rate
    raise Infeasible(
        "parameters.shelf_life_days",
        f"{cause} lasts {days:.6g} days, but `shelf_life_days` is {p.shelf_life_days:.10g}, and only {usable:.6g} "
        f"units are used in that time: {remedy}, or correct the shelf life",
    )


def _require_reachable(limits: Limits) -> None:
    """Refuse a service target of 100%, which no stock can reach under uncertainty."""
    for name, target in (("service_level", limits.service_level), ("fill_rate", limits.fill_rate)):
        if target >= 1:
            raise Infeasible(
                f"constraints.{name}",
                f"`constraints.{name}.min` is 1, which no stock can reach while demand or the lead time varies: "
                "ask for less, such as 0.999",
            )


def allowed_region(p: Parameters, limits: Limits, review: float, Q: float | None, r: float | None) -> Region:
    """Return the policies to search. `review` is in years. A Q or r that is given is fixed, and ignores its limits."""
    D, lead_time = p.demand_rate, p.lead_time_days / DAYS_A_YEAR
    sizes = _sizes(p, limits.Q, review) if Q is None else Limit.fixed(Q)
    pipeline, usable = D * (lead_time + review), D * p.shelf_life_days / DAYS_A_YEAR
    if r is None:
        _require_within_shelf_life(p, limits.Q, sizes.min, usable)
        usable = max(usable, sizes.min)
    uncertain = p.lead_time_deviation_days > 0 or (p.demand_deviation > 0 and lead_time + review > 0)
    if uncertain:
        _require_reachable(limits)
    is_free_to_hold = p.holding_cost == 0 and p.carrying_rate * p.unit_price == 0
    if is_free_to_hold and usable == math.inf:
        if Q is None and limits.Q.max == math.inf and not (p.vendor and p.vendor.holding_cost):
            raise _free_to_hold_error(p, "no order is too large")
        if r is None and uncertain and p.shortage_cost > 0:
            raise _free_to_hold_error(p, "no safety stock is too large")
    if not p.vendor and not limits.n.allows(1):
        raise Infeasible(
            "constraints.n",
            "n is the number of deliveries from one production run of the vendor, so it is 1 when there is no vendor: "
            "add `vendor`, or remove `constraints.n`",
        )
    fewest, most = count_range(limits.n, "constraints.n") if p.vendor else (1.0, 1.0)
    return Region(
        smallest=float(sizes.min),
        largest=float(sizes.max),
        pack=float(sizes.multiple),
        lowest=pipeline if r is None else float(r),
        highest=math.inf if r is None else float(r),
        top=pipeline + usable,
        fewest=fewest,
        most=most,
        shortfall=1.0 - limits.fill_rate if limits.fill_rate else math.inf,
        stockout_chance=1.0 - limits.service_level,
    )


def require_inside(Q: float, region: Region, limit: Limit, review: float) -> None:
    """Refuse an order size that lies at an end of the searched range that the caller did not set."""
    if Q <= region.smallest * 1.001 and not (limit.min or limit.multiple or review):
        raise NoFiniteOptimum(
            "parameters",
            "Cost keeps falling as orders shrink to 0, because an order costs (almost) nothing: give `ordering_cost` "
            "or `delivery_cost`, or set `constraints.Q.min`",
        )
    if Q >= region.largest * 0.999 and limit.max == math.inf:
        raise NoFiniteOptimum(
            "parameters",
            "Cost keeps falling as orders grow, because stock costs the buyer (almost) nothing to hold: give "
            "`unit_price` and `carrying_rate`, or `holding_cost`, or set `constraints.Q.max`",
        )
