"""The functions through which Python calls the compiled code.

They pass plain tuples, which enter machine code many times faster than named ones.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from solvers.compiled import Array, Rows, entry
from solvers.joint_replenishment.cost import account_with
from solvers.joint_replenishment.problem import Problem, Terms
from solvers.joint_replenishment.safety import safety_stock
from solvers.joint_replenishment.search import search
from solvers.joint_replenishment.supplier_types import PartAccount
from solvers.stopping import current_flag

_FIGURES = len(PartAccount._fields)


class Found(NamedTuple):
    """The best policy that a search found, and the search's lower bound."""

    cost: float  # without the purchases at the lowest prices. Infinite if no policy was found
    T: float
    k: Array
    bound: float


@entry
def _accounts(parts: Rows, tiers: Array, rules: Array, terms: Any, cycles: Array, levels: Array) -> Array:
    problem, found = Problem(parts, tiers, rules, Terms(*terms)), np.empty((len(parts), _FIGURES))
    for index in range(len(parts)):
        part, tau = parts[index], cycles[index]
        safety = levels[index] - part.D * (tau + part.L) if len(levels) else safety_stock(problem, part, tau)
        for place, figure in enumerate(account_with(problem, part, tau, safety)):
            found[index, place] = figure
    return found


def run(problem: Problem, *, first_feasible: bool = False) -> Found:
    """Search for the cheapest policy, or with `first_feasible` for any feasible policy."""
    return Found(*search(*problem[:-1], problem.terms[:], first_feasible, current_flag()))


def accounts(problem: Problem, cycles: Array, levels: Sequence[float] = ()) -> Array:
    """Return each part's `PartAccount` fields at these cycles, with the given levels or else the right ones."""
    return _accounts(*problem[:-1], problem.terms[:], cycles, np.array(levels, float))


def order_value(problem: Problem, found: Found) -> float:
    """Return the value of a delivery that has only the parts with k = 1."""
    figures = accounts(problem, found.k * found.T)
    return float((figures[:, 0] * figures[:, 1])[found.k == 1].sum())


def loads(problem: Problem, found: Found) -> Array:
    """Return each part's load on a delivery that has it. No order is smaller than a pack."""
    parts = problem.parts
    return np.asarray(parts["load_rate"] * np.maximum(found.k * found.T, parts["pack"] / parts["D"]))


def fullest_load(problem: Problem, found: Found) -> float:
    """Return the load of the delivery that has every part."""
    return float(loads(problem, found).sum())
