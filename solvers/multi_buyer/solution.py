"""From parameters and limits to a search, and from its result to a solution."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers import decay
from solvers.compiled import Array, entry
from solvers.multi_buyer.cost import (
    Account,
    Buyer,
    Costs,
    Parameters,
    Policy,
    Vendor,
    account,
    buyer_at,
    buyer_costs,
    peak_stock,
)
from solvers.multi_buyer.search import is_beyond, search
from solvers.records import (
    FREE,
    Doubt,
    Infeasible,
    Limit,
    NoFiniteOptimum,
    Unsolvable,
    count_range,
    doubt_about,
    most_counts,
    require_finite,
    require_proof_of_none,
    size_range,
    tighten,
)
from solvers.stopping import Flag, current_flag

_MAX_EXPONENT = 200.0  # z tau: beyond this a shipment is e^200 times what it sells
# In boxes. With more buyers a box costs more, and a further one gains less.
_MOST_WORK = 200_000  # over the number of buyers: about a second
_WORK_FOR_MANY = 2_000_000  # over its square
_BOXES_BEYOND = 80  # these only sharpen the gap that a warning quotes


class Limits(NamedTuple):
    T: Limit = FREE
    n: Sequence[Limit] = ()  # one for each buyer, or none
    Q: Sequence[Limit] = ()
    common_n: bool = False


class Solution(NamedTuple):
    policy: Policy
    account: Account
    doubt: Doubt | None
    buyers: list[Costs]
    I_mv: float  # the vendor's peak stock; 0 as published
    lower_bound: float  # no policy with the counts searched costs less


@entry
def _solve(
    v: Vendor, table: Array, whole: Array, T_step: float, tied: bool, max_work: int, boxes_beyond: int, stop: Flag
) -> tuple[float, float, float, Array, Account, float]:
    cost, T, n, floor = search(v, table, whole, T_step, tied, max_work, boxes_beyond, stop)
    rows = np.zeros((6, len(n)))
    for i in range(len(n)):
        n[i] = n[i] if cost < math.inf else 1.0
        own, sent = buyer_costs(v, buyer_at(table, i), T / n[i])
        rows[0, i], rows[1, i], rows[2, i], rows[3, i] = own
        rows[4, i], rows[5, i] = n[i], sent.Q
    costs = account(v, table, n, T)
    has_peak = cost < math.inf and not v.published and not is_beyond(table, n, cost)
    peak = peak_stock(v, n, rows[5], T, costs.T_1) if has_peak else 0.0
    return cost, floor, T, rows, costs, peak


def _intervals(v: Vendor, b: Buyer, limit: Limit, field: str) -> tuple[float, float]:
    """The shortest and longest time between one buyer's deliveries."""
    z = 0.0 if v.published else v.theta + b.alpha
    longest = _MAX_EXPONENT / z if z > 0 else 1e300
    if limit is FREE:
        return 0.0, longest
    low, high, _ = tighten(limit, field)
    if high <= 0:
        raise Infeasible(field, "The largest value allowed is 0: allow a positive one")
    return decay.interval_for(low, float(b.beta), z), min(longest, decay.interval_for(high, float(b.beta), z))


def _require_published_minimum(v: Vendor, buyers: Sequence[Buyer], counts: list[tuple[float, float]]) -> None:
    slopes = [b.beta * (b.C_pb * (b.C_hb + v.theta + b.alpha) - v.C_pv * v.C_hv) for b in buyers]
    bracket = v.C_pv * (v.C_hv + v.z_1) * v.B * (1 - v.B / v.P)
    bracket += sum(min(slope / first, slope / last) for slope, (first, last) in zip(slopes, counts, strict=True))
    if bracket <= 0:
        raise NoFiniteOptimum(
            "formulation",
            "The published cost keeps falling as T grows, because its holding term (eq. 25's bracket) is not positive "
            "for every allowed n: use the formulation exact, or set constraints.T.max",
        )


def solve(p: Parameters, limits: Limits = Limits(), *, published: bool = False) -> Solution:
    return solve_with_bound(p, limits, published=published)[0]


def solve_with_bound(p: Parameters, limits: Limits = Limits(), *, published: bool = False) -> tuple[Solution, float]:
    """Also a cost that no policy within the limits goes below."""
    m, B = len(p.buyers), sum(b.beta for b in p.buyers)
    if p.P <= B:
        raise Unsolvable(
            "parameters.P",
            f"P ({p.P:.10g}) must exceed the buyers' total beta ({B:.10g}): the vendor cannot keep up. "
            "Raise P, or leave it out for unlimited production",
        )
    v = Vendor._make([*map(float, (*p[:5], B, p.theta + sum(b.alpha for b in p.buyers))), published])
    count_limits, size_limits = limits.n or [FREE] * m, limits.Q or [FREE] * m
    counts = [count_range(limit, "constraints.n") for limit in count_limits]
    cycles = size_range(limits.T, 1.0, "constraints.T")
    buyers = zip(p.buyers, size_limits, counts, strict=True)
    table = np.array([(*b, *_intervals(v, b, Q, "constraints.Q"), last) for b, Q, (_, last) in buyers])
    implied = limits.T
    if limits.Q:
        implied = Limit(implied.min + max(Q.min for Q in limits.Q), min(implied.max, *(Q.max for Q in limits.Q)))
    if published and implied.max == math.inf:
        _require_published_minimum(v, p.buyers, counts)

    max_work = min(_MOST_WORK // m, _WORK_FOR_MANY // m**2)

    def run(
        ranges: list[tuple[float, float]], boxes_beyond: int = 0
    ) -> tuple[float, float, float, Array, Account, float]:
        whole = np.array([cycles[:2], (0.0, v.P), *ranges])
        return _solve(v, table.copy(), whole, cycles.multiple, limits.common_n, max_work, boxes_beyond, current_flag())

    # The bound must cover every count that a request could name, though the policy keeps to those searched.
    widened = [(first, most_counts(limit)) for (first, _), limit in zip(counts, count_limits, strict=True)]
    cost, floor, T, rows, costs, peak = run(widened)
    beyond = floor
    if any(k > last for k, (_, last) in zip(rows[4].tolist(), counts, strict=True)):
        cost, floor, T, rows, costs, peak = run(counts)  # first, in case time runs out
        beyond = max(beyond, run(widened, min(_BOXES_BEYOND, _MOST_WORK // (4 * m)))[1])
    if cost == math.inf:
        require_proof_of_none(floor, beyond)
        raise Infeasible(
            "constraints",
            "No policy meets the limits on T, n and Q together while P also makes up for decay and "
            "stock-induced sales: widen the limits, or raise P",
        )
    *own, n, Q = rows.tolist()
    overflowing = any(T * (v.theta + b.alpha) > 0.99 * _MAX_EXPONENT * k for b, k in zip(p.buyers, n, strict=True))
    reached, bound = cycles.max if overflowing and not published else T, min(floor, beyond, cost)
    require_finite(reached, (cost, bound), cycles, implied._replace(multiple=cycles.multiple), "T", 1.0)
    at_limit = any(k == last < limit.max for k, (_, last), limit in zip(n, counts, count_limits, strict=True))
    doubt = doubt_about(cost, floor, beyond, at_limit=at_limit)
    policy = Policy(T, list(map(int, n)), Q)
    return Solution(policy, costs, doubt, list(map(Costs, *own)), peak, floor), bound
