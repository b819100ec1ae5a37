"""From the best policy at one order size in whole units, a lower bound on the cost at every other size.

Give each position y the cost G(y) = h stock(y) + price s(y). The price is the shortage cost plus a Lagrange multiplier
for the fill rate. G falls and then rises, so the best Q positions in a row are the Q cheapest of all, and their sum is
convex in Q. Its tangent gives the bound. docs/models/reorder-point.md has the proof.
"""

import math
from typing import NamedTuple

from solvers.compiled import compiled
from solvers.prices import mean_price, tier_at
from solvers.reorder_point.bound import SizeCost
from solvers.reorder_point.cost import Item, holding_rate
from solvers.reorder_point.levels import MET
from solvers.reorder_point.service import Demand
from solvers.reorder_point.sizes import Region
from solvers.reorder_point.whole_service import Table, stock_at, whole_position
from solvers.service import Service


class Cut(NamedTuple):
    """A lower bound on the cost of holding and shortages, as inverse/Q + constant."""

    inverse: float
    constant: float


class Tangent(NamedTuple):
    """What one policy shows about the others. The sum of G over the best positions is called the total."""

    Q: float
    r: float
    holding: float  # h(Q)
    price: float  # the yearly price of being short of all demand
    mean: float  # the total over Q
    value: float  # the bound on the cost of holding and shortages at this Q
    dearest: float  # the total falls by at most this for each unit less
    cheapest: float  # the total rises by at least this for each unit more
    bend: float  # about the total's second derivative. It only guides the search


@compiled
def _position_cost(demand: Demand, table: Table, holding: float, price: float, y: float) -> float:
    """Return G(y)."""
    at = whole_position(demand, table, y)
    return holding * stock_at(demand, y, at) + price * at.s


@compiled
def tangent_at(item: Item, table: Table, region: Region, Q: float, r: float, served: Service) -> Tangent:
    """Return the tangent at a policy that meets the limits, and whose r is the best for its Q."""
    demand, shortage = item.demand, item.costs.shortage_cost * item.demand.D
    holding, price, credit = holding_rate(item.costs, mean_price(tier_at(item.tiers, Q), Q)), shortage, 0.0
    if r > region.lowest and region.shortfall < math.inf:
        # If r - 1 would cost less, the fill rate rules it out. The price then rises until the two cost the same.
        low, high = whole_position(demand, table, r), whole_position(demand, table, r + Q)
        if low.s > high.s:
            price = max(shortage, holding * (Q + high.n1 - low.n1) / (low.s - high.s))
        credit = (price - shortage) * region.shortfall * MET
    first, last = (
        _position_cost(demand, table, holding, price, r + 1),
        _position_cost(demand, table, holding, price, r + Q),
    )
    before = _position_cost(demand, table, holding, price, r) if r > region.lowest else math.inf
    after = _position_cost(demand, table, holding, price, r + Q + 1)
    mean = holding * served.stock + price * served.shortfall
    cheapest = min(before, after) if r + Q < region.top or r == region.lowest else before
    bend = 1 / (1 / abs(before - first) + 1 / abs(after - last))
    return Tangent(Q, r, holding, price, mean, mean - credit, max(first, last), cheapest, bend)


@compiled
def _slope_with_r_held(item: Item, table: Table, at: Tangent, end: float) -> float:
    """Return the slope of the total towards the size `end`, where an order can grow or shrink only at its top."""
    demand, top = item.demand, at.r + at.Q
    last = _position_cost(demand, table, at.holding, at.price, top)
    if end < at.Q:
        return max(last, _position_cost(demand, table, at.holding, at.price, at.r + end + 1))
    after = _position_cost(demand, table, at.holding, at.price, top + 1)
    if after > last and whole_position(demand, table, top).s < 0.5:  # G is clearly past its lowest point
        return after
    stock = stock_at(demand, top + 1, whole_position(demand, table, top + 1))
    return at.holding * stock + at.price * whole_position(demand, table, at.r + end).s


@compiled
def cut_towards(item: Item, table: Table, region: Region, at: Tangent, end: float) -> Cut:
    """Return a bound that holds from the tangent's size to the size `end`, which is in the same price tier."""
    slope = at.dearest if end < at.Q else at.cheapest
    if region.lowest == region.highest:
        slope = _slope_with_r_held(item, table, at, end)
    inverse = (at.mean - slope) * at.Q  # the bound is value + inverse x, where x = 1/Q - 1/at.Q
    # Under an incremental discount, h(Q) = holding (1 + growth x). The cost of holding changes by that factor. If
    # shortages cost something too, the sum of the two falls by no more than that factor, and may not rise at all.
    fixed = item.costs.carrying_rate * tier_at(item.tiers, at.Q).fixed
    growth, reach = fixed / at.holding if fixed else 0.0, 1 / end - 1 / at.Q
    if growth * reach < 0 or (growth != 0 and item.costs.shortage_cost == 0):
        inverse += growth * at.value + min(growth * inverse, 0.0) * reach  # a chord replaces a negative x^2
    return Cut(inverse, at.value - inverse / at.Q)


@compiled
def least_between(cost: SizeCost, smallest: float, largest: float) -> float:
    """Return the least of inverse/Q + linear Q + constant over a range of sizes."""
    inverse, linear, constant = cost
    if inverse > 0 and linear > 0 and smallest < math.sqrt(inverse / linear) < largest:
        return 2 * math.sqrt(inverse) * math.sqrt(linear) + constant
    return min(inverse / smallest + linear * smallest, inverse / largest + linear * largest) + constant


@compiled
def sizes_below(cost: SizeCost, level: float) -> tuple[float, float]:
    """Return a range that holds every size at which `cost` is below `level`, given that there is such a size."""
    inverse, linear, constant = cost
    slack = level - constant
    root = math.sqrt(max(slack * slack - 4 * inverse * linear, 0.0))
    if not (linear >= 0 and root < math.inf):
        return 0.0, math.inf
    if slack > 0:
        return 2 * inverse / (slack + root), (slack + root) / (2 * linear) if linear > 0 else math.inf
    return 0.0, -2 * inverse / (root - slack) if root > slack else math.inf
