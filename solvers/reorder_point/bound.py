"""A lower bound on the cost of every policy in a box of order sizes Q and reorder points r, within one price tier.

The mean stock and the shortfall (1 - fill rate) are replaced by planes that lie below them. The cost is then linear in
r, so it is least on an edge of the region that the box and the limits allow. Along an edge it has the form a/Q + b Q +
c. docs/models/reorder-point.md has the proof.
"""

import math
from typing import NamedTuple

from solvers.compiled import compiled
from solvers.prices import tier_at
from solvers.reorder_point.cost import Item, holding_rate, trucks_for
from solvers.reorder_point.service import beyond_order, pipeline, service
from solvers.reorder_point.sizes import Region, at_least, at_most, batch_slope, best_batch, counts_between, middle_of
from solvers.scalar import clip

_SLACK = 1e-13  # limits are widened by this share, so that rounding cannot rule out a policy that just meets them


class Box(NamedTuple):
    """A range of order sizes and a range of reorder points."""

    smallest: float  # the smallest Q
    largest: float
    lowest: float  # the lowest r
    highest: float


class Relaxed(NamedTuple):
    """The lower bound in a box, and the point at which it is reached."""

    cost: float
    Q: float
    r: float


class Plane(NamedTuple):
    """A linear function of Q and r, given by its value at the middle of the box and its two slopes."""

    value: float
    by_Q: float
    by_r: float


class SizeCost(NamedTuple):
    """The costs that depend on Q alone, as inverse/Q + linear Q + constant."""

    inverse: float
    linear: float
    constant: float


class Relaxation(NamedTuple):
    """The terms of a function of Q and r that lies below the cost in a box."""

    Q: float  # the middle of the box
    r: float
    size_cost: SizeCost
    holding: float  # h(Q) = holding + holding_inverse/Q
    holding_inverse: float
    stock: Plane
    shortage: float  # the yearly cost if all demand were short
    short: Plane
    per_order: bool  # true if `short` bounds Q times the shortfall, and false if it bounds the shortfall itself


@compiled
def size_cost(item: Item, region: Region, smallest: float, largest: float, price_left_out: float) -> SizeCost:
    """Return a lower bound on the costs that depend on Q alone, over a range of sizes.

    The bound is exact if the range has one number of trucks and one best count. Otherwise those may be fractions.
    """
    D, costs, tier = item.demand.D, item.costs, tier_at(item.tiers, smallest)
    inverse, linear, constant = costs.ordering_cost * D, 0.0, 0.0
    trucks = trucks_for(costs, smallest)
    if trucks == trucks_for(costs, largest):
        inverse += costs.delivery_cost * trucks * D
    else:
        constant += costs.delivery_cost * D / costs.truck_capacity
    if costs.production_rate == 0:
        return SizeCost(inverse + D * tier.fixed, linear, constant + D * (tier.price - price_left_out))
    fewest, most = counts_between(item, region, smallest, largest)
    linear = costs.vendor_holding_cost * (D / costs.production_rate - 0.5)
    if fewest == most:
        return SizeCost(inverse + costs.setup_cost * D / most, linear + batch_slope(item) * most, constant)
    batch = clip(best_batch(item), fewest * smallest, most * largest)
    return SizeCost(inverse, linear, constant + costs.setup_cost * D / batch + batch_slope(item) * batch)


@compiled
def _cost_at(relaxed: Relaxation, Q: float, r: float) -> float:
    """Return the relaxed cost at one point."""
    (inverse, linear, constant), dQ, dr = relaxed.size_cost, Q - relaxed.Q, r - relaxed.r
    stock = relaxed.stock.value + relaxed.stock.by_Q * dQ + relaxed.stock.by_r * dr
    short = relaxed.short.value + relaxed.short.by_Q * dQ + relaxed.short.by_r * dr
    holding = (relaxed.holding + relaxed.holding_inverse / Q) * stock
    return (
        inverse / Q + linear * Q + constant + holding + relaxed.shortage * (short / Q if relaxed.per_order else short)
    )


@compiled
def _turning_point(relaxed: Relaxation, offset: float, slope: float) -> float:
    """Return the Q of least cost along the line dr = offset + slope dQ, or 0 if cost has no minimum on it."""
    stock_slope = relaxed.stock.by_Q + relaxed.stock.by_r * slope
    short_slope = relaxed.short.by_Q + relaxed.short.by_r * slope
    stock_at_0 = relaxed.stock.value + relaxed.stock.by_r * offset - stock_slope * relaxed.Q
    short_at_0 = relaxed.short.value + relaxed.short.by_r * offset - short_slope * relaxed.Q
    inverse = relaxed.size_cost.inverse + relaxed.holding_inverse * stock_at_0
    linear = relaxed.size_cost.linear + relaxed.holding * stock_slope
    if relaxed.per_order:
        inverse += relaxed.shortage * short_at_0
    else:
        linear += relaxed.shortage * short_slope
    return math.sqrt(inverse / linear) if inverse > 0 and linear > 0 else 0.0


@compiled
def _least(relaxed: Relaxation, region: Region, box: Box) -> Relaxed:
    """Return the least relaxed cost on the four edges: both ends of r, the shelf life and the fill rate."""
    short, allowed = relaxed.short, region.shortfall * (1 + _SLACK)
    if allowed == math.inf:
        fill = Plane(-math.inf, 0.0, 0.0)
    elif relaxed.per_order:
        fill = Plane(short.value - allowed * relaxed.Q, short.by_Q - allowed, short.by_r)
    else:
        fill = Plane(short.value - allowed, short.by_Q, short.by_r)
    limits = (  # a policy is allowed where all four planes are at most 0
        Plane(box.lowest - relaxed.r, 0.0, -1.0),
        Plane(relaxed.r - box.highest, 0.0, 1.0),
        Plane(relaxed.r + relaxed.Q - region.top * (1 + _SLACK), 1.0, 1.0),
        fill,
    )
    best = Relaxed(math.inf, relaxed.Q, relaxed.r)
    for edge in range(4):
        offset, slope = -limits[edge].value / limits[edge].by_r, -limits[edge].by_Q / limits[edge].by_r
        if not abs(offset) + abs(slope) < math.inf:
            continue
        first, last = box.smallest, box.largest
        for other in range(4):
            if other != edge:
                value = limits[other].value + limits[other].by_r * offset
                rise = limits[other].by_Q + limits[other].by_r * slope
                if rise > 0:
                    last = min(last, relaxed.Q - value / rise)
                elif rise < 0:
                    first = max(first, relaxed.Q - value / rise)
                elif value > 0:
                    last = 0.0
        first, last = at_least(first, region.pack), at_most(last, region.pack)
        if not first <= last:
            continue
        turn = clip(_turning_point(relaxed, offset, slope), first, last)
        for Q in (first, last, at_most(turn, region.pack), at_least(turn, region.pack)):
            r = clip(relaxed.r + offset + slope * (Q - relaxed.Q), box.lowest, box.highest)
            cost = _cost_at(relaxed, Q, r)
            if cost < best.cost:
                best = Relaxed(cost, Q, r)
    return best


@compiled
def relax(item: Item, region: Region, box: Box, price_left_out: float) -> Relaxed:
    """Return a lower bound on the cost in a box. It is infinite if no policy in the box meets the limits."""
    demand, costs, tier = item.demand, item.costs, tier_at(item.tiers, box.smallest)
    Q, r = middle_of(box.smallest, box.largest), (box.lowest + box.highest) / 2
    at = service(demand, Q, r)
    if not abs(at.stock) + abs(at.shortfall) < math.inf:  # after an overflow, the only safe bound is 0
        return Relaxed(0.0, Q, r)
    # The slopes by Q are off by up to the noise over Q, and a wide box carries that error a long way.
    drift = at.noise * (box.largest - box.smallest) / Q
    # With a fixed lead time and no negative safety stock, the shortfall is convex, so its tangent lies below it.
    short, flat = Plane(at.shortfall - drift, at.shortfall_by_Q, at.shortfall_by_r), 0.0
    per_order = demand.R == 0 or demand.sigma_L > 0 or box.lowest < pipeline(demand)
    if per_order:
        # Q shortfall = N(r) - N(r + Q), and N is always convex. Use a tangent for N(r), and a chord for N(r + Q).
        start, end = box.lowest + box.smallest, box.highest + box.largest
        first, last = beyond_order(demand, start), beyond_order(demand, end)
        chord = clip((first.N - last.N) / (end - start), last.s, first.s) if end > start else 0.0
        sag = first.N - chord * (r + Q - start) - beyond_order(demand, r + Q).N
        short, flat = Plane((at.shortfall - drift) * Q - sag, chord, chord - at.stockout_chance), last.s
    best = Relaxed(-math.inf, Q, r)
    for _ in range(2 if per_order else 1):
        relaxed = Relaxation(
            Q,
            r,
            size_cost(item, region, box.smallest, box.largest, price_left_out),
            holding_rate(costs, tier.price),
            costs.carrying_rate * tier.fixed,
            Plane(at.stock - drift * demand.D * demand.R, at.stock_by_Q, at.stock_by_r),
            costs.shortage_cost * demand.D,
            short,
            per_order,
        )
        found = _least(relaxed, region, box)
        if found.cost > best.cost:
            best = found
        # The shortfall is also at least s at the highest r + Q. That bound is better if Q is small for the box.
        short, per_order = Plane(flat, 0.0, 0.0), False
    return best
