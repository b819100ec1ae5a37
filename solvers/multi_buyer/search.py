"""Best-first branch and bound over boxes of (T, y, n)."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from solvers import decay
from solvers.branching import UNSTOPPABLE
from solvers.compiled import Array, Rows, allocating, compiled
from solvers.multi_buyer.bound import CORNERS
from solvers.multi_buyer.boxes import examine
from solvers.multi_buyer.cost import Buyer, Vendor, buyer_at
from solvers.multi_buyer.narrowing import EMPTY, tighten
from solvers.multi_buyer.policies import Search, enough_to_rule_out, try_counts
from solvers.multi_buyer.polish import polish
from solvers.multi_buyer.probing import allowed_cycle, respond
from solvers.multi_buyer.state import CYCLE, DRAW, Box, Cut, box_over
from solvers.multi_buyer.tuning import CAPACITY_WIDTH
from solvers.records import DEFAULT_MAX_COUNT, PROVED_GAP, Limit
from solvers.scalar import bisect, economic, on_steps
from solvers.stopping import Flag, is_raised

# Speed. The first policy only gives the boxes a cost to beat, so it may be rough.
_GUESSED_COUNT = 4  # deliveries a cycle, for a first T and the relaxation's first intervals: a guess at a usual n
_TURNS = 2  # between T and the counts: the second lets the counts answer to a T that is no longer a guess
_RETREAT = 3  # factor by which T shrinks while there is no policy, since a shorter cycle needs less capacity
_RETREATS = 12  # which reach a 500,000th of the first T. After that the boxes look for a policy

# Proof. What the first policy rules out must not include itself, or a cheaper one, by rounding.
_TWICE_AND_MARGIN = 2.000001  # the 2 in the floors of a buyer's mean stock
_DRAW_MARGIN = 1e-9  # relative, and far above the rounding of a sum over the buyers
_OVERLOAD_BRACKET = 4  # a load is at most beta exp(z tau), so no overload starts below half the cap in `search`

_EASY = 30  # speed: boxes, or cuts, within which most searches end. Until then, no relaxation and no wider gap
_FEWEST_BOXES = 200  # proof: granted whatever the cap on work, to close in on T however many buyers there are
_POLISHED = 2e-7  # answer: other counts are tried only past this gap, twice what the proof of settled counts leaves


class _Stage(NamedTuple):
    gap: float
    work_share: float  # it lasts until this share of the work allowed is spent, and `_FEWEST_BOXES` are made
    highest_count: float  # or until the best policy has a higher count than this


# Answer and proof. A gap finer than `optimal` needs settles near ties between counts, but gets little of the work.
_FINE = _Stage(1e-9, 0.05, DEFAULT_MAX_COUNT - 1)  # as fine as `TOLERANCE`
_FAIR = _Stage(5e-7, 0.12, DEFAULT_MAX_COUNT)  # still within a millionth of the least cost
_LAST_GAP = PROVED_GAP / 2  # so that rounding cannot take a finished search past the proof's gap


@compiled
def _too_much_alone(supply: tuple[Vendor, Buyer], tau: float) -> bool:
    """Whether one buyer overloads the vendor even if the others take no more than their beta."""
    v, b = supply
    sent = decay.shipment(b.beta, b.alpha, v.theta, tau)
    return sent.U + v.theta * sent.Q - b.beta > v.P - v.B


@compiled
def _try_cycle(s: Search, whole: Box, T: float) -> float:
    """Let each buyer choose its count for a cycle near T, and price them. Returns the cycle that suits them."""
    v, T = s.v, allowed_cycle(s, whole, T)
    mu = 0.0 if v.published else v.C_pv * (v.C_hv + v.theta) * T * (0.5 - v.B / v.P)
    return try_counts(s, T) if respond(s, whole, mu, T, v.B) < math.inf else T


@compiled
def _start(s: Search, whole: Box) -> None:
    """Find a first policy by turns between T and the counts, and rule out what is dearer by a single term."""
    v = s.v
    fixed, holding = v.C_sv, v.C_pv * (v.C_hv + v.theta) * v.B * (1 - v.B / v.P) / 2
    for i in range(len(s.n)):
        b = buyer_at(s.table, i)
        fixed += whole.n[i].low * b.C_sb
        holding += b.C_pb * (b.C_hb + v.theta) * b.beta / (2 * whole.n[i].low) / _GUESSED_COUNT
    T = s.best.T = economic(fixed, holding, whole.T.low, whole.T.high)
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
        # The mean stock is at least beta tau/2, and at least what half of the interval leaves to sell.
        most = _TWICE_AND_MARGIN * s.best.cost / (b.C_pb * (b.C_hb + v.theta))
        longest = min(most / b.beta, 2 * decay.interval_for(most, b.beta, v.theta + b.alpha))
        longest = min(s.allowed[i].longest, longest)
        if _too_much_alone((v, b), longest):
            _, longest = bisect(_too_much_alone, (v, b), longest / _OVERLOAD_BRACKET, longest, CAPACITY_WIDTH)
        s.allowed[i].longest = longest
        # U - beta is at most z I, and Q at most (2 + z tau) I.
        z = v.theta + b.alpha
        if z > 0:
            load_per_cost = max(load_per_cost, (z + v.theta * (2 + z * longest)) / (b.C_pb * (b.C_hb + v.theta)))
    whole.y.high = min(v.P, (v.B + load_per_cost * s.best.cost) * (1 + _DRAW_MARGIN))


@allocating
def _gap(s: Search, max_work: int, boxes: int) -> float:
    # With counts this high, a fine gap would have to list near-equal policies by the million.
    most = s.best_n.max() if s.progress.work > _EASY and s.best.cost < math.inf else 0.0
    for stage in (_FINE, _FAIR):
        if (s.progress.work <= stage.work_share * max_work or boxes <= _FEWEST_BOXES) and most <= stage.highest_count:
            return max(stage.gap, float(s.progress.gap))
    return _LAST_GAP


@compiled
def is_beyond(allowed: Rows, n: Array, cost: float) -> bool:
    """Whether a policy has more deliveries than may be returned, so that it serves only to close the bound."""
    for i in range(len(n) if cost < math.inf else 0):  # noqa: SIM110 (no generators in machine code)
        if n[i] > allowed[i].most_returned:
            return True
    return False


@compiled
def _divide(s: Search, lower: Box, upper: Box, cut: Cut) -> None:
    """Make two copies of a box into its halves."""
    if cut.along == CYCLE:
        step = s.cycles.multiple  # the upper half starts at the next multiple, so that each is in exactly one half
        lower.T.high, upper.T.low = cut.at, on_steps(cut.at, cut.at, step)[1] + step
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
    """The best policy's cost, T and counts, and a lower bound on the cost of any policy.

    While its best policy `is_beyond`, it goes on for no more than `boxes_beyond`. `state` is one zeroed `STATE`, which
    the caller owns so that it outlives the records taken from it.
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
    frontier = [(math.inf, 0)]  # (bound, place in `boxes`). This one is a sentinel, which also tells numba the type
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
        if is_proved or is_spent or (len(boxes) > boxes_beyond and is_beyond(allowed, s.best_n, best.cost)):
            break
        if is_raised(stop) and (best.cost < math.inf or len(boxes) * m > UNSTOPPABLE):
            break
        inherited, index = heapq.heappop(frontier)
        lower, cut = boxes[index]
        upper = lower.copy()
        _divide(s, box_over(lower), box_over(upper), cut)
        halves, fresh = (lower, upper), 2
    floor = min(lowest, progress.closed)
    if best.cost < math.inf and not is_beyond(allowed, s.best_n, best.cost):
        polish(s, box_over(limits), floor < best.cost - _POLISHED * abs(best.cost))
    return best.cost, best.T, s.best_n, floor
