"""Proves a policy optimal, by splitting cells until no cell can hold a cheaper policy.

The proof does not rely on the search that found the policy. If it finds a cheaper policy, it continues with that one.
"""

import heapq
import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from solvers.branching import MIN_STEPS, Box
from solvers.cells import Cell, Lowest, narrowed, with_rates, with_sizes
from solvers.compiled import compiled, inlined
from solvers.records import PROVED_GAP, Doubt, Limit, doubt_about, highest_count_to_bound, require_proof_of_none
from solvers.scalar import inner_multiples
from solvers.stopping import Flag, should_stop

Problem = TypeVar("Problem")
Extra = TypeVar("Extra")

# The first target. It takes little more work than `PROVED_GAP`, and finds a rival that is barely better.
_FINE_GAP = 1e-6
_FINE_CELLS = 3_000  # after this many cells, the target widens to half of `PROVED_GAP`
_MAX_CELLS = 200_000  # keeps a solve under a second
_LEAST_GAP = 1e-10  # as a share of the whole cost. A smaller gap would be lost in rounding
_NARROWEST = 1e-11  # a range with this relative width is not split again
_UNEXPLAINED = 0.1  # this share of a cell's gap is blamed on its widest range, in case the model's weights miss it
_SHRUNK = 0.4  # a range that was trimmed below this share of its width is examined again before it is split
_NEAR = 1.25  # one round of polishing looks this factor to each side
_POLISH_ROUNDS = 200  # enough rounds to cross the whole range of sizes, in case cost keeps falling


class Point(NamedTuple):
    """A point in a cell. It is a policy if its count and packs are whole. Its cost is infinite if it breaks a limit."""

    cost: float
    deliveries: float
    size: float
    rate: float


class Verdict(NamedTuple):
    """The result of a model's `examine` on one cell."""

    floor: float  # no policy in the cell costs less
    rest: Cell  # the part of the cell that is not yet ruled out
    point: Point  # the point where the lower bound is least, with its true cost
    above: float  # the point's size, rounded up to whole packs
    below: float  # the same, rounded down. It is less than `above` only if the size is not in whole packs
    weights: tuple[float, float, float]  # the floor's error per squared width of ln(size), ln(batch) and ln(rate)


class Found(NamedTuple):
    """The result of a model's compiled search."""

    cost: float
    deliveries: float
    size: float
    other: float  # the model's remaining decision
    bound: float  # the lower bound for the counts that were searched
    beyond: float  # the lower bound for the higher counts that a request could allow
    is_rough: float  # 1 if the proof found this policy, which therefore still needs polishing


@compiled
def ruled_out(floor: float, cell: Cell) -> Verdict:
    """Return the verdict on a cell that needs no further search."""
    return Verdict(floor, cell, Point(math.inf, cell.first, cell.smallest, 0.0), 0.0, 0.0, (0.0, 0.0, 0.0))


@compiled
def verdict_at(at: Lowest, rest: Cell, cost: float, rate: float, pack: float, weights: tuple[float, ...]) -> Verdict:
    """Return the verdict on a cell whose form is lowest at `at`, where the true cost is `cost`."""
    above, below = inner_multiples(at.size, at.size, pack)
    point = Point(cost, at.deliveries, above if above <= below else at.size, rate)
    return Verdict(at.value, rest, point, above, below, (weights[0], weights[1], weights[2]))


@compiled
def _floor_needed(cost: float, unavoidable: float, examined: int) -> float:
    """Return the floor that is high enough to rule a cell out, given the best cost so far."""
    if cost == math.inf:
        return cost
    if examined > _FINE_CELLS:
        return cost - PROVED_GAP / 2 * abs(cost)
    return cost - max(_FINE_GAP * abs(cost - unavoidable), _LEAST_GAP * abs(cost))


@compiled
def _halves(cell: Cell, verdict: Verdict, enough: float) -> tuple[int, Cell, Cell]:
    """Split a cell. Return the number of parts to examine next, which is 0 if it is too small, and the parts."""
    rest, point = narrowed(verdict.rest, 0.0), verdict.point
    first, last, smallest, largest, low, high, least_rate, most_rate = rest
    if point.cost < enough:  # only requiring a whole count or whole packs can then raise the floor
        count = point.deliveries // 1
        if count < point.deliveries:
            fewer = Cell(first, min(count, last), smallest, largest, low, high, least_rate, most_rate)
            return 2, fewer, Cell(max(count + 1, first), last, smallest, largest, low, high, least_rate, most_rate)
        if verdict.below < verdict.above:
            return 2, with_sizes(rest, smallest, verdict.below), with_sizes(rest, verdict.above, largest)
    widths = math.log(largest / smallest), math.log(high / low), math.log(most_rate / least_rate)
    widest = max(widths[0], widths[1], widths[2])
    if not widest > _NARROWEST:
        return (1 if cell != rest else 0), rest, rest
    shortfall = min(enough - verdict.floor, abs(enough), abs(verdict.floor), 1e300)
    axis, most = 0, -1.0
    for other in range(3):
        width = widths[other]
        score = min(verdict.weights[other] * width * width, 1e300) + _UNEXPLAINED * shortfall * width / widest
        score = score if score > 0 else width * 1e-300
        if width > _NARROWEST and score > most:
            axis, most = other, score
    if widths[axis] < _SHRUNK * math.log(cell[3 + 2 * axis] / cell[2 + 2 * axis]):
        return 1, rest, rest
    cut = math.sqrt(rest[2 + 2 * axis]) * math.sqrt(rest[3 + 2 * axis])
    if axis == 0:
        return 2, with_sizes(rest, smallest, cut), with_sizes(rest, cut, largest)
    if axis == 1:
        shorter = Cell(first, last, smallest, largest, low, cut, least_rate, most_rate)
        return 2, shorter, Cell(first, last, smallest, largest, cut, high, least_rate, most_rate)
    return 2, with_rates(rest, least_rate, cut), with_rates(rest, cut, most_rate)


@inlined
def certify(
    examine: Callable[[Problem, Cell, Point, float], Verdict],
    problem: Problem,
    whole: Cell,
    known: Point,
    unavoidable: float,
    stop: Flag,
) -> tuple[float, Point]:
    """Return a lower bound on the cost in `whole`, and the best policy, which is `known` or a cheaper one.

    The bound is at most the cost of `known`. `examine` takes the problem, a cell, the best policy so far, and the floor
    that would be enough to rule the cell out.
    """
    best, closed = known, math.inf  # `closed` is the least floor of the cells that were ruled out
    cells, frontier = [whole], [(-math.inf, 0), (math.inf, 0)]
    for examined in range(_MAX_CELLS):
        enough = _floor_needed(best.cost, unavoidable, examined)
        if frontier[0][0] >= enough or (examined > MIN_STEPS and should_stop(stop)):
            break
        inherited, index = heapq.heappop(frontier)
        verdict = examine(problem, cells[index], best, enough)
        floor, point = (verdict.floor if verdict.floor > inherited else inherited), verdict.point
        if floor >= enough:
            closed = min(closed, floor)
            continue
        if point.cost < enough and point.deliveries % 1 == 0 and verdict.above <= verdict.below:
            best = point
        parts, one, other = _halves(cells[index], verdict, enough)
        closed = min(closed, enough if parts else floor)
        for part in range(parts):
            heapq.heappush(frontier, (floor, len(cells)))
            cells.append(other if part else one)
    return min(closed, frontier[0][0], best.cost), best


def _around(found: Found, whole: Box, pack: float) -> Box:
    """Return the small box around a policy that one round of polishing searches."""
    first, last = inner_multiples(found.deliveries / _NEAR - 1, found.deliveries * _NEAR + 1, 1.0)
    smallest, largest = inner_multiples(found.size / _NEAR - pack, found.size * _NEAR + pack, pack)
    return Box(max(first, whole.first), min(last, whole.last), max(smallest, whole[2]), min(largest, whole[3]))


def search_and_polish(
    search: Callable[[Box, float], tuple[tuple[float, ...], Extra]], whole: Box, pack: float, counts: Limit
) -> tuple[Found, Extra, Doubt | None]:
    """Run a model's search. If only the proof found the best policy, polish that policy by searching around it.

    `search` takes a box, and the highest count that its bound must cover. The `bound` returned here covers every count.
    The cost returned is infinite if no policy is feasible.
    """
    figures, extra = search(whole, highest_count_to_bound(counts))
    best = proved = Found._make(figures)
    if best.cost == math.inf:
        require_proof_of_none(proved.bound, proved.beyond)
    for _ in range(_POLISH_ROUNDS if best.is_rough else 0):
        figures, near = search(_around(best, whole, pack), 0.0)
        if not figures[0] <= best.cost:
            break
        previous, best, extra = best.cost, Found._make(figures), near
        if best.cost == previous:
            break
    at_limit = best.deliveries == whole.last < counts.max
    doubt = doubt_about(best.cost, proved.bound, proved.beyond, at_limit=at_limit)
    return Found(*best[:4], min(proved.bound, proved.beyond, best.cost), proved.beyond, 0.0), extra, doubt
