"""The bound of `bound` with counts taken as real numbers, at the best price of the draw.

Each buyer then chooses its interval apart from T. So this stays tight over a wide range of long cycles, where there is
little spare capacity, the counts run into the hundreds and cost hardly depends on T.
"""

import math

from solvers import decay
from solvers.compiled import Array, compiled
from solvers.multi_buyer.bound import COUNTS, LONGEST, SHORTEST, Frame, floor_at_draw
from solvers.multi_buyer.cost import Buyer, Vendor, buyer_at
from solvers.multi_buyer.policies import Search, enough_to_rule_out
from solvers.scalar import minimise

_MAX_PRICES = 24
_ROUGH = 1e-6  # in the interval, which leaves 1e-12 in the cost


@compiled
def _share(at: tuple[Vendor, Buyer, float, float], tau: float) -> float:
    """One buyer's part of the cost, with its load priced at mu."""
    v, b, r, mu = at
    Q, I, U, W = decay.shipment(b.beta, b.alpha, v.theta, tau)
    held = b.C_pb * (b.C_hb + v.theta) * I + v.C_pv * (v.C_hv + v.theta) * (r * Q - W)
    return b.C_sb / tau + held + mu * (U - b.beta + v.theta * r * Q)


@compiled
def _at_price(s: Search, box: Array, frame: Frame, y: float) -> tuple[float, float]:
    """The bound at one draw, and its slope in the price: how far the buyers' choices exceed that draw."""
    v, r, intervals = s.v, y / s.v.P, s.intervals
    floor, excess = floor_at_draw(v, frame, y, 0.0, 0.0)[0], -y
    for i in range(len(intervals)):
        b = buyer_at(s.table, i)
        longest = min(frame.T_high / box[COUNTS + i, 0], s.table[i, LONGEST])
        shortest = min(max(frame.T_low / box[COUNTS + i, 1], s.table[i, SHORTEST]), longest)
        near = (intervals[i], intervals[i], 2.0)
        intervals[i], least = minimise(_share, (v, b, r, frame.mu), shortest, longest, near, _ROUGH)
        sent = decay.shipment(b.beta, b.alpha, v.theta, intervals[i])
        floor, excess = floor + least, excess + sent.U + v.theta * r * sent.Q
    return floor, excess


@compiled
def relaxed_floor(s: Search, box: Array, frame: Frame, known: float) -> tuple[float, float]:
    """The bound, if it can be brought above `known`, and its price. Leaves each buyer's interval in `s.intervals`.

    The bound is concave in the price, so two tangents that enclose its peak say where to look, and when to stop.
    """
    enough, mu, best, best_mu = enough_to_rule_out(s), frame.mu, -math.inf, frame.mu
    step = 0.02 * min(enough, 1e300) / max(frame.y_high - s.v.B, 1e-9 * s.v.B)
    rising = falling = (math.nan, 0.0, 0.0)  # price, bound and slope
    for _ in range(_MAX_PRICES):
        priced, floor, slope = Frame(frame.T_low, frame.T_high, frame.y_low, frame.y_high, mu), math.inf, 0.0
        for y in (frame.y_low, frame.y_high):
            there = _at_price(s, box, priced, y)
            floor, slope = there if not there[0] >= floor else (floor, slope)
        if not abs(floor + slope) < math.inf:
            break
        if floor > best:
            best, best_mu = floor, mu
        if best >= enough:
            break
        rising, falling = ((mu, floor, slope), falling) if slope > 0 else (rising, (mu, floor, slope))
        if math.isnan(rising[0] + falling[0]):
            mu, step = mu + math.copysign(step, slope), 5 * step
            continue
        mu = rising[0] + (falling[1] - rising[1] - falling[2] * (falling[0] - rising[0])) / (rising[2] - falling[2])
        ceiling = rising[1] + rising[2] * (mu - rising[0])
        if ceiling <= known or ceiling - best < 0.1 * (enough - ceiling):
            break
    return best, best_mu
