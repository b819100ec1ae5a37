"""The stock and service of an item whose demand is continuous, under either formulation and any lead time."""

from typing import NamedTuple

from solvers.compiled import Array, compiled
from solvers.demand import normal_tail
from solvers.lead_time import QUADRATURE_ERROR, Supply, lead_time_tail
from solvers.prices import ROUNDING
from solvers.service import Position, Service, position_between, service_between

_NO_STOCK = 1e-9  # a chance of having any stock that is below this counts as 0


class Demand(NamedTuple):
    """The demand rate D, its yearly deviation sigma, and the lead time L with its deviation. Times are in years."""

    D: float
    sigma: float
    L: float
    sigma_L: float
    R: float  # the time between reviews. It is 0 in the published formulation, and only there
    rules: Array  # the quadrature rules for a lead time that varies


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
    """Return the shortages that follow from y."""
    D, sigma, L, sigma_L, R, rules = demand
    if R == 0:
        tail = normal_tail(D * L, sigma * sigma * L + (D * sigma_L) * (D * sigma_L), y)
        return Position(tail.chance, tail.n1, 0.0, 0.0)
    supply = Supply(D, sigma, L, sigma_L, rules)
    return position_between(lead_time_tail(supply, 0.0, y), lead_time_tail(supply, R, y), D * R)


@compiled
def beyond_order(demand: Demand, y: float) -> Position:
    """Return `position` at y = r + Q. The textbook assumes that no shortage outlasts a delivery, so there it is 0."""
    return position(demand, y) if demand.R > 0 else Position(0.0, 0.0, 0.0, 0.0)


@compiled
def service(demand: Demand, Q: float, r: float) -> Service:
    """Return the stock and service of a policy."""
    return service_between(position(demand, r), beyond_order(demand, r + Q), demand.D, demand.L, demand.R, Q, r)
