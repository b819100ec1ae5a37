"""One vendor and any number of buyers, with stock that decays and demand that grows with the stock on display."""

from solvers.multi_buyer.cost import Account, Buyer, Parameters, Policy
from solvers.multi_buyer.solution import Limits, Solution, solve, solve_with_bound

__all__ = ["Account", "Buyer", "Limits", "Parameters", "Policy", "Solution", "solve", "solve_with_bound"]
