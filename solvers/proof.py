"""The proof behind `optimal`: split cells until none can hold a cheaper policy than the best one known.

It trusts nothing that the first search did. If it meets a cheaper policy, that one takes over.
"""

import heapq
import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from solvers.branching import UNSTOPPABLE, Box
from solvers.cells import Cell, Lowest, narrowed, with_rates, with_sizes
from solvers.compiled import compiled, inlined
from solvers.records import PROVED_GAP, Doubt, Limit, doubt_about, most_counts, require_proof_of_none
from solvers.scalar import on_steps
from solvers.stopping import Flag, is_raised

Problem = TypeVar("Problem")
Extra = TypeVar("Extra")

_FINE_GAP = 1e-6  # costs little more than the proof's own, and catches a rival basin that is only just better
_FINE_CELLS = 3_000  # after so many, the search settles for the proof
_MAX_CELLS = 200_000  # holds a solve to under a second
_LEAST_GAP = 1e-10  # of the whole cost: closer than this, rounding decides
_NARROWEST = 1e-11  # relative width of a range that is not split again
_UNEXPLAINED = 0.1  # of a cell's shortfall, put down to its widest range in case the model's weights overlook it
_SHRUNK = 0.4  # of its width: a range that was trimmed to less is examined again before it is split
_NEAR = 1.25  # the reach of one round of polishing
_POLISHES = 200  # enough to cross the whole range of sizes, where cost keeps falling


class Point(NamedTuple):
    """A policy, if its count and size are whole. Its cost is infinite if it breaks a limit."""

    cost: float
    deliveries: float
    size: float
    rate: float


class Verdict(NamedTuple):
    """What a model makes of a cell."""

    floor: float  # no policy in it costs less
    rest: Cell  # the part that could still cost less than enough
    point: Point  # where the floor is lowest, at its true cost
    above: float  # the nearest sizes in whole packs, which are in the wrong order if the point's is one
    below: float
    weights: tuple[float, float, float]  # the floor's error for each squared unit of ln(size), ln(batch) and ln(rate)


class Found(NamedTuple):
    """What a model's compiled search returns."""

    cost: float
    deliveries: float
    size: float
    other: float  # the model's remaining decision
    bound: float  # over the counts searched
    beyond: float  # and over the higher ones that a request could name
    is_rough: float  # 1 if the proof found this policy, and so nothing has polished it


@compiled
def ruled_out(floor: float, cell: Cell) -> Verdict:
    return Verdict(floor, cell, Point(math.inf, cell.first, cell.smallest, 0.0), 0.0, 0.0, (0.0, 0.0, 0.0))


@compiled
def verdict_at(at: Lowest, rest: Cell, cost: float, rate: float, pack: float, weights: tuple[float, ...]) -> Verdict:
    above, below = on_steps(at.size, at.size, pack)
    point = Point(cost, at.deliveries, above if above <= below else at.size, rate)
    return Verdict(at.value, rest, point, above, below, (weights[0], weights[1], weights[2]))


@compiled
def _enough(cost: float, unavoidable: float, examined: int) -> float:
    """A floor that rules a cell out."""
    if cost == math.inf:
        return cost
    if examined > _FINE_CELLS:
        return cost - PROVED_GAP / 2 * abs(cost)
    return cost - max(_FINE_GAP * abs(cost - unavoidable), _LEAST_GAP * abs(cost))


@compiled
def _halves(cell: Cell, verdict: Verdict, enough: float) -> tuple[int, Cell, Cell]:
    """How many parts of a cell to examine next, and those. There are none if it is too small to split."""
    rest, point = narrowed(verdict.rest, 0.0), verdict.point
    first, last, smallest, largest, low, high, least_rate, most_rate = rest
    if point.cost < enough:  # so only whole numbers can lift the floor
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
    """A bound on `whole`, at most the cost of `known`; and that policy, or a cheaper one.

    `examine` takes a cell, the best policy so far, and the floor that would be enough to rule the cell out.
    """
    best, closed = known, math.inf  # the least floor of what has been set aside
    cells, frontier = [whole], [(-math.inf, 0), (math.inf, 0)]
    for examined in range(_MAX_CELLS):
        enough = _enough(best.cost, unavoidable, examined)
        if frontier[0][0] >= enough or (examined > UNSTOPPABLE and is_raised(stop)):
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
    first, last = on_steps(found.deliveries / _NEAR - 1, found.deliveries * _NEAR + 1, 1.0)
    smallest, largest = on_steps(found.size / _NEAR - pack, found.size * _NEAR + pack, pack)
    return Box(max(first, whole.first), min(last, whole.last), max(smallest, whole[2]), min(largest, whole[3]))


def polished(
    search: Callable[[Box, float], tuple[tuple[float, ...], Extra]], whole: Box, pack: float, counts: Limit
) -> tuple[Found, Extra, Doubt | None]:
    """Run a model's search, and again around any policy that only the proof found. `bound` then covers every count.

    `search` takes a box, and the highest count that its bound must cover. Cost is infinite if nothing is feasible.
    """
    figures, extra = search(whole, most_counts(counts))
    best = proved = Found._make(figures)
    if best.cost == math.inf:
        require_proof_of_none(proved.bound, proved.beyond)
    for _ in range(_POLISHES if best.is_rough else 0):
        figures, near = search(_around(best, whole, pack), 0.0)
        if not figures[0] <= best.cost:
            break
        previous, best, extra = best.cost, Found._make(figures), near
        if best.cost == previous:
            break
    at_limit = best.deliveries == whole.last < counts.max
    doubt = doubt_about(best.cost, proved.bound, proved.beyond, at_limit=at_limit)
    return Found(*best[:4], min(proved.bound, proved.beyond, best.cost), proved.beyond, 0.0), extra, doubt
