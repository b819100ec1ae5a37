"""Converts a reorder-point request into the solver's parameters and limits."""

import math

from solvers import reorder_point as solver
from solvers.records import Limit

from ..item_master import DEFAULT_FILL_RATE
from ..limits import as_limit, service_target
from ..shared_types import is_published, replaced, without_parameter
from .schemas import ReorderCurrent, ReorderRequest

_REVIEW_DAYS: float = solver.Parameters._field_defaults["review_days"]


def in_whole_units(request: ReorderRequest) -> bool:
    return request["parameters"].get("whole_units", False)


def safety_stock_floor(request: ReorderRequest) -> float | None:
    """Return the minimum that the request sets for the safety stock, if it sets one."""
    return request.get("constraints", {}).get("safety_stock", {}).get("min")


def parameters_of(request: ReorderRequest) -> solver.Parameters:
    given = request["parameters"]
    return solver.Parameters(
        demand_rate=given["demand_rate"],
        demand_deviation=given.get("demand_deviation", 0.0),
        lead_time_days=given.get("lead_time_days", 0.0),
        lead_time_deviation_days=given.get("lead_time_deviation_days", 0.0),
        review_days=given.get("review_days", _REVIEW_DAYS),
        unit_price=given.get("unit_price", 0.0),
        price_breaks=[solver.PriceBreak(**entry) for entry in given.get("price_breaks", ())],
        incremental=given.get("discount") == "incremental",
        carrying_rate=given.get("carrying_rate", 0.0),
        holding_cost=given.get("holding_cost", 0.0),
        ordering_cost=given.get("ordering_cost", 0.0),
        delivery_cost=given.get("delivery_cost", 0.0),
        truck_capacity=given.get("truck_capacity", math.inf),
        shortage_cost=given.get("shortage_cost", 0.0),
        shelf_life_days=given.get("shelf_life_days", math.inf),
        vendor=solver.Vendor(**given["vendor"]) if "vendor" in given else None,
        whole_units=in_whole_units(request),
    )


def is_uncertain(request: ReorderRequest) -> bool:
    """Return whether demand or the lead time varies. Demand in whole units always does, at least as a Poisson count."""
    given = request["parameters"]
    return bool(given.get("demand_deviation") or given.get("lead_time_deviation_days") or in_whole_units(request))


def takes_default_fill_rate(request: ReorderRequest) -> bool:
    """Return whether stock can run out, but nothing says how much a shortage matters."""
    has_reason = service_target("service_level", request) or service_target("fill_rate", request)
    can_run_out = is_uncertain(request) or (safety_stock_floor(request) or 0.0) < 0
    return can_run_out and not (has_reason or request["parameters"].get("shortage_cost"))


def limits_of(request: ReorderRequest, held: ReorderCurrent) -> solver.Limits:
    constraints = request.get("constraints", {})
    return solver.Limits(
        as_limit(constraints.get("Q")),
        Limit.fixed(float(held["n"])) if "n" in held else as_limit(constraints.get("n")),
        service_target("service_level", request),
        DEFAULT_FILL_RATE if takes_default_fill_rate(request) else service_target("fill_rate", request),
        safety_stock_floor(request),
    )


def as_textbook(request: ReorderRequest) -> ReorderRequest:
    """Return the nearest request that the published formulation takes. It has no counts or negative safety stock."""
    constraints = request.get("constraints", {}).copy()
    if (safety_stock_floor(request) or 0.0) < 0:
        del constraints["safety_stock"]
    if in_whole_units(request):
        constraints["Q"] = {"multiple": 1.0, **constraints.get("Q", {})}
    return replaced(without_parameter(request, "whole_units"), formulation="published", constraints=constraints)


def review_days(request: ReorderRequest) -> float:
    """Return the time between reviews. The published formulation reviews continuously, so there it is 0."""
    return 0.0 if is_published(request) else request["parameters"].get("review_days", _REVIEW_DAYS)
