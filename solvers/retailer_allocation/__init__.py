"""One vendor who makes a perishable item once and shares it among retailers with correlated, lognormal demand."""

from solvers.retailer_allocation.correlation import Correlation
from solvers.retailer_allocation.estimate import ENOUGH_TO_TELL, Estimate, estimate, estimate_level, is_level
from solvers.retailer_allocation.profit import Account, Parameters, Policy, Retailer
from solvers.retailer_allocation.risk import Risk, risk
from solvers.retailer_allocation.search import Limits, Solution, solve, solve_with_bound
from solvers.retailer_allocation.season import Season

__all__ = [
    "ENOUGH_TO_TELL", "Account", "Correlation", "Estimate", "Limits", "Parameters", "Policy", "Retailer", "Risk",
    "Season", "Solution", "estimate", "estimate_level", "is_level", "risk", "solve", "solve_with_bound",
]  # fmt: skip
