"""Quick estimates of the best order size and reorder point, from formulas that need no search."""

import math

from solvers.compiled import compiled
from solvers.prices import mean_price, tier_at
from solvers.reorder_point.bound import size_cost
from solvers.reorder_point.cost import Item, holding_rate
from solvers.reorder_point.ranges import sizes_in_tier
from solvers.reorder_point.service import pipeline
from solvers.reorder_point.sizes import Region, at_most, full_load
from solvers.scalar import clip, eoq_minimum

# The best order is about the economic order quantity plus most of a deviation. Where the deviation is far larger than
# that quantity, the order grows only with its cube root. Q^3 = eoq^2 (eoq + _SPREAD_WEIGHT deviation) does both.
_SPREAD_WEIGHT = 2.5
_LOSS_AT_MEAN = 0.4  # the standard normal loss function at 0


@compiled
def deviation(item: Item) -> float:
    """Return the standard deviation of the demand over a lead time and a review."""
    D, sigma, L, sigma_L, R, _ = item.demand
    yearly = max(sigma * sigma, D) if item.whole_units else sigma * sigma
    return math.sqrt(yearly * (L + R) + (D * sigma_L) * (D * sigma_L))


@compiled
def _rough_cost(item: Item, region: Region, Q: float, spread: float) -> float:
    """Return roughly the part of the cost that depends on Q. A larger order needs less safety stock."""
    inverse, linear, constant = size_cost(item, region, Q, Q, 0.0)
    holding = holding_rate(item.costs, mean_price(tier_at(item.tiers, Q), Q))
    return inverse / Q + linear * Q + constant + holding * Q / 2 * Q / (Q + _SPREAD_WEIGHT * spread)


@compiled
def likely_size(item: Item, region: Region) -> float:
    """Return a good allowed size: the best of each price tier's economic order quantity and its nearest full load."""
    costs, spread, pack = item.costs, deviation(item), region.pack
    best, least = region.smallest, math.inf
    for index in range(len(item.tiers)):
        smallest, largest = sizes_in_tier(item, region, index)
        if smallest > largest:
            continue
        tier = tier_at(item.tiers, smallest)
        per_order = costs.ordering_cost + costs.delivery_cost + (0.0 if costs.production_rate else tier.fixed)
        eoq = eoq_minimum(per_order * item.demand.D, holding_rate(costs, tier.price) / 2, 0.0, largest)
        size = (eoq * eoq * (eoq + _SPREAD_WEIGHT * spread)) ** (1 / 3)
        size = clip(at_most(size + pack / 2, pack), smallest, largest)
        for Q in (size, full_load(item, region, size, smallest, largest)):
            cost = _rough_cost(item, region, Q, spread)
            if cost < least:
                best, least = Q, cost
    return best


@compiled
def likely_level(item: Item, region: Region, Q: float) -> float:
    """Return about the reorder point that reaches the fill rate if demand is normal. A search for r starts there."""
    mean, spread = pipeline(item.demand), deviation(item)
    if not (spread > 0 and 0 < region.shortfall < 1):
        return mean
    loss = region.shortfall * Q / spread
    if loss > _LOSS_AT_MEAN:
        return mean - spread * (loss - _LOSS_AT_MEAN * _LOSS_AT_MEAN / loss)
    # This fit inverts the normal loss function to within 0.05, up to three deviations.
    return mean + spread * (math.sqrt(2.3 + 2.6 * math.log(_LOSS_AT_MEAN / loss)) - 1.5)
