"""Best-first branch and bound over ranges of order sizes, for an item in whole units.

Each step finds the best policy at one size of a range. Its tangent then rules out sizes on both sides of it.
"""

import heapq
import math
from typing import NamedTuple

from solvers.branching import MIN_STEPS
from solvers.compiled import allocating, compiled
from solvers.records import PROVED_GAP
from solvers.reorder_point.bound import SizeCost, size_cost
from solvers.reorder_point.cost import Item, account_of
from solvers.reorder_point.estimates import likely_level, likely_size
from solvers.reorder_point.levels import MET, Candidate
from solvers.reorder_point.ranges import from_level, lowest_price, sizes_in_tier
from solvers.reorder_point.search import FINE_GAP, FINE_SPLITS, MAX_SPLITS, Found
from solvers.reorder_point.service import precision
from solvers.reorder_point.sizes import Region, at_least, at_most, best_count, cut_between, full_load
from solvers.reorder_point.whole_bound import Cut, Tangent, cut_towards, least_between, sizes_below, tangent_at
from solvers.reorder_point.whole_levels import best_whole_level, lowest_whole_level
from solvers.reorder_point.whole_service import Table, whole_service
from solvers.scalar import clip
from solvers.stopping import Flag, should_stop

_GUIDED_DEPTH = 6  # a range that has been split this often no longer follows the estimate of the best size
_FURTHEST = 4.0  # an estimate of the best size is trusted within this factor of the size that it comes from


class Sizes(NamedTuple):
    """A range of order sizes within one price tier."""

    smallest: float
    largest: float
    cut: Cut
    Q: float  # the size to try next
    r: float  # about the best reorder point for that size
    depth: int  # the number of splits that led to this range


@compiled
def _open_sizes(
    item: Item, region: Region, smallest: float, largest: float, cut: Cut, price: float, enough: float
) -> tuple[float, float, float]:
    """Return the part of a range that may cost less than `enough`, and a bound there. It is infinite if none may."""
    inverse, linear, constant = size_cost(item, region, smallest, largest, price)
    cost = SizeCost(inverse + cut.inverse, linear, constant + cut.constant)
    bound = least_between(cost, smallest, largest)
    if bound >= enough:
        return smallest, largest, math.inf
    if not bound > -math.inf:  # after an overflow, the only safe bound is 0
        return smallest, largest, 0.0
    first, last = sizes_below(cost, enough)
    first = at_least(first, region.pack) if first > smallest else smallest
    last = at_most(last, region.pack) if last < largest else largest
    return first, last, bound if first <= last else math.inf


@compiled
def _next_size(item: Item, region: Region, at: Tangent, cut: Cut, smallest: float, largest: float, depth: int) -> float:
    """Return the size to try in a range on one side of a tangent.

    That is the estimated best size if it lies on this side. Otherwise it is a size near the tangent, since one that is
    barely worse rules out everything beyond it. The distance doubles with each split, up to the middle of the range.
    """
    inverse, linear, _ = size_cost(item, region, smallest, largest, 0.0)
    square = (inverse + cut.inverse + at.bend * at.Q * at.Q / 2) / (linear + at.bend / 2)
    estimate = clip(math.sqrt(square) if square > 0 else 0.0, at.Q / _FURTHEST, at.Q * _FURTHEST)
    stride = region.pack * ((1 << min(depth, 60)) - 1)
    if smallest > at.Q:
        if depth < _GUIDED_DEPTH and estimate > at.Q + stride:
            return min(estimate, largest)
        return min(smallest + stride, cut_between(item, region, smallest, largest))
    if depth < _GUIDED_DEPTH and estimate < at.Q - stride:
        return max(estimate, smallest)
    return max(largest - stride, cut_between(item, region, smallest, largest))


@allocating
def whole_search(item: Item, table: Table, allowed: Region, stop: Flag) -> Found:
    """Return the cheapest policy in a region, and a lower bound on the cost of any policy there."""
    best = Candidate(math.inf, 0.0, 0.0)
    region = from_level(allowed, lowest_whole_level(item, table, allowed))
    if not region.smallest <= region.largest:
        return Found(best, math.inf, 0.0)
    demand, pack, price, likely = item.demand, region.pack, lowest_price(item, region), likely_size(item, region)

    ranges = [Sizes(0.0, 0.0, Cut(0.0, 0.0), 0.0, 0.0, 0)]
    frontier = [(math.inf, 0)]  # a sentinel, which also tells numba the type
    for index in range(len(item.tiers)):
        smallest, largest = sizes_in_tier(item, region, index)
        if smallest <= largest:
            Q = clip(likely, smallest, largest)
            heapq.heappush(frontier, (-1.0 if likely == Q else 0.0, len(ranges)))
            ranges.append(Sizes(smallest, largest, Cut(0.0, 0.0), Q, likely_level(item, region, Q), 0))

    enough, noise_cost = math.inf, 0.0
    for step in range(MAX_SPLITS):
        if frontier[0][0] >= enough or (step > MIN_STEPS and should_stop(stop)):
            break
        sizes = ranges[heapq.heappop(frontier)[1]]
        # The best policy may have improved since this range was stored.
        smallest, largest, bound = _open_sizes(item, region, sizes.smallest, sizes.largest, sizes.cut, price, enough)
        if bound == math.inf:
            continue
        Q = at_most(full_load(item, region, sizes.Q, smallest, largest) + pack / 2, pack)
        Q = clip(Q, smallest, largest)
        r = best_whole_level(item, table, region, Q, sizes.r)
        served = whole_service(demand, table, Q, r)

        if not served.shortfall <= region.shortfall * MET:
            # If r is held, only a larger order can reach the fill rate. Otherwise the shelf life is in the way.
            first, last = (Q + pack, largest) if region.lowest == region.highest else (smallest, Q - pack)
            if first <= last:
                heapq.heappush(frontier, (bound, len(ranges)))
                ranges.append(Sizes(first, last, sizes.cut, cut_between(item, region, first, last), r, sizes.depth))
            continue

        at = tangent_at(item, table, region, Q, r, served)
        cost = account_of(item, Q, r, best_count(item, region, Q), served, price).total
        if cost < best.cost:
            best, noise_cost = Candidate(cost, Q, r), served.noise * (at.price + at.holding * demand.D * demand.R)
        enough = best.cost * (1 - (FINE_GAP if step < FINE_SPLITS else PROVED_GAP / 10))
        # Along this slope the shortfall stays the same.
        r_by_Q = -min(served.shortfall_by_Q / served.shortfall_by_r, 1.0) if served.shortfall_by_r < 0 else 0.0
        for first, last, end in ((smallest, Q - pack, smallest), (Q + pack, largest, largest)):
            if first > last:
                continue
            cut = cut_towards(item, table, region, at, end)
            first, last, least = _open_sizes(item, region, first, last, cut, price, enough)
            if least < math.inf:
                aim = _next_size(item, region, at, cut, first, last, sizes.depth)
                heapq.heappush(frontier, (max(least, bound), len(ranges)))
                ranges.append(Sizes(first, last, cut, aim, r + r_by_Q * (aim - Q), sizes.depth + 1))

    bound = min(frontier[0][0], enough)
    if best.cost < math.inf:
        bound -= noise_cost + precision(demand) * best.cost
    return Found(best, max(bound, 0.0), price)
