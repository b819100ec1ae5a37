"""Best-first branch and bound over boxes of the cycle T, the draw y and the counts n."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from solvers import decay
from solvers.branching import MIN_STEPS
from solvers.compiled import Array, Rows, allocating, compiled
from solvers.multi_buyer.bound import CORNERS
from solvers.multi_buyer.boxes import examine
from solvers.multi_buyer.cost import Outlet, Vendor, buyer_at
from solvers.multi_buyer.narrowing import EMPTY, tighten
from solvers.multi_buyer.policies import Search, enough_to_rule_out, try_counts
from solvers.multi_buyer.polish import polish
from solvers.multi_buyer.probing import allowed_cycle, respond
from solvers.multi_buyer.state import CYCLE, DRAW, Box, Cut, box_over
from solvers.multi_buyer.tuning import CAPACITY_WIDTH
from solvers.records import DEFAULT_MAX_COUNT, PROVED_GAP, Limit
from solvers.scalar import bisect, eoq_minimum, inner_multiples
from solvers.stopping import Flag, should_stop

# These affect speed only. The first policy only gives the boxes a cost to beat, so it may be rough.
_GUESSED_COUNT = 4  # a guess at a usual n, for the first T and the relaxation's first intervals
_TURNS = 2  # rounds of choosing the counts and then T. In the second, T is no longer a guess
_RETREAT = 3  # T is divided by this while there is no policy, since a shorter cycle needs less capacity
_RETREATS = 12  # this many reach 1/500,000 of the first T. After that, the boxes look for a policy

# These affect the proof. Rounding must not let the first policy rule out itself or a cheaper policy.
_TWICE_AND_MARGIN = 2.000001  # the 2 in the lower bounds on a buyer's mean stock, with a margin
_DRAW_MARGIN = 1e-9  # a relative margin, far above the rounding error of a sum over the buyers
# A load is at most beta exp(z tau), so no overload starts below half the longest tau set in `search`.
_OVERLOAD_BRACKET = 4

# For speed: most searches end within this many boxes. Until then, the relaxation is off and the gap stays fine.
_EASY = 30
# For the proof: always allowed, whatever the cap on work, so that T is found with any number of buyers.
_FEWEST_BOXES = 200
_POLISHED = 2e-7  # for the answer: polishing tries other counts only above this gap, which is twice `_SETTLED_GAP`


class _Stage(NamedTuple):
    """A stage of the search, with the gap that it aims for."""

    gap: float
    work_share: float  # the stage ends once this share of the work is spent and `_FEWEST_BOXES` are made
    highest_count: float  # it also ends if the best policy has a higher count than this


# These affect the answer and the proof. The first stages aim for a finer gap than `optimal` needs, to settle near ties
# between counts, but they get only a small share of the work.
_FINE = _Stage(1e-9, 0.05, DEFAULT_MAX_COUNT - 1)  # as fine as `TOLERANCE`
_FAIR = _Stage(5e-7, 0.12, DEFAULT_MAX_COUNT)  # still within a millionth of the least cost
_LAST_GAP = PROVED_GAP / 2  # half, so that rounding cannot take a finished search past `PROVED_GAP`


@compiled
def _overloads_alone(supply: tuple[Vendor, Outlet], tau: float) -> bool:
    """Return whether one buyer overloads the vendor, even if every other buyer takes only its beta."""
    v, b = supply
    sent = decay.shipment(b.beta, b.alpha, v.theta, tau)
    return sent.U + v.theta * sent.Q - b.beta > v.P - v.B


@compiled
def _try_cycle(s: Search, whole: Box, T: float) -> float:
    """Let each buyer choose its count for a cycle near T, and price those counts. Return the cycle that suits them."""
    v, T = s.v, allowed_cycle(s, whole, T)
    mu = 0.0 if v.published else v.C_pv * (v.C_hv + v.theta) * T * (0.5 - v.B / v.P)
    return try_counts(s, T) if respond(s, whole, mu, T, v.B) < math.inf else T


@compiled
def _start(s: Search, whole: Box) -> None:
    """Find a first policy by choosing T and the counts in turn.

    Then narrow the whole box, by removing the policies in which one term alone costs more than that first policy.
    """
    v = s.v
    fixed, holding = v.C_sv, v.C_pv * (v.C_hv + v.theta) * v.B * (1 - v.B / v.P) / 2
    for i in range(len(s.n)):
        b = buyer_at(s.table, i)
        fixed += whole.n[i].low * b.C_sb
        holding += b.C_pb * (b.C_hb + v.theta) * b.beta / (2 * whole.n[i].low) / _GUESSED_COUNT
    T = s.best.T = eoq_minimum(fixed, holding, whole.T.low, whole.T.high)
    for _ in range(_TURNS):
        T = _try_cycle(s, whole, T)
    for _ in range(_RETREATS):
        if s.best.cost < math.inf:
            break
        T = max(T / _RETREAT, whole.T.low)
        _try_cycle(s, whole, T)
    if v.published or not 0 < s.best.cost < math.inf:
        return
    whole.T.low = min(max(whole.T.low, fixed / s.best.cost), s.best.T)
    load_per_cost = 0.0
    for i in range(len(s.n)):
        b = buyer_at(s.table, i)
        # The mean stock is at least beta tau/2, and at least half the stock that is left midway through the interval.
        most = _TWICE_AND_MARGIN * s.best.cost / (b.C_pb * (b.C_hb + v.theta))
        longest = min(most / b.beta, 2 * decay.interval_for(most, b.beta, v.theta + b.alpha))
        longest = min(s.allowed[i].longest, longest)
        if _overloads_alone((v, b), longest):
            _, longest = bisect(_overloads_alone, (v, b), longest / _OVERLOAD_BRACKET, longest, CAPACITY_WIDTH)
        s.allowed[i].longest = longest
        # U - beta is at most z I, and Q at most (2 + z tau) I.
        z = v.theta + b.alpha
        if z > 0:
            load_per_cost = max(load_per_cost, (z + v.theta * (2 + z * longest)) / (b.C_pb * (b.C_hb + v.theta)))
    whole.y.high = min(v.P, (v.B + load_per_cost * s.best.cost) * (1 + _DRAW_MARGIN))


@allocating
def _gap(s: Search, max_work: int, boxes: int) -> float:
    """Return the gap to aim for now. It widens as the allowed work is used up."""
    # With very high counts, a fine gap would mean listing millions of nearly equal policies.
    most = s.best_n.max() if s.progress.work > _EASY and s.best.cost < math.inf else 0.0
    for stage in (_FINE, _FAIR):
        if (s.progress.work <= stage.work_share * max_work or boxes <= _FEWEST_BOXES) and most <= stage.highest_count:
            return max(stage.gap, float(s.progress.gap))
    return _LAST_GAP


@compiled
def has_excess_count(allowed: Rows, n: Array, cost: float) -> bool:
    """Return whether a policy has more deliveries than may be returned. Such a policy serves only the bound."""
    for i in range(len(n) if cost < math.inf else 0):  # noqa: SIM110 (no generators in machine code)
        if n[i] > allowed[i].most_returned:
            return True
    return False


@compiled
def _divide(s: Search, lower: Box, upper: Box, cut: Cut) -> None:
    """Turn two copies of a box into its two halves."""
    if cut.along == CYCLE:
        step = s.cycles.multiple  # the upper half starts at the next multiple, so that each is in exactly one half
        lower.T.high, upper.T.low = cut.at, inner_multiples(cut.at, cut.at, step)[1] + step
    elif cut.along == DRAW:
        lower.y.high = upper.y.low = cut.at
    else:
        for i in range(len(s.n)) if s.tied else range(cut.along, cut.along + 1):
            lower.n[i].high, upper.n[i].low = cut.at, cut.at + 1


@allocating
def search(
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
) -> tuple[float, float, Array, float]:
    """Return the best policy's cost, T and counts, and a lower bound on the cost of any policy.

    While the best policy has a higher count than may be returned, the search makes no more than `boxes_beyond` boxes.
    `state` is an array of one zeroed `STATE`. The caller owns that array, so that it outlives the records that are
    taken from it.
    """
    m, best, progress, root = len(table), state[0].best, state[0].progress, box_over(whole)
    best.cost, progress.gap, progress.closed = math.inf, _FINE.gap, math.inf
    scratch = np.empty(m), np.empty(m), np.empty(m, CORNERS), np.empty(m)
    s = Search(v, table, allowed, Limit(root.T.low, root.T.high, T_step), tied, stop, progress, best, *scratch)
    for i in range(0 if v.published else m):
        # A buyer's load is at least beta exp((theta + alpha/2) tau).
        b = buyer_at(table, i)
        allowed[i].longest = min(allowed[i].longest, math.log1p((v.P - v.B) / b.beta) / (v.theta + b.alpha / 2))
    if tighten(s, root) == EMPTY:
        return math.inf, 0.0, s.best_n, math.inf
    limits = whole.copy()
    _start(s, root)
    for i in range(m):
        s.intervals[i] = best.T / _GUESSED_COUNT
    boxes = [(whole, Cut(CYCLE, 0.0))]
    frontier = [(math.inf, 0)]  # pairs of a bound and an index in `boxes`. This sentinel also tells numba the type
    halves, fresh, inherited = (whole, whole), 1, -math.inf
    while True:
        for index in range(fresh):
            floor, cut = examine(s, box_over(halves[index]), inherited, len(boxes) > _EASY and not v.published)
            if floor < best.cost:
                heapq.heappush(frontier, (max(floor, inherited), len(boxes)))
                boxes.append((halves[index], cut))
        progress.work, progress.closed = progress.work + 1, min(progress.closed, enough_to_rule_out(s))
        progress.gap = _gap(s, max_work, len(boxes))
        lowest, _ = frontier[0]
        is_proved = lowest >= enough_to_rule_out(s)
        is_spent = progress.work > max_work and len(boxes) > _FEWEST_BOXES
        if is_proved or is_spent or (len(boxes) > boxes_beyond and has_excess_count(allowed, s.best_n, best.cost)):
            break
        if should_stop(stop) and (best.cost < math.inf or len(boxes) * m > MIN_STEPS):
            break
        inherited, index = heapq.heappop(frontier)
        lower, cut = boxes[index]
        upper = lower.copy()
        _divide(s, box_over(lower), box_over(upper), cut)
        halves, fresh = (lower, upper), 2
    floor = min(lowest, progress.closed)
    if best.cost < math.inf and not has_excess_count(allowed, s.best_n, best.cost):
        polish(s, box_over(limits), floor < best.cost - _POLISHED * abs(best.cost))
    return best.cost, best.T, s.best_n, floor
