"""The mean stock and the service that a reorder point r and an order size Q give.

After a review, the stock on hand and on order is uniform between r and r + Q. Each figure is a mean over that range.
"""

from typing import NamedTuple

from solvers.compiled import Array, compiled
from solvers.demand import normal_tail
from solvers.lead_time import QUADRATURE_ERROR, Supply, lead_time_tail
from solvers.prices import ROUNDING

TAIL_ROUNDING = 1e-14  # the relative error of the tails that are subtracted, measured against 60-digit arithmetic
_NO_STOCK = 1e-9  # a chance of having any stock that is below this counts as 0


class Demand(NamedTuple):
    """The demand rate D, its yearly deviation sigma, and the lead time L with its deviation. Times are in years."""

    D: float
    sigma: float
    L: float
    sigma_L: float
    R: float  # the time between reviews. It is 0 in the published formulation, and only there
    rules: Array  # the quadrature rules for a lead time that varies


class Position(NamedTuple):
    """The shortages that follow when a review leaves y units on hand and on order."""

    s: float  # the share of a review period's demand, a lead time later, that finds no stock
    N: float  # the integral of s from y up
    n1: float  # the mean backorders
    n2: float  # the integral of n1 from y up


class Service(NamedTuple):
    """The stock and service of a policy, with their derivatives by r and Q."""

    shortfall: float  # 1 - fill_rate
    stock: float  # the mean stock on hand
    stockout_chance: float  # 1 - service_level
    shortfall_by_r: float  # the derivative of `shortfall` by r, and likewise below
    shortfall_by_Q: float
    stock_by_r: float
    stock_by_Q: float
    noise: float  # the possible rounding error in `shortfall`


@compiled
def pipeline(demand: Demand) -> float:
    """Return D (L + R), the reorder point that has no safety stock."""
    return demand.D * (demand.L + demand.R)


@compiled
def precision(demand: Demand) -> float:
    """Return the relative error of a cost, not counting the error from subtracting tails."""
    return QUADRATURE_ERROR if demand.sigma_L > 0 and demand.R > 0 else 10 * ROUNDING


@compiled
def is_always_empty(demand: Demand, stock_by_r: float) -> bool:
    """Return whether r is so low that raising it adds no stock. Numerical error then hides what raising it saves."""
    return stock_by_r < max(precision(demand), _NO_STOCK)


@compiled
def position(demand: Demand, y: float) -> Position:
    """Return the shortages that follow from y. In the exact formulation, s = (n1(L + R, y) - n1(L, y))/(D R)."""
    D, sigma, L, sigma_L, R, rules = demand
    if R == 0:
        tail = normal_tail(D * L, sigma * sigma * L + (D * sigma_L) * (D * sigma_L), y)
        return Position(tail.chance, tail.n1, 0.0, 0.0)
    supply = Supply(D, sigma, L, sigma_L, rules)
    first, last = lead_time_tail(supply, 0.0, y), lead_time_tail(supply, R, y)
    return Position(
        (last.n1 - first.n1) / (D * R),
        (last.n2 - first.n2) / (D * R),
        (first.n1 + last.n1) / 2,
        (first.n2 + last.n2) / 2,
    )


@compiled
def beyond_order(demand: Demand, y: float) -> Position:
    """Return `position` at y = r + Q. The textbook assumes that no shortage outlasts a delivery, so there it is 0."""
    return position(demand, y) if demand.R > 0 else Position(0.0, 0.0, 0.0, 0.0)


@compiled
def service(demand: Demand, Q: float, r: float) -> Service:
    """Return the stock and service of a policy. With N and n2 from `position`:

    shortfall = (N(r) - N(r + Q))/Q        stock = Q/2 + r - D (L + R/2) + (n2(r) - n2(r + Q))/Q
    """
    D, L, R = demand.D, demand.L, demand.R
    low, high = position(demand, r), beyond_order(demand, r + Q)
    shortfall, backlog = (low.N - high.N) / Q, (low.n2 - high.n2) / Q
    stock = Q / 2 + r - D * (L + R / 2) + backlog
    return Service(
        shortfall,
        # Exact stock is negative only by rounding, but the textbook's is net of backorders.
        max(stock, 0.0) if R > 0 else stock,
        low.s,
        (high.s - low.s) / Q,
        (high.s - shortfall) / Q,
        1 + (high.n1 - low.n1) / Q,
        0.5 + (high.n1 - backlog) / Q,
        TAIL_ROUNDING * (low.n2 + r * low.n1) / (D * R * Q) if R > 0 else 0.0,
    )
