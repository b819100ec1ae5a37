"""The functions through which Python calls the compiled code.

They pass plain tuples, which enter machine code many times faster than named ones.
"""

from typing import Any, NamedTuple

import numpy as np

from solvers.compiled import Array, Rows, entry
from solvers.joint_replenishment.cost import part_account
from solvers.joint_replenishment.problem import Problem, Terms
from solvers.joint_replenishment.search import search
from solvers.joint_replenishment.supplier_types import Part, PartAccount
from solvers.lead_time import Supply, lead_time_in_years, lead_time_tail, quadrature_rules
from solvers.stopping import current_flag

_FIGURES = len(PartAccount._fields)


class Found(NamedTuple):
    """The best policy that a search found, and the search's lower bound."""

    cost: float  # without the purchases at the lowest prices. Infinite if no policy was found
    T: float
    k: Array
    bound: float


@entry
def _accounts(parts: Rows, tiers: Array, terms: Any, cycles: Array) -> Array:
    problem, found = Problem(parts, tiers, Terms(*terms)), np.empty((len(parts), _FIGURES))
    for index in range(len(parts)):
        for place, figure in enumerate(part_account(problem, parts[index], cycles[index])):
            found[index, place] = figure
    return found


@entry
def _stockout_chance(supply: tuple[float, float, float, float], rules: Array, tau: float, level: float) -> float:
    return lead_time_tail(Supply(supply[0], supply[1], supply[2], supply[3], rules), tau, level).chance


def run(problem: Problem, *, first_feasible: bool = False) -> Found:
    """Search for the cheapest policy, or with `first_feasible` for any feasible policy."""
    return Found(*search(problem.parts, problem.tiers, problem.terms[:], first_feasible, current_flag()))


def accounts(problem: Problem, cycles: Array) -> Array:
    """Return a row for each part at these cycles. The columns are the fields of `PartAccount`."""
    return _accounts(problem.parts, problem.tiers, problem.terms[:], cycles)


def order_value(problem: Problem, found: Found) -> float:
    """Return the value of a delivery that has only the parts with k = 1."""
    figures = accounts(problem, found.k * found.T)
    return float((figures[:, 0] * figures[:, 1])[found.k == 1].sum())


def fullest_load(problem: Problem, found: Found) -> float:
    """Return the load of the delivery that has every part."""
    return float(problem.parts["load_rate"] @ found.k) * found.T


def service_level(part: Part, Q: float, order_up_to: float) -> float:
    """Return the service level that a part really reaches, with gamma demand over a gamma lead time.

    Rounding orders up to whole packs, which adds to the service level, is not counted.
    """
    L, sigma_L = lead_time_in_years(part.lead_time_days, part.lead_time_deviation_days)
    if not (Q and (part.demand_deviation or sigma_L)):
        return 1.0
    supply = (float(part.demand_rate), float(part.demand_deviation), L, sigma_L)
    chance = _stockout_chance(supply, quadrature_rules(L, sigma_L), Q / part.demand_rate, order_up_to)
    return min(max(1 - chance, 0.0), 1.0)
