"""The problem as the compiled code takes it. Times are in years, and tau = kT is a part's own cycle."""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array, Row, Rows, compiled

PART = np.dtype(
    [
        *[(name, "f8") for name in ("D", "sigma", "L", "sigma_L", "ordering_cost", "carrying_rate", "holding_cost")],
        ("pack", "f8"),
        ("overhang", "f8"),  # what the shelf life must cover beyond the mean order and the safety stock
        ("minimum", "f8"),  # the minimum order, if that is more than one pack
        ("load_rate", "f8"),  # the load of a year's demand
        ("shelf_life", "f8"),
        ("tail", "f8"),  # 1 - service_level
        ("z", "f8"),  # the standard normal's quantile for that tail
        ("shortfall", "f8"),  # 1 - fill_rate
        ("shortest", "f8"),  # the shortest tau allowed
        ("longest", "f8"),
        ("fewest", "f8"),  # the lowest k allowed
        ("most", "f8"),
        ("hole_start", "f8"),  # the cycles from here to `hole_end` break the shelf life, though others do not
        ("hole_end", "f8"),
        ("lowest_price", "f8"),  # left out of the search's costs, where it would swamp the digits that matter
        ("kind", "i8"),  # parts that are identical in every figure have the same kind
        ("rule", "i8"),  # its index in `Problem.rules`
        ("first_tier", "i8"),
        ("end_tier", "i8"),
    ],
    align=True,
)


class Terms(NamedTuple):
    """The costs and limits that all parts share."""

    delivery_cost: float
    shortest: float  # the shortest T allowed
    longest: float
    step: float  # T must be a multiple of this, unless it is 0
    capacity: float  # the largest load allowed
    least_value: float  # the minimum order value
    no_empty_delivery: bool
    is_normal: bool  # true if demand is normal (the published formulation), and false if it is gamma


class Problem(NamedTuple):
    parts: Rows  # only those that have demand
    tiers: Array  # all the parts' price tiers, one after another
    rules: Array  # the quadrature rules of each lead time that varies
    terms: Terms


@compiled
def pack_time(part: Row) -> float:
    """Return the years that one pack lasts. On a shorter cycle, some reviews order one pack and the rest none."""
    return float(part.pack / part.D)


@compiled
def to_use_up(part: Row, tau: float) -> float:
    """Return the units that the shelf life must cover beside the safety stock."""
    return float(max(part.D * tau + part.overhang, part.pack))


@compiled
def are_independent(problem: Problem) -> bool:
    """Return whether each part can choose its k alone, because neither the load nor the order value is limited."""
    return problem.terms.capacity == math.inf and problem.terms.least_value == 0
