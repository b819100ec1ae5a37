"""Local searches for good policies: the best reorder point for an order size, and the best size near a given one."""

import math
from typing import NamedTuple

from solvers.compiled import compiled
from solvers.prices import mean_price, tier_at
from solvers.reorder_point.cost import Item, account_of, holding_rate, trucks_for
from solvers.reorder_point.service import Demand, is_always_empty, pipeline, position, service
from solvers.reorder_point.sizes import Region, below, best_count
from solvers.scalar import SMOOTH, crossing, log_ratio, minimise

MET = 1 + 1e-12  # a target counts as met within this factor, which allows for rounding where another limit caps r
_NEAR = 1.01  # polishing looks this factor to each side of a size. The search has already placed it far more closely
_NOISY = 1e-6  # rounding errors above this share of the allowed shortfall could hide the best reorder point
_FIRST_STRIDE = 1e-4  # the first step from a reorder point that is nearly right, as a share of `spread`


class Candidate(NamedTuple):
    """A policy on trial."""

    cost: float  # infinite if the policy breaks a limit
    Q: float
    r: float


@compiled
def spread(demand: Demand) -> float:
    """Return the distance in units over which a change in the reorder point matters."""
    D, sigma, L, sigma_L, R, _ = demand
    return max(sigma * math.sqrt(L + R) + D * (sigma_L + R), 1e-9 * D)


@compiled
def _excess_stockouts(arguments: tuple[Demand, float], r: float) -> float:
    """Return a value that is above 0 where r misses the service level."""
    return log_ratio(position(arguments[0], r).s, arguments[1])


@compiled
def lowest_level(demand: Demand, region: Region) -> float:
    """Return the lowest reorder point that reaches the service level, or infinity if none is allowed."""
    if region.stockout_chance >= 1:
        return region.lowest
    if region.lowest == region.highest:
        return region.lowest if position(demand, region.lowest).s <= region.stockout_chance * MET else math.inf
    arguments = (demand, region.stockout_chance)
    return crossing(_excess_stockouts, arguments, region.lowest, math.inf, pipeline(demand), spread(demand))


@compiled
def _pressure_to_raise(arguments: tuple[Demand, float, float, float], r: float) -> float:
    """Return a value that is above 0 where r misses the fill rate, or where raising r would lower the cost."""
    demand, Q, shortfall, shortage_over_holding = arguments
    at = service(demand, Q, r)
    if shortage_over_holding > 0 and is_always_empty(demand, at.stock_by_r):
        return math.inf
    saved = -shortage_over_holding * at.shortfall_by_r if at.shortfall_by_r < 0 else 0.0
    return max(log_ratio(at.shortfall, shortfall), log_ratio(saved, at.stock_by_r))


@compiled
def best_level(item: Item, region: Region, Q: float, start: float, stride: float) -> float:
    """Return the best r near `start`. If no allowed r reaches the fill rate, return the highest allowed."""
    shortage = item.costs.shortage_cost * item.demand.D
    ratio = shortage / holding_rate(item.costs, mean_price(tier_at(item.tiers, Q), Q)) if shortage > 0 else 0.0
    highest = max(min(region.highest, region.top - Q), region.lowest)
    return crossing(
        _pressure_to_raise, (item.demand, Q, region.shortfall, ratio), region.lowest, highest, start, stride
    )


@compiled
def level_for_any_size(item: Item, region: Region, start: float) -> float:
    """Return a reorder point that reaches the fill rate with every size. The smallest needs the most safety stock."""
    demand, stride = item.demand, spread(item.demand)
    level = best_level(item, region, region.smallest, start, stride)
    if service(demand, region.smallest, level).noise <= _NOISY * region.shortfall:
        return level
    # A tiny order's shortfall is lost in rounding, but it never exceeds the chance of a stock-out.
    return crossing(_excess_stockouts, (demand, region.shortfall), level, math.inf, level, stride)


@compiled
def candidate(item: Item, region: Region, Q: float, start: float, stride: float, price_left_out: float) -> Candidate:
    """Return the policy with this Q and its best r."""
    r = best_level(item, region, Q, start, stride)
    at = service(item.demand, Q, r)
    if not at.shortfall <= region.shortfall * MET:
        return Candidate(math.inf, Q, r)
    return Candidate(account_of(item, Q, r, best_count(item, region, Q), at, price_left_out).total, Q, r)


@compiled
def _cost_near(arguments: tuple[Item, Region, float, float], Q: float) -> float:
    item, region, r, price_left_out = arguments
    return candidate(item, region, Q, r, _FIRST_STRIDE * spread(item.demand), price_left_out).cost


@compiled
def polish_size(item: Item, region: Region, found: Candidate, price_left_out: float) -> Candidate:
    """Refine an order size between the price breaks and full trucks on either side of it. Sizes in packs stay."""
    tier, capacity = tier_at(item.tiers, found.Q), item.costs.truck_capacity
    low = max(found.Q / _NEAR, region.smallest, tier.start)
    high = min(found.Q * _NEAR, region.largest, below(tier.end, 0.0), region.top - region.lowest)
    if item.costs.delivery_cost > 0:
        high = min(high, trucks_for(item.costs, found.Q) * capacity)
    if region.pack > 0 or not low < high:
        return found
    Q, cost = minimise(_cost_near, (item, region, found.r, price_left_out), low, high, (low, high, _NEAR), SMOOTH)
    if not cost <= found.cost:
        return found
    return candidate(item, region, Q, found.r, _FIRST_STRIDE * spread(item.demand), price_left_out)
