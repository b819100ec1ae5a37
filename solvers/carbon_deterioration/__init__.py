"""One vendor and one buyer, with stock that decays and a price on carbon."""

from solvers.carbon_deterioration.cost import Account, Parameters, Policy, account
from solvers.carbon_deterioration.search import Limits, Solution, buyer_led_count, solve, solve_with_bound

__all__ = [
    "Account",
    "Limits",
    "Parameters",
    "Policy",
    "Solution",
    "account",
    "buyer_led_count",
    "solve",
    "solve_with_bound",
]
