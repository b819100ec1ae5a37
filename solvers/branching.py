"""Finds a good policy: best-first branch and bound over a count of deliveries and a size in whole packs.

Its relaxations are minimised by local searches, so it proves nothing. That is left to `solvers.proof`.
"""

import heapq
import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from solvers.compiled import compiled, inlined
from solvers.stopping import Flag, is_raised

Problem = TypeVar("Problem")

UNSTOPPABLE = 200
"""The steps that a search takes even when told to stop: a few milliseconds, which nearly always give a policy."""
TIE = 4e-13
"""Relative: the noise of a minimised cost, and well within what a reply calls a saving of 0."""

_MAX_BOXES = 20_000
_WHOLE = 1e-10


class Box(NamedTuple):
    first: float  # counts
    last: float
    smallest: float  # sizes
    largest: float


class Relaxed(NamedTuple):
    """The best of a box, where count and size need not be whole."""

    cost: float
    deliveries: float
    size: float
    other: float  # the model's remaining decision
    attained: bool  # whether `cost` is that of this very point, and not only a bound


@compiled
def _is_whole(value: float) -> bool:
    return abs(value - (value + 0.5) // 1) <= _WHOLE * value


@compiled
def _is_policy(relaxed: Relaxed, pack: float) -> bool:
    return relaxed.attained and _is_whole(relaxed.deliveries) and (pack == 0 or _is_whole(relaxed.size / pack))


@compiled
def _split(box: Box, relaxed: Relaxed, pack: float) -> tuple[Box, Box]:
    first, last, smallest, largest = box
    if relaxed.attained and _is_whole(relaxed.deliveries) and not _is_policy(relaxed, pack):
        packs = relaxed.size / pack // 1
        return Box(first, last, smallest, packs * pack), Box(first, last, (packs + 1) * pack, largest)
    if relaxed.deliveries <= first * (1 + _WHOLE):
        cut = first + first // 16  # a loose bound sheds a share of the counts, not one at a time
    elif relaxed.deliveries >= last * (1 - _WHOLE):
        cut = last - 1 - last // 16
    else:
        cut = relaxed.deliveries // 1
    if not first <= cut < last:
        cut = (first + last) // 2
    return Box(first, cut, smallest, largest), Box(cut + 1, last, smallest, largest)


@compiled
def _could_win(cost: float, fewest: float, least: float, best: Relaxed) -> bool:
    """By being cheaper, or as cheap with fewer deliveries."""
    tie = TIE * min(abs(least), 1e300)
    return cost < least - tie or (cost <= least + tie and cost < math.inf and fewest < best.deliveries - 0.5)


@inlined
def branch_and_bound(
    relax: Callable[[Problem, Box], Relaxed], problem: Problem, whole: Box, pack: float, stop: Flag
) -> Relaxed:
    """The cheapest policy found in `whole`, or one of infinite cost. Ties go to the fewest deliveries.

    `relax` should not exceed the cost of a policy in its box, and must be attained on a single count.
    """
    best, least = Relaxed(math.inf, whole.first, whole.smallest, 0.0, False), math.inf
    solved = [(whole, best)]
    frontier = [(math.inf, 0)]  # a sentinel, which also tells numba the type
    boxes, fresh = (whole, whole), 1
    while True:
        for index in range(fresh):
            box = boxes[index]
            relaxed = relax(problem, box)
            if _is_policy(relaxed, pack) and _could_win(relaxed.cost, relaxed.deliveries, least, best):
                best, least = relaxed, min(least, relaxed.cost)
            if _could_win(relaxed.cost, box.first, least, best):
                heapq.heappush(frontier, (relaxed.cost, len(solved)))
                solved.append((box, relaxed))
        is_over = len(solved) > _MAX_BOXES or (len(solved) > UNSTOPPABLE and is_raised(stop))
        if is_over or not _could_win(frontier[0][0], 0.0, least, best):
            break
        box, relaxed = solved[heapq.heappop(frontier)[1]]
        boxes, fresh = _split(box, relaxed, pack), 2 * _could_win(relaxed.cost, box.first, least, best)
    size = pack * ((best.size / pack + 0.5) // 1) if pack > 0 else best.size
    return Relaxed(best.cost, (best.deliveries + 0.5) // 1, size, best.other, True)
