"""The bound of `bound.py` with counts that may be fractions, at the best price of the draw.

Each buyer then chooses its interval independently of T. This bound stays tight over a wide range of long cycles. That
matters where there is little spare capacity, the counts run into the hundreds, and cost hardly depends on T.
"""

import math
from typing import NamedTuple

from solvers import decay
from solvers.compiled import compiled
from solvers.multi_buyer.bound import Frame, floor_at_draw
from solvers.multi_buyer.cost import buyer_at
from solvers.multi_buyer.pieces import Priced, lowest_price, share, share_floor
from solvers.multi_buyer.policies import Search, enough_to_rule_out
from solvers.multi_buyer.state import Box
from solvers.multi_buyer.tuning import HUGE, TINY
from solvers.scalar import first_unproved, minimise
from solvers.stopping import should_stop

# These affect speed only. Any price gives a bound, and each price tried takes two scans for every buyer.
_FIRST_STEP = 0.02  # the first change of the price charges this share of the cost for the draw above B
_LEAST_DRAW = 1e-9  # this share of B keeps that change finite where the draw cannot exceed B
_STEP_GROWTH = 5  # the step grows by this factor until the peak is enclosed. The tangents soon correct an overshoot
# Stop once the possible gain is below this share of the gap that the peak would leave, as the box is cut anyway.
_SMALL_GAIN = 0.1
_MAX_PRICES = 24  # ends a search that does not converge
_SCAN_RATIO = 2.0  # the ratio between scanned intervals. It can be coarse, because the scan's result is then proved
_ROUGH = 1e-6  # the relative error allowed in an interval, which leaves an error of 1e-12 in the cost

# These affect the proof. A scan's result is proved only to within an allowance, and a wider allowance takes fewer
# steps.
# The least allowance, as a share of the cost: far above a scan's error, and below the gap of a long search.
_LEAST_ALLOWANCE = 2e-8
_SURPLUS_ALLOWANCE = 0.5  # if the bound is higher than needed to rule the box out, this share of the surplus is allowed


class _Tangent(NamedTuple):
    """A tangent to the bound as a function of the price mu."""

    mu: float
    floor: float
    slope: float


@compiled
def _at_price(s: Search, box: Box, frame: Frame, y: float, allowance: float) -> tuple[float, float]:
    """Return the bound at one draw, and its slope in the price, which is how far the buyers' choices exceed the draw.

    With an `allowance` of 0, the bound rests on scans and is not proved. Otherwise it is proved, and it is lower by the
    allowance for each buyer.
    """
    v, r, intervals = s.v, y / s.v.P, s.intervals
    floor, excess = floor_at_draw(v, frame, y, 0.0, 0.0)[0], -y
    for i in range(len(intervals)):
        b = buyer_at(s.table, i)
        longest = min(frame.T_high / box.n[i].low, s.allowed[i].longest)
        shortest = min(max(frame.T_low / box.n[i].high, s.allowed[i].shortest), longest)
        priced, near = Priced(v, b, r, frame.mu), (intervals[i], intervals[i], _SCAN_RATIO)
        intervals[i], least = minimise(share, priced, shortest, longest, near, _ROUGH)
        if (
            allowance > 0
            and first_unproved(share_floor, priced, shortest, longest, intervals[i], least - allowance) > 0
        ):
            return -math.inf, 0.0
        sent = decay.shipment(b.beta, b.alpha, v.theta, intervals[i])
        floor, excess = floor + least - allowance, excess + sent.U + v.theta * r * sent.Q
    return floor, excess


@compiled
def _at_both_draws(s: Search, box: Box, frame: Frame, mu: float, allowance: float) -> tuple[float, float]:
    """Return the result of `_at_price` at the end of the draw's range that has the lower bound."""
    priced, floor, slope = Frame(frame.T_low, frame.T_high, frame.y_low, frame.y_high, mu), math.inf, 0.0
    for y in (frame.y_low, frame.y_high):
        at_draw, excess = _at_price(s, box, priced, y, allowance)
        if not at_draw >= floor:
            floor, slope = at_draw, excess
    return floor, slope


@compiled
def relaxed_floor(s: Search, box: Box, frame: Frame, known: float) -> tuple[float, float]:
    """Return the relaxation's bound, or `known` if that is higher, and the best price found.

    Each buyer's interval is left in `s.intervals`. The bound is concave in the price, so two tangents on either side of
    its peak show which price to try next, and when to stop.
    """
    enough, mu, best, best_mu = enough_to_rule_out(s), frame.mu, -math.inf, frame.mu
    step = _FIRST_STEP * min(enough, HUGE) / max(frame.y_high - s.v.B, _LEAST_DRAW * s.v.B)
    rising = falling = _Tangent(math.nan, 0.0, 0.0)
    for _ in range(_MAX_PRICES):
        mu = max(mu, lowest_price(s.v))
        floor, slope = _at_both_draws(s, box, frame, mu, 0.0)
        if not abs(floor + slope) < math.inf or should_stop(s.stop):
            break
        if floor > best:
            best, best_mu = floor, mu
        if best >= enough:
            break
        here = _Tangent(mu, floor, slope)
        rising, falling = (here, falling) if slope > 0 else (rising, here)
        if math.isnan(rising.mu + falling.mu):
            mu, step = mu + math.copysign(step, slope), _STEP_GROWTH * step
            continue
        headroom = falling.floor - rising.floor - falling.slope * (falling.mu - rising.mu)
        mu = rising.mu + headroom / (rising.slope - falling.slope)
        ceiling = rising.floor + rising.slope * (mu - rising.mu)
        if ceiling <= known or ceiling - best < _SMALL_GAIN * (enough - ceiling):
            break
    if not best > known:
        return known, best_mu
    allowance = max(_LEAST_ALLOWANCE * abs(best), _SURPLUS_ALLOWANCE * (best - enough)) / len(s.n)
    proved, _ = _at_both_draws(s, box, frame, best_mu, allowance + TINY)
    return (proved if proved > known else known), best_mu
