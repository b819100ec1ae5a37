"""Narrows the allowed policies down to the ranges that a search starts from."""

import math

from solvers.compiled import compiled
from solvers.prices import ROUNDING, mean_price, tier_at
from solvers.reorder_point.cost import Item
from solvers.reorder_point.sizes import Region, at_least, at_most, below


@compiled
def narrowed(region: Region, largest: float, lowest: float, highest: float) -> Region:
    """Return the region with a new largest size and a new range of reorder points."""
    smallest, _, pack, _, _, top, fewest, most, shortfall, stockout_chance = region
    return Region(smallest, largest, pack, lowest, highest, top, fewest, most, shortfall, stockout_chance)


@compiled
def from_level(region: Region, lowest: float) -> Region:
    """Return the part of a region where r is at least `lowest`. Its largest size is 0 if the shelf life allows none."""
    room = region.top * (1 + ROUNDING) - lowest
    if not room >= region.smallest:
        return narrowed(region, 0.0, lowest, region.highest)
    largest = at_most(max(region.top - lowest, region.smallest), region.pack) if room < math.inf else math.inf
    return narrowed(region, min(largest, region.largest), lowest, region.highest)


@compiled
def sizes_in_tier(item: Item, region: Region, index: int) -> tuple[float, float]:
    """Return the smallest and largest allowed size in one price tier. They cross if there is none."""
    start, end = item.tiers[index][0], item.tiers[index][1]
    largest = min(region.largest, below(end, region.pack)) if end < math.inf else region.largest
    return max(region.smallest, at_least(start, region.pack)), largest


@compiled
def lowest_price(item: Item, region: Region) -> float:
    """Return the lowest mean price of any allowed size."""
    lowest = math.inf
    for index in range(len(item.tiers)):
        smallest, largest = sizes_in_tier(item, region, index)
        if smallest <= largest:
            tier = tier_at(item.tiers, smallest)
            lowest = min(lowest, mean_price(tier, smallest), mean_price(tier, largest))
    return lowest
