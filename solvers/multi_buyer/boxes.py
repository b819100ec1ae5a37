"""One box of (T, y, n): how far it can be narrowed, its bound, and where to cut it."""

import math

from solvers import decay
from solvers.compiled import Array, compiled
from solvers.multi_buyer.bound import (
    COUNTS,
    CYCLE,
    DRAW,
    LONGEST,
    SHORTEST,
    Frame,
    allowed_counts,
    lagrangian,
    trim,
)
from solvers.multi_buyer.cost import Vendor, account, buyer_at
from solvers.multi_buyer.long_cycles import discounted_floor, unlimited_floor
from solvers.multi_buyer.pieces import cycle_floor
from solvers.multi_buyer.policies import (
    BEST_T,
    CLOSED,
    COST,
    WORK,
    Search,
    cost_at,
    enough_to_rule_out,
    feasible_cycles,
    overloaded,
    settle,
    try_counts,
)
from solvers.multi_buyer.relaxation import relaxed_floor
from solvers.scalar import SLACK, clip, first_dip, on_steps

_TIGHT = 0.9  # of capacity
_PRICING = 8  # the work, in boxes, of a search for the price of the draw
_PLAIN = 16  # times the gap: a bend this large has to go, whatever else loosens the bound
_SNAPS = 30  # rounds in which buyers with narrow limits on Q may agree on a cycle
_SETTLED_GAP = 1e-7  # for the cycle of counts that are settled: a scan has polished it, so this is only the proof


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
def tighten(s: Search, box: Array) -> int:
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
    low, high = on_steps(low, high, s.T_step)
    box[CYCLE, 0], box[CYCLE, 1] = min(low, high), high
    return undecided if low <= high * (1 + 1e-10) else -1


@compiled
def _frame(s: Search, box: Array) -> Frame:
    """The box's corners, and the price of the draw at its middle. y_low exceeds y_high if it is over capacity."""
    v, T_low, T_high = s.v, box[CYCLE, 0], box[CYCLE, 1]
    if v.published:
        return Frame(T_low, T_high, v.B, v.B, 0.0)
    least, S = _draw(s, box, 0)
    y_low, y_high = max(box[DRAW, 0], least * (1 - SLACK)), min(box[DRAW, 1], _draw(s, box, 1)[0] * (1 + SLACK))
    box[DRAW, 0], box[DRAW, 1] = y_low, y_high
    middle = y_low if v.P == math.inf else (y_low + y_high) / 2
    mu = v.C_pv * (v.C_hv + v.theta) * decay.pipeline_slopes(v.P, v.theta, T_low, S, middle / v.P)[1]
    if v.P == math.inf:
        # Cost is then linear in y, and never falls with it at this price.
        return Frame(T_low, T_high, y_low, min(y_low, y_high), mu if mu < math.inf else 0.0)
    return Frame(T_low, T_high, y_low, y_high, mu if abs(mu) < math.inf else 0.0)


@compiled
def allowed_cycle(s: Search, box: Array, T: float) -> float:
    """The first cycle from T on for which every buyer has a count within its limits, if one is found in the box."""
    for _ in range(_SNAPS):
        later = on_steps(T, T, s.T_step)[0]
        for i in range(len(s.n)):
            later = max(later, allowed_counts(s.table, box, i, later, later)[0] * s.table[i, SHORTEST])
        if later <= T * (1 + SLACK):
            break
        T = later
    return T if box[CYCLE, 1] >= T else box[CYCLE, 0]


@compiled
def respond(s: Search, box: Array, frame: Frame, T: float, y: float) -> float:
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
    premium = max(abs(frame.mu), min(s.best[COST], cost_at(s, T)) / s.v.P * 1e-2)
    for _ in range(20):
        respond(s, box, Frame(T, T, y, y, frame.mu + premium), T, y)
        costs = account(s.v, s.table, s.n, T)
        if costs.load - s.v.theta * costs.S * (1 - y / s.v.P) <= y:
            high = premium
            try_counts(s, T)
        else:
            low = premium
        if high - low < 0.01 * high:
            break
        premium = (low + high) / 2 if high < math.inf else 8 * low
    return Frame(frame.T_low, frame.T_high, frame.y_low, y, frame.mu + (high if high < math.inf else 0))


@compiled
def _is_worth_relaxing(s: Search, box: Array, floor: float) -> bool:
    """Near capacity, if the gap is wider than what whole counts are likely to add. Elsewhere, if it is far wider."""
    rounding = 0.0
    for i in range(len(s.n)):
        rounding += 0.04 / (box[COUNTS + i, 0] * box[COUNTS + i, 1]) / len(s.n)
    margin = rounding if box[DRAW, 1] > _TIGHT * s.v.P else min(0.02, 25 * rounding)
    return bool(math.isfinite(s.v.P) and floor < enough_to_rule_out(s) * (1 - margin))


@compiled
def _try_intervals(s: Search, box: Array) -> None:
    """Round the relaxation's intervals to counts, on the longest cycle that the box allows them."""
    T = box[CYCLE, 1]
    for i in range(len(s.n)):
        T = min(T, s.intervals[i] * box[COUNTS + i, 1])
    for i in range(len(s.n)):
        s.n[i] = (
            s.n[0] if s.tied and i else clip((T / s.intervals[i] + 0.5) // 1, box[COUNTS + i, 0], box[COUNTS + i, 1])
        )
    settle(s, max(s.T_min, T / 1.5), min(s.T_max, T * 1.5))


@compiled
def _relax(s: Search, box: Array, frame: Frame, floor: float) -> tuple[float, Frame]:
    """The bound with the relaxation, and the frame at its price of the draw."""
    relaxed, mu = relaxed_floor(s, box, frame, floor)
    s.best[WORK] += _PRICING
    if floor < relaxed < enough_to_rule_out(s):
        _try_intervals(s, box)
    return relaxed, Frame(frame.T_low, frame.T_high, frame.y_low, frame.y_high, mu)


@compiled
def _narrow_draw(s: Search, box: Array, frame: Frame, gap: float) -> bool:
    """Tilt the price each way, and drop the draws at which the bound, concave in y, then rules the box out."""
    low, high, enough = frame.y_low, frame.y_high, enough_to_rule_out(s)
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
def _is_nearly_decided(s: Search, box: Array) -> bool:
    """Whether listing the counts left is less work than closing in on T, where the bound gains only linearly."""
    combinations, width = 1.0, box[CYCLE, 1] / box[CYCLE, 0] - 1
    for i in range(len(s.n)):
        combinations *= box[COUNTS + i, 1] - box[COUNTS + i, 0] + 1
    return combinations * combinations * width < 0.1 and combinations <= 256


@compiled
def _cycle_cut(s: Search, box: Array) -> float:
    T_low, T_high = box[CYCLE, 0], box[CYCLE, 1]
    if T_high > 16 * T_low and T_low < s.best[BEST_T] < T_high:
        return clip(2 * s.best[BEST_T], T_low * 2, T_high / 2)
    return min(math.sqrt(T_low * T_high), 8 * T_low)


@compiled
def _bend(v: Vendor, frame: Frame, T: float) -> float:
    """How far the vendor's cost, concave in the draw, can be from a straight line: four times its bulge midway."""
    if v.published or v.P == math.inf:
        return 0.0
    bulge = 0.0
    for y, weight in ((frame.y_low, -2.0), ((frame.y_low + frame.y_high) / 2, 4.0), (frame.y_high, -2.0)):
        bulge += weight * y * decay.g_over_r(min(y / v.P, 1.0), v.theta * T)
    return v.C_pv * (v.C_hv + v.theta) * T * bulge


@compiled
def _probe(s: Search, box: Array, frame: Frame, floor: float, T: float, y: float) -> tuple[float, int, float]:
    """Try the buyers' choices at one point, and cut whichever of T, y and the counts explains most of the gap."""
    v, width = s.v, box[CYCLE, 1] / box[CYCLE, 0] - 1
    at_point = respond(s, box, frame, T, y)
    if at_point < math.inf and overloaded(s, T):
        frame = _ration(s, box, frame, T)
        s.best[WORK] += _PRICING
        floor = max(floor, min(lagrangian(v, s.table, box, frame, s.floors, s.n)[:2]))
        at_point = max(at_point, respond(s, box, frame, T, frame.y_high))
    if at_point < math.inf or respond(s, box, frame, allowed_cycle(s, box, T), y) < math.inf:
        try_counts(s, T)
    gap = min(s.best[COST] - floor, abs(floor))
    if _is_nearly_decided(s, box):
        row, cut = _widest_count(s, box)
        return floor, row, cut
    bend = _bend(v, frame, T)
    narrowed = bend > 0.3 * gap > 0 and _narrow_draw(s, box, frame, gap)
    if not narrowed and (bend > _PLAIN * gap > 0 or bend > max(gap, 4 * (at_point - floor))):
        return floor, DRAW, math.sqrt(box[DRAW, 0]) * math.sqrt(box[DRAW, 1])
    if width < 1e-9 + (0.03 * gap / abs(floor) if at_point - floor < 0.3 * gap and not narrowed else 0):
        row, cut = _widest_count(s, box)
        return floor, row, cut
    return floor, CYCLE, _cycle_cut(s, box)


@compiled
def _close(s: Search, box: Array) -> float:
    """Find the best cycle for the one choice of counts that is left, and prove it. Returns 0, or where to cut T."""
    for i in range(len(s.n)):
        s.n[i] = box[COUNTS + i, 0]
    low, high = feasible_cycles(s, box[CYCLE, 0], box[CYCLE, 1])
    if low > high:
        return 0.0
    cost, T = settle(s, low, high)
    level = min(enough_to_rule_out(s), s.best[COST] - _SETTLED_GAP * abs(s.best[COST]))
    if not cost < math.inf:  # beyond what a double can hold
        return 0.0
    if cost < level:  # between two steps
        return T
    dip = first_dip(cycle_floor, s, low, high, T, level)
    if dip == 0:
        s.best[CLOSED] = min(s.best[CLOSED], level)
    return dip if low < dip < high or dip == 0 else math.sqrt(low * high)


@compiled
def examine(s: Search, box: Array, inherited: float, is_hard: bool) -> tuple[float, int, float]:
    """Narrow a box. Returns its bound, which is infinite if it is done with, and the row and place to cut it."""
    v, undecided = s.v, tighten(s, box)
    if undecided > 0:
        frame = _frame(s, box)
        if not frame.y_low <= frame.y_high:
            return math.inf, CYCLE, 0.0
        at_low, at_high, T = lagrangian(v, s.table, box, frame, s.floors, s.n)
        own = min(at_low, at_high)
        floor, enough = max(own, inherited), enough_to_rule_out(s)
        if floor < enough:
            trim(v, s.table, box, frame, s.floors, enough - at_low, enough - at_high)
            if not v.published and (own < 0 or frame.T_low > 8 * s.best[BEST_T]):
                floor = max(floor, unlimited_floor(s, box) if v.P == math.inf else 0.0)
                floor = max(floor, discounted_floor(s, box, frame, own)) if floor < enough else floor
        undecided = tighten(s, box) if floor < enough else -1
        if is_hard and undecided > 0 and _is_worth_relaxing(s, box, own):
            floor, priced = _relax(s, box, frame, floor)
            if floor < enough:
                again = lagrangian(v, s.table, box, priced, s.floors, s.n)
                if min(again[:2]) > own:
                    frame, (at_low, at_high, T) = priced, again
                    floor = max(floor, min(at_low, at_high))
                    if floor < enough:
                        trim(v, s.table, box, frame, s.floors, enough - at_low, enough - at_high)
            undecided = tighten(s, box) if floor < enough else -1
        T_low, T_high = box[CYCLE, 0], box[CYCLE, 1]
        if undecided > 0 and s.tied and box[COUNTS, 1] * T_low > box[COUNTS, 0] * T_high:
            row, cut = _widest_count(s, box)  # the bound lets each buyer choose alone, so only a cut ties them
            return floor, row, cut
        if undecided > 0 and (T_high < 2 * T_low or s.best[COST] == math.inf):
            return _probe(
                s, box, frame, floor, clip(T, T_low, T_high), frame.y_low if at_low <= at_high else frame.y_high
            )
        if undecided > 0:
            return floor, CYCLE, _cycle_cut(s, box)
    if undecided < 0:
        return math.inf, CYCLE, 0.0
    if v.P == math.inf and not v.published:
        inherited = max(inherited, unlimited_floor(s, box))
        if inherited >= enough_to_rule_out(s):
            return inherited, CYCLE, _cycle_cut(s, box)
    cut = _close(s, box)
    s.best[WORK] += _PRICING * (cut > 0)
    return (inherited if cut > 0 else math.inf), CYCLE, cut
