"""Best-first branch and bound over a count of deliveries and a size in whole packs."""

import heapq
import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from solvers.compiled import compiled, inlined

Problem = TypeVar("Problem")

_MAX_BOXES = 60_000
_WHOLE = 1e-10
_TIE = 1e-13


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
    converged: bool


@compiled
def _is_whole(value: float) -> bool:
    return abs(value - (value + 0.5) // 1) <= _WHOLE * value


@compiled
def _is_policy(relaxed: Relaxed, pack: float) -> bool:
    return relaxed.attained and _is_whole(relaxed.deliveries) and (pack == 0 or _is_whole(relaxed.size / pack))


@compiled
def _split(box: Box, relaxed: Relaxed, pack: float) -> tuple[Box, Box]:
    first, last, smallest, largest = box
    if relaxed.attained and _is_whole(relaxed.deliveries):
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


@inlined
def branch_and_bound(relax: Callable[[Problem, Box], Relaxed], problem: Problem, whole: Box, pack: float) -> Relaxed:
    """The cheapest policy in `whole`, or one of infinite cost if it has none.

    `relax` must never exceed the cost of a policy in its box, and must be attained on a single count.
    """
    best = Relaxed(math.inf, whole.first, whole.smallest, 0.0, False, True)
    proved = True
    solved = [(whole, best)]
    frontier = [(math.inf, 0)]  # a sentinel, which also tells numba the type
    boxes, fresh = (whole, whole), 1
    while True:
        for index in range(fresh):
            box = boxes[index]
            relaxed = relax(problem, box)
            proved = proved and relaxed.converged
            if not relaxed.cost < best.cost * (1 - _TIE):
                continue
            if _is_policy(relaxed, pack):
                best = relaxed
            else:
                heapq.heappush(frontier, (relaxed.cost, len(solved)))
                solved.append((box, relaxed))
        if frontier[0][0] >= best.cost * (1 - _TIE):
            break
        if len(solved) > _MAX_BOXES:
            proved = False
            break
        box, relaxed = solved[heapq.heappop(frontier)[1]]
        boxes, fresh = _split(box, relaxed, pack), 2
    size = pack * ((best.size / pack + 0.5) // 1) if pack > 0 else best.size
    return Relaxed(best.cost, (best.deliveries + 0.5) // 1, size, best.other, True, proved)
