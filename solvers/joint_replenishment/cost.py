"""The yearly cost of a policy."""

import math

from solvers.compiled import Array, Row, compiled
from solvers.joint_replenishment.problem import Problem, pack_time, to_use_up
from solvers.joint_replenishment.safety import safety_stock
from solvers.joint_replenishment.supplier_types import PartAccount
from solvers.prices import tier_at
from solvers.records import TOLERANCE


@compiled
def holding_rate(part: Row, unit_price: float) -> float:
    """Return h(Q) = holding_cost + carrying_rate c(Q), the cost of holding one unit for a year."""
    return float(part.holding_cost + part.carrying_rate * unit_price)


@compiled
def part_account(problem: Problem, part: Row, tau: float) -> PartAccount:
    """Return the yearly costs of a part that is due every tau years. With Q = D tau, and c(q) the unit price:

    q = max(Q, pack)        cost = ordering_cost D/q + D c(q) + h(q) (Q/2 + safety_stock + pack/2)
    """
    return account_with(problem, part, tau, safety_stock(problem, part, tau))


@compiled
def account_with(problem: Problem, part: Row, tau: float, safety: float) -> PartAccount:
    """Return the yearly costs of a part with this safety stock, which may be negative."""
    Q, between_orders = part.D * tau, max(tau, pack_time(part))
    c = tier_at(problem.tiers[part.first_tier : part.end_tier], max(Q, part.pack)).price
    spare = safety + part.pack / 2  # what is left at the end of a cycle. Below 0, the cycle ends with no stock
    stock = Q / 2 + spare if spare >= 0 else max(Q + spare, 0.0) ** 2 / (2 * Q)
    order_up_to = part.D * (tau + part.L) + safety
    return PartAccount(
        Q, c, safety, order_up_to, stock, part.D * c, part.ordering_cost / between_orders, holding_rate(part, c) * stock
    )


@compiled
def avoidable_cost(problem: Problem, T: float, k: Array) -> float:
    """Return delivery_cost/T plus the parts' costs, less their purchases at the lowest prices.

    The result is infinite if the policy breaks a shelf life or the minimum order value.
    """
    total, value = problem.terms.delivery_cost / T, 0.0
    for index in range(len(k)):
        part = problem.parts[index]
        own = part_account(problem, part, k[index] * T)
        if to_use_up(part, k[index] * T) + own.safety_stock > part.D * part.shelf_life * (1 + TOLERANCE / 4):
            return math.inf
        total += own.ordering + own.holding + part.D * (own.unit_price - part.lowest_price)
        value += own.unit_price * own.Q if k[index] == 1 else 0.0
    return total if value >= problem.terms.least_value * (1 - TOLERANCE / 4) else math.inf
