"""Finds policies inside a box, by letting each buyer choose its count at one point of the box."""

import math

from solvers.compiled import compiled
from solvers.multi_buyer.bound import Frame, allowed_counts, lagrangian
from solvers.multi_buyer.cost import load_of
from solvers.multi_buyer.policies import Search, best_cycle, cost_at, overloaded, try_counts
from solvers.multi_buyer.state import Box
from solvers.multi_buyer.tuning import PRICING_WORK
from solvers.scalar import SLACK, clip, inner_multiples

# These affect speed only. A policy that a probe misses stays in its box, and any price of the draw gives a valid bound.
_ALIGNMENT_ROUNDS = (
    30  # rounds of looking for a cycle that suits all buyers with narrow limits on Q. Each is a pass over them
)
_FIRST_PREMIUM = 1e-2  # where the price is near 0, the first premium charges this share of the cost for all of P
# The factor on the premium until the choices fit. A larger one is sooner there, but leaves more to bisect.
_PREMIUM_GROWTH = 8
_PREMIUM_WIDTH = 0.01  # the relative width to which the premium is bisected. Whole counts respond only in jumps anyway
_PREMIUMS = 20  # the most premiums tried, in case nothing fits. The bisection takes up to ten of them
# T is scanned this factor to each side. Rounding a count of 1.5 to 1 or 2 moves an interval no further.
_ROUNDED_REACH = 1.5


@compiled
def allowed_cycle(s: Search, box: Box, T: float) -> float:
    """Return the first cycle from T on at which every buyer has an allowed count, or else the box's shortest cycle."""
    for _ in range(_ALIGNMENT_ROUNDS):
        later, _ = inner_multiples(T, T, s.cycles.multiple)
        for i in range(len(s.n)):
            fewest, _ = allowed_counts(s.allowed[i], box.n[i], later, later)
            later = max(later, fewest * s.allowed[i].shortest)
        if later <= T * (1 + SLACK):
            break
        T = later
    return T if box.T.high >= T else float(box.T.low)


@compiled
def respond(s: Search, box: Box, mu: float, T: float, y: float) -> float:
    """Set `s.n` to each buyer's best count at one point (T, y) of the box, and return the bound at that point."""
    floor = lagrangian(s, s.v, box, Frame(T, T, y, y, mu)).least
    if s.tied:
        common = clip((s.n.sum() / len(s.n) + 0.5) // 1, box.n[0].low, box.n[0].high)
        for i in range(len(s.n)):
            s.n[i] = common
    return floor


@compiled
def _ration(s: Search, box: Box, frame: Frame, T: float) -> Frame:
    """Add a premium to the price of the draw until the buyers' choices at T fit the box. Return the new frame."""
    y, low, high = frame.y_high, 0.0, math.inf
    premium = max(abs(frame.mu), min(s.best.cost, cost_at(s, T)) / s.v.P * _FIRST_PREMIUM)
    for _ in range(_PREMIUMS):
        respond(s, box, frame.mu + premium, T, y)
        load, S = load_of(s.v, s.table, s.n, T)
        if load - s.v.theta * S * (1 - y / s.v.P) <= y:
            high = premium
            try_counts(s, T)
        else:
            low = premium
        if high - low < _PREMIUM_WIDTH * high:
            break
        premium = (low + high) / 2 if high < math.inf else _PREMIUM_GROWTH * low
    return Frame(frame.T_low, frame.T_high, frame.y_low, y, frame.mu + (high if high < math.inf else 0))


@compiled
def probe(s: Search, box: Box, frame: Frame, floor: float, T: float, y: float) -> tuple[Frame, float, float]:
    """Try the buyers' own choices at one point of the box.

    Return the frame and the box's bound, both of which `_ration` may have improved, and the bound at that point.
    """
    at_point = respond(s, box, frame.mu, T, y)
    if at_point < math.inf and overloaded(s, T):
        frame = _ration(s, box, frame, T)
        s.progress.work += PRICING_WORK
        floor = max(floor, lagrangian(s, s.v, box, frame).least)
        at_point = max(at_point, respond(s, box, frame.mu, T, frame.y_high))
    if at_point < math.inf or respond(s, box, frame.mu, allowed_cycle(s, box, T), y) < math.inf:
        try_counts(s, T)
    return frame, floor, at_point


@compiled
def try_intervals(s: Search, box: Box) -> None:
    """Round the relaxation's intervals to counts, at the longest cycle that the box allows, and try those counts."""
    T = box.T.high
    for i in range(len(s.n)):
        T = min(T, s.intervals[i] * box.n[i].high)
    for i in range(len(s.n)):
        s.n[i] = s.n[0] if s.tied and i else clip((T / s.intervals[i] + 0.5) // 1, box.n[i].low, box.n[i].high)
    best_cycle(s, max(s.cycles.min, T / _ROUNDED_REACH), min(s.cycles.max, T * _ROUNDED_REACH))
