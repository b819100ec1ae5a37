"""What a policy gives when it is followed, without the approximations of eq. 19.

Demand is a gamma process, so it is never negative and can jump past a reorder point. A run starts T_w - T_s after its
first order, or at once if that is negative. A later delivery waits until it has been made. Defects are exact.
"""

import math
from typing import NamedTuple

from solvers import decay
from solvers.compiled import compiled, entry
from solvers.quality_investment.cost import Levels, Parameters, account_at
from solvers.scalar import clip
from solvers.service import FixedLead, fixed_lead_service, instant

_MOST_PRICED = 100  # above this many deliveries, each one that is priced stands for several of its neighbours


class Followed(NamedTuple):
    """The yearly cost of both parties, and the buyer's service."""

    total: float
    fill_rate: float
    service_level: float  # the share of all deliveries that come before the stock has run out


class _Wait(NamedTuple):
    """What waiting for one delivery does to the buyer."""

    shortfall: float  # the share of the delivery that was demanded before it came
    chance: float  # the chance of any shortage
    backlog: float  # the mean backorders, if every shortage waits
    safety_stock: float


@compiled
def _wait(p: Parameters, Q: float, r: float, lead_time: float) -> _Wait:
    """Return the wait for a delivery that comes `lead_time` years after the stock ahead of it has fallen to r."""
    R = instant(p.D, p.sigma, lead_time)
    safety_stock = r - p.D * lead_time
    r += p.D * R  # this makes up for the time until the next review
    at = fixed_lead_service(FixedLead(p.D, p.sigma, lead_time, R), Q, r)
    backlog = at.stock - (Q / 2 + r - p.D * (lead_time + R / 2))
    return _Wait(clip(at.shortfall, 0.0, 1.0), clip(at.stockout_chance, 0.0, 1.0), max(backlog, 0.0), safety_stock)


@compiled
def _either(one: float, other: float) -> float:
    """Return the chance of either of two events. High demand causes both, so this errs on the safe side."""
    return one + other - one * other


@compiled
def _mean_wait(p: Parameters, n: float, Q: float, P: float, levels: Levels) -> _Wait:
    """Return the mean over a batch's deliveries. A later one can be late in transport, or not yet be made."""
    shortfall, chance, backlog, safety_stock = _wait(p, Q, levels.first, Q / P + p.T_w)
    in_transport, priced = _wait(p, Q, levels.later, p.T_s), min(n - 1, _MOST_PRICED)
    for index in range(int(priced)):
        weight = (n - 1) / priced
        ahead = 0.5 + weight * (index + 0.5)  # the deliveries of the batch that come before this one
        lost = (1 - p.theta) * shortfall * Q  # earlier lost sales leave that much more stock for this wait
        unmade = _wait(p, Q, levels.first + ahead * Q + lost, (ahead + 1) * Q / P + max(p.T_w, p.T_s))
        shortfall += weight * _either(in_transport.shortfall, unmade.shortfall)
        chance += weight * _either(in_transport.chance, unmade.chance)
        backlog += weight * max(in_transport.backlog, unmade.backlog)
        safety_stock += weight * min(in_transport.safety_stock, unmade.safety_stock)
    return _Wait(shortfall / n, chance / n, backlog / n, safety_stock / n)


@compiled
def _left_early(p: Parameters, n: float, Q: float, P: float) -> float:
    """Return how much less the vendor holds than eq. 19 says, because later deliveries take longer than the first."""
    lead, slack = max(p.T_s - p.T_w, 0.0), Q / p.D - Q / P
    at_once = min(lead // slack, n - 1)  # these deliveries leave as soon as they are made
    return p.D / n * (slack * at_once * (at_once + 1) / 2 + lead * (n - 1 - at_once))


@compiled
def _defects(batch: float, beta: float) -> float:
    """Return a batch's mean defects, batch - (1 - beta)(1 - (1 - beta)^batch)/beta, without losing digits."""
    if beta >= 1:
        return batch
    rate = -math.log1p(-beta)
    return batch * (1 - decay.f1(-rate * batch) / decay.f1(rate))


@entry
def _followed(given: tuple[float, ...], decisions: tuple[float, ...], points: tuple[float, ...]) -> tuple[float, ...]:
    p, (n, Q, P, beta), levels = Parameters(*given), decisions, Levels(*points)
    priced, wait = account_at(p, n, Q, P, beta, levels), _mean_wait(p, n, Q, P, levels)
    # A lost sale takes no unit out of stock, so that unit is still there after the delivery.
    stock = max(Q / 2 + wait.safety_stock + p.theta * wait.backlog + (1 - p.theta) * wait.shortfall * Q, 0.0)
    shortage = (p.pi + p.pi_0 * (1 - p.theta)) * p.D * wait.shortfall
    rework = p.w * p.D * _defects(n * Q, beta) / (n * Q)
    total = priced.total - priced.buyer_holding - priced.shortage - priced.rework + p.h_b * stock + shortage + rework
    return total - p.h_v * _left_early(p, n, Q, P), 1 - wait.shortfall, 1 - wait.chance


def followed(p: Parameters, n: int, Q: float, P: float, beta: float, levels: Levels) -> Followed:
    """Return what these decisions give when the buyer orders at the two reorder points."""
    return Followed(*_followed(*(tuple(map(float, figures)) for figures in (p, (n, Q, P, beta), levels))))
