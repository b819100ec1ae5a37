"""A survey bounds many narrow slots of T in one pass over the parts. The parts must be independent.

With many parts, the cost is jagged and nearly flat in T, so only narrow spans can be ruled out. Bounding each span by
itself would take time that grows faster than the number of parts. A survey cuts each part's range of cycles into pieces
once. Each piece then lowers that part's least cost at the ends of every slot that the piece can reach. As in
`relaxation`, a bound that holds at both ends of a slot also holds between them.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiled import ZERO, Array, Row, Rows, allocating, compiled
from solvers.joint_replenishment.options import OPTION, Span, cycles_in, fit, multiples_in
from solvers.joint_replenishment.problem import Problem
from solvers.joint_replenishment.supplier_types import MAX_MULTIPLE
from solvers.scalar import eoq_minimum

_LOG = np.log(np.arange(1.0, MAX_MULTIPLE + 1))
_MOST_PIECES = 400  # the most pieces waiting at once, in addition to a part's options. Some tens are usual
_FINEST, _WIDE = 1.001, 1.2  # a piece is halved only above these ratios of its ends: for its error, and for its width
_EDGE = 1e-6  # this share of a slot allows for rounding in where a piece begins and ends


class Detail(NamedTuple):
    """How finely a survey works."""

    slots: int
    slots_per_box: int
    error: float  # the error allowed in a piece's line, as a share of the piece's cost
    error_in_excess: float  # the further error allowed, as a share of its excess over the part's cheapest piece
    multiples: float  # where a part's cheapest cycle needs a higher k than this, its least cost is used


DETAILS = (Detail(2, 1, 1e9, 0.0, 0.0), Detail(512, 64, 4e-3, 0.3, 60.0), Detail(1024, 4, 2e-5, 0.0, 1e9))
"""Three levels: to halve a span of many orders of magnitude, to find where T can lie, and to reach a gap near 2e-5."""


class Grid(NamedTuple):
    """The slots of a survey."""

    T: Array  # the ends of the slots, in equal ratios
    over_T: Array  # the tangents to 1/T there
    log_ratio: float
    detail: Detail


@compiled
def _lower_costs(costs: Array, grid: Grid, start: int, piece: Row, span: Span) -> None:
    """Lower a part's `costs` to what this piece offers, at each slot end from the index `start` on that it reaches."""
    first = math.log(piece.shortest / grid.T[0]) / grid.log_ratio - _EDGE
    last = math.log(piece.longest / grid.T[0]) / grid.log_ratio + _EDGE
    fewest, most = multiples_in(piece, Span(grid.T[start], span.high))
    for k in range(int(fewest), int(most) + 1):
        shift = _LOG[k - 1] / grid.log_ratio
        low, end = max(int(first - shift), start), max(int(last - shift + 2), 0)
        own, T, over_T = costs[low:end], grid.T[low:end], grid.over_T[low:end]
        a, b, c = piece.ordering / k, piece.slope * k, piece.level
        for at in range(len(own)):
            cost = a * over_T[at] + b * T[at] + c
            own[at] = cost if cost < own[at] else own[at]


@compiled
def _floor(problem: Problem, piece: Row, span: Span) -> float:
    """Fit a piece's line, and return the piece's least cost."""
    piece.fewest, piece.most = multiples_in(piece, span)
    if piece.fewest > piece.most:
        return math.inf
    piece.shortest, piece.longest = cycles_in(piece, span)
    if piece.error > 0:
        fit(problem, piece, span)
    tau = eoq_minimum(piece.ordering, piece.slope, piece.shortest, piece.longest)
    return float(piece.ordering / tau + piece.slope * tau + piece.level)


@compiled
def _is_worth_halving(piece: Row, floor: float, lowest: float, T: float, detail: Detail) -> bool:
    ratio = piece.longest / piece.shortest
    if piece.error > detail.error * floor + detail.error_in_excess * max(floor - lowest, 0.0) and ratio > _FINEST:
        return True
    # A wide piece is halved too, because most of its multiples would be tried in vain.
    return bool(piece.most - piece.fewest > 3 and piece.longest - piece.shortest > T and ratio > _WIDE)


@compiled
def _survey_part(problem: Problem, pieces: Rows, floors: Array, count: int, grid: Grid, costs: Array) -> float:
    """Fill in one part's least cost at every slot end, and return the least cost of any of its pieces.

    The pieces are taken cheapest first, until no remaining piece can lower any cost.
    """
    span, settled, lowest = Span(grid.T[0], grid.T[-1]), ZERO, math.inf
    while count:
        at = ZERO
        for other in range(count):
            at = other if floors[other] < floors[at] else at
        piece, floor = pieces[at], floors[at]
        if (
            count < len(pieces)
            and floor < math.inf
            and _is_worth_halving(piece, floor, lowest, grid.T[settled], grid.detail)
        ):
            pieces[count] = piece
            piece.longest = pieces[count].shortest = math.sqrt(piece.shortest * piece.longest)
            for half in (at, count):
                floors[half] = max(_floor(problem, pieces[half], span), floor)
            count += 1
            continue
        while lowest == math.inf and settled < len(costs) and grid.T[settled] * grid.detail.multiples < piece.shortest:
            costs[settled], settled = floor, settled + 1
        if floor < math.inf and settled < len(costs):
            _lower_costs(costs, grid, max(settled - 1, 0), piece, span)
        count, lowest, floor = count - 1, min(lowest, floor), math.inf
        pieces[at], floors[at] = pieces[count], floors[count]
        for other in range(count):
            floor = min(floor, floors[other])
        while settled < len(costs) and costs[settled] <= floor:
            settled += 1
        if settled == len(costs):
            break
    return lowest


@allocating
def survey(problem: Problem, options: Rows, span: Span, detail: Detail) -> tuple[Array, Array]:
    """Return the ends of the slots, and a lower bound on the cost in each slot."""
    slots = detail.slots
    grid = Grid(np.empty(slots + 1), np.empty(slots + 1), math.log(span.high / span.low) / slots, detail)
    total, costs, leading, surcharge = (
        np.empty(slots + 1),
        np.empty(slots + 1),
        np.empty(slots + 1),
        np.empty(slots + 1),
    )
    tangent = 1 - math.tanh(grid.log_ratio / 2) ** 2
    for at in range(slots + 1):
        grid.T[at] = span.low * math.exp(at * grid.log_ratio) if at < slots else span.high
        grid.over_T[at] = tangent / grid.T[at]
        total[at], surcharge[at] = problem.terms.delivery_cost * grid.over_T[at], math.inf

    pieces, floors = np.empty(len(options) + _MOST_PIECES, OPTION), np.empty(len(options) + _MOST_PIECES)
    lowest, start = 0.0, 0
    for index in range(len(problem.parts)):
        for at in range(slots + 1):
            costs[at] = leading[at] = math.inf
        count = ZERO
        while start < len(options) and options[start].part == index:
            pieces[count] = options[start]
            floors[count] = _floor(problem, pieces[count], span)
            if pieces[count].most == 1 and floors[count] < math.inf:
                _lower_costs(leading, grid, ZERO, pieces[count], span)
            count, start = count + 1, start + 1
        lowest += _survey_part(problem, pieces[: count + _MOST_PIECES], floors, count, grid, costs)
        for at in range(slots + 1):
            total[at] += costs[at]
            extra = leading[at] - costs[at]
            surcharge[at] = extra if extra < surcharge[at] else surcharge[at]

    for at in range(slots):
        with_leader = min(total[at] + surcharge[at], total[at + 1] + surcharge[at + 1])
        costs[at] = max(min(total[at], total[at + 1]), lowest + problem.terms.delivery_cost / grid.T[at + 1])
        costs[at] = max(costs[at], with_leader) if problem.terms.no_empty_delivery else costs[at]
    return grid.T, costs[:slots]
