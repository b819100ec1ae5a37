"""A problem as the compiled code takes it. Times are in years, and tau = kT is a part's own cycle."""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array, Rows, compiled

PART = np.dtype(
    [
        *[(name, "f8") for name in ("D", "sigma", "L", "sigma_L", "ordering_cost", "carrying_rate", "holding_cost")],
        ("pack", "f8"),
        ("load_rate", "f8"),  # the load of a year's demand
        ("shelf_life", "f8"),
        ("tail", "f8"),  # 1 - service_level
        ("z", "f8"),  # the standard normal's quantile for that tail
        ("shortest", "f8"),  # tau
        ("longest", "f8"),
        ("fewest", "f8"),  # k
        ("most", "f8"),
        ("lowest_price", "f8"),  # left out of a search's costs, where it would drown the digits that matter
        ("kind", "i8"),  # the same for parts that are alike in every figure
        ("first_tier", "i8"),
        ("end_tier", "i8"),
    ],
    align=True,
)


class Terms(NamedTuple):
    delivery_cost: float
    shortest: float  # T
    longest: float
    step: float  # or 0
    capacity: float  # the most load
    least_value: float
    no_empty_delivery: bool
    is_normal: bool  # demand, as the published formulation has it


class Problem(NamedTuple):
    parts: Rows  # only those that have demand
    tiers: Array  # all the parts' price tiers, one after another
    terms: Terms


@compiled
def are_independent(problem: Problem) -> bool:
    """Whether, for a given T, neither the load nor the order value ties the parts together."""
    return problem.terms.capacity == math.inf and problem.terms.least_value == 0
