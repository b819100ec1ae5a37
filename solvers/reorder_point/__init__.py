"""One item from an item master: how much to order, and at what level of stock.

>>> found = solve(Parameters(demand_rate=1200, holding_cost=6, ordering_cost=100, lead_time_days=72))
>>> round(found.policy.Q), round(found.policy.r)
(200, 240)
"""

from solvers.prices import PriceBreak
from solvers.reorder_point.cost import Account
from solvers.reorder_point.item_types import Limits, Parameters, Policy, Vendor
from solvers.reorder_point.solution import Solution, account, solve

__all__ = ["Account", "Limits", "Parameters", "Policy", "PriceBreak", "Solution", "Vendor", "account", "solve"]
