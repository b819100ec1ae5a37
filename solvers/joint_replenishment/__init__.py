"""One supplier's parts on shared deliveries: how often a delivery comes, and which parts are on it.

>>> parts = [Part(D, holding_cost=0.24, ordering_cost=15) for D in (86_000, 12_500, 1_400, 3_000)]
>>> found = solve(Parameters(parts, delivery_cost=40))
>>> round(found.policy.T_days), found.policy.k
(28, [1, 1, 4, 3])
"""

from solvers.joint_replenishment.solution import account, solve
from solvers.joint_replenishment.supplier_types import Account, Limits, Parameters, Part, PartAccount, Policy, Solution
from solvers.prices import PriceBreak

__all__ = [
    "Account", "Limits", "Parameters", "Part", "PartAccount", "Policy", "PriceBreak", "Solution", "account", "solve",
]  # fmt: skip
