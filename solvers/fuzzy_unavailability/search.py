"""Finds the cheapest (K, q) by branch and bound on K and packs, with a search over the batch Kq, and then proves it."""

import math
from typing import NamedTuple

from solvers.branching import Box, Relaxed, branch_and_bound
from solvers.cells import cell_of
from solvers.compiled import allocating, compiled, entry
from solvers.fuzzy_unavailability.bound import examine
from solvers.fuzzy_unavailability.corners import ordered_quantities
from solvers.fuzzy_unavailability.cost import (
    GRADED_MEAN,
    Account,
    Fuzzy,
    Outage,
    Parameters,
    Policy,
    account,
    lateness,
    stock_offset,
    utilisation,
)
from solvers.proof import Point, certify, search_and_polish
from solvers.records import (
    FREE,
    LONGEST_YEARS,
    SHORTEST_YEARS,
    Doubt,
    Limit,
    Unsolvable,
    count_range,
    require_finite,
    size_range,
)
from solvers.scalar import SMOOTH, clip, eoq_minimum, minimise
from solvers.stopping import Flag, current_flag

_Floats = tuple[float, ...]


class Limits(NamedTuple):
    """The limits on the decisions."""

    K: Limit = FREE
    q: Limit = FREE


class Solution(NamedTuple):
    """The best policy and its account. `doubt` is None if the policy is proved optimal."""

    policy: Policy
    account: Account
    doubt: Doubt | None
    corner_costs: Fuzzy  # this policy's total cost at each corner
    q_fuzzy: Fuzzy | None  # each corner's own best q at this K, without limits. None if a corner has no optimum
    TUC_fuzzy: Fuzzy | None  # each corner's cost at its own best q
    q_ordered: Fuzzy | None  # from `ordered_quantities`. None with outages, or if there is no optimum


class _Problem(NamedTuple):
    p: Parameters
    published: bool
    weights: Fuzzy  # the weight of each corner in the objective


@compiled
def _terms(problem: _Problem, R: float, outage: Outage) -> tuple[float, float, float, float]:
    """Return the terms of the cost at a batch R, which is per_batch + by_batch + per_delivery/q + by_size q.

    The cost has this shape because the delay depends on R alone.
    """
    p = problem.p
    per_batch = by_batch = per_delivery = by_size = 0.0
    for j in range(4):
        if problem.weights[j] > 0:
            D, rho = p.D[j], utilisation(p, j)
            late = lateness(outage, R / D * (1 - rho))[0]
            weight = problem.weights[j] / (R / D + late)
            per_batch += weight * (p.A_v[j] + p.A[j] + (p.S_v[j] + p.S_b[j]) * D * late)
            by_batch += weight * p.h_v[j] * (1 - rho) * R * R / (2 * D)
            per_delivery += weight * p.C_t[j] * R
            by_size += weight * (p.h[j] + p.h_v[j] * stock_offset(rho, problem.published)) * R / (2 * D)
    return per_batch, by_batch, per_delivery, by_size


@compiled
def _best_size(problem: _Problem, box: Box, R: float) -> tuple[float, float]:
    """Return the best q for a batch R, and its cost."""
    per_batch, by_batch, per_delivery, by_size = _terms(problem, R, problem.p.outage)
    q = eoq_minimum(per_delivery, by_size, max(box.smallest, R / box.last), min(box.largest, R / box.first))
    return q, per_batch + by_batch + per_delivery / q + by_size * q


@compiled
def _cost_of_batch(arguments: tuple[_Problem, Box], R: float) -> float:
    return _best_size(arguments[0], arguments[1], R)[1]


@compiled
def _batch_without_outages(problem: _Problem, box: Box) -> float:
    """Return the best batch without outages. The cost then has a part in R and a part in q, tied only by K = R/q."""
    per_batch, by_batch, per_delivery, by_size = _terms(problem, 1.0, Outage(0.0, False))
    q = eoq_minimum(per_delivery, by_size, box.smallest, box.largest)
    K = clip(eoq_minimum(per_batch, by_batch, 0.0, math.inf) / q, box.first, box.last)
    return K * eoq_minimum(per_batch / K + per_delivery, by_batch * K + by_size, box.smallest, box.largest)


@compiled
def _relax(problem: _Problem, box: Box) -> Relaxed:
    """Return the cheapest point found in a box, for `branch_and_bound`."""
    p = problem.p
    R = _batch_without_outages(problem, box)
    if p.outage.scale > 0:
        # Local minima lie near that batch, and near the batch whose idle time outlasts the outage at each corner.
        shortest = p.outage.scale * p.D[0] / (1 - utilisation(p, 0))
        longest = p.outage.scale * p.D[3] / (1 - utilisation(p, 3)) * (8 if p.outage.exponential else 1)
        core = (min(R, shortest) / 4, max(R, longest), 1.3)
        low, high = box.first * box.smallest, box.last * box.largest
        R = minimise(_cost_of_batch, (problem, box), low, high, core, SMOOTH)[0]
    q, cost = _best_size(problem, box, R)
    for end in (box.smallest, box.largest):
        q = end if abs(q - end) < 1e-14 * end else q
    return Relaxed(cost, R / q, q, 0.0, box.first == box.last)


@compiled
def _corner_optimum(p: Parameters, published: bool, K: float, j: int) -> tuple[float, float]:
    """Return the best q for corner j alone, and its cost. The q is infinite if there is no finite optimum."""
    weights = (1.0 * (j == 0), 1.0 * (j == 1), 1.0 * (j == 2), 1.0 * (j == 3))
    box = Box(K, K, SHORTEST_YEARS * p.D[j], LONGEST_YEARS * p.D[j])
    found = _relax(_Problem(p, published, weights), box)
    return (found.size if box.smallest < found.size < box.largest else math.inf), found.cost


@allocating
def _proof(p: Parameters, published: bool, box: Box, pack: float, known: Point, stop: Flag) -> tuple[float, Point]:
    return certify(examine, (p, published, pack), cell_of(box, 1.0, 1.0), known, 0.0, stop)


@entry
def _search(
    numbers: tuple[Fuzzy, ...], outage: tuple[float, bool], published: bool, limits: _Floats, pack: float, most: float,
    stop: Flag,
) -> tuple[_Floats, tuple[_Floats, Fuzzy, Fuzzy, Fuzzy, Fuzzy]]:  # fmt: skip
    """Search and prove. Return the fields of `proof.Found`, and the other values that a `Solution` needs."""
    P, D, A_v, A, h_v, h, C_t, S_v, S_b = numbers
    p, whole = Parameters(P, D, A_v, A, h_v, h, C_t, S_v, S_b, Outage(*outage)), Box(*limits)
    cost, K, q, _, _ = branch_and_bound(_relax, _Problem(p, published, GRADED_MEAN), whole, pack, stop)
    bound, best = _proof(p, published, whole, pack, Point(cost, K, q, 1.0), stop)
    beyond = _proof(p, published, Box(whole.last + 1, most, whole.smallest, whole.largest), pack, best, stop)[0]
    K, q = best.deliveries, best.size
    own = [_corner_optimum(p, published, K, j) for j in range(4)]
    sizes, costs = (own[0][0], own[1][0], own[2][0], own[3][0]), (own[0][1], own[1][1], own[2][1], own[3][1])
    graded, corners = account(p, published, K, q)
    found = (graded.total, K, q, 0.0, bound, beyond, 1.0 * (best.cost < cost))
    return found, (graded[:], corners, sizes, costs, ordered_quantities(p, published, K))


def solve(p: Parameters, limits: Limits = Limits(), *, published: bool = False) -> Solution:
    """Return the cheapest policy within the limits, or raise `Unsolvable`. Every corner in `p` must be a float."""
    return solve_with_bound(p, limits, published=published)[0]


def solve_with_bound(p: Parameters, limits: Limits = Limits(), *, published: bool = False) -> tuple[Solution, float]:
    """Return the result of `solve`, and a proved lower bound on the cost of every policy within the limits."""
    if p.P[0] <= p.D[3]:
        raise Unsolvable(
            "parameters.P",
            f"The smallest `P` ({p.P[0]:.10g}) is not above the largest `D` ({p.D[3]:.10g}), so the vendor cannot "
            "keep up: raise `P` or lower `D`",
        )
    first, last = count_range(limits.K, "constraints.K")
    sizes = size_range(limits.q, p.D[3], "constraints.q")
    found, (costs, corner_costs, q_fuzzy, TUC_fuzzy, q_ordered), doubt = search_and_polish(
        lambda box, most: _search(p[:9], p.outage[:], published, box[:], sizes.multiple, most, current_flag()),
        Box(first, last, sizes.min, sizes.max),
        sizes.multiple,
        limits.K,
    )
    require_finite(found.size, (found.cost, found.bound), sizes, limits.q, "q", p.D[3])
    each_has_optimum = math.inf not in q_fuzzy
    solution = Solution(
        Policy(int(found.deliveries), found.size),
        Account._make(costs),
        doubt,
        corner_costs,
        q_fuzzy if each_has_optimum else None,
        TUC_fuzzy if each_has_optimum else None,
        q_ordered if p.outage.scale == 0 and q_ordered[0] > 0 and q_ordered[3] < math.inf else None,
    )
    return solution, found.bound
