"""The policies of one item for many demands, in one compiled call. A replay of a history needs dozens for each item."""

import math

import numpy as np
from numpy.typing import NDArray

from solvers.compiled import Array, compiled, entry
from solvers.reorder_point.cost import Costs, Item
from solvers.reorder_point.estimates import likely_level, likely_size
from solvers.reorder_point.item_types import Limits, Parameters
from solvers.reorder_point.levels import MET, best_level, lowest_level, spread
from solvers.reorder_point.optimum import MOST_NOISE, optimum, service_of
from solvers.reorder_point.ranges import from_level
from solvers.reorder_point.regions import NO_OBSTACLE, Terms, open_end, region_of, terms_of
from solvers.reorder_point.service import Demand
from solvers.reorder_point.sizes import Region, at_most
from solvers.reorder_point.solution import has_open_count, item_of
from solvers.reorder_point.whole_levels import best_whole_level, lowest_whole_level
from solvers.reorder_point.whole_service import Table, clear, new_table
from solvers.stopping import Flag, current_flag, should_stop

_SHRINK = 0.8  # a rough order that leaves too little of the shelf life for safety stock is cut by this factor
_STRIDE = 0.1  # the first step from an estimated reorder point, as a share of `spread`
_NO_POLICY = (math.nan, math.nan, math.nan, math.nan)
_Floats = tuple[float, ...]


@compiled
def _rough_policy(item: Item, table: Table, allowed: Region) -> tuple[float, float, float, float]:
    """Return a good Q, the best r for it, their fill rate and its noise. All are NaN if no policy meets the limits."""
    lowest = lowest_whole_level(item, table, allowed) if item.whole_units else lowest_level(item.demand, allowed)
    region = from_level(allowed, lowest)
    if not region.smallest <= region.largest:
        return _NO_POLICY
    Q = likely_size(item, region)
    while True:
        start = likely_level(item, region, Q)
        if item.whole_units:
            r = best_whole_level(item, table, region, Q, start)
        else:
            r = best_level(item, region, Q, start, _STRIDE * spread(item.demand))
        served = service_of(item, table, Q, r)
        if served.shortfall <= region.shortfall * MET:
            return Q, r, min(max(1 - served.shortfall, 0.0), 1.0), served.noise
        if not region.smallest < Q < math.inf:
            return _NO_POLICY
        Q = max(at_most(_SHRINK * Q, region.pack), region.smallest)


@entry
def _fill_rows(
    times: _Floats,
    rules: Array,
    costs: _Floats,
    tiers: Array,
    limits: _Floats,
    is_open: bool,
    rates: Array,
    deviations: Array,
    whole_units: NDArray[np.bool_],
    rough: bool,
    rows: Array,
    stop: Flag,
) -> None:
    """Write the row of each demand that has a policy."""
    (L, sigma_L, R), terms, table = times, Terms(*limits), new_table()
    for index in range(len(rates)):
        if should_stop(stop):
            break
        D, sigma = rates[index], deviations[index]
        if D == 0:
            rows[index, 0], rows[index, 1], rows[index, 2] = 0.0, 0.0, 1.0
        if not (0 < D < math.inf and 0 <= sigma < math.inf):
            continue
        item = Item(Demand(D, sigma, L, sigma_L, R, rules), Costs(*costs), tiers, whole_units[index])
        region, obstacle = region_of(item, terms, math.nan, math.nan)
        if obstacle != NO_OBSTACLE:
            continue
        clear(table)
        if rough:
            Q, r, fill_rate, noise = _rough_policy(item, table, region)
        else:
            best = optimum(item, table, region, is_open, stop)[0]
            if not best.is_found or should_stop(stop):
                continue
            Q, r, fill_rate, noise = best.Q, best.r, best.account.fill_rate, best.noise
        if noise <= MOST_NOISE and not open_end(item, terms, region, Q):
            rows[index, 0], rows[index, 1], rows[index, 2] = Q, r, fill_rate


def policies(
    p: Parameters,
    limits: Limits,
    rates: Array,
    deviations: Array,
    whole_units: NDArray[np.bool_],
    *,
    rough: bool = False,
) -> Array:
    """Return a row of Q, r and the fill rate for each demand. The three arrays replace those fields of `p`.

    Each row is what `solve` gives. With `rough`, Q is only an estimate, and r is the best for that Q. A rate of 0 gives
    (0, 0, 1). A row is NaN if `solve` would refuse that demand, or if the work was stopped before the row was done.
    Parameters or limits that contradict each other whatever the demand raise `Unsolvable`, as they do in `solve`.
    """
    if not len(rates) == len(deviations) == len(whole_units):
        raise ValueError("rates, deviations and whole_units must have the same length")
    # Any vendor can keep up with this demand, so only the faults of the item itself are raised.
    item = item_of(p._replace(demand_rate=math.ulp(0.0), whole_units=False), False)
    rows = np.full((len(rates), 3), math.nan)
    _fill_rows(
        item.demand[2:5],
        item.demand.rules,
        item.costs[:],
        item.tiers,
        terms_of(p, limits)[:],
        has_open_count(p, limits),
        # Copies have one type for numba, whatever the layout of the caller's arrays, so nothing is compiled again.
        np.array(rates, np.float64),
        np.array(deviations, np.float64),
        np.array(whole_units, np.bool_),
        bool(rough),
        rows,
        current_flag(),
    )
    return rows
