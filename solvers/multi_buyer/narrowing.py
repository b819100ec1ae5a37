"""Shrinks a box without cutting it. T, the counts and the draw each limit the others."""

import math

from solvers import decay
from solvers.compiled import compiled
from solvers.multi_buyer.bound import Frame, allowed_counts, lagrangian
from solvers.multi_buyer.cost import buyer_at
from solvers.multi_buyer.policies import Search, enough_to_rule_out
from solvers.multi_buyer.state import Box
from solvers.multi_buyer.tuning import CROSSED_ENDS
from solvers.scalar import SLACK, clip, inner_multiples

EMPTY = -1
"""Returned instead of a number of undecided buyers when the box holds no policy worth finding."""

_TILT_PARTS = 100  # for speed: adding 1/100 of y's range keeps the tilt finite where that range starts at B
_NARROWED = 0.7  # for speed: a range of y that shrinks below this share of its width is not cut this time


@compiled
def tighten(s: Search, box: Box) -> int:
    """Narrow T and the counts by each other. Return how many buyers still have a choice of counts, or `EMPTY`."""
    low, high = box.T.low, box.T.high
    common_first, common_last, undecided = 1.0, math.inf, 0
    for i in range(len(s.n)):
        first, last = allowed_counts(s.allowed[i], box.n[i], low, high)
        if first > last:
            return EMPTY
        box.n[i].low, box.n[i].high = first, last
        low, high = max(low, first * s.allowed[i].shortest), min(high, last * s.allowed[i].longest)
        common_first, common_last = max(common_first, first), min(common_last, last)
        undecided += first < last
    if s.tied:
        for i in range(len(s.n)):
            box.n[i].low, box.n[i].high = common_first, common_last
        undecided = EMPTY if common_first > common_last else int(common_first < common_last)
    low, high = inner_multiples(low, high, s.cycles.multiple)
    box.T.low, box.T.high = min(low, high), high
    return undecided if low <= high * (1 + CROSSED_ENDS) else EMPTY


@compiled
def _draw(s: Search, box: Box, greatest: bool) -> tuple[float, float]:
    """Return y and S at the box's smallest shipments, or at its greatest."""
    S = U = 0.0
    for i in range(len(s.n)):
        b, allowed = buyer_at(s.table, i), s.allowed[i]
        tau = box.T.high / box.n[i].low if greatest else box.T.low / box.n[i].high
        sent = decay.shipment(b.beta, b.alpha, s.v.theta, clip(tau, allowed.shortest, allowed.longest))
        S, U = S + sent.Q, U + sent.U
    spare = 1 - s.v.theta * S / s.v.P
    return (U / spare if spare > 0 else math.inf), S


@compiled
def frame_of(s: Search, box: Box) -> Frame:
    """Narrow y to what the box's shipments can draw, and return the frame, with the price at the middle of y.

    The frame's `y_low` exceeds its `y_high` if the box is over capacity.
    """
    v, T_low, T_high = s.v, box.T.low, box.T.high
    if v.published:
        return Frame(T_low, T_high, v.B, v.B, 0.0)
    (least, S), (most, _) = _draw(s, box, False), _draw(s, box, True)
    y_low, y_high = max(box.y.low, least * (1 - SLACK)), min(box.y.high, most * (1 + SLACK))
    box.y.low, box.y.high = y_low, y_high
    middle = y_low if v.P == math.inf else (y_low + y_high) / 2
    _, by_U = decay.pipeline_slopes(v.P, v.theta, T_low, S, middle / v.P)
    mu = v.C_pv * (v.C_hv + v.theta) * by_U
    if v.P == math.inf:
        # Cost is then linear in y, and at this price it never falls as y grows. So only the lowest y matters.
        return Frame(T_low, T_high, y_low, min(y_low, y_high), mu if mu < math.inf else 0.0)
    return Frame(T_low, T_high, y_low, y_high, mu if abs(mu) < math.inf else 0.0)


@compiled
def narrow_draw(s: Search, box: Box, frame: Frame, gap: float) -> bool:
    """Try a lower and a higher price, and remove the draws that either bound rules out. Each bound is concave in y.

    Return whether y has shrunk so much that it needs no cut.
    """
    low, high, enough = frame.y_low, frame.y_high, enough_to_rule_out(s)
    tilt = math.sqrt(gap * abs(enough)) / (math.sqrt((low - s.v.B) * (high - s.v.B)) + (high - low) / _TILT_PARTS)
    for mu in (frame.mu - tilt, frame.mu + tilt):
        bound = lagrangian(s, s.v, box, Frame(frame.T_low, frame.T_high, low, high, mu))
        crossing = low + (high - low) * (enough - bound.at_low) / (bound.at_high - bound.at_low)
        if bound.least >= enough:
            low, high = high, low
            break
        if low < crossing < high:
            low, high = (low, crossing) if bound.at_high > bound.at_low else (crossing, high)
    box.y.low, box.y.high = low, high
    return high - low < _NARROWED * (frame.y_high - frame.y_low)
