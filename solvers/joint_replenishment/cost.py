"""The yearly cost of a policy."""

import math

from solvers.compiled import Array, Row, compiled
from solvers.joint_replenishment.problem import Problem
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
    """Return the yearly costs of a part that is ordered every tau years. With Q = D tau, and c(Q) its unit price:

    cost = ordering_cost/tau + D c(Q) + h(Q) (Q/2 + safety_stock + pack/2)
    """
    Q = part.D * tau
    c = tier_at(problem.tiers[part.first_tier : part.end_tier], Q).price
    safety = safety_stock(part, problem.terms.is_normal, tau)
    stock = Q / 2 + safety + part.pack / 2
    order_up_to = part.D * (tau + part.L) + safety
    return PartAccount(
        Q, c, safety, order_up_to, stock, part.D * c, part.ordering_cost / tau, holding_rate(part, c) * stock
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
        if own.Q + own.safety_stock > part.D * part.shelf_life * (1 + TOLERANCE / 4):
            return math.inf
        total += own.ordering + own.holding + part.D * (own.unit_price - part.lowest_price)
        value += own.unit_price * own.Q if k[index] == 1 else 0.0
    return total if value >= problem.terms.least_value * (1 - TOLERANCE / 4) else math.inf
