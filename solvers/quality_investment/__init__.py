"""One vendor and one buyer, with random demand, a controllable production rate and investment in quality."""

from solvers.quality_investment.cost import Account, Parameters, Policy, account
from solvers.quality_investment.search import Limits, Solution, solve, solve_with_bound

__all__ = ["Account", "Limits", "Parameters", "Policy", "Solution", "account", "solve", "solve_with_bound"]
