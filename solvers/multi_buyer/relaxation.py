"""The bound of `bound` with counts taken as real numbers, at the best price of the draw.

Each buyer then chooses its interval apart from T. So this stays tight over a wide range of long cycles, where there is
little spare capacity, the counts run into the hundreds and cost hardly depends on T.
"""

import math

from solvers import decay
from solvers.compiled import Array, compiled
from solvers.multi_buyer.bound import COUNTS, LONGEST, SHORTEST, Frame, floor_at_draw
from solvers.multi_buyer.cost import buyer_at
from solvers.multi_buyer.pieces import lowest_price, share, share_floor
from solvers.multi_buyer.policies import Search, enough_to_rule_out
from solvers.scalar import first_dip, minimise
from solvers.stopping import is_raised

_MAX_PRICES = 24
_ROUGH = 1e-6  # in the interval, which leaves 1e-12 in the cost
_GIVEN_UP = 2e-8  # of the whole cost: how far below the scans' values their proofs may end


@compiled
def _at_price(s: Search, box: Array, frame: Frame, y: float, allowance: float) -> tuple[float, float]:
    """The bound at one draw, and its slope in the price: how far the buyers' choices exceed that draw.

    With an `allowance` of 0 it rests on scans. Otherwise it is proved, and lower by that much for each buyer.
    """
    v, r, intervals = s.v, y / s.v.P, s.intervals
    floor, excess = floor_at_draw(v, frame, y, 0.0, 0.0)[0], -y
    for i in range(len(intervals)):
        b = buyer_at(s.table, i)
        longest = min(frame.T_high / box[COUNTS + i, 0], s.table[i, LONGEST])
        shortest = min(max(frame.T_low / box[COUNTS + i, 1], s.table[i, SHORTEST]), longest)
        priced, near = (v, b, r, frame.mu), (intervals[i], intervals[i], 2.0)
        intervals[i], least = minimise(share, priced, shortest, longest, near, _ROUGH)
        if allowance > 0 and first_dip(share_floor, priced, shortest, longest, intervals[i], least - allowance) > 0:
            return -math.inf, 0.0
        sent = decay.shipment(b.beta, b.alpha, v.theta, intervals[i])
        floor, excess = floor + least - allowance, excess + sent.U + v.theta * r * sent.Q
    return floor, excess


@compiled
def _at_both_draws(s: Search, box: Array, frame: Frame, mu: float, allowance: float) -> tuple[float, float]:
    priced, floor, slope = Frame(frame.T_low, frame.T_high, frame.y_low, frame.y_high, mu), math.inf, 0.0
    for y in (frame.y_low, frame.y_high):
        there = _at_price(s, box, priced, y, allowance)
        floor, slope = there if not there[0] >= floor else (floor, slope)
    return floor, slope


@compiled
def relaxed_floor(s: Search, box: Array, frame: Frame, known: float) -> tuple[float, float]:
    """The bound, if it can be brought above `known`, and its price. Leaves each buyer's interval in `s.intervals`.

    The bound is concave in the price, so two tangents that enclose its peak say where to look, and when to stop.
    """
    enough, mu, best, best_mu = enough_to_rule_out(s), frame.mu, -math.inf, frame.mu
    step = 0.02 * min(enough, 1e300) / max(frame.y_high - s.v.B, 1e-9 * s.v.B)
    rising = falling = (math.nan, 0.0, 0.0)  # price, bound and slope
    for _ in range(_MAX_PRICES):
        mu = max(mu, lowest_price(s.v))
        floor, slope = _at_both_draws(s, box, frame, mu, 0.0)
        if not abs(floor + slope) < math.inf or is_raised(s.stop):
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
    if not best > known:
        return known, best_mu
    allowance = max(_GIVEN_UP * abs(best), (best - enough) / 2) / len(s.n)
    proved = _at_both_draws(s, box, frame, best_mu, allowance + 1e-300)[0]
    return (proved if proved > known else known), best_mu
