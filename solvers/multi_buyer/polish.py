"""The last steps on the best policy: refine its cycle, try nearby counts that were not ruled out, and break ties."""

import math

from solvers.branching import TIE
from solvers.compiled import compiled
from solvers.multi_buyer.cost import buyer_at
from solvers.multi_buyer.policies import Search, best_cycle
from solvers.multi_buyer.state import Box
from solvers.multi_buyer.tuning import TINY
from solvers.scalar import clip
from solvers.stopping import should_stop

# These affect the answer, but only within the gap that the search left. Each trades time for a chance of a small gain.
_NEAR = 1.2  # T is scanned this factor to each side, since similar counts have a similar best cycle
_MAX_MOVES = 20_000  # divided by the number of buyers, since each move prices them all. This caps the time
_PAIRED = 12  # up to this many buyers, one count is also traded against another: (m + 1)^2 moves instead of 2 m
_LEAST_STRETCH = 1e-3  # the smallest change of all counts together: one step in 1,000, the default highest count
_STRETCH_GROWTH = 1.3  # the ratio between one such change and the next
_STRETCHES = 24  # changes in each direction. The last is 54%, which is one step in a count of 2


@compiled
def _replaces_best(s: Search, share: float, allowance: float) -> bool:
    """Price the counts `s.n` near `share` times the best cycle, and return whether they became the best policy.

    They do if their cost is below the best cost plus the relative `allowance`, which may be negative.
    """
    cost, T = s.best.cost, s.best.T
    s.best.cost = level = cost + allowance * abs(cost) + math.copysign(TINY, allowance)
    best_cycle(s, max(s.cycles.min, T * min(share, 1.0) / _NEAR), min(s.cycles.max, T * max(share, 1.0) * _NEAR))
    if s.best.cost < level:
        return True
    s.best.cost = cost
    return False


@compiled
def _scale(s: Search, whole: Box, share: float) -> None:
    """Set `s.n` to the best counts times `share`, rounded and within their limits."""
    for i in range(len(s.n)):
        s.n[i] = clip((s.best_n[i] * share + 0.5) // 1, whole.n[i].low, whole.n[i].high)


@compiled
def _local_search(s: Search, whole: Box) -> None:
    """Change all counts in proportion, or one or two of them by one, for as long as that lowers the cost."""
    m, since_gain = len(s.n), 0
    moves = 2 * _STRETCHES + (0 if s.tied else (m + 1) ** 2 if m <= _PAIRED else 2 * m)
    for turn in range(_MAX_MOVES // m):
        move = turn % moves - 2 * _STRETCHES
        share = 1.0 if move >= 0 else (1 + _LEAST_STRETCH * _STRETCH_GROWTH ** (-move // 2)) ** (2.0 * (move % 2) - 1)
        _scale(s, whole, share)
        if move >= 0:
            # The index m means that no buyer moves in that direction.
            up, down = divmod(move, m + 1) if m <= _PAIRED else (move, m) if move < m else (m, move - m)
            for i, step in ((up, 1), (down, -1)):
                if i < m:
                    s.n[i] = clip(s.n[i] + step, whole.n[i].low, whole.n[i].high)
        since_gain = 0 if _replaces_best(s, share, -TIE) else since_gain + 1
        if since_gain >= moves or should_stop(s.stop):
            break


@compiled
def _prefer_fewer(s: Search, whole: Box) -> None:
    """Among policies that cost the same, take the fewest deliveries: overall, and for each buyer that has no costs."""
    common = 0
    for i in range(len(s.n)):
        common = math.gcd(common, int(s.best_n[i]))
    parts = 1  # if only the intervals matter, T and all counts can shrink together. Or the next lower count may tie
    while 0 < parts < common:
        _scale(s, whole, parts / common)
        if _replaces_best(s, parts / common, TIE):
            common, parts = parts, parts - 1
        else:
            parts = common - 1 if parts < common - 1 else 0
    for i in range(0 if s.tied else len(s.n)):
        b, fewest = buyer_at(s.table, i), whole.n[i].low
        if b.C_sb == 0 == b.C_pb * (b.C_hb + s.v.theta) and s.best_n[i] > fewest and not should_stop(s.stop):
            _scale(s, whole, 1.0)
            s.n[i] = fewest
            _replaces_best(s, 1.0, TIE)


@compiled
def polish(s: Search, whole: Box, has_rivals: bool) -> None:
    """Refine the best policy. Pass `has_rivals` if the final gap was wide enough to hide slightly better counts."""
    _scale(s, whole, 1.0)
    _replaces_best(s, 1.0, -0.0)
    if has_rivals:
        _local_search(s, whole)
    _prefer_fewer(s, whole)
