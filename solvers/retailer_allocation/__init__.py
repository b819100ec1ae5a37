"""One vendor who makes a perishable item once and shares it among retailers with correlated, lognormal demand."""

from solvers.retailer_allocation.correlation import Correlation
from solvers.retailer_allocation.estimate import Estimate, estimate
from solvers.retailer_allocation.profit import Account, Parameters, Policy, Retailer
from solvers.retailer_allocation.risk import Risk, risk
from solvers.retailer_allocation.search import Limits, Season, Solution, solve

__all__ = [
    "Account", "Correlation", "Estimate", "Limits", "Parameters", "Policy", "Retailer", "Risk", "Season", "Solution",
    "estimate", "risk", "solve",
]  # fmt: skip
