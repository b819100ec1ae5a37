"""The profit as a function of the total stock, for a chart. It is accurate to a pixel, and costs about one solve."""

import bisect
import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from solvers.compiled import Array
from solvers.retailer_allocation.allocate import COST, respond
from solvers.retailer_allocation.envelope import Envelope, Line
from solvers.retailer_allocation.no_transfers import with_transfers
from solvers.retailer_allocation.season import Season
from solvers.stopping import is_stopped

_PRICES, _SHORTAGES = 30, 5  # the most evaluations apart from the two ends. A solve makes about as many of each
_PIXEL = 2e-3  # one pixel, as a share of the curve's height


def profit_curve(season: Season, totals: Sequence[float]) -> list[float]:
    """Return the best profit at each total, for retailers without limits. The totals must be in rising order."""
    p, at = season.p, np.array(totals)
    if not p.transfers:
        return [profit - p.r * season.B for profit in profit_curve(with_transfers(season), totals)]
    profit = (p.p - p.s - p.v) * season.B - p.overage * at - p.underage * _shortages(season, at)
    return (profit - _adjustments(season, at, _PIXEL * np.ptp(profit))).tolist()  # type: ignore[no-any-return]


def _shortages(season: Season, totals: Array) -> Array:
    """Return the expected shortage at each total."""

    def tangent(total: float, _: float) -> Line:
        shortage = season.total.shortage(total)
        return Line(-shortage.chance, total, shortage.units)

    if season.published:
        return np.array([season.total.shortage(total).units for total in totals.tolist()])
    ends = [tangent(total, 0.0) for total in totals[[0, -1]].tolist()]
    return _traced(tangent, ends, totals, _SHORTAGES, 0.0)


def _adjustments(season: Season, totals: Array, tolerance: float) -> Array:
    """Return the retailers' least cost of adjustment at each total.

    Their responses to any price give one point of that curve, and the price is the slope at that point.
    """

    def tangent(_: float, price: float) -> Line:
        Q, least = respond(season.table, season.p.surplus_only, price).sum(axis=1).tolist()
        return Line(price, Q, least + price * Q)

    def at_most(_: float, price: float) -> Line:
        return tangent(_, min(price, math.nextafter(top, -math.inf)))

    # Once the price reaches the lowest b, all further stock goes to the retailer with that b.
    top, highest = float(season.table[:, COST].min()), float(season.table[:, COST].max())
    if highest == 0:
        return np.zeros_like(totals)
    first, last = tangent(0.0, -highest), at_most(0.0, math.inf)
    end = max(last.at, float(totals[-1]))
    return _traced(
        at_most, [first, last, Line(top, end, last.value + top * (end - last.at))], totals, _PRICES, tolerance
    )


def _traced(
    tangent: Callable[[float, float], Line], known: list[Line], totals: Array, evaluations: int, tolerance: float
) -> Array:
    """Approximate a convex function at the totals, by evaluating it where its tangents and chords are farthest apart.

    `tangent` takes that total and the chord's slope there. The `known` tangents must be in order, and span the totals.
    """
    for turn in range(evaluations + 1):
        slopes, at, values = np.array(known).T
        above, below = np.interp(totals, at, values), Envelope(known, 0.0, math.inf).heights(totals)
        if (above - below).max() <= tolerance:
            break
        worst = float(totals[(above - below).argmax()])
        left, right = next(pair for pair in pairwise(known) if pair[1].at >= worst)
        if turn == evaluations or not left.at < worst < right.at or is_stopped():
            break
        found = tangent(worst, (right.value - left.value) / (right.at - left.at))
        bisect.insort(known, found, key=lambda line: (line.at, line.slope))
    # Interpolate with Hermite's cubic between the two neighbouring points.
    j = np.clip(np.searchsorted(at, totals), 1, len(at) - 1)
    width = at[j] - at[j - 1]
    t, rise = np.divide(totals - at[j - 1], width, out=np.zeros_like(width), where=width > 0), values[j] - values[j - 1]
    cubic = above + t * (1 - t) * ((1 - t) * (slopes[j - 1] * width - rise) - t * (slopes[j] * width - rise))
    return np.asarray(np.clip(cubic, below, above))
