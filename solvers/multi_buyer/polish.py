"""The last steps on the best policy: its cycle, its neighbours where the search left them open, and its ties."""

import math

from solvers.branching import TIE
from solvers.compiled import compiled
from solvers.multi_buyer.cost import buyer_at
from solvers.multi_buyer.policies import Search, settle
from solvers.multi_buyer.state import Box
from solvers.multi_buyer.tuning import TINY
from solvers.scalar import clip
from solvers.stopping import is_raised

# Answer, but only within the gap that the search left. Each trades time against the chance of a last small gain.
_NEAR = 1.2  # factor on T each way. Counts near the best have their cycle near its, and a short scan is cheap
_MAX_MOVES = 20_000  # times buyers, since a move prices them all: so the time is capped whatever their number
_PAIRED = 12  # buyers, up to which one count is also traded against another: (m + 1)^2 moves in place of 2 m
_LEAST_STRETCH = 1e-3  # of all counts together: one step in a count of 1,000, the highest searched unless asked
_STRETCH_GROWTH = 1.3  # from one stretch to the next
_STRETCHES = 24  # each way, which end at 54%: one step in a count of 2


@compiled
def _is_taken(s: Search, share: float, allowance: float) -> bool:
    """Price the counts near a share of the best cycle. They take over if they cost less than the best and this much."""
    cost, T = s.best.cost, s.best.T
    s.best.cost = level = cost + allowance * abs(cost) + math.copysign(TINY, allowance)
    settle(s, max(s.cycles.min, T * min(share, 1.0) / _NEAR), min(s.cycles.max, T * max(share, 1.0) * _NEAR))
    if s.best.cost < level:
        return True
    s.best.cost = cost
    return False


@compiled
def _scale(s: Search, whole: Box, share: float) -> None:
    for i in range(len(s.n)):
        s.n[i] = clip((s.best_n[i] * share + 0.5) // 1, whole.n[i].low, whole.n[i].high)


@compiled
def _climb(s: Search, whole: Box) -> None:
    """Move all counts in proportion, or one or two of them by one, for as long as that helps."""
    m, since_gain = len(s.n), 0
    moves = 2 * _STRETCHES + (0 if s.tied else (m + 1) ** 2 if m <= _PAIRED else 2 * m)
    for turn in range(_MAX_MOVES // m):
        move = turn % moves - 2 * _STRETCHES
        share = 1.0 if move >= 0 else (1 + _LEAST_STRETCH * _STRETCH_GROWTH ** (-move // 2)) ** (2.0 * (move % 2) - 1)
        _scale(s, whole, share)
        if move >= 0:
            # The buyer m stands for nobody.
            up, down = divmod(move, m + 1) if m <= _PAIRED else (move, m) if move < m else (m, move - m)
            for i, step in ((up, 1), (down, -1)):
                if i < m:
                    s.n[i] = clip(s.n[i] + step, whole.n[i].low, whole.n[i].high)
        since_gain = 0 if _is_taken(s, share, -TIE) else since_gain + 1
        if since_gain >= moves or is_raised(s.stop):
            break


@compiled
def _prefer_fewer(s: Search, whole: Box) -> None:
    """Among policies that cost the same, take the fewest deliveries: in all, and for a buyer who pays nothing."""
    common = 0
    for i in range(len(s.n)):
        common = math.gcd(common, int(s.best_n[i]))
    parts = 1  # if only the intervals matter, T and every count can shrink in step. Or the next count may just tie
    while 0 < parts < common:
        _scale(s, whole, parts / common)
        if _is_taken(s, parts / common, TIE):
            common, parts = parts, parts - 1
        else:
            parts = common - 1 if parts < common - 1 else 0
    for i in range(0 if s.tied else len(s.n)):
        b, fewest = buyer_at(s.table, i), whole.n[i].low
        if b.C_sb == 0 == b.C_pb * (b.C_hb + s.v.theta) and s.best_n[i] > fewest and not is_raised(s.stop):
            _scale(s, whole, 1.0)
            s.n[i] = fewest
            _is_taken(s, 1.0, TIE)


@compiled
def polish(s: Search, whole: Box, has_rivals: bool) -> None:
    """`has_rivals` says that the search ended at a gap wide enough to hide a slightly better choice of counts."""
    _scale(s, whole, 1.0)
    _is_taken(s, 1.0, -0.0)
    if has_rivals:
        _climb(s, whole)
    _prefer_fewer(s, whole)
