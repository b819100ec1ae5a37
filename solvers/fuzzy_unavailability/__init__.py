"""One vendor and one buyer, with imprecise inputs and a machine that can be down when the next run is due."""

from solvers.fuzzy_unavailability.cost import Account, Fuzzy, Outage, Parameters, Policy, account
from solvers.fuzzy_unavailability.search import Limits, Solution, solve, solve_with_bound

__all__ = [
    "Account",
    "Fuzzy",
    "Limits",
    "Outage",
    "Parameters",
    "Policy",
    "Solution",
    "account",
    "solve",
    "solve_with_bound",
]
