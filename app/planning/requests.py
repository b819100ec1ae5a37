"""Turns an item's request into what a replay takes, and into the request that `plan` solves."""

import math
import zlib
from typing import cast

from solvers.records import DAYS_A_YEAR, Unsolvable
from solvers.reorder_point.solution import item_of
from solvers.replay.items import StockedItem
from solvers.replay.replaying import Rivals

from ..core.messages import refusal
from ..models.reorder_point.inputs import (
    in_whole_units,
    is_uncertain,
    limits_of,
    parameters_of,
    review_days,
    safety_stock_floor,
)
from ..models.reorder_point.schemas import ReorderRequest
from ..models.shared_types import is_published, replaced
from ..models.unsolvable import refusal_from
from .intake import ItemFacts
from .schemas import PlannedDemand


def own_demand(request: ReorderRequest) -> PlannedDemand:
    given = request["parameters"]
    deviation = given.get("demand_deviation", 0.0)
    return {"demand_rate": given["demand_rate"], "demand_deviation": deviation, "whole_units": in_whole_units(request)}


def with_demand(request: ReorderRequest, demand: PlannedDemand) -> ReorderRequest:
    """Return the request for this demand. Unless it sets a floor under the safety stock, only r is kept from 0."""
    request = replaced(request, parameters=request["parameters"] | demand)
    if demand["whole_units"] or safety_stock_floor(request) is not None or not is_uncertain(request):
        return request
    days = request["parameters"].get("lead_time_days", 0.0) + review_days(request)
    floor = -math.floor(demand["demand_rate"] * days / DAYS_A_YEAR) - 1.0
    return replaced(request, constraints=request.get("constraints", {}) | {"safety_stock": {"min": floor}})


def _whole_units(request: ReorderRequest) -> bool | None:
    """Return whether the item is planned in whole units, or None if its history decides that."""
    if "whole_units" in request["parameters"]:
        return in_whole_units(request)
    sizes = cast(dict[str, float], request.get("constraints", {}).get("Q", {}))
    figures = sizes.get("multiple", 1), sizes.get("fixed", 1), request.get("current", {}).get("Q", 1)
    return None if all(float(one).is_integer() for one in figures) else False


def _as_uncertain(request: ReorderRequest) -> ReorderRequest:
    """A forecast is never certain, so the default service target applies as it does to any uncertain demand."""
    return replaced(request, parameters=request["parameters"] | {"demand_deviation": 1.0})


def stocked_item(request: ReorderRequest, facts: ItemFacts) -> StockedItem:
    """Raise `Refusal` if the item cannot be planned, whatever its demand."""
    if is_published(request):
        raise refusal("plan_needs_exact", field="formulation")
    parameters, limits = parameters_of(request), limits_of(_as_uncertain(request), {})
    try:
        item_of(parameters._replace(demand_rate=math.ulp(0.0)), False)
    except Unsolvable as error:
        raise refusal_from(error) from None
    limits = limits._replace(safety_stock=-math.inf) if limits.safety_stock is None else limits
    seed = zlib.crc32(f"{facts.id}\0{facts.location}\0{facts.variant}".encode(errors="replace"))
    return StockedItem(parameters, limits, _whole_units(request), seed)


def rivals_of(request: ReorderRequest, current: tuple[float, float] | None) -> Rivals:
    return Rivals(limits_of(_as_uncertain(request), {}), in_whole_units(request), current)
