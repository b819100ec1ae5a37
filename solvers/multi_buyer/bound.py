"""A lower bound on the cost in a box of cycles T, draws y and counts n, which separates by buyer.

The buyers interact only through the vendor's draw y = U + theta r S, where r = y/P. With that equation
priced at mu, T times the cost is

    C_sv + T^2 growth(y, T) + mu T (B - y) + the sum over buyers of (n C_sb + T^2 slope(T/n, r)/n)

This is concave in y and, once growth and slope are replaced by their least values in the box, in T^2.
So it is bounded by its values at the four corners of (T, y), where each buyer chooses its n alone.
"""

import math
from typing import NamedTuple

from solvers import decay
from solvers.compiled import Array, compiled
from solvers.multi_buyer.cost import Buyer, Vendor, buyer_at
from solvers.scalar import SLACK, clip, economic

CYCLE, DRAW, COUNTS = 0, 1, 2
"""A box is an array of (low, high) rows: T, y, and then each buyer's n."""
SHORTEST, LONGEST, SEARCHED = 5, 6, 7
"""Columns of the buyers' table: the limits on T/n, and the highest count that the policy returned may have."""

_FEW = 6  # counts in a range that are worth pricing one by one

Corners = tuple[float, float, float, float]
"""At (T_low, y_low), (T_high, y_low), (T_low, y_high) and (T_high, y_high)."""


class Frame(NamedTuple):
    T_low: float
    T_high: float
    y_low: float
    y_high: float
    mu: float


class _Member(NamedTuple):
    v: Vendor
    frame: Frame
    b: Buyer
    longest: float


@compiled
def unit_rates(b: Buyer, theta: float, tau: float) -> tuple[float, float, float]:
    """I/(beta tau), W/I - 1 and Q/I. None of the three falls as tau grows."""
    x = (theta + b.alpha) * tau
    I = decay.f2(x)
    Q_over_I = 1 / I + x
    if b.alpha == 0:
        return I, 0.0, Q_over_I
    f2_y = decay.f2(theta * tau)
    return I, Q_over_I * f2_y / (1 + theta * tau * f2_y) - 1, Q_over_I


@compiled
def _slopes(member: _Member, first: float, last: float) -> Corners:
    """The least T^2 slope for any count from `first` to `last`."""
    v, frame, b, longest = member
    if v.published:
        low = high = (b.C_pb * (b.C_hb + v.theta + b.alpha) - v.C_pv * v.C_hv) / 2
    else:
        H_b, H_v = b.C_pb * (b.C_hb + v.theta), v.C_pv * (v.C_hv + v.theta)
        near = far = unit_rates(b, v.theta, min(frame.T_low / last, longest))
        if first < last or frame.T_low < frame.T_high:
            far = unit_rates(b, v.theta, min(frame.T_high / first, longest))
        # H_b I + H_v (r Q - W) + mu (U - beta + theta r Q), rearranged by U - beta = z I - theta W.
        by_stock, by_pipeline = H_b - H_v + frame.mu * b.alpha, H_v + frame.mu * v.theta
        own = by_stock - max(by_pipeline * near[1], by_pipeline * far[1])
        by_draw = min(by_pipeline * near[2], by_pipeline * far[2]) / v.P
        low, high = own + by_draw * frame.y_low, own + by_draw * frame.y_high
        low, high = min(low * near[0], low * far[0]), min(high * near[0], high * far[0])
    short, long = b.beta * frame.T_low**2, b.beta * frame.T_high**2
    return short * low, long * low, short * high, long * high


@compiled
def _best_count(C: float, slope: float, first: float, last: float) -> float:
    """The whole n that minimises n C + slope/n."""
    return clip(0.5 + math.sqrt(0.25 + slope / C), first, last) // 1 if slope > 0 else first


@compiled
def _least(C: float, slope: float, first: float, last: float) -> float:
    n = first if first == last else _best_count(C, slope, first, last)
    return n * C + slope / n


@compiled
def _floors(member: _Member, first: float, last: float) -> Corners:
    C, s = member.b.C_sb, _slopes(member, first, last)
    if not abs(s[1] + s[3]) < math.inf:
        return -math.inf, -math.inf, -math.inf, -math.inf
    return (
        _least(C, s[0], first, last), _least(C, s[1], first, last),
        _least(C, s[2], first, last), _least(C, s[3], first, last),
    )  # fmt: skip


@compiled
def _window(C: float, slopes: Corners, ceilings: Corners, first: float, last: float) -> tuple[float, float]:
    """The counts at which n C + slope/n is within the ceiling at some corner."""
    low, high = math.inf, 0.0
    for corner in range(4):
        slope, ceiling = slopes[corner], ceilings[corner]
        if ceiling == -math.inf:
            continue
        ceiling += SLACK * (abs(ceiling) + abs(slope) / first)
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
    return max(first, -(-min(low, 1e9) // 1)), min(last, min(high, 1e9) // 1)


@compiled
def _choose(member: _Member, first: float, last: float) -> tuple[Corners, float]:
    """One buyer's least cost at each corner, and its best count at the first."""
    C = member.b.C_sb
    if last - first > 1:
        for _ in range(4):
            slopes = _slopes(member, first, last)
            early, late = _best_count(C, slopes[0], first, last), _best_count(C, slopes[3], first, last)
            at_early = _floors(member, early, early)
            at_late = _floors(member, late, late) if late != early else at_early
            low, high = _window(C, slopes, (at_early[0], at_late[1], at_early[2], at_late[3]), first, last)
            width, first, last = last - first, min(low, early, late), max(high, early, late)
            if first == last:
                return at_early, first
            if last - first < _FEW or last - first > 0.7 * width:
                break
    least, count = (math.inf, math.inf, math.inf, math.inf), first
    while first <= last:
        end = first if last - first < _FEW else min(first + first // 2, last)
        at = _floors(member, first, end)
        if at[0] < least[0]:
            count = first if first == end else _best_count(C, _slopes(member, first, end)[0], first, end)
        least = min(least[0], at[0]), min(least[1], at[1]), min(least[2], at[2]), min(least[3], at[3])
        first = end + 1
    return least, count


@compiled
def allowed_counts(table: Array, box: Array, i: int, T_low: float, T_high: float) -> tuple[float, float]:
    """Buyer i's counts in the box that keep T/n within its limits for some T from T_low to T_high."""
    first = max(box[COUNTS + i, 0], -(-T_low / table[i, LONGEST] * (1 - SLACK) // 1))
    most = T_high / table[i, SHORTEST] * (1 + SLACK)
    return first, box[COUNTS + i, 1] if most >= box[COUNTS + i, 1] else most // 1


@compiled
def floor_at_draw(v: Vendor, frame: Frame, y: float, short: float, long: float) -> tuple[float, float]:
    """The bound at one y, and its T, from the buyers' sums at the shortest and longest cycle."""
    T_low, T_high = frame.T_low, frame.T_high
    slope = (long - short) / (T_high**2 - T_low**2) if T_high > T_low * (1 + 1e-7) else 0.0
    fixed = v.C_sv + (short - slope * T_low**2 if slope != 0 else min(short, long))
    if v.published:
        at_low = growth = v.C_pv * (v.C_hv + v.z_1) * v.B * (1 - v.B / v.P) / 2
    else:
        # g(r, x) has no trough in x, so it is least at an end.
        scale, r = v.C_pv * (v.C_hv + v.theta) * y, min(y / v.P, 1.0)
        at_low = growth = scale * decay.g_over_r(r, v.theta * T_low) if scale > 0 else 0.0
        if T_high > T_low and scale > 0:
            growth = min(at_low, scale * decay.g_over_r(r, v.theta * T_high))
    T = economic(max(fixed, 0.0), slope + growth, T_low, T_high)
    floor = min(fixed / T + (slope + growth) * T, fixed / T_low + (slope + growth) * T_low)
    if growth < at_low and fixed >= 0:
        # T g(r, theta T) never falls, which says more about a long range of cycles.
        other = economic(fixed, slope, T_low, T_high)
        floor = max(floor, fixed / other + slope * other + at_low * T_low)
    floor += frame.mu * (v.B - y)
    return (floor if floor == floor else -math.inf), T


@compiled
def lagrangian(
    v: Vendor, table: Array, box: Array, frame: Frame, floors: Array, counts: Array
) -> tuple[float, float, float]:
    """The bound at y_low and at y_high, and the T of the lower. Fills each buyer's floors and best count."""
    a = b = c = d = 0.0
    for i in range(len(table)):
        first, last = allowed_counts(table, box, i, frame.T_low, frame.T_high)
        if first > last:
            return math.inf, math.inf, frame.T_low
        least, counts[i] = _choose(_Member(v, frame, buyer_at(table, i), table[i, LONGEST]), first, last)
        floors[i, 0], floors[i, 1], floors[i, 2], floors[i, 3] = least
        a, b, c, d = a + least[0], b + least[1], c + least[2], d + least[3]
    at_low, T_at_low = floor_at_draw(v, frame, frame.y_low, a, b)
    if frame.y_high == frame.y_low:
        return at_low, at_low, T_at_low
    at_high, T_at_high = floor_at_draw(v, frame, frame.y_high, c, d)
    return at_low, at_high, T_at_low if at_low <= at_high else T_at_high


@compiled
def trim(v: Vendor, table: Array, box: Array, frame: Frame, floors: Array, room_low: float, room_high: float) -> None:
    """Drop the counts that would raise the bound by more than the room left at both ends of y."""
    low = room_low * frame.T_high if room_low > 0 else -math.inf
    high = room_high * frame.T_high if room_high > 0 else -math.inf
    for i in range(len(table)):
        member = _Member(v, frame, buyer_at(table, i), table[i, LONGEST])
        ceilings = floors[i, 0] + low, floors[i, 1] + low, floors[i, 2] + high, floors[i, 3] + high
        first, last = box[COUNTS + i, 0], box[COUNTS + i, 1]
        if first < last:
            box[COUNTS + i, 0], box[COUNTS + i, 1] = _window(
                member.b.C_sb, _slopes(member, first, last), ceilings, first, last
            )
