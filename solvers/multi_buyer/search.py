"""Best-first branch and bound over boxes of (T, y, n), with `bound` below and the best policy so far above."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from solvers import decay
from solvers.compiled import Array, compiled
from solvers.multi_buyer.bound import COUNTS, CYCLE, DRAW, LONGEST, SHORTEST, Frame, allowed_counts, lagrangian, trim
from solvers.multi_buyer.cost import Buyer, Vendor, account, buyer_at
from solvers.scalar import SMOOTH, bisect, clip, economic, minimise

PROVED = 1e-9
"""The relative gap at which a box is ruled out."""

_SLACK = 1e-12
_COST, _T = 0, 1


class Search(NamedTuple):
    v: Vendor
    table: Array
    T_min: float
    T_max: float
    T_step: float  # 0 for any T
    tied: bool  # whether all buyers must have the same n
    best: Array  # the best policy's cost and T
    best_n: Array
    n: Array  # the counts being priced
    floors: Array  # scratch for `lagrangian` and `trim`


@compiled
def _cost(s: Search, T: float) -> float:
    total = account(s.v, s.table, s.n, T).total
    return total if total == total else math.inf


@compiled
def _overloaded(s: Search, T: float) -> bool:
    return not account(s.v, s.table, s.n, T).load <= s.v.P


@compiled
def _on_steps(low: float, high: float, step: float) -> tuple[float, float]:
    if step == 0:
        return low, high
    return -(-low / step * (1 - _SLACK) // 1) * step, high / step * (1 + _SLACK) // 1 * step


@compiled
def _cycles_for(s: Search, low: float, high: float) -> tuple[float, float]:
    """The part of a range of cycles in which the counts being priced meet the limits on shipments."""
    for i in range(len(s.n)):
        low, high = max(low, s.n[i] * s.table[i, SHORTEST]), min(high, s.n[i] * s.table[i, LONGEST])
    low, high = _on_steps(low, high, s.T_step)
    return (high if high < low <= high * (1 + 1e-10) else low), high


@compiled
def _offer(s: Search, T: float, cost: float) -> None:
    if cost < s.best[_COST]:
        s.best[_COST], s.best[_T] = cost, T
        for i in range(len(s.n)):
            s.best_n[i] = s.n[i]


@compiled
def _try(s: Search, T: float) -> float:
    """Price the counts near T, and again where the square-root formula points. Returns that cycle."""
    low, high = _cycles_for(s, s.T_min, s.T_max)
    for _ in range(3):
        if low > high:
            break
        T = clip(s.T_step * ((T / s.T_step + 0.5) // 1) if s.T_step > 0 else T, low, high)
        costs = account(s.v, s.table, s.n, T)
        if costs.load > s.v.P:
            # The load is convex in T, so this much less always fits.
            low, high = _on_steps(low, T * (s.v.P - s.v.B) / (costs.load - s.v.B) * (1 - _SLACK), s.T_step)
            continue
        if not costs.total < math.inf:
            break
        _offer(s, T, costs.total)
        fixed, previous = costs.vendor.SC + costs.buyers.SC, T
        T = economic(fixed * T, (costs.total - fixed) / T, low, high)
        if abs(T - previous) < 0.01 * T:
            break
    return T


@compiled
def _settle(s: Search, low: float, high: float) -> tuple[float, float]:
    """The least cost of the counts being priced over a range of cycles, and its T, which may be off the steps."""
    low, high = _cycles_for(s, low, high)
    if low > high or not account(s.v, s.table, s.n, low).load <= s.v.P * (1 + _SLACK):
        return math.inf, low
    if _overloaded(s, high):
        high = bisect(_overloaded, s, low, high, 1e-14)[0]
    T, cost = minimise(_cost, s, low, high, (s.best[_T], s.best[_T], 1.5), SMOOTH)
    first, last = _on_steps(T, T, s.T_step)
    if first <= last:
        _offer(s, T, cost)
    return cost, T


@compiled
def _draw(s: Search, box: Array, end: int) -> tuple[float, float]:
    """y and S at the box's least (0) or greatest (1) shipments."""
    S = U = 0.0
    for i in range(len(s.n)):
        b = buyer_at(s.table, i)
        tau = clip(box[CYCLE, end] / box[COUNTS + i, 1 - end], s.table[i, SHORTEST], s.table[i, LONGEST])
        sent = decay.shipment(b.beta, b.alpha, s.v.theta, tau)
        S, U = S + sent.Q, U + sent.U
    spare = 1 - s.v.theta * S / s.v.P
    return (U / spare if spare > 0 else math.inf), S


@compiled
def _tighten(s: Search, box: Array) -> int:
    """Narrow T and the counts by each other. Returns how many buyers still have a choice, or -1 if none is left."""
    low, high = box[CYCLE, 0], box[CYCLE, 1]
    common_first, common_last, undecided = 1.0, math.inf, 0
    for i in range(len(s.n)):
        first, last = allowed_counts(s.table, box, i, low, high)
        if first > last:
            return -1
        box[COUNTS + i, 0], box[COUNTS + i, 1] = first, last
        low, high = max(low, first * s.table[i, SHORTEST]), min(high, last * s.table[i, LONGEST])
        common_first, common_last = max(common_first, first), min(common_last, last)
        undecided += first < last
    if s.tied:
        for i in range(len(s.n)):
            box[COUNTS + i, 0], box[COUNTS + i, 1] = common_first, common_last
        undecided = int(common_first < common_last) - int(common_first > common_last)
    low, high = _on_steps(low, high, s.T_step)
    box[CYCLE, 0], box[CYCLE, 1] = min(low, high), high
    return undecided if low <= high * (1 + 1e-10) else -1


@compiled
def _frame(s: Search, box: Array) -> Frame:
    """The box's corners, and the price of the draw at its middle. y_low exceeds y_high if it is over capacity."""
    v, T_low, T_high = s.v, box[CYCLE, 0], box[CYCLE, 1]
    if v.published:
        return Frame(T_low, T_high, v.B, v.B, 0.0)
    least, S = _draw(s, box, 0)
    y_low, y_high = max(box[DRAW, 0], least * (1 - _SLACK)), min(box[DRAW, 1], _draw(s, box, 1)[0] * (1 + _SLACK))
    box[DRAW, 0], box[DRAW, 1] = y_low, y_high
    middle = y_low if math.inf == v.P else (y_low + y_high) / 2
    mu = v.C_pv * (v.C_hv + v.theta) * decay.pipeline_slopes(v.P, v.theta, T_low, S, middle / v.P)[1]
    if math.inf == v.P:
        # Cost is then linear in y, and never falls with it at this price.
        return Frame(T_low, T_high, y_low, min(y_low, y_high), mu if mu < math.inf else 0.0)
    return Frame(T_low, T_high, y_low, y_high, mu if abs(mu) < math.inf else 0.0)


@compiled
def _respond(s: Search, box: Array, frame: Frame, T: float, y: float) -> float:
    """Take each buyer's best count at one point of the box as the counts to price. Returns the bound there."""
    floor = lagrangian(s.v, s.table, box, Frame(T, T, y, y, frame.mu), s.floors, s.n)[0]
    if s.tied:
        common = clip((s.n.sum() / len(s.n) + 0.5) // 1, box[COUNTS, 0], box[COUNTS, 1])
        for i in range(len(s.n)):
            s.n[i] = common
    return floor


@compiled
def _ration(s: Search, box: Array, frame: Frame, T: float) -> Frame:
    """Raise the price of the draw until the buyers' choices at T fit the box."""
    y, low, high = frame.y_high, 0.0, math.inf
    premium = max(abs(frame.mu), min(s.best[_COST], _cost(s, T)) / s.v.P * 1e-2)
    for _ in range(20):
        _respond(s, box, Frame(T, T, y, y, frame.mu + premium), T, y)
        costs = account(s.v, s.table, s.n, T)
        if costs.load - s.v.theta * costs.S * (1 - y / s.v.P) <= y:
            high = premium
            _try(s, T)
        else:
            low = premium
        if high - low < 0.01 * high:
            break
        premium = (low + high) / 2 if high < math.inf else 8 * low
    return Frame(frame.T_low, frame.T_high, frame.y_low, y, frame.mu + (high if high < math.inf else 0))


@compiled
def _enough(s: Search) -> float:
    """A bound that rules a box out."""
    return s.best[_COST] - PROVED * min(abs(s.best[_COST]), 1e300)


@compiled
def _discounted_floor(s: Search, box: Array, frame: Frame, floor: float) -> float:
    """The vendor's stock is never negative, so counting only a share of its cost gives a bound too.

    That is the better bound on long cycles, where the relaxation would gain from shipping more than P can make.
    """
    v, share = s.v, 1.0
    for _ in range(7):
        share *= 0.4
        cheaper = Vendor(v.P, v.theta, share * v.C_pv, v.C_hv, v.C_sv, v.B, v.z_1, v.published)
        scaled = Frame(frame.T_low, frame.T_high, frame.y_low, frame.y_high, share * frame.mu)
        bound = min(lagrangian(cheaper, s.table, box, scaled, s.floors, s.n)[:2])
        if bound < floor or bound >= _enough(s):
            return max(bound, floor)
        floor = bound
    return floor


@compiled
def _narrow_draw(s: Search, box: Array, frame: Frame, gap: float) -> bool:
    """Tilt the price each way, and drop the draws at which the bound, concave in y, then rules the box out."""
    low, high, enough = frame.y_low, frame.y_high, _enough(s)
    tilt = math.sqrt(gap * abs(enough)) / (math.sqrt((low - s.v.B) * (high - s.v.B)) + (high - low) / 100)
    for mu in (frame.mu - tilt, frame.mu + tilt):
        at_low, at_high, _ = lagrangian(
            s.v, s.table, box, Frame(frame.T_low, frame.T_high, low, high, mu), s.floors, s.n
        )
        crossing = low + (high - low) * (enough - at_low) / (at_high - at_low)
        if min(at_low, at_high) >= enough:
            low, high = high, low
            break
        if low < crossing < high:
            low, high = (low, crossing) if at_high > at_low else (crossing, high)
    box[DRAW, 0], box[DRAW, 1] = low, high
    return high - low < 0.7 * (frame.y_high - frame.y_low)


@compiled
def _widest_count(s: Search, box: Array) -> tuple[int, float]:
    row, widest = COUNTS, -1.0
    for i in range(len(s.n)):
        first, last = box[COUNTS + i, 0], box[COUNTS + i, 1]
        width = (1 / first - 1 / last) * s.table[i, 1]
        if width > widest:
            row, widest = COUNTS + i, width
    return row, clip(math.sqrt(box[row, 0] * box[row, 1]) // 1, box[row, 0], box[row, 1] - 1)


@compiled
def _examine(s: Search, box: Array) -> tuple[float, int, float]:
    """Narrow a box. Returns its bound, which is infinite if it is done with, and the row and place to cut it."""
    v, undecided = s.v, _tighten(s, box)
    floor, row, cut = -math.inf, CYCLE, 0.0
    if undecided > 0:
        frame = _frame(s, box)
        if not frame.y_low <= frame.y_high:
            return math.inf, row, cut
        at_low, at_high, T = lagrangian(v, s.table, box, frame, s.floors, s.n)
        floor, enough = min(at_low, at_high), _enough(s)
        if floor >= enough:
            return math.inf, row, cut
        trim(v, s.table, box, frame, s.floors, enough - at_low, enough - at_high)
        if not v.published and (floor < 0 or frame.T_low > 8 * s.best[_T]):
            floor = _discounted_floor(s, box, frame, floor)
        undecided = _tighten(s, box) if floor < enough else -1
        T_low, T_high = box[CYCLE, 0], box[CYCLE, 1]
        cut = clip(2 * s.best[_T], T_low * 2, T_high / 2) if T_high > 16 * T_low else 0.0
        if not T_low < s.best[_T] < T_high or cut == 0:
            cut = min(math.sqrt(T_low * T_high), 8 * T_low)
        if undecided > 0 and (T_high < 2 * T_low or s.best[_COST] == math.inf):
            T = clip(T, T_low, T_high)
            at_point = _respond(s, box, frame, T, frame.y_low if at_low <= at_high else frame.y_high)
            if at_point < math.inf and _overloaded(s, T):
                frame = _ration(s, box, frame, T)
                at_low, at_high, _ = lagrangian(v, s.table, box, frame, s.floors, s.n)
                floor = max(floor, min(at_low, at_high))
                at_point = max(at_point, _respond(s, box, frame, T, frame.y_high))
            if at_point < math.inf:
                _try(s, T)
            # Cut whichever of T, y and the counts explains most of the gap.
            gap = min(s.best[_COST] - floor, abs(floor))
            bend = v.C_pv * (v.C_hv + v.theta) * T * (frame.y_high - frame.y_low) ** 2 / (2 * v.P)
            bend /= 1 + (v.theta * T) ** 2
            narrow = 0.2 if undecided <= 3 else 0.03 * gap / abs(floor)
            narrowed = bend > 0.3 * gap > 0 and _narrow_draw(s, box, frame, gap)
            if not narrowed and bend > max(gap, 4 * (at_point - floor)):
                row, cut = DRAW, (box[DRAW, 0] + box[DRAW, 1]) / 2
            elif T_high < T_low * (1 + (narrow if at_point - floor < 0.3 * gap and not narrowed else 0) + 1e-9):
                row, cut = _widest_count(s, box)
    if undecided == 0:
        for i in range(len(s.n)):
            s.n[i] = box[COUNTS + i, 0]
        floor, cut = _settle(s, box[CYCLE, 0], box[CYCLE, 1])
        row = CYCLE
    return (floor if undecided >= 0 else math.inf), row, cut


@compiled
def _too_much_alone(supply: tuple[Vendor, Buyer], tau: float) -> bool:
    """Whether one buyer overloads the vendor even if the others take no more than their beta."""
    v, b = supply
    sent = decay.shipment(b.beta, b.alpha, v.theta, tau)
    return sent.U + v.theta * sent.Q - b.beta > v.P - v.B


@compiled
def _start(s: Search, whole: Array) -> None:
    """Find a first policy by turns between T and the counts, and rule out what is dearer by a single term."""
    v = s.v
    fixed, holding = v.C_sv, v.C_pv * (v.C_hv + v.theta) * v.B * (1 - v.B / v.P) / 2
    for i in range(len(s.n)):
        b = buyer_at(s.table, i)
        fixed += whole[COUNTS + i, 0] * b.C_sb
        holding += b.C_pb * (b.C_hb + v.theta) * b.beta / (2 * whole[COUNTS + i, 0]) / 4
    T = s.best[_T] = economic(fixed, holding, whole[CYCLE, 0], whole[CYCLE, 1])
    for _ in range(2):
        mu = v.C_pv * (v.C_hv + v.theta) * T * (0.5 - v.B / v.P)
        if _respond(s, whole, Frame(T, T, v.B, v.B, 0.0 if v.published else mu), T, v.B) < math.inf:
            T = _try(s, T)
    if v.published or not 0 < s.best[_COST] < math.inf:
        return
    whole[CYCLE, 0] = min(max(whole[CYCLE, 0], fixed / s.best[_COST]), s.best[_T])
    load_per_cost = 0.0
    for i in range(len(s.n)):
        b = buyer_at(s.table, i)
        # The mean stock is at least beta tau/2, and at least what half of the interval leaves to sell.
        most = 2.000001 * s.best[_COST] / (b.C_pb * (b.C_hb + v.theta))
        longest = min(most / b.beta, 2 * decay.interval_for(most, b.beta, v.theta + b.alpha))
        longest = min(s.table[i, LONGEST], longest)
        if _too_much_alone((v, b), longest):
            longest = bisect(_too_much_alone, (v, b), longest / 4, longest, 1e-14)[1]
        s.table[i, LONGEST] = longest
        # U - beta is at most z I, and Q at most (2 + z tau) I.
        z = v.theta + b.alpha
        if z > 0:
            load_per_cost = max(load_per_cost, (z + v.theta * (2 + z * longest)) / (b.C_pb * (b.C_hb + v.theta)))
    whole[DRAW, 1] = min(v.P, (v.B + load_per_cost * s.best[_COST]) * (1 + 1e-9))


@compiled
def search(
    v: Vendor, table: Array, whole: Array, T_step: float, tied: bool, max_boxes: int
) -> tuple[float, float, Array, float]:
    """The best policy's cost, T and counts, and a lower bound on the cost of any policy."""
    m = len(table)
    best = np.empty(2)
    best[_COST] = math.inf
    s = Search(
        v, table, whole[CYCLE, 0], whole[CYCLE, 1], T_step, tied, best, np.empty(m), np.empty(m), np.empty((m, 4))
    )
    for i in range(0 if v.published else m):
        # A buyer's load is at least beta exp((theta + alpha/2) tau).
        b = buyer_at(table, i)
        table[i, LONGEST] = min(table[i, LONGEST], math.log1p((v.P - v.B) / b.beta) / (v.theta + b.alpha / 2))
    if _tighten(s, whole) < 0:
        return math.inf, 0.0, s.best_n, math.inf
    _start(s, whole)
    boxes = [(whole, 0, 0.0)]
    frontier = [(math.inf, 0)]  # a sentinel, which also tells numba the type
    halves, fresh, inherited = (whole, whole), 1, -math.inf
    while True:
        for index in range(fresh):
            floor, row, cut = _examine(s, halves[index])
            if floor < best[_COST]:
                heapq.heappush(frontier, (max(floor, inherited), len(boxes)))
                boxes.append((halves[index], row, cut))
        if frontier[0][0] >= _enough(s) or len(boxes) > max_boxes:
            break
        inherited, index = heapq.heappop(frontier)
        lower, row, cut = boxes[index]
        upper = lower.copy()
        for other in range(COUNTS, COUNTS + m) if tied and row >= COUNTS else range(row, row + 1):
            lower[other, 1], upper[other, 0] = cut, cut + (row >= COUNTS)
        if row == CYCLE and T_step > 0:
            upper[CYCLE, 0] = cut + T_step * 1e-3
        halves, fresh = (lower, upper), 2
    if best[_COST] < math.inf:
        for i in range(m):
            s.n[i] = s.best_n[i]
        _settle(s, max(s.T_min, best[_T] / 1.2), min(s.T_max, best[_T] * 1.2))
    return best[_COST], best[_T], s.best_n, min(frontier[0][0], best[_COST])
