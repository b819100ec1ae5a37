"""Where to cut a box: along T, the draw or one buyer's counts, whichever explains most of its gap.

The halves cover the box wherever it is cut, so every constant here affects speed alone.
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
_WIDE_CYCLES = 16  # ratio of T's ends, above which the best policy's T is the better guide
_CLEARANCE = 2  # factor between the cut and that T, so that its rivals share its half. Also kept from either end
_LONGEST_STRIDE = 8  # ratio of the lower half's ends at most: a longer stride takes fewer cuts, but bounds more loosely

# Listing counts ends with an exact bound for each combination, but pays for a scan and a proof of each.
_MOST_LISTED = 256  # combinations: eight buyers with two counts each
_LISTING_WIDTH = 0.1  # over their number squared: the relative width of T below which they are listed

# A cut that misses the cause of the gap doubles the boxes and lifts neither bound. These weigh the causes.
_MINOR = 0.3  # of the gap: a cause that explains less is not worth acting on
_PLAIN_BEND = 16  # times the gap: a bend this large has to go, whatever else loosens the bound
_BEND_PER_BULGE = 4  # `_bend` is this many times the bulge, which is what compares with the loss to T's width
_NARROW_CYCLES = 0.03  # of the relative gap: the bound's error is linear in T's width, so less explains little
_NARROWEST_CYCLES = 1e-9  # a relative width of T as fine as the finest gap, which is not cut whatever the causes


@compiled
def count_cut(s: Search, box: Box) -> Cut:
    """Divide the counts of the buyer whose delivery size is least certain, at their geometric middle."""
    buyer, widest = 0, -1.0
    for i in range(len(s.n)):
        width = (1 / box.n[i].low - 1 / box.n[i].high) * buyer_at(s.table, i).beta
        if width > widest:
            buyer, widest = i, width
    first, last = box.n[buyer].low, box.n[buyer].high
    return Cut(buyer, clip(math.sqrt(first * last) // 1, first, last - 1))


@compiled
def cycle_cut(s: Search, box: Box) -> Cut:
    T_low, T_high = box.T.low, box.T.high
    if T_high > _WIDE_CYCLES * T_low and T_low < s.best.T < T_high:
        return Cut(CYCLE, clip(_CLEARANCE * s.best.T, T_low * _CLEARANCE, T_high / _CLEARANCE))
    return Cut(CYCLE, min(math.sqrt(T_low * T_high), _LONGEST_STRIDE * T_low))


@compiled
def _is_nearly_decided(box: Box, width: float) -> bool:
    """Whether listing the counts left is less work than closing in on T, where the bound gains only linearly."""
    combinations = 1.0
    for i in range(len(box.n)):
        combinations *= box.n[i].high - box.n[i].low + 1
    return combinations * combinations * width < _LISTING_WIDTH and combinations <= _MOST_LISTED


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
def choose_cut(s: Search, box: Box, frame: Frame, T: float, floor: float, at_point: float) -> Cut:
    """`floor` is the box's bound, and `at_point` the bound at the one cycle T. May narrow y in place of cutting it."""
    width = box.T.high / box.T.low - 1
    if _is_nearly_decided(box, width):
        return count_cut(s, box)
    gap, lost_to_width, bend = min(s.best.cost - floor, abs(floor)), at_point - floor, _bend(s.v, frame, T)
    narrowed = bend > _MINOR * gap > 0 and narrow_draw(s, box, frame, gap)
    if not narrowed and (bend > _PLAIN_BEND * gap > 0 or bend > max(gap, _BEND_PER_BULGE * lost_to_width)):
        return Cut(DRAW, math.sqrt(box.y.low) * math.sqrt(box.y.high))
    narrow = _NARROW_CYCLES * gap / abs(floor) if lost_to_width < _MINOR * gap and not narrowed else 0.0
    return count_cut(s, box) if width < _NARROWEST_CYCLES + narrow else cycle_cut(s, box)
