"""Best-first branch and bound over boxes of order sizes and reorder points."""

import heapq
import math
from typing import NamedTuple

from solvers.branching import MIN_STEPS
from solvers.compiled import allocating, compiled
from solvers.prices import ROUNDING, mean_price, tier_at
from solvers.records import PROVED_GAP
from solvers.reorder_point.bound import Box, Relaxed, relax, size_cost
from solvers.reorder_point.cost import Item, holding_rate
from solvers.reorder_point.levels import Candidate, candidate, level_for_any_size, lowest_level, polish_size, spread
from solvers.reorder_point.ranges import from_level, lowest_price, narrowed, sizes_in_tier
from solvers.reorder_point.service import pipeline, precision, service
from solvers.reorder_point.sizes import Region, above, at_least, at_most, cut_between, full_load
from solvers.scalar import clip
from solvers.stopping import Flag, should_stop

FINE_GAP = 1e-9  # the first target. It is far below `PROVED_GAP`, to settle near ties between packs, trucks or counts
FINE_SPLITS = 2_000  # after this many splits, the target widens to a tenth of `PROVED_GAP`
MAX_SPLITS = 20_000  # keeps a solve to about a second, even where the lead time varies
# Finding a policy costs as much as several splits, and the search needs one only to know when to stop.
_SPLITS_PER_CANDIDATE = 8
_ROUGH_SHARE = 0.25  # split the sizes if fractions of trucks or deliveries explain this share of the gap
_NARROWEST = 1e-12  # a side with this relative width is not split again


class Found(NamedTuple):
    """The result of the search. Its cost and bound omit `lowest_price` for each unit bought."""

    best: Candidate
    bound: float  # infinite if no policy meets the limits
    lowest_price: float  # the lowest mean price of any allowed size


@compiled
def _tier_box(item: Item, region: Region, index: int) -> Box:
    """Return the box of allowed policies whose size lies in one price tier."""
    smallest, largest = sizes_in_tier(item, region, index)
    return Box(smallest, largest, region.lowest, region.highest)


@compiled
def _first_policy(item: Item, region: Region, price: float) -> Candidate:
    """Return a first policy, near the classic economic order quantity.

    If that size is infeasible, try the smallest size, which leaves the most room for safety stock.
    """
    costs, stride = item.costs, spread(item.demand)
    eoq = math.sqrt(2 * (costs.ordering_cost + costs.delivery_cost) * item.demand.D / holding_rate(costs, price))
    Q = at_least(clip(eoq if eoq > stride else stride, region.smallest, region.largest), region.pack)
    start = max(region.lowest, pipeline(item.demand))
    found = candidate(item, region, Q, start, stride, price)
    return found if found.cost < math.inf else candidate(item, region, region.smallest, start, stride, price)


@compiled
def _highest_level(item: Item, region: Region, cost: float, price: float) -> float:
    """Return the highest reorder point worth searching, given a policy that costs `cost`."""
    demand, holding = item.demand, holding_rate(item.costs, price)
    highest = min(region.highest, region.top - region.smallest)
    start = max(region.lowest, min(highest, pipeline(demand)))
    if demand.sigma == 0 and demand.sigma_L == 0:
        return start
    if item.costs.shortage_cost == 0:
        highest = min(highest, level_for_any_size(item, region, start))
    if holding > 0:  # the mean stock is at least the safety stock
        highest = min(highest, pipeline(demand) + cost / holding)
    shortage, reach = item.costs.shortage_cost * demand.D, spread(demand)
    while shortage > 0 and start + reach < highest:  # go up until the remaining shortage is negligible
        if service(demand, region.smallest, start + reach).shortfall <= min(
            region.shortfall, ROUNDING * cost / shortage
        ):
            return start + reach
        reach *= 4
    return max(highest, region.lowest)


@compiled
def _split(item: Item, region: Region, box: Box, relaxed: Relaxed, gap: float, price: float) -> tuple[Box, Box]:
    """Return the two halves of a box, or the box itself twice if it is too small to split."""
    smallest, largest, lowest, highest = box
    has_sizes, has_levels = largest - smallest > _NARROWEST * largest, highest - lowest > _NARROWEST * highest
    Q = full_load(item, region, relaxed.Q, smallest, largest)
    loose, exact = size_cost(item, region, smallest, largest, price), size_cost(item, region, Q, Q, price)
    rough = (exact.inverse - loose.inverse) / Q + (exact.linear - loose.linear) * Q + exact.constant - loose.constant
    if has_sizes and (not has_levels or rough > _ROUGH_SHARE * gap or largest - smallest > highest - lowest):
        cut = cut_between(item, region, smallest, largest)
        left, right = max(at_most(cut, region.pack), smallest), min(above(cut, region.pack), largest)
        return Box(smallest, left, lowest, highest), Box(right, largest, lowest, highest)
    if has_levels:
        middle = (lowest + highest) / 2
        return Box(smallest, largest, lowest, middle), Box(smallest, largest, middle, highest)
    return box, box


@compiled
def _improved(item: Item, region: Region, box: Box, relaxed: Relaxed, best: Candidate, price: float) -> Candidate:
    """Return the better of `best` and a policy at the size where the box's bound is reached.

    If that size just misses the fill rate, the two ends of the box are tried.
    """
    stride = max((box.highest - box.lowest) / 8, _NARROWEST * spread(item.demand))
    for Q in (full_load(item, region, relaxed.Q, box.smallest, box.largest), box.smallest, box.largest):
        found = candidate(item, region, Q, relaxed.r, stride, price)
        if found.cost < math.inf:
            return found if found.cost < best.cost else best
    return best


@compiled
def _rounding_margin(item: Item, region: Region, best: Candidate) -> float:
    """Return the money by which to lower the bound, to allow for numerical error near the best policy."""
    demand, at = item.demand, service(item.demand, best.Q, best.r)
    stock = at.noise * demand.D * demand.R
    if at.noise > 0 and at.shortfall + at.noise > region.shortfall * (1 - 1e-6) and at.shortfall_by_r < 0:
        stock += at.noise * at.stock_by_r / -at.shortfall_by_r
    holding = holding_rate(item.costs, mean_price(tier_at(item.tiers, best.Q), best.Q))
    return holding * stock + item.costs.shortage_cost * demand.D * at.noise + precision(demand) * best.cost


@allocating
def search(item: Item, allowed: Region, stop: Flag) -> Found:
    """Return the cheapest policy in a region, and a lower bound on the cost of any policy there."""
    lowest = lowest_level(item.demand, allowed)
    region = from_level(allowed, lowest)
    if not region.smallest <= region.largest:
        return Found(Candidate(math.inf, 0.0, 0.0), math.inf, 0.0)
    price = lowest_price(item, region)
    best = _first_policy(item, region, price)
    region = narrowed(region, region.largest, lowest, _highest_level(item, region, best.cost, price))

    boxes = [(_tier_box(item, region, 0), Relaxed(math.inf, 0.0, 0.0))]
    frontier = [(math.inf, 0)]  # a sentinel, which also tells numba the type
    fresh = [_tier_box(item, region, index) for index in range(len(item.tiers))]
    # The bound of the box last split, and the least bound of the boxes too small to split.
    inherited, settled = 0.0, math.inf
    fine_gap = max(FINE_GAP, precision(item.demand) / 10)
    for splits in range(MAX_SPLITS):
        while len(fresh) > 0:
            box = fresh.pop()
            if box.smallest <= box.largest:
                relaxed = relax(item, region, box, price)
                if relaxed.cost < best.cost:
                    heapq.heappush(frontier, (max(relaxed.cost, inherited), len(boxes)))
                    boxes.append((box, relaxed))
        inherited, index = heapq.heappop(frontier)
        if inherited >= best.cost * (1 - (fine_gap if splits < FINE_SPLITS else PROVED_GAP / 10)):
            break
        if splits > MIN_STEPS and should_stop(stop):
            break
        box, relaxed = boxes[index]
        left, right = _split(item, region, box, relaxed, best.cost - inherited, price)
        if left == right or splits % _SPLITS_PER_CANDIDATE == _SPLITS_PER_CANDIDATE - 1:
            best = _improved(item, region, box, relaxed, best, price)
        if left == right:
            settled = min(settled, inherited)
        else:
            fresh.append(left)
            fresh.append(right)
    if best.cost == math.inf:
        return Found(best, min(inherited, settled), price)
    best = polish_size(item, region, best, price)
    return Found(best, max(min(inherited, settled, best.cost) - _rounding_margin(item, region, best), 0.0), price)
