"""Examines one box of (T, y, n): narrow it, bound it, try policies in it, and then close it or say where to cut it."""

import math

from solvers.compiled import compiled
from solvers.multi_buyer.bound import Frame, lagrangian, trim
from solvers.multi_buyer.cuts import choose_cut, count_cut, cycle_cut
from solvers.multi_buyer.long_cycles import discounted_floor, unlimited_floor
from solvers.multi_buyer.narrowing import EMPTY, frame_of, tighten
from solvers.multi_buyer.pieces import cycle_floor
from solvers.multi_buyer.policies import Search, best_cycle, enough_to_rule_out, feasible_cycles
from solvers.multi_buyer.probing import probe, try_intervals
from solvers.multi_buyer.relaxation import relaxed_floor
from solvers.multi_buyer.state import CYCLE, Box, Cut
from solvers.multi_buyer.tuning import PRICING_WORK
from solvers.scalar import clip, first_unproved

# These affect speed only. They make sure that each costly step is tried only where it is likely to pay.
_LONG_CYCLE = 8  # the bounds for long cycles are tried beyond this many times the best T
_PROBED_CYCLES = 2  # if T's ends have a larger ratio, one point says little, so the box is cut along T without a probe
_NEAR_CAPACITY = 0.9  # a draw above this share of P probably needs the price that the relaxation searches for
# Whole counts add about 0.04/n^2 of the cost, since rounding n by d adds (d/n)^2/2, which averages 1/(24 n^2).
_ROUNDING_LOSS = 0.04
_FAR_WIDER = 25  # away from capacity, the relaxation waits for a gap of this many times that loss, which is 1/n^2
# A gap this wide is always worth the relaxation, since for small counts 1/n^2 would hardly ever be reached.
_WIDE_GAP = 0.02

_SETTLED_GAP = 1e-7
"""For the proof: the finest gap once the counts are fixed. A finer one would raise the bound, but not improve T."""


@compiled
def _is_worth_relaxing(s: Search, box: Box, floor: float) -> bool:
    """Return whether the relaxation with fractional counts is likely to raise a box's bound.

    Near capacity, the gap must be wider than what whole counts are likely to add. Elsewhere it must be far wider.
    """
    rounding = 0.0
    for i in range(len(s.n)):
        rounding += _ROUNDING_LOSS / (box.n[i].low * box.n[i].high) / len(s.n)
    margin = rounding if box.y.high > _NEAR_CAPACITY * s.v.P else min(_WIDE_GAP, _FAR_WIDER * rounding)
    return bool(math.isfinite(s.v.P) and floor < enough_to_rule_out(s) * (1 - margin))


@compiled
def _relax(s: Search, box: Box, frame: Frame, floor: float) -> tuple[float, Frame]:
    """Return the bound from the relaxation, and the frame with the price of the draw that the relaxation found."""
    relaxed, mu = relaxed_floor(s, box, frame, floor)
    s.progress.work += PRICING_WORK
    if floor < relaxed < enough_to_rule_out(s):
        try_intervals(s, box)
    return relaxed, Frame(frame.T_low, frame.T_high, frame.y_low, frame.y_high, mu)


@compiled
def _close(s: Search, box: Box) -> float:
    """Find and prove the best cycle for the one choice of counts that is left.

    Return 0 if that finishes the box, or else the T at which to cut it.
    """
    for i in range(len(s.n)):
        s.n[i] = box.n[i].low
    low, high = feasible_cycles(s, box.T.low, box.T.high)
    if low > high:
        return 0.0
    cost, T = best_cycle(s, low, high)
    level = min(enough_to_rule_out(s), s.best.cost - _SETTLED_GAP * abs(s.best.cost))
    if not cost < math.inf:  # the cost overflows
        return 0.0
    if cost < level:  # the best T lies between two allowed multiples
        return T
    dip = first_unproved(cycle_floor, s, low, high, T, level)
    if dip == 0:
        s.progress.closed = min(s.progress.closed, level)
    return dip if low < dip < high or dip == 0 else math.sqrt(low * high)


@compiled
def examine(s: Search, box: Box, inherited: float, is_hard: bool) -> tuple[float, Cut]:
    """Narrow a box in place. Return its bound, which is infinite if the box is finished, and where to cut it."""
    v, done, undecided = s.v, (math.inf, Cut(CYCLE, 0.0)), tighten(s, box)
    if undecided > 0:
        frame = frame_of(s, box)
        if not frame.y_low <= frame.y_high:
            return done
        bound = lagrangian(s, v, box, frame)
        floor, enough = max(bound.least, inherited), enough_to_rule_out(s)
        if floor < enough:
            trim(s, box, frame, bound, enough)
            if not v.published and (bound.least < 0 or frame.T_low > _LONG_CYCLE * s.best.T):
                floor = max(floor, unlimited_floor(s, box) if v.P == math.inf else 0.0)
                floor = max(floor, discounted_floor(s, box, frame, bound.least)) if floor < enough else floor
        undecided = tighten(s, box) if floor < enough else EMPTY
        if is_hard and undecided > 0 and _is_worth_relaxing(s, box, bound.least):
            floor, priced = _relax(s, box, frame, floor)
            if floor < enough:
                again = lagrangian(s, v, box, priced)
                if again.least > bound.least:
                    frame, bound, floor = priced, again, max(floor, again.least)
                    if floor < enough:
                        trim(s, box, frame, bound, enough)
            undecided = tighten(s, box) if floor < enough else EMPTY
        T_low, T_high = box.T.low, box.T.high
        if undecided > 0 and s.tied and box.n[0].high * T_low > box.n[0].low * T_high:
            return floor, count_cut(s, box)  # the bound lets each buyer choose alone, so only cuts enforce a common n
        if undecided > 0 and (T_high < _PROBED_CYCLES * T_low or s.best.cost == math.inf):
            T, y = clip(bound.T, T_low, T_high), frame.y_low if bound.at_low <= bound.at_high else frame.y_high
            frame, floor, at_point = probe(s, box, frame, floor, T, y)
            return floor, choose_cut(s, box, frame, T, floor, at_point)
        if undecided > 0:
            return floor, cycle_cut(s, box)
    if undecided == EMPTY:
        return done
    if v.P == math.inf and not v.published:
        inherited = max(inherited, unlimited_floor(s, box))
        if inherited >= enough_to_rule_out(s):
            return inherited, cycle_cut(s, box)
    cut = _close(s, box)
    s.progress.work += PRICING_WORK * (cut > 0)
    return (inherited if cut > 0 else math.inf), Cut(CYCLE, cut)
