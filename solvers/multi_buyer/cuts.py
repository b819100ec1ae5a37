"""Chooses where to cut a box: along T, the draw or one buyer's counts, whichever explains most of its gap.

The two halves cover the box wherever it is cut, so every constant here affects speed only.
"""

import math

from solvers import decay
from solvers.compiled import compiled
from solvers.multi_buyer.bound import Frame
from solvers.multi_buyer.cost import Vendor, buyer_at
from solvers.multi_buyer.narrowing import narrow_draw
from solvers.multi_buyer.policies import Search
from solvers.multi_buyer.state import CYCLE, DRAW, Box, Cut
from solvers.scalar import clip

# An open range of T reaches a million years, so its geometric middle says little about where the optimum is.
_WIDE_CYCLES = 16  # if T's ends have a larger ratio, the best policy's T guides the cut
# The cut stays this factor above the best T, so that near rivals share its half, and as far from both ends.
_CLEARANCE = 2
# The largest ratio of the lower half's ends. A larger one needs fewer cuts, but gives looser bounds.
_LONGEST_STRIDE = 8

# Listing every combination of counts gives an exact bound for each, but each then needs a scan and a proof.
_MOST_LISTED = 256  # the most combinations to list, such as eight buyers with two counts each
_LISTING_WIDTH = 0.1  # they are listed once T's relative width is below this, divided by the square of their number

# A cut that misses the cause of the gap doubles the boxes and raises neither bound. These constants weigh the causes.
_MINOR = 0.3  # a cause that explains less than this share of the gap is ignored
_PLAIN_BEND = 16  # if `_bend` is this many times the gap, the draw is cut, whatever else loosens the bound
# `_bend` is this many times the bulge, and it is the bulge that compares with the loss from T's width.
_BEND_PER_BULGE = 4
# A relative width of T below this share of the relative gap explains little, as the error is linear in it.
_NARROW_CYCLES = 0.03
_NARROWEST_CYCLES = 1e-9  # T is never cut below this relative width, which equals the finest gap


@compiled
def count_cut(s: Search, box: Box) -> Cut:
    """Return a cut at the geometric middle of the counts of the buyer whose delivery size is least certain."""
    buyer, widest = 0, -1.0
    for i in range(len(s.n)):
        width = (1 / box.n[i].low - 1 / box.n[i].high) * buyer_at(s.table, i).beta
        if width > widest:
            buyer, widest = i, width
    first, last = box.n[buyer].low, box.n[buyer].high
    return Cut(buyer, clip(math.sqrt(first * last) // 1, first, last - 1))


@compiled
def cycle_cut(s: Search, box: Box) -> Cut:
    """Return a cut along T."""
    T_low, T_high = box.T.low, box.T.high
    if T_high > _WIDE_CYCLES * T_low and T_low < s.best.T < T_high:
        return Cut(CYCLE, clip(_CLEARANCE * s.best.T, T_low * _CLEARANCE, T_high / _CLEARANCE))
    return Cut(CYCLE, min(math.sqrt(T_low * T_high), _LONGEST_STRIDE * T_low))


@compiled
def _is_nearly_decided(box: Box, width: float) -> bool:
    """Return whether listing the remaining counts is less work than narrowing T, which raises the bound slowly."""
    combinations = 1.0
    for i in range(len(box.n)):
        combinations *= box.n[i].high - box.n[i].low + 1
    return combinations * combinations * width < _LISTING_WIDTH and combinations <= _MOST_LISTED


@compiled
def _bend(v: Vendor, frame: Frame, T: float) -> float:
    """Return how far the vendor's cost, which is concave in the draw, can be from a straight line.

    The measure is four times the bulge, which is the cost's height above its chord at the middle draw.
    """
    if v.published or v.P == math.inf:
        return 0.0
    bulge = 0.0
    for y, weight in ((frame.y_low, -2.0), ((frame.y_low + frame.y_high) / 2, 4.0), (frame.y_high, -2.0)):
        bulge += weight * y * decay.g_over_r(min(y / v.P, 1.0), v.theta * T)
    return v.C_pv * (v.C_hv + v.theta) * T * bulge


@compiled
def choose_cut(s: Search, box: Box, frame: Frame, T: float, floor: float, at_point: float) -> Cut:
    """Return the cut that best addresses a box's gap. This may narrow y in place, instead of cutting it.

    `floor` is the box's bound, and `at_point` is the bound at the single cycle T.
    """
    width = box.T.high / box.T.low - 1
    if _is_nearly_decided(box, width):
        return count_cut(s, box)
    gap, lost_to_width, bend = min(s.best.cost - floor, abs(floor)), at_point - floor, _bend(s.v, frame, T)
    narrowed = bend > _MINOR * gap > 0 and narrow_draw(s, box, frame, gap)
    if not narrowed and (bend > _PLAIN_BEND * gap > 0 or bend > max(gap, _BEND_PER_BULGE * lost_to_width)):
        return Cut(DRAW, math.sqrt(box.y.low) * math.sqrt(box.y.high))
    narrow = _NARROW_CYCLES * gap / abs(floor) if lost_to_width < _MINOR * gap and not narrowed else 0.0
    return count_cut(s, box) if width < _NARROWEST_CYCLES + narrow else cycle_cut(s, box)
