"""The public `solve`, which converts parameters and limits for the compiled search, and converts its result back."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers import decay
from solvers.compiled import Array, Rows, allocating, entry
from solvers.multi_buyer.buyers import base_rates, depletion, vendor_and_table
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
from solvers.multi_buyer.search import has_excess_count, search
from solvers.multi_buyer.state import ALLOWED, RANGE, STATE
from solvers.multi_buyer.tuning import HUGE
from solvers.records import (
    FREE,
    Doubt,
    Infeasible,
    Limit,
    NoFiniteOptimum,
    count_range,
    doubt_about,
    highest_count_to_bound,
    require_finite,
    require_proof_of_none,
    size_range,
    tighten,
)
from solvers.stopping import Flag, current_flag

# These affect the answer. Longer intervals are not searched, and a cost that falls up to this end counts as falling for
# ever.
# The largest z tau. Stock grows as exp(z tau), the bound squares costs, and e^400 fits in a double.
_MAX_EXPONENT = 200.0
# This share of the exponent counts as the end, because a rough or rounded cycle stops a little short.
_AT_THE_END = 0.99

# These affect the proof, and the answer within its gap. The cap counts cuts, not seconds, so that a reply is
# repeatable.
_MOST_WORK = 200_000  # divided by the number of buyers m, since each cut passes over them all. It takes about a second
_WORK_FOR_MANY = 2_000_000  # divided by m^2. This is the lower cap above ten buyers, where cutting one count gains less
_UNCERTAIN_WORK = 20  # the cap is divided by this where demand is uncertain, since each cut then takes that much longer
_BOXES_BEYOND = 80  # the boxes for counts above those searched. They only sharpen the gap that a warning quotes
_BEYOND_PARTS = 4  # those boxes also get at most a quarter of `_MOST_WORK`, which is the lower cap above 625 buyers


class Limits(NamedTuple):
    """The limits on the decisions."""

    T: Limit = FREE
    n: Sequence[Limit] = ()  # one for each buyer, or none
    Q: Sequence[Limit] = ()
    common_n: bool = False  # whether all buyers must have the same count


class Solution(NamedTuple):
    """The best policy and its account. `doubt` is None if the policy is proved optimal."""

    policy: Policy
    account: Account
    doubt: Doubt | None
    buyers: list[Costs]
    I_mv: float  # the vendor's peak stock. It is 0 in the published formulation
    lower_bound: float  # no policy with the counts searched costs less


_TERMS = len(Costs._fields)


class _Found(NamedTuple):
    """The result of one compiled search."""

    cost: float  # infinite if there is no policy
    floor: float
    T: float
    n: Array
    Q: Array
    own: Array  # each buyer's `Costs`, as a column
    costs: Account
    peak: float


@allocating
def accounts(v: Vendor, table: Array, n: Array, T: float) -> tuple[Array, Array, Account]:
    """Return the fields `Q`, `own` and `costs` of `_Found`."""
    Q, own = np.empty(len(n)), np.empty((_TERMS, len(n)))
    for i in range(len(n)):
        terms, sent = buyer_costs(v, buyer_at(table, i), T / n[i])
        Q[i] = sent.Q
        for term in range(len(terms)):
            own[term, i] = terms[term]
    return Q, own, account(v, table, n, T)


@entry
def _solve(
    v: Vendor,
    table: Array,
    allowed: Rows,
    whole: Rows,
    T_step: float,
    tied: bool,
    max_work: int,
    boxes_beyond: int,
    stop: Flag,
    state: Rows,
) -> tuple[float, float, float, Array, Array, Array, Account, float]:
    """Search, and return the fields of `_Found`."""
    cost, T, n, floor = search(v, table, allowed, whole, T_step, tied, max_work, boxes_beyond, stop, state)
    for i in range(len(n)):
        n[i] = n[i] if cost < math.inf else 1.0
    Q, own, costs = accounts(v, table, n, T)
    has_peak = cost < math.inf and not v.published and not has_excess_count(allowed, n, cost)
    peak = peak_stock(v, n, Q, T, costs.T_1) if has_peak else 0.0
    return cost, floor, T, n, Q, own, costs, peak


def _intervals(beta: float, z: float, limit: Limit, field: str) -> tuple[float, float]:
    """Return the shortest and longest time between one buyer's deliveries that its limits on Q allow."""
    longest = _MAX_EXPONENT / z if z > 0 else HUGE
    if limit is FREE:
        return 0.0, longest
    low, high, _ = tighten(limit, field)
    if high <= 0:
        raise Infeasible(field, "The largest value allowed is 0: allow a positive one")
    return decay.interval_for(low, beta, z), min(longest, decay.interval_for(high, beta, z))


def allowed_intervals(p: Parameters, v: Vendor, table: Array, limits: Limits) -> list[tuple[float, float]]:
    buyers = zip(p.buyers, base_rates(table), limits.Q or [FREE] * len(table), strict=True)
    return [_intervals(beta, depletion(v, b), Q, "constraints.Q") for b, beta, Q in buyers]


def _require_published_minimum(v: Vendor, buyers: Sequence[Buyer], counts: list[tuple[float, float]]) -> None:
    """Refuse a published cost that keeps falling as T grows, for some allowed counts."""
    slopes = [b.beta * (b.C_pb * (b.C_hb + v.theta + b.alpha) - v.C_pv * v.C_hv) for b in buyers]
    bracket = v.C_pv * (v.C_hv + v.z_1) * v.B * (1 - v.B / v.P)
    bracket += sum(min(slope / first, slope / last) for slope, (first, last) in zip(slopes, counts, strict=True))
    if bracket <= 0:
        raise NoFiniteOptimum(
            "formulation",
            "The published cost keeps falling as T grows, because its holding term (eq. 25's bracket) is not positive "
            "for every allowed n: set `formulation` to exact, or set `constraints.T.max`",
        )


def solve(p: Parameters, limits: Limits = Limits(), *, published: bool = False) -> Solution:
    """Return the cheapest policy within the limits. Raise `Unsolvable` if there is none."""
    return solve_with_bound(p, limits, published=published)[0]


def solve_with_bound(p: Parameters, limits: Limits = Limits(), *, published: bool = False) -> tuple[Solution, float]:
    """Return the result of `solve`, and a proved lower bound on the cost of every policy within the limits."""
    m, (v, table) = len(p.buyers), vendor_and_table(p, published)
    count_limits = limits.n or [FREE] * m
    counts = [count_range(limit, "constraints.n") for limit in count_limits]
    cycles = size_range(limits.T, 1.0, "constraints.T")
    allowed = [(*ends, last) for ends, (_, last) in zip(allowed_intervals(p, v, table, limits), counts, strict=True)]
    implied = limits.T
    if limits.Q:
        implied = Limit(implied.min + max(Q.min for Q in limits.Q), min(implied.max, *(Q.max for Q in limits.Q)))
    if published and implied.max == math.inf:
        _require_published_minimum(v, p.buyers, counts)

    is_uncertain = not published and any(b.sigma for b in p.buyers)
    max_work = min(_MOST_WORK // m, _WORK_FOR_MANY // m**2) // (_UNCERTAIN_WORK if is_uncertain else 1)

    def run(ranges: list[tuple[float, float]], boxes_beyond: int = 0) -> _Found:
        whole = np.array([(cycles.min, cycles.max), (0.0, v.P), *ranges], RANGE)
        problem = v, table, np.array(allowed, ALLOWED), whole, cycles.multiple, limits.common_n
        return _Found._make(_solve(*problem, max_work, boxes_beyond, current_flag(), np.zeros(1, STATE)))

    # The bound must cover every count that a request could allow, although the policy stays in the default range.
    widened = [(first, highest_count_to_bound(limit)) for (first, _), limit in zip(counts, count_limits, strict=True)]
    found = run(widened)
    beyond = found.floor
    if any(k > last for k, (_, last) in zip(found.n.tolist(), counts, strict=True)):
        found = run(counts)  # find a policy before sharpening the bound, in case time runs out
        beyond = max(beyond, run(widened, min(_BOXES_BEYOND, _MOST_WORK // (_BEYOND_PARTS * m))).floor)
    cost, floor, T, n = found.cost, found.floor, found.T, found.n.tolist()
    if cost == math.inf:
        require_proof_of_none(floor, beyond)
        raise Infeasible(
            "constraints",
            "No policy meets the limits on T, n and Q together, given that `P` must also make up for decay and for "
            "the extra sales that stock attracts: widen the limits, or raise `P`",
        )
    highest = _AT_THE_END * _MAX_EXPONENT
    overflowing = any(T * (v.theta + b.alpha) > highest * k for b, k in zip(p.buyers, n, strict=True))
    reached, bound = cycles.max if overflowing and not published else T, min(floor, beyond, cost)
    require_finite(reached, (cost, bound), cycles, implied._replace(multiple=cycles.multiple), "T", 1.0)
    at_limit = any(k == last < limit.max for k, (_, last), limit in zip(n, counts, count_limits, strict=True))
    doubt = doubt_about(cost, floor, beyond, at_limit=at_limit)
    if doubt is Doubt.AT_SEARCH_LIMIT and limits.T.max == math.inf:
        bound -= v.C_sv / cycles.max  # a still longer cycle can save no more than its setups
    policy = Policy(T, list(map(int, n)), found.Q.tolist())
    return Solution(policy, found.costs, doubt, list(map(Costs, *found.own.tolist())), found.peak, floor), bound
