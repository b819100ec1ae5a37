"""A lower bound on the cost in a box of cycles T, draws y and counts n, in which each buyer chooses its count alone.

The draw y = U + theta r S, where r = y/P, is the rate at which the buyers load the vendor. The buyers interact only
through it. With the price mu on that equation (Lagrangian relaxation), T times the cost is

    C_sv + T^2 growth(y, T) + mu T (B - y) + the sum over buyers of (n C_sb + T^2 slope(T/n, r)/n)

A buyer with uncertain demand adds a tangent to the cost of its extra stock, which adds to its slope and adds T level.
The sum is concave in y. It is also concave in T^2, once growth and slope are replaced by their least values in the box.
So its values at the four corners of (T, y) bound it. docs/models/multi-buyer.md has the proof.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers import decay
from solvers.compiled import Row, compiled
from solvers.multi_buyer.cost import Outlet, Vendor, buyer_at, extra_cost
from solvers.multi_buyer.policies import Search
from solvers.multi_buyer.state import Box
from solvers.records import ANY_COUNT
from solvers.scalar import SLACK, clip, eoq_minimum

# These affect speed only. Pricing each count alone gives a tighter bound than pricing a range at once, but each count
# then needs its own exponentials.
_FEW = 6  # a range with at most this many counts is priced one count at a time
_BLOCK_PARTS = 2  # a longer range is priced in blocks from n to n + n/2, of which 21 reach 10,000
_WINDOWS = 4  # rounds of narrowing the range first. Each tightens the slopes for the next, and costs up to 3 blocks
_STALLED = 0.7  # narrowing stops if a round leaves more than this share of the range

_BEYOND_ANY_COUNT = 2 * ANY_COUNT  # stands for infinity, which would give NaN when rounded
# For the proof: across a smaller share of T, rounding spoils a chord's slope, so it is taken as 0.
_SHORTEST_CHORD = 1e-7


class Corners(NamedTuple):
    """One value for each corner: the short or the long cycle, with the low or the high draw."""

    short_low: float
    long_low: float
    short_high: float
    long_high: float


CORNERS = np.dtype([(name, "f8") for name in Corners._fields], align=True)


class Bound(NamedTuple):
    """The lower bound on a box."""

    least: float  # the lesser of `at_low` and `at_high`
    at_low: float  # the bound at the lowest draw
    at_high: float
    T: float  # the cycle at which the bound is least


class Rates(NamedTuple):
    """Three ratios of one buyer's shipment. None of them falls as tau grows."""

    stock: float  # I/(beta tau)
    pipeline: float  # W/I - 1
    shipment: float  # Q/I


class Frame(NamedTuple):
    """The corners of a box in (T, y), and the price mu of the draw."""

    T_low: float
    T_high: float
    y_low: float
    y_high: float
    mu: float


class _Terms(NamedTuple):
    """At each corner, T times one buyer's cost is at least n C_sb + slope/n + level, over a range of counts."""

    slopes: Corners
    levels: Corners


class _BuyerInFrame(NamedTuple):
    """One buyer in a frame, with the longest delivery interval that it is allowed."""

    v: Vendor
    frame: Frame
    b: Outlet
    longest: float


@compiled
def unit_rates(b: Outlet, theta: float, tau: float) -> Rates:
    x = (theta + b.alpha) * tau
    I = decay.f2(x)
    Q_over_I = 1 / I + x
    if b.alpha == 0:
        return Rates(I, 0.0, Q_over_I)
    f2_y = decay.f2(theta * tau)
    return Rates(I, Q_over_I * f2_y / (1 + theta * tau * f2_y) - 1, Q_over_I)


@compiled
def _terms(member: _BuyerInFrame, first: float, last: float) -> _Terms:
    """Return the terms that hold for the counts from `first` to `last`."""
    v, frame, b, longest = member
    if v.published:
        low = high = (b.C_pb * (b.C_hb + v.theta + b.alpha) - v.C_pv * v.C_hv) / 2
    else:
        H_b, H_v = b.C_pb * (b.C_hb + v.theta), v.C_pv * (v.C_hv + v.theta)
        near = far = unit_rates(b, v.theta, min(frame.T_low / last, longest))
        if first < last or frame.T_low < frame.T_high:
            far = unit_rates(b, v.theta, min(frame.T_high / first, longest))
        # This is H_b I + H_v (r Q - W) + mu (U - beta + theta r Q), rearranged with U - beta = z I - theta W.
        by_stock, by_pipeline = H_b - H_v + frame.mu * b.alpha, H_v + frame.mu * v.theta
        own = by_stock - max(by_pipeline * near.pipeline, by_pipeline * far.pipeline)
        by_draw = min(by_pipeline * near.shipment, by_pipeline * far.shipment) / v.P
        low, high = own + by_draw * frame.y_low, own + by_draw * frame.y_high
        low, high = min(low * near.stock, low * far.stock), min(high * near.stock, high * far.stock)
    # The tangent at the longest interval is positive for all of them, however wide their range is.
    level, slope = extra_cost(v, b, min(frame.T_high / first, longest))
    low, high, short, long = b.beta * low + slope, b.beta * high + slope, frame.T_low, frame.T_high
    slopes = Corners(short**2 * low, long**2 * low, short**2 * high, long**2 * high)
    return _Terms(slopes, Corners(short * level, long * level, short * level, long * level))


@compiled
def _best_count(C: float, slope: float, first: float, last: float) -> float:
    """Return the whole n that minimises n C + slope/n."""
    return clip(0.5 + math.sqrt(0.25 + slope / C), first, last) // 1 if slope > 0 else first


@compiled
def _least(C: float, slope: float, first: float, last: float) -> float:
    n = first if first == last else _best_count(C, slope, first, last)
    return n * C + slope / n


@compiled
def _floors(member: _BuyerInFrame, first: float, last: float) -> Corners:
    """Return a lower bound on one buyer's term at each corner, over the counts from `first` to `last`."""
    C, (s, levels) = member.b.C_sb, _terms(member, first, last)
    if not abs(s.long_low + s.long_high) < math.inf:
        return Corners(-math.inf, -math.inf, -math.inf, -math.inf)
    return Corners(
        _least(C, s.short_low, first, last) + levels.short_low,
        _least(C, s.long_low, first, last) + levels.long_low,
        _least(C, s.short_high, first, last) + levels.short_high,
        _least(C, s.long_high, first, last) + levels.long_high,
    )


@compiled
def _window(C: float, terms: _Terms, ceilings: Corners, first: float, last: float) -> tuple[float, float]:
    """Return the range of counts at which n C + slope/n + level is at most the ceiling, at one corner or more."""
    low, high = math.inf, 0.0
    for corner in range(len(ceilings)):
        slope, level, ceiling = terms.slopes[corner], terms.levels[corner], ceilings[corner]
        if ceiling == -math.inf:
            continue
        ceiling += SLACK * (abs(ceiling) + abs(slope) / first) - level
        square = ceiling * ceiling - 4 * C * slope
        if not abs(square) < math.inf:
            return first, last
        if square >= 0 and (slope < 0 or ceiling >= 0):
            root = math.sqrt(square)
            low = min(low, 2 * slope / (ceiling + root) if slope > 0 else 0.0)
            if ceiling < 0:
                high = max(high, 2 * slope / (ceiling - root))
            else:
                high = max(high, (ceiling + root) / (2 * C) if C > 0 else math.inf)
    return max(first, -(-min(low, _BEYOND_ANY_COUNT) // 1)), min(last, min(high, _BEYOND_ANY_COUNT) // 1)


@compiled
def _choose(member: _BuyerInFrame, first: float, last: float) -> tuple[Corners, float]:
    """Return one buyer's least term at each corner, and its best count at the first corner."""
    C = member.b.C_sb
    if last - first > 1:
        for _ in range(_WINDOWS):
            terms = _terms(member, first, last)
            slopes = terms.slopes
            early, late = _best_count(C, slopes.short_low, first, last), _best_count(C, slopes.long_high, first, last)
            at_early = _floors(member, early, early)
            at_late = _floors(member, late, late) if late != early else at_early
            ceilings = Corners(at_early.short_low, at_late.long_low, at_early.short_high, at_late.long_high)
            low, high = _window(C, terms, ceilings, first, last)
            width, first, last = last - first, min(low, early, late), max(high, early, late)
            if first == last:
                return at_early, first
            if last - first < _FEW or last - first > _STALLED * width:
                break
    least, count = Corners(math.inf, math.inf, math.inf, math.inf), first
    while first <= last:
        end = first if last - first < _FEW else min(first + first // _BLOCK_PARTS, last)
        at = _floors(member, first, end)
        if at.short_low < least.short_low:
            count = first if first == end else _best_count(C, _terms(member, first, end).slopes.short_low, first, end)
        least = Corners(
            min(least.short_low, at.short_low), min(least.long_low, at.long_low),
            min(least.short_high, at.short_high), min(least.long_high, at.long_high),
        )  # fmt: skip
        first = end + 1
    return least, count


@compiled
def allowed_counts(allowed: Row, counts: Row, T_low: float, T_high: float) -> tuple[float, float]:
    """Return the first and last count that keep T/n within a buyer's limits, for some T from T_low to T_high."""
    first = max(counts.low, -(-T_low / allowed.longest * (1 - SLACK) // 1))
    most = T_high / allowed.shortest * (1 + SLACK)
    return first, counts.high if most >= counts.high else most // 1


@compiled
def floor_at_draw(v: Vendor, frame: Frame, y: float, short: float, long: float) -> tuple[float, float]:
    """Return the bound at one draw y, and the T at which it is reached.

    `short` and `long` are the sums of the buyers' terms at the shortest and the longest cycle.
    """
    T_low, T_high = frame.T_low, frame.T_high
    slope = (long - short) / (T_high**2 - T_low**2) if T_high > T_low * (1 + _SHORTEST_CHORD) else 0.0
    fixed = v.C_sv + (short - slope * T_low**2 if slope != 0 else min(short, long))
    if v.published:
        at_low = growth = v.C_pv * (v.C_hv + v.z_1) * v.B * (1 - v.B / v.P) / 2
    else:
        # g(r, x) has no local minimum in x, so it is least at an end of the range.
        scale, r = v.C_pv * (v.C_hv + v.theta) * y, min(y / v.P, 1.0)
        at_low = growth = scale * decay.g_over_r(r, v.theta * T_low) if scale > 0 else 0.0
        if T_high > T_low and scale > 0:
            growth = min(at_low, scale * decay.g_over_r(r, v.theta * T_high))
    T = eoq_minimum(max(fixed, 0.0), slope + growth, T_low, T_high)
    floor = min(fixed / T + (slope + growth) * T, fixed / T_low + (slope + growth) * T_low)
    if growth < at_low and fixed >= 0:
        # T g(r, theta T) never falls as T grows, which gives a better bound on a long range of cycles.
        other = eoq_minimum(fixed, slope, T_low, T_high)
        floor = max(floor, fixed / other + slope * other + at_low * T_low)
    floor += frame.mu * (v.B - y)
    return (floor if floor == floor else -math.inf), T


@compiled
def lagrangian(s: Search, v: Vendor, box: Box, frame: Frame) -> Bound:
    """Return the bound on a box, with `v` as the vendor.

    It also leaves each buyer's terms in `s.floors`, and each buyer's best count in `s.n`.
    """
    short_low = long_low = short_high = long_high = 0.0
    for i in range(len(s.n)):
        first, last = allowed_counts(s.allowed[i], box.n[i], frame.T_low, frame.T_high)
        if first > last:
            return Bound(math.inf, math.inf, math.inf, frame.T_low)
        least, s.n[i] = _choose(_BuyerInFrame(v, frame, buyer_at(s.table, i), s.allowed[i].longest), first, last)
        own = s.floors[i]
        own.short_low, own.long_low, own.short_high, own.long_high = least
        short_low, long_low = short_low + least.short_low, long_low + least.long_low
        short_high, long_high = short_high + least.short_high, long_high + least.long_high
    at_low, T_at_low = floor_at_draw(v, frame, frame.y_low, short_low, long_low)
    if frame.y_high == frame.y_low:
        return Bound(at_low, at_low, at_low, T_at_low)
    at_high, T_at_high = floor_at_draw(v, frame, frame.y_high, short_high, long_high)
    return Bound(min(at_low, at_high), at_low, at_high, T_at_low if at_low <= at_high else T_at_high)


@compiled
def trim(s: Search, box: Box, frame: Frame, bound: Bound, enough: float) -> None:
    """Remove from the box the counts that would raise the bound to `enough` at both ends of y.

    `bound` must come from the latest call of `lagrangian`, because this reads `s.floors`.
    """
    room_low, room_high = enough - bound.at_low, enough - bound.at_high
    low = room_low * frame.T_high if room_low > 0 else -math.inf
    high = room_high * frame.T_high if room_high > 0 else -math.inf
    for i in range(len(s.n)):
        member, own = _BuyerInFrame(s.v, frame, buyer_at(s.table, i), s.allowed[i].longest), s.floors[i]
        ceilings = Corners(own.short_low + low, own.long_low + low, own.short_high + high, own.long_high + high)
        first, last = box.n[i].low, box.n[i].high
        if first < last:
            box.n[i].low, box.n[i].high = _window(member.b.C_sb, _terms(member, first, last), ceilings, first, last)
