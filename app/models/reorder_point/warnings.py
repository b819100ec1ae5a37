"""What to know before ordering on a reply."""

import math
from collections.abc import Iterator

from solvers.records import DAYS_A_YEAR

from ...core.messages import WarningRecord
from ...core.wording import caution
from ..item_master import LARGE_SAFETY_STOCK
from ..plans import OrderPlan
from .inputs import DEFAULT_FILL_RATE, is_uncertain, takes_default_fill_rate, target
from .schemas import ReorderMetrics, ReorderOutcome, ReorderRequest

_LOW_FILL_RATE = 0.9
_VISIBLE_DAYS = 1  # a shelf life is given in whole days
_VISIBLE_SHORTFALL = 0.001  # of a fill rate: less is within what demand's true shape moves it by

NO_DEMAND = caution(
    "no_demand", "demand_rate is 0, so the plan is to order nothing. If the item is still in use, give its demand"
)


def missing_figures(request: ReorderRequest) -> Iterator[WarningRecord]:
    """Figures without which there is still an answer, but seldom the one that was wanted."""
    given = request["parameters"]
    if not (given.get("ordering_cost") or given.get("delivery_cost")):
        yield caution(
            "no_ordering_cost",
            "An order costs nothing, so the plan orders as little at a time as the limits and prices allow: give "
            "ordering_cost, the cost of placing and receiving one order, or delivery_cost",
        )
    if not (given.get("holding_cost") or (given.get("carrying_rate") and given.get("unit_price"))):
        yield caution(
            "no_holding_cost",
            "Stock costs the buyer nothing to hold, so the plan may hold as much as the limits allow: give unit_price "
            "with carrying_rate (a fraction of the price a year, such as 0.25), or holding_cost",
        )
    elif given.get("carrying_rate") and not given.get("unit_price"):
        yield caution("no_unit_price", "carrying_rate is a fraction of the price, so it adds nothing: give unit_price")
    if "lead_time_days" not in given:
        yield caution(
            "no_lead_time",
            "The reorder point takes an order to arrive at once: give lead_time_days, or set it to 0 if that is so",
        )


def service(request: ReorderRequest, metrics: ReorderMetrics) -> Iterator[WarningRecord]:
    if takes_default_fill_rate(request):
        yield caution(
            "default_fill_rate",
            f"Nothing says how much a shortage matters, so the plan serves at least {DEFAULT_FILL_RATE:.0%} of demand "
            "from stock. To choose, set constraints.fill_rate.min, constraints.service_level.min or shortage_cost",
        )
    wants_service = target(request, "service_level") or target(request, "fill_rate")
    if not is_uncertain(request) and (wants_service or request["parameters"].get("shortage_cost")):
        yield caution(
            "certain_demand",
            "Demand and the lead time are taken as certain, so the plan has no safety stock, whatever service is asked "
            "for: give demand_deviation or lead_time_deviation_days",
        )
    if metrics["fill_rate"] < _LOW_FILL_RATE * (1 - 1e-9):
        yield caution(
            "low_fill_rate",
            f"Only {metrics['fill_rate']:.1%} of demand is served from stock. If that is too little, raise "
            "constraints.fill_rate.min or shortage_cost",
        )


def stock(request: ReorderRequest, best: ReorderOutcome, plan: OrderPlan) -> Iterator[WarningRecord]:
    """The plan rounds r up, which for a slow item is much stock."""
    given, policy = request["parameters"], best["policy"]
    safety_stock, added = best["metrics"]["safety_stock"], plan["reorder_point"] - policy["r"]
    if (years := safety_stock / given["demand_rate"]) > LARGE_SAFETY_STOCK:
        yield caution(
            "large_safety_stock",
            f"The safety stock is {years:,.1f} years of demand. Check demand_deviation, which one huge order or a "
            "return can inflate; or lower the service target, or buy this item to order",
        )
    days = DAYS_A_YEAR * (policy["Q"] + safety_stock + added) / given["demand_rate"]
    if added > 0 and days >= given.get("shelf_life_days", math.inf) + _VISIBLE_DAYS:
        yield caution(
            "rounded_past_shelf_life",
            f"With the reorder point rounded up from {policy['r']:.6g} to {plan['reorder_point']:.10g}, the stock "
            f"lasts {days:.4g} days, beyond shelf_life_days ({given['shelf_life_days']:.10g}). Lower "
            "constraints.Q.max, or round down and accept less service",
        )
    as_planned = policy | {"r": plan["reorder_point"]}
    if added > 0 and {"n": policy["n"], **request.get("current", {})} == dict(as_planned):
        yield caution(
            "already_planned",
            f"Today's policy is the plan. The saving would need a reorder point of {policy['r']:.6g}, which is no "
            "whole number, so change nothing",
        )


def overstated_service(promised: float, reached: float) -> Iterator[WarningRecord]:
    if reached < promised - _VISIBLE_SHORTFALL:
        yield caution(
            "published_fill_rate",
            f"This policy would serve {reached:.2%} of demand from stock, not {promised:.2%}. The textbook overlooks "
            "that stock is already below r when a review sends the order: use the formulation exact",
        )
