"""The allowed policies, and the order sizes at which the cost formula changes: packs, trucks and the vendor's count."""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiled import compiled
from solvers.prices import ROUNDING
from solvers.reorder_point.cost import Item, trucks_for
from solvers.scalar import clip

MOST_UNITS = 1e15
"""No Q or r in whole units is searched above this, so that their sum is still exact in floating point."""

_CLEAR = 4 * ROUNDING  # the relative step that takes a size past the rounding slack at a break or a full truck


class Region(NamedTuple):
    """The policies that the limits allow."""

    smallest: float  # the smallest Q
    largest: float
    pack: float  # 0 if any size is allowed
    lowest: float  # the lowest r
    highest: float
    top: float  # the highest r + Q that the shelf life allows
    fewest: float  # the lowest n
    most: float
    shortfall: float  # the highest 1 - fill_rate, or infinity
    stockout_chance: float  # the highest 1 - service_level


@compiled
def at_most(Q: float, pack: float) -> float:
    """Round Q down to whole packs."""
    return pack * float(np.floor(Q / pack * (1 + ROUNDING / 2))) if pack > 0 else Q


@compiled
def at_least(Q: float, pack: float) -> float:
    """Round Q up to whole packs."""
    return pack * float(np.ceil(Q / pack * (1 - ROUNDING / 2))) if pack > 0 else Q


@compiled
def above(Q: float, pack: float) -> float:
    """Return the first size in whole packs that is strictly above Q."""
    return at_least(Q * (1 + _CLEAR), pack)


@compiled
def below(Q: float, pack: float) -> float:
    """Return the last size in whole packs that is strictly below Q."""
    return at_most(Q * (1 - _CLEAR), pack)


@compiled
def batch_slope(item: Item) -> float:
    """Return the vendor's yearly holding cost for each unit of its batch nQ: holding_cost (1 - D/P)/2."""
    P = item.costs.production_rate
    return item.costs.vendor_holding_cost * (1 - item.demand.D / P) / 2 if P > 0 else 0.0


@compiled
def best_batch(item: Item) -> float:
    """Return the batch nQ that would cost the vendor least if n did not have to be whole."""
    setups, slope = item.costs.setup_cost * item.demand.D, batch_slope(item)
    return math.sqrt(setups / slope) if slope > 0 else (math.inf if setups > 0 else 0.0)


@compiled
def best_count(item: Item, region: Region, Q: float) -> float:
    """Return the vendor's best n for orders of Q: the least allowed n with n (n + 1) Q^2 >= best_batch^2."""
    if region.fewest == region.most:
        return region.most
    ratio = min(best_batch(item) / Q, region.most + 1)
    return clip(-((0.5 - math.sqrt(0.25 + ratio * ratio)) // 1), region.fewest, region.most)


@compiled
def counts_between(item: Item, region: Region, smallest: float, largest: float) -> tuple[float, float]:
    """Return the lowest and highest n that is best for some size in a range. A tie at either end does not count."""
    fewest = best_count(item, region, largest * (1 - ROUNDING))
    return fewest, max(min(best_count(item, region, smallest * (1 + ROUNDING)), region.most), fewest)


@compiled
def middle_of(smallest: float, largest: float) -> float:
    """Return the geometric mean of two sizes."""
    return math.sqrt(smallest) * math.sqrt(largest)


@compiled
def full_load(item: Item, region: Region, Q: float, smallest: float, largest: float) -> float:
    """Return the size nearest to Q that fills its trucks, if the range spans a change of trucks. Otherwise return Q."""
    first, last = trucks_for(item.costs, smallest), trucks_for(item.costs, largest)
    if first == last or item.costs.delivery_cost == 0:
        return Q
    capacity = item.costs.truck_capacity
    return max(at_most(clip((Q / capacity + 0.5) // 1, first, last - 1) * capacity, region.pack), smallest)


@compiled
def cut_between(item: Item, region: Region, smallest: float, largest: float) -> float:
    """Return where to split a range of sizes: near its middle, at a full truck or a change of count if it has one."""
    cut = middle_of(smallest, largest)
    first, last = trucks_for(item.costs, smallest), trucks_for(item.costs, largest)
    fewest, most = counts_between(item, region, smallest, largest)
    if first < last and item.costs.delivery_cost > 0:
        cut = full_load(item, region, cut, smallest, largest)
    elif fewest < most:
        n = clip(best_batch(item) / cut // 1, fewest, most - 1)
        cut = best_batch(item) / math.sqrt(n * (n + 1))
    return max(min(cut, largest * (1 - 2 * _CLEAR)), smallest)
