"""Finds a good policy by best-first branch and bound over a count of deliveries and a size in whole packs.

Local searches minimise the relaxations, so the result is not proved optimal. `solvers.proof` proves it afterwards.
"""

import heapq
import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from solvers.compiled import compiled, inlined
from solvers.stopping import Flag, should_stop

Problem = TypeVar("Problem")

MIN_STEPS = 200
"""The steps that a search takes even when told to stop. They take milliseconds, and nearly always give a policy."""
TIE = 4e-13
"""Costs within this relative distance are equal. It covers rounding, and a reply shows such a saving as 0."""

_MAX_BOXES = 20_000
_WHOLE = 1e-10  # a value within this relative distance of a whole number counts as whole


class Box(NamedTuple):
    """A range of delivery counts and a range of delivery sizes."""

    first: float  # the lowest count
    last: float
    smallest: float  # the smallest size
    largest: float


class Relaxed(NamedTuple):
    """The cheapest point of a box when the count and the number of packs need not be whole."""

    cost: float
    deliveries: float
    size: float
    other: float  # the model's remaining decision
    attained: bool  # true if `cost` is the real cost of this point, and false if it is only a lower bound


@compiled
def _is_whole(value: float) -> bool:
    return abs(value - (value + 0.5) // 1) <= _WHOLE * value


@compiled
def _is_policy(relaxed: Relaxed, pack: float) -> bool:
    """Return whether a relaxed point is a real policy, with a whole count and whole packs."""
    return relaxed.attained and _is_whole(relaxed.deliveries) and (pack == 0 or _is_whole(relaxed.size / pack))


@compiled
def _split(box: Box, relaxed: Relaxed, pack: float) -> tuple[Box, Box]:
    """Split a box at the relaxed point: by packs if only the packs are fractional, and otherwise by count."""
    first, last, smallest, largest = box
    if relaxed.attained and _is_whole(relaxed.deliveries) and not _is_policy(relaxed, pack):
        packs = relaxed.size / pack // 1
        return Box(first, last, smallest, packs * pack), Box(first, last, (packs + 1) * pack, largest)
    if relaxed.deliveries <= first * (1 + _WHOLE):
        cut = first + first // 16  # cut off a share of the counts, since one at a time would be slow
    elif relaxed.deliveries >= last * (1 - _WHOLE):
        cut = last - 1 - last // 16
    else:
        cut = relaxed.deliveries // 1
    if not first <= cut < last:
        cut = (first + last) // 2
    return Box(first, cut, smallest, largest), Box(cut + 1, last, smallest, largest)


@compiled
def _could_win(cost: float, fewest: float, least: float, best: Relaxed) -> bool:
    """Return whether this cost beats the least so far, or ties with it and has fewer deliveries."""
    tie = TIE * min(abs(least), 1e300)
    return cost < least - tie or (cost <= least + tie and cost < math.inf and fewest < best.deliveries - 0.5)


@inlined
def branch_and_bound(
    relax: Callable[[Problem, Box], Relaxed], problem: Problem, whole: Box, pack: float, stop: Flag
) -> Relaxed:
    """Return the cheapest policy found in `whole`. Its cost is infinite if none was found.

    Ties go to the fewest deliveries. The cost that `relax` returns should not exceed that of any policy in the box. For
    a box with a single count, it must be the real cost of the point returned.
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
        is_over = len(solved) > _MAX_BOXES or (len(solved) > MIN_STEPS and should_stop(stop))
        if is_over or not _could_win(frontier[0][0], 0.0, least, best):
            break
        box, relaxed = solved[heapq.heappop(frontier)[1]]
        boxes, fresh = _split(box, relaxed, pack), 2 * _could_win(relaxed.cost, box.first, least, best)
    size = pack * ((best.size / pack + 0.5) // 1) if pack > 0 else best.size
    return Relaxed(best.cost, (best.deliveries + 0.5) // 1, size, best.other, True)
