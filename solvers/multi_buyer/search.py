"""Best-first branch and bound over boxes of (T, y, n)."""

import heapq
import math

import numpy as np

from solvers import decay
from solvers.branching import UNSTOPPABLE
from solvers.compiled import Array, allocating, compiled
from solvers.multi_buyer.bound import (
    COUNTS,
    CYCLE,
    DRAW,
    LONGEST,
    SEARCHED,
    Frame,
)
from solvers.multi_buyer.boxes import allowed_cycle, examine, respond, tighten
from solvers.multi_buyer.cost import Buyer, Vendor, buyer_at
from solvers.multi_buyer.policies import (
    BEST_T,
    CLOSED,
    COST,
    GAP,
    WORK,
    Search,
    enough_to_rule_out,
    try_counts,
)
from solvers.multi_buyer.polish import polish
from solvers.records import DEFAULT_MAX_COUNT, PROVED_GAP
from solvers.scalar import bisect, economic
from solvers.stopping import Flag, is_raised

_EASY = 30  # boxes, within which most searches end without the dearer bound
_FEWEST_BOXES = 200  # enough to close in on T, however many buyers there are
_POLISHED = 2e-7  # a gap that leaves no other counts worth trying
_RETREATS = 12  # to a cycle a third as long, until there is a first policy
_GAPS = ((0.05, DEFAULT_MAX_COUNT - 1, 1e-9), (0.12, DEFAULT_MAX_COUNT, 5e-7))
"""Up to a share of the work allowed, and a highest count: a gap finer than the proof's, which settles near ties."""


@compiled
def _too_much_alone(supply: tuple[Vendor, Buyer], tau: float) -> bool:
    """Whether one buyer overloads the vendor even if the others take no more than their beta."""
    v, b = supply
    sent = decay.shipment(b.beta, b.alpha, v.theta, tau)
    return sent.U + v.theta * sent.Q - b.beta > v.P - v.B


@compiled
def _try_cycle(s: Search, whole: Array, T: float) -> float:
    """Let each buyer choose its count for a cycle near T, and price them. Returns the cycle that suits them."""
    v, T = s.v, allowed_cycle(s, whole, T)
    mu = 0.0 if v.published else v.C_pv * (v.C_hv + v.theta) * T * (0.5 - v.B / v.P)
    return try_counts(s, T) if respond(s, whole, Frame(T, T, v.B, v.B, mu), T, v.B) < math.inf else T


@compiled
def _start(s: Search, whole: Array) -> None:
    """Find a first policy by turns between T and the counts, and rule out what is dearer by a single term."""
    v = s.v
    fixed, holding = v.C_sv, v.C_pv * (v.C_hv + v.theta) * v.B * (1 - v.B / v.P) / 2
    for i in range(len(s.n)):
        b = buyer_at(s.table, i)
        fixed += whole[COUNTS + i, 0] * b.C_sb
        holding += b.C_pb * (b.C_hb + v.theta) * b.beta / (2 * whole[COUNTS + i, 0]) / 4
    T = s.best[BEST_T] = economic(fixed, holding, whole[CYCLE, 0], whole[CYCLE, 1])
    for _ in range(2):
        T = _try_cycle(s, whole, T)
    for _ in range(_RETREATS):
        if s.best[COST] < math.inf:
            break
        T = max(T / 3, whole[CYCLE, 0])
        _try_cycle(s, whole, T)
    if v.published or not 0 < s.best[COST] < math.inf:
        return
    whole[CYCLE, 0] = min(max(whole[CYCLE, 0], fixed / s.best[COST]), s.best[BEST_T])
    load_per_cost = 0.0
    for i in range(len(s.n)):
        b = buyer_at(s.table, i)
        # The mean stock is at least beta tau/2, and at least what half of the interval leaves to sell.
        most = 2.000001 * s.best[COST] / (b.C_pb * (b.C_hb + v.theta))
        longest = min(most / b.beta, 2 * decay.interval_for(most, b.beta, v.theta + b.alpha))
        longest = min(s.table[i, LONGEST], longest)
        if _too_much_alone((v, b), longest):
            longest = bisect(_too_much_alone, (v, b), longest / 4, longest, 1e-14)[1]
        s.table[i, LONGEST] = longest
        # U - beta is at most z I, and Q at most (2 + z tau) I.
        z = v.theta + b.alpha
        if z > 0:
            load_per_cost = max(load_per_cost, (z + v.theta * (2 + z * longest)) / (b.C_pb * (b.C_hb + v.theta)))
    whole[DRAW, 1] = min(v.P, (v.B + load_per_cost * s.best[COST]) * (1 + 1e-9))


@allocating
def _gap(s: Search, max_work: int, boxes: int) -> float:
    # With counts this high, a fine gap would have to list near-equal policies by the million.
    most = s.best_n.max() if s.best[WORK] > _EASY and s.best[COST] < math.inf else 0.0
    for share, highest, gap in _GAPS:
        if (s.best[WORK] <= share * max_work or boxes <= _FEWEST_BOXES) and most <= highest:
            return max(gap, float(s.best[GAP]))
    return PROVED_GAP / 2


@compiled
def is_beyond(table: Array, n: Array, cost: float) -> bool:
    """Whether a policy has more deliveries than may be returned, so that it serves only to close the bound."""
    for i in range(len(n) if cost < math.inf else 0):  # noqa: SIM110 (no generators in machine code)
        if n[i] > table[i, SEARCHED]:
            return True
    return False


@allocating
def search(
    v: Vendor, table: Array, whole: Array, T_step: float, tied: bool, max_work: int, boxes_beyond: int, stop: Flag
) -> tuple[float, float, Array, float]:
    """The best policy's cost, T and counts, and a lower bound on the cost of any policy.

    While its best policy `is_beyond`, it goes on for no more than `boxes_beyond`.
    """
    m = len(table)
    best = np.zeros(5)
    best[COST], best[GAP], best[CLOSED] = math.inf, _GAPS[0][2], math.inf
    scratch = np.empty(m), np.empty(m), np.empty((m, 4)), np.empty(m)
    s = Search(v, table, whole[CYCLE, 0], whole[CYCLE, 1], T_step, tied, stop, best, *scratch)
    for i in range(0 if v.published else m):
        # A buyer's load is at least beta exp((theta + alpha/2) tau).
        b = buyer_at(table, i)
        table[i, LONGEST] = min(table[i, LONGEST], math.log1p((v.P - v.B) / b.beta) / (v.theta + b.alpha / 2))
    if tighten(s, whole) < 0:
        return math.inf, 0.0, s.best_n, math.inf
    limits = whole.copy()
    _start(s, whole)
    for i in range(m):
        s.intervals[i] = best[BEST_T] / 4
    boxes = [(whole, 0, 0.0)]
    frontier = [(math.inf, 0)]  # a sentinel, which also tells numba the type
    halves, fresh, inherited = (whole, whole), 1, -math.inf
    while True:
        for index in range(fresh):
            floor, row, cut = examine(s, halves[index], inherited, len(boxes) > _EASY and not v.published)
            if floor < best[COST]:
                heapq.heappush(frontier, (max(floor, inherited), len(boxes)))
                boxes.append((halves[index], row, cut))
        best[WORK], best[CLOSED] = best[WORK] + 1, min(best[CLOSED], enough_to_rule_out(s))
        best[GAP] = _gap(s, max_work, len(boxes))
        if frontier[0][0] >= enough_to_rule_out(s) or (best[WORK] > max_work and len(boxes) > _FEWEST_BOXES):
            break
        if len(boxes) > boxes_beyond and is_beyond(table, s.best_n, best[COST]):
            break
        if is_raised(stop) and (best[COST] < math.inf or len(boxes) * m > UNSTOPPABLE):
            break
        inherited, index = heapq.heappop(frontier)
        lower, row, cut = boxes[index]
        upper = lower.copy()
        for other in range(COUNTS, COUNTS + m) if tied and row >= COUNTS else range(row, row + 1):
            lower[other, 1], upper[other, 0] = cut, cut + (row >= COUNTS)
        if row == CYCLE and T_step > 0:
            upper[CYCLE, 0] = cut + T_step * 1e-3
        halves, fresh = (lower, upper), 2
    floor = min(frontier[0][0], best[CLOSED])
    if best[COST] < math.inf and not is_beyond(table, s.best_n, best[COST]):
        polish(s, limits, floor < best[COST] - _POLISHED * abs(best[COST]))
    return best[COST], best[BEST_T], s.best_n, floor
