"""The last steps on the best policy: its cycle, its neighbours where the search left them open, and its ties."""

import math

from solvers.branching import TIE
from solvers.compiled import Array, compiled
from solvers.multi_buyer.bound import COUNTS
from solvers.multi_buyer.cost import buyer_at
from solvers.multi_buyer.policies import BEST_T, COST, Search, settle
from solvers.scalar import clip
from solvers.stopping import is_raised

_NEAR = 1.2  # the reach of a search of T for given counts
_MAX_MOVES = 20_000  # times buyers: a tenth of a second at most
_PAIRED = 12  # buyers, up to which one count is also traded against another
_STRETCHES = 24  # of all counts together, from a step in the largest to a step in the smallest


@compiled
def _is_taken(s: Search, share: float, allowance: float) -> bool:
    """Price the counts near a share of the best cycle. They take over if they cost less than the best and this much."""
    cost, T = s.best[COST], s.best[BEST_T]
    s.best[COST] = level = cost + allowance * abs(cost) + math.copysign(1e-300, allowance)
    settle(s, max(s.T_min, T * min(share, 1.0) / _NEAR), min(s.T_max, T * max(share, 1.0) * _NEAR))
    if s.best[COST] < level:
        return True
    s.best[COST] = cost
    return False


@compiled
def _scale(s: Search, whole: Array, share: float) -> None:
    for i in range(len(s.n)):
        s.n[i] = clip((s.best_n[i] * share + 0.5) // 1, whole[COUNTS + i, 0], whole[COUNTS + i, 1])


@compiled
def _climb(s: Search, whole: Array) -> None:
    """Move all counts in proportion, or one or two of them by one, for as long as that helps."""
    m, since_gain = len(s.n), 0
    moves = 2 * _STRETCHES + (0 if s.tied else (m + 1) ** 2 if m <= _PAIRED else 2 * m)
    for turn in range(_MAX_MOVES // m):
        move = turn % moves - 2 * _STRETCHES
        share = 1.0 if move >= 0 else (1 + 1e-3 * 1.3 ** (-move // 2)) ** (2.0 * (move % 2) - 1)
        _scale(s, whole, share)
        if move >= 0:
            # The buyer m stands for nobody.
            up, down = divmod(move, m + 1) if m <= _PAIRED else (move, m) if move < m else (m, move - m)
            for i, step in ((up, 1), (down, -1)):
                if i < m:
                    s.n[i] = clip(s.n[i] + step, whole[COUNTS + i, 0], whole[COUNTS + i, 1])
        since_gain = 0 if _is_taken(s, share, -TIE) else since_gain + 1
        if since_gain >= moves or is_raised(s.stop):
            break


@compiled
def _prefer_fewer(s: Search, whole: Array) -> None:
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
        b, fewest = buyer_at(s.table, i), whole[COUNTS + i, 0]
        if b.C_sb == 0 == b.C_pb * (b.C_hb + s.v.theta) and s.best_n[i] > fewest and not is_raised(s.stop):
            _scale(s, whole, 1.0)
            s.n[i] = fewest
            _is_taken(s, 1.0, TIE)


@compiled
def polish(s: Search, whole: Array, has_rivals: bool) -> None:
    """`has_rivals` says that the search ended at a gap wide enough to hide a slightly better choice of counts."""
    _scale(s, whole, 1.0)
    _is_taken(s, 1.0, -0.0)
    if has_rivals:
        _climb(s, whole)
    _prefer_fewer(s, whole)
