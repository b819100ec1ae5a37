"""The best policy in a region: runs the search that suits the item, and settles the vendor's count."""

import math
from typing import NamedTuple

from solvers.branching import TIE
from solvers.compiled import allocating, compiled
from solvers.records import ANY_COUNT, PROVED_GAP, gap_between
from solvers.reorder_point.cost import Account, Item, account_of
from solvers.reorder_point.search import search
from solvers.reorder_point.service import service
from solvers.reorder_point.sizes import Region, best_count
from solvers.reorder_point.whole_search import whole_search
from solvers.reorder_point.whole_service import Table, whole_service
from solvers.service import Service
from solvers.stopping import Flag

MOST_NOISE = 1e-4
"""A fill rate with a larger rounding error than this is not worth reporting."""
PROVED, NOT_PROVED, AT_SEARCH_LIMIT = range(3)

_gap_between = compiled(gap_between)


class Best(NamedTuple):
    """The result of a search. Without `is_found`, only the bound has a meaning."""

    is_found: bool
    Q: float
    r: float
    n: float
    bound: float  # infinite if it is proved that no policy meets the limits
    unavoidable: float  # the purchases that every policy pays
    noise: float  # the possible rounding error in the fill rate
    account: Account


@compiled
def service_of(item: Item, table: Table, Q: float, r: float) -> Service:
    """Return the stock and service of a policy, under the item's kind of demand."""
    return whole_service(item.demand, table, Q, r) if item.whole_units else service(item.demand, Q, r)


@allocating
def _best_in(item: Item, table: Table, region: Region, stop: Flag) -> Best:
    """Search a region, or only price it if it is one policy with no limits to check."""
    cost, Q, r, bound, price = 0.0, region.smallest, region.lowest, -math.inf, 0.0
    is_settled = region.smallest == region.largest and region.lowest == region.highest
    if not (is_settled and region.top == region.shortfall == math.inf and region.stockout_chance >= 1):
        found = whole_search(item, table, region, stop) if item.whole_units else search(item, region, stop)
        (cost, Q, r), bound, price = found
    n, served = best_count(item, region, Q), service_of(item, table, Q, r)
    costs = account_of(item, Q, r, n, served, 0.0)
    unavoidable = 0.0 if item.costs.production_rate else item.demand.D * price
    if bound == math.inf or not cost < math.inf:
        return Best(False, Q, r, n, bound + unavoidable, unavoidable, served.noise, costs)
    # Subtract the search's gap from the total. Adding the purchases to the search's bound would lose digits.
    return Best(True, Q, r, n, costs.total - (cost - bound if bound >= 0 else 0.0), unavoidable, served.noise, costs)


@compiled
def _with_most(region: Region, most: float) -> Region:
    smallest, largest, pack, lowest, highest, top, fewest, _, shortfall, stockout_chance = region
    return Region(smallest, largest, pack, lowest, highest, top, fewest, most, shortfall, stockout_chance)


@compiled
def _with_bound(best: Best, bound: float, unavoidable: float) -> Best:
    return Best(best.is_found, best.Q, best.r, best.n, bound, unavoidable, best.noise, best.account)


@compiled
def _costs_no_more(one: Best, other: Best) -> bool:
    return one.is_found and one.account.total <= other.account.total * (1 + TIE)


@allocating
def _with_fewest_deliveries(item: Item, table: Table, region: Region, least: Best, stop: Flag) -> Best:
    """Among the policies that cost the same as this one, return the one with the fewest deliveries.

    Hundreds of counts can tie, each with its own size, so this bisects on an upper limit for n.
    """
    best, too_few = least, region.fewest - 1
    most = best.n - 1  # if there is no tie, the first search shows that
    while most > too_few:
        fewer = _best_in(item, table, _with_most(region, most), stop)
        if _costs_no_more(fewer, least):
            best = fewer
        else:
            too_few = most
        most = (too_few + best.n) // 2
    return best


@allocating
def optimum(item: Item, table: Table, region: Region, has_open_count: bool, stop: Flag) -> tuple[Best, int]:
    """Return the best policy, and `PROVED` or the reason why it is not.

    If the caller set no maximum on n, the bound must cover every n, although the policy stays in the region.
    """
    found = _best_in(item, table, _with_most(region, ANY_COUNT) if has_open_count else region, stop)
    if not found.is_found:
        return found, NOT_PROVED
    best, bound = found, found.bound
    if found.n > region.most:
        within = _best_in(item, table, region, stop)
        best = within if within.is_found else found
        bound = min(bound, best.account.total)
    if best.n > region.most or not _costs_no_more(best, found):
        return _with_bound(best, bound, found.unavoidable), AT_SEARCH_LIMIT
    if _gap_between(best.account.total, bound, found.unavoidable) > PROVED_GAP:
        return _with_bound(best, bound, found.unavoidable), NOT_PROVED
    return _with_bound(_with_fewest_deliveries(item, table, region, best, stop), bound, found.unavoidable), PROVED
