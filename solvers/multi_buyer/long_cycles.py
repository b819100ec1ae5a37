"""Two bounds for very long cycles, where the main bound is a difference of huge numbers and so is useless."""

import math

from solvers import decay
from solvers.compiled import compiled
from solvers.multi_buyer.bound import Frame, lagrangian
from solvers.multi_buyer.cost import Vendor, buyer_at
from solvers.multi_buyer.policies import Search, enough_to_rule_out
from solvers.multi_buyer.state import Box
from solvers.scalar import SLACK, eoq_minimum

# These affect speed only. Any share of the vendor's cost gives a bound, and each one tried is a pass over the buyers.
_DISCOUNT = 0.4  # the first factor on the share. A smaller one is more likely to step over the best share
_EQUAL_STRIDES = 3  # after this many steps they grow longer, because the best share may be tiny
_DISCOUNTS = 9  # this many steps take the share below 1e-7

_SAFE_EXPONENT = 500.0  # for the proof: exp overflows above 709. As f2 rises, capping its argument still gives a bound


@compiled
def discounted_floor(s: Search, box: Box, frame: Frame, floor: float) -> float:
    """Return the best bound that counts only a share of the cost of the vendor's stock, which is never negative.

    This helps on long cycles, where the main bound would gain from shipping more than P can make. The bound is concave
    in the share, and `floor` is its value at a share of 1.
    """
    v, share = s.v, 1.0
    for step in range(_DISCOUNTS):
        share *= _DISCOUNT ** (1 + step // _EQUAL_STRIDES)
        cheaper = Vendor(v.P, v.theta, share * v.C_pv, v.C_hv, v.C_sv, v.B, v.z_1, v.published)
        scaled = Frame(frame.T_low, frame.T_high, frame.y_low, frame.y_high, share * frame.mu)
        bound = lagrangian(s, cheaper, box, scaled).least
        if bound < floor or bound >= enough_to_rule_out(s):
            return max(bound, floor)
        floor = bound
    return floor


@compiled
def unlimited_floor(s: Search, box: Box) -> float:
    """Return a bound for unlimited production, where the vendor's stock is a sum over the buyers.

    The vendor holds U (T f2(theta T) - tau f2(theta tau)) for each buyer. That is 0 for one delivery, and otherwise at
    least beta T f2(theta T) (1 - 1/n). The buyer itself holds at least beta tau/2.
    """
    v, T_low, T_high = s.v, float(box.T.low), float(box.T.high)
    holding = v.C_pv * (v.C_hv + v.theta)
    held = holding * T_low * decay.f2(min(v.theta * T_low, _SAFE_EXPONENT))
    floor = v.C_sv / T_high
    for i in range(len(s.n)):
        b, first, last = buyer_at(s.table, i), box.n[i].low, box.n[i].high
        own, least = b.C_pb * (b.C_hb + v.theta) * b.beta / 2, math.inf
        for fewest, most in ((first, min(last, 1.0)), (max(first, 2.0), last)):
            if fewest <= most:
                tau = eoq_minimum(b.C_sb, own, T_low / most, T_high / fewest)
                least = min(least, b.C_sb / tau + own * tau + b.beta * held * (1 - 1 / fewest))
        floor += least
    return floor * (1 - SLACK)
