"""The best whole reorder point for an order size."""

import math
from collections.abc import Callable

import numpy as np

from solvers.compiled import compiled, inlined
from solvers.prices import mean_price, tier_at
from solvers.reorder_point.cost import Item, holding_rate
from solvers.reorder_point.estimates import deviation
from solvers.reorder_point.levels import MET
from solvers.reorder_point.service import Demand, is_always_empty, pipeline
from solvers.reorder_point.sizes import MOST_UNITS, Region
from solvers.reorder_point.whole_service import Table, whole_position
from solvers.scalar import Arguments, clip

_NEWTON_STEPS = 8  # after this many, only doubling and halving are used, which are sure to end
_MAX_STEPS = 150  # enough to double up to `MOST_UNITS`, and to halve back down


@inlined
def _first_enough(
    need: Callable[[Arguments, float], float],
    arguments: Arguments,
    lowest: float,
    highest: float,
    start: float,
    stride: float,
) -> float:
    """Return the lowest whole r at which `need` is at most 1, or `highest` if there is none below it.

    A neighbour of r costs almost nothing to look up, so each step takes two values, and extrapolates their logarithms.
    """
    too_low, enough, r = lowest - 1, highest, start
    for step in range(_MAX_STEPS):
        if not enough - too_low > 1:
            break
        r = clip(np.floor(r + 0.5), too_low + 1, enough - 1)
        here = need(arguments, r)
        direction = 1.0 if here > 1 else -1.0
        too_low, enough = (r, enough) if here > 1 else (too_low, r)
        if not enough - too_low > 1:
            break
        r += direction
        there = need(arguments, r)
        too_low, enough = (r, enough) if there > 1 else (too_low, r)
        if not enough - too_low > 1:
            break
        distance = math.log(there) / math.log(here / there) if here > 0 and there > 0 else math.inf
        if not (step < _NEWTON_STEPS and 0 <= distance < min(stride, enough - too_low)):
            distance, stride = min(stride, (enough - too_low) / 2), 2 * stride
        r += direction * distance
    return enough


@compiled
def _need_for_service_level(arguments: tuple[Demand, Table, float], r: float) -> float:
    demand, table, stockout_chance = arguments
    return whole_position(demand, table, r + 1).s / (stockout_chance * MET)


@compiled
def lowest_whole_level(item: Item, table: Table, region: Region) -> float:
    """Return the lowest reorder point that reaches the service level, or infinity if none is allowed."""
    if region.stockout_chance >= 1:
        return region.lowest
    arguments, highest = (item.demand, table, region.stockout_chance), min(region.highest, MOST_UNITS)
    start, stride = pipeline(item.demand) + deviation(item), 2 * deviation(item) + 1
    r = _first_enough(_need_for_service_level, arguments, region.lowest, highest, start, stride)
    return r if _need_for_service_level(arguments, r) <= 1 else math.inf


@compiled
def _need_to_raise(arguments: tuple[Demand, Table, float, float, float], r: float) -> float:
    """Return a value that is above 1 where r misses the fill rate, or where r + 1 costs less."""
    demand, table, Q, shortfall, shortage_over_holding = arguments
    need = 0.0
    if shortfall < math.inf:
        need = (whole_position(demand, table, r).N - whole_position(demand, table, r + Q).N) / Q / (shortfall * MET)
    if shortage_over_holding > 0:
        first, beyond = whole_position(demand, table, r + 1), whole_position(demand, table, r + Q + 1)
        added_stock = Q + beyond.n1 - first.n1
        if is_always_empty(demand, added_stock / Q):
            return math.inf
        if first.s > beyond.s:
            need = max(need, shortage_over_holding * (first.s - beyond.s) / added_stock)
    return need


@compiled
def best_whole_level(item: Item, table: Table, region: Region, Q: float, start: float) -> float:
    """Return the best r for orders of Q. If no allowed r reaches the fill rate, return the highest allowed.

    For a given Q, the cost falls and then rises with r, so the first r that is not worth raising is the best.
    """
    shortage = item.costs.shortage_cost * item.demand.D
    ratio = shortage / holding_rate(item.costs, mean_price(tier_at(item.tiers, Q), Q)) if shortage > 0 else 0.0
    highest = max(min(region.highest, region.top - Q, MOST_UNITS), region.lowest)
    arguments = (item.demand, table, Q, region.shortfall, ratio)
    return _first_enough(_need_to_raise, arguments, region.lowest, highest, start, 2 * deviation(item) + 1)
