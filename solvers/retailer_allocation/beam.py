"""A beam search: a dynamic programme over the sum of the quantities in packs, with one stage for each retailer.

A state is a sum so far, with the least cost of reaching it. Its rank is that cost plus a lower bound on the cost still
to come. Each stage keeps the states of least rank. The least rank ever left out is a lower bound on every allocation
that the search did not look at.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.compiled import Array, compiled, entry
from solvers.retailer_allocation.allocate import COST, HIGH, LOW, MEAN, PACK, SPREAD
from solvers.retailer_allocation.profit import units_moved
from solvers.stopping import Flag, should_stop

Integers = NDArray[np.int64]

START, LEAST_SUM, MOST_SUM, STEP_AFTER, STEP_FROM, LEAST_FROM = range(PACK + 1, PACK + 7)
"""The further columns in the table of stages.

- `START` is the retailer's number of packs in the relaxed solution, rounded.
- `LEAST_SUM` and `MOST_SUM` are the range of the sum after this stage.
- `STEP_AFTER` is the greatest common divisor of the later stages' packs. `STEP_FROM` includes this stage.
- `LEAST_FROM` is the least cost of this and the later stages, less `Ending.price` for each unit.
"""
SUM, SPENT, COUNT, PARENT, FLOOR = range(5)
"""The columns of a state: its sum, its cost, the packs of its last stage, the state before it, and its `_floor`."""

_TRIES = 8  # moves tried for each place in a stage, since many moves reach a sum that is already there
_PRIME = 2**31 - 1
_CHECK_EVERY = 4096  # tries between two checks of the stop flag, which is about a millisecond


class Rules(NamedTuple):
    """The settings of one sweep."""

    surplus_only: bool
    low: float  # a state is kept if its sum plus some multiple of the common step lies between `low` and `high`
    high: float
    grain: float  # sums that differ by less than this are the same
    nudge: float  # a tiny cost for each unit away from the relaxed solution, which breaks ties
    cutoff: float  # states of this rank or higher are dropped


class Ending(NamedTuple):
    """A bound on the rest of the loss: for a final sum P in [low, high], at least values[j] - prices[j] P for all j."""

    prices: Array
    values: Array
    low: float
    high: float
    price: float
    best: float  # the P at which that bound plus `price` P is least


class _Stage(NamedTuple):
    table: Array
    rest: Array  # the later stages cost at least rest[k, j] - prices[j] sum, for every j
    prices: Array
    rules: Rules
    k: int


@compiled
def _move(stage: _Stage, states: Array, parent: int, count: float) -> tuple[float, float, float]:
    """Return the rank, sum and cost after adding this many packs to a state. The rank is convex in the count."""
    table, rest, prices, rules, k = stage
    Q = count * table[k, PACK]
    total = states[parent, SUM] + Q
    spent = states[parent, SPENT] + rules.nudge * abs(count - table[k, START]) * table[k, PACK]
    spent += table[k, COST] * units_moved(table[k, MEAN], table[k, SPREAD], Q, rules.surplus_only)
    left = -math.inf
    for j in range(len(prices)):
        left = max(left, rest[k, j] - prices[j] * total)
    return spent + left, total, spent


@compiled
def _floor(stage: _Stage, ending: Ending, total: float, spent: float) -> float:
    """Return a second bound on all that follows from a state. It uses the fact that the final sum moves in steps.

    Retailers whose cost does not depend on their quantity give endless moves of equal rank. Only this bound can rule
    those moves out.
    """
    step, least = stage.table[stage.k, STEP_FROM], math.inf
    below = total + np.floor((ending.best - total) / step) * step
    for last in (below, below + step):
        if ending.low <= last <= ending.high:
            value = -math.inf
            for j in range(len(ending.prices)):
                value = max(value, ending.values[j] - ending.prices[j] * last)
            least = min(least, value + ending.price * (last - total))
    return spent + stage.table[stage.k, LEAST_FROM] + least  # type: ignore[no-any-return]


@compiled
def _counts(stage: _Stage, total: float) -> tuple[float, float]:
    """Return the lowest and highest number of packs that this stage can add to a sum."""
    table, k = stage.table, stage.k
    pack = table[k, PACK]
    first = max(np.rint(table[k, LOW] / pack), np.ceil((table[k, LEAST_SUM] - total) / pack))
    return first, min(np.rint(table[k, HIGH] / pack), np.floor((table[k, MOST_SUM] - total) / pack))


@compiled
def _best_count(stage: _Stage, states: Array, parent: int, first: float, last: float) -> tuple[float, float]:
    """Return the number of packs with the least rank, and that rank.

    The step doubles while the rank falls, and halves until neither neighbour is lower.
    """
    count = min(max(stage.table[stage.k, START], first), last)
    rank, stride = _move(stage, states, parent, count)[0], 1.0
    while stride >= 1:
        before = count
        for trial in (min(before + stride, last), max(before - stride, first)):
            if count == before and trial != before:
                other = _move(stage, states, parent, trial)[0]
                if other < rank:
                    count, rank = trial, other
        stride = stride / 2 if count == before else stride * 2
    return count, rank


@compiled
def _put(heap: Array, place: int, move: tuple[float, float, float, float]) -> None:
    heap[place, 0], heap[place, 1], heap[place, 2], heap[place, 3] = move


@compiled
def _get(heap: Array, place: int) -> tuple[float, float, float, float]:
    """Return a move: its rank, its count, its parent, and the direction in which to try more counts (0 for both)."""
    return heap[place, 0], heap[place, 1], heap[place, 2], heap[place, 3]


@compiled
def _push(heap: Array, size: int, move: tuple[float, float, float, float]) -> None:
    """Add a move to a binary heap that has `size` moves."""
    while size > 0 and heap[(size - 1) // 2, 0] > move[0]:
        _put(heap, size, _get(heap, (size - 1) // 2))
        size = (size - 1) // 2
    _put(heap, size, move)


@compiled
def _drop_first(heap: Array, left: int) -> None:
    """Remove the move of least rank from the heap, which leaves `left` moves."""
    place, child = 0, 1
    while child < left:
        if child + 1 < left and heap[child + 1, 0] < heap[child, 0]:
            child += 1
        if heap[child, 0] >= heap[left, 0]:
            break
        _put(heap, place, _get(heap, child))
        place, child = child, 2 * child + 1
    _put(heap, place, _get(heap, left))


@compiled
def _is_new(seen: Array, slots: int, key: float) -> bool:
    """Add a key to the hash set `seen`, and return whether it was new. An empty slot holds -1."""
    # Keys are huge and evenly spaced, so a linear hash would put many of them in the same slot.
    folded = (int(key % _PRIME) + _PRIME // 3) % _PRIME
    slot = folded * folded % _PRIME % slots
    while seen[slot] >= 0 and seen[slot] != key:
        slot = (slot + 1) % slots
    is_new: bool = seen[slot] < 0
    seen[slot] = key
    return is_new


@entry
def sweep(
    table: Array,
    rest: Array,
    prices: Array,
    rules: Rules,
    ending: Ending,
    widths: Integers,
    space: tuple[Array, Array, Array],
    flag: Flag,
) -> tuple[int, int, float]:
    """Run the beam search, and fill in the states. The first state is the empty start.

    Return where the last stage's states begin and end, and the least rank left out. That rank is minus infinity if the
    sweep was stopped.
    """
    states, heap, seen = space
    begin, end, left_out = 0, 1, math.inf
    for k in range(len(table)):
        stage, size, filled, modulus = _Stage(table, rest, prices, rules, k), 0, end, table[k, STEP_AFTER]
        for parent in range(begin, end):
            first, last = _counts(stage, states[parent, SUM])
            states[parent, FLOOR] = floor = _floor(stage, ending, states[parent, SUM], states[parent, SPENT])
            if first <= last and floor >= rules.cutoff:
                left_out = min(left_out, floor)
            elif first <= last:
                count, rank = _best_count(stage, states, parent, first, last)
                _push(heap, size, (rank, count, float(parent), 0.0))
                size += 1
        slots = 2 * widths[k]
        for slot in range(slots):
            seen[slot] = -1.0
        for tried in range(_TRIES * widths[k]):
            if tried % _CHECK_EVERY == 0 and should_stop(flag):
                return 0, 0, -math.inf
            if size == 0 or filled - end == widths[k] or heap[0, 0] >= rules.cutoff:
                break
            _, count, origin, way = _get(heap, 0)
            parent, size = int(origin), size - 1
            _drop_first(heap, size)
            _, total, spent = _move(stage, states, parent, count)
            lives = modulus == 0 or np.floor((rules.high - total) / modulus) * modulus >= rules.low - total
            # Moves come in order of rank, so the first to reach a sum is the cheapest.
            if lives and _is_new(seen, slots, np.rint(total / rules.grain)):
                _put(states, filled, (total, spent, count, origin))
                filled += 1
            first, last = _counts(stage, states[parent, SUM])
            for step in (-1.0, 1.0):
                if way * step >= 0 and first <= count + step <= last:
                    _push(heap, size, (_move(stage, states, parent, count + step)[0], count + step, origin, step))
                    size += 1
        for place in range(size):
            left_out = min(left_out, max(heap[place, 0], states[int(heap[place, 2]), FLOOR]))
        begin, end = end, filled
    return begin, end, left_out
