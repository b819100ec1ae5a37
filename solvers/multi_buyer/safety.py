"""The stock that a buyer with uncertain demand holds beyond its cycle stock, as a function of its interval tau.

The buyer orders D tau at the lowest reorder point that meets its targets. Its extra stock is then convex in tau and
never rises, so each tangent is a lower bound. docs/models/multi-buyer.md has the proof.
"""

import math
from typing import NamedTuple

from solvers.compiled import compiled
from solvers.scalar import clip, crossing, log_ratio
from solvers.service import FixedLead, fixed_lead_position, fixed_lead_service

# The figures of an order below this share of `spread` lose their digits, so the tangent there stands for them.
_SMALLEST_ORDER = 1e-3
_FIRST_FACTOR = 1.5  # for speed: the search for a reorder point starts this many `spread` above the mean demand


class Need(NamedTuple):
    """A buyer's demand and its targets. A buyer whose demand is certain has a `sigma` of 0."""

    demand: FixedLead
    lowest: float  # the lowest reorder point, which has no negative safety stock and meets the service level
    shortfall: float  # the largest share of demand that may find no stock


class Tangent(NamedTuple):
    """The line level + slope tau, which touches the extra stock at one interval."""

    level: float  # at least 0
    slope: float  # at most 0


@compiled
def spread(demand: FixedLead) -> float:
    """Return the size of the swings that a reorder point must cover: of the demand in a lead time, and of one lump."""
    return demand.sigma * math.sqrt(demand.L + demand.R) + demand.sigma * demand.sigma / demand.D


@compiled
def _excess_stockouts(arguments: tuple[FixedLead, float], r: float) -> float:
    return log_ratio(fixed_lead_position(arguments[0], r).s, arguments[1])


@compiled
def lowest_level(demand: FixedLead, stockout_chance: float) -> float:
    """Return `Need.lowest`."""
    mean = demand.D * (demand.L + demand.R)
    if stockout_chance >= 1 or demand.sigma == 0:
        return mean
    return crossing(_excess_stockouts, (demand, stockout_chance), mean, math.inf, mean, spread(demand))


@compiled
def _excess_shortfall(arguments: tuple[Need, float], r: float) -> float:
    need, Q = arguments
    return log_ratio(fixed_lead_service(need.demand, Q, r).shortfall, need.shortfall)


@compiled
def _order(need: Need, tau: float) -> float:
    return max(need.demand.D * tau, _SMALLEST_ORDER * spread(need.demand))


@compiled
def reorder_level(need: Need, tau: float) -> float:
    """Return the lowest reorder point that meets the targets, for stock that neither decays nor attracts sales."""
    if need.shortfall >= 1 or need.demand.sigma == 0:
        return need.lowest
    width = spread(need.demand)
    start = need.demand.D * (need.demand.L + need.demand.R) + _FIRST_FACTOR * width
    return crossing(_excess_shortfall, (need, _order(need, tau)), need.lowest, math.inf, start, width)


@compiled
def extra_stock(need: Need, tau: float) -> Tangent:
    """Return the tangent at tau to the mean stock less the cycle stock D tau/2."""
    if need.demand.sigma == 0:
        return Tangent(0.0, 0.0)
    Q, r = _order(need, tau), reorder_level(need, tau)
    at = fixed_lead_service(need.demand, Q, r)
    by_Q = at.stock_by_Q - 0.5
    if r > need.lowest and at.shortfall_by_r < 0:  # a larger order then reaches the fill rate with a lower r
        by_Q -= at.stock_by_r * at.shortfall_by_Q / at.shortfall_by_r
    by_Q = clip(by_Q, -0.5, 0.0)
    return Tangent(max(at.stock - Q / 2, 0.0) - by_Q * Q, by_Q * need.demand.D)
