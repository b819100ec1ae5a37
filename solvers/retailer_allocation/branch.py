"""The allocations whose total lies in one range: their sums of whole packs, and a lower bound for each sum."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.compiled import Array
from solvers.records import Limit
from solvers.retailer_allocation.allocate import COST, HIGH, LOW, PACK, respond
from solvers.retailer_allocation.beam import COUNT, PARENT, SPENT, SUM, Ending, Integers, Rules, sweep
from solvers.retailer_allocation.envelope import Envelope, Line
from solvers.retailer_allocation.lattice import common_steps, holds_multiple
from solvers.retailer_allocation.problem import Allocation, Problem
from solvers.stopping import Flag

_OFFSETS = 2.5 ** -np.arange(18.0)  # of the prices around the relaxed one. Tangents this close miss 18% of a parabola
_MOVED = 0.75  # of a pack: more than rounding to the nearest
_NUDGE = 1e-12  # of c + h - s: above rounding, and far below any gap that matters
_GRAIN = 1e-14  # of the total: the rounding in a sum


class Sums(NamedTuple):
    """The end of a sweep."""

    states: Array
    last: Integers  # those that have been through every stage
    left_out: float  # no allocation that ends otherwise loses less


class Branch:
    """Retailers without packs are `loose`. They and the total take up what the packed ones leave."""

    def __init__(self, problem: Problem, total: Limit, relaxed: Allocation, slack: float) -> None:
        self.problem, self.total, self._slack = problem, total, slack
        table = problem.table
        self._is_loose = table[:, PACK] == 0
        self._loose = table[self._is_loose]
        self._loose_range: list[float] = self._loose[:, LOW : HIGH + 1].sum(axis=0).tolist()
        self._loose_lines: list[Line] = []
        self._price = problem.usable(relaxed.prices[0], total)
        offsets = 2 * max(float(table[:, COST].max()), abs(problem.overage), abs(self._price)) * _OFFSETS
        prices = [self._price, *relaxed.prices, *(self._price + offsets), *(self._price - offsets), -problem.overage]
        self._prices = np.unique(prices + [problem.top_price] * (problem.top_price < math.inf))
        self._loose_least = np.array([self._learn(price) for price in self._prices.tolist()])

        packed, sizes = table[~self._is_loose], relaxed.Q[~self._is_loose]
        Q, least = np.stack([respond(packed, problem.surplus_only, price) for price in self._prices.tolist()], axis=2)
        moves = (abs(Q - sizes[:, None]) > _MOVED * packed[:, [PACK]]).sum(axis=1)
        just_below, middle, just_above = np.searchsorted(self._prices, self._price + offsets[-1] * np.arange(-1, 2))
        is_indifferent = Q[:, just_above] > Q[:, just_below] + 2 * _MOVED * packed[:, PACK]
        self._order = _stage_order(packed[:, PACK], moves, is_indifferent)
        self._later_least = _later(least[self._order])
        self._grain = _GRAIN * max(relaxed.total, float(packed[:, PACK].max(initial=0.0)))
        self._lay_out(packed[self._order], sizes[self._order], least[self._order, middle])

    @property
    def stages(self) -> int:
        return len(self._order)

    @property
    def can_adjust(self) -> bool:
        """Whether the total is still to choose, and can be any number, once the packs are chosen."""
        return self._loose_range[0] < self._loose_range[1] and not self.total.multiple

    def _learn(self, price: float) -> float:
        """Add a tangent of the loose retailers' cost, as a function of their sum."""
        least = float(respond(self._loose, self.problem.surplus_only, price)[1].sum())
        if least > -math.inf:
            self._loose_lines.append(Line(price, 0.0, least))
        return least

    def _lay_out(self, table: Array, relaxed: Array, costs: Array) -> None:
        (low, high, step), (least, most), slack = self.total, self._loose_range, self._slack
        low, high = self._sum_range = low - most - slack, high - least + slack
        self._target = (-most - slack, -least + slack) if step else (low, high)
        steps = common_steps([step, *table[::-1, PACK].tolist()], slack)[:0:-1]
        self._is_possible = not steps[0] or bool(holds_multiple(*self._target, steps[0]))
        later = _later(table[:, LOW : HIGH + 1])
        starts, carried = [], 0.0
        for Q, pack in zip(relaxed.tolist(), table[:, PACK].tolist(), strict=True):
            starts.append(float(min(max(round((Q + carried) / pack), math.floor(Q / pack)), math.ceil(Q / pack))))
            carried += Q - starts[-1] * pack
        self._stages = np.column_stack(
            [table, starts, low - later[:, 1], high - later[:, 0], steps[1:], steps[:-1], costs + _later(costs)]
        )

    def sums(self, widths: Integers, cutoff: float, flag: Flag) -> Sums:
        states = np.zeros((1 + int(widths.sum()), 5))
        if not self._is_possible or not self.stages:
            return Sums(states, np.arange(int(self._is_possible)), math.inf)
        envelope, problem, widest = self.problem.envelope(self.total), self.problem, int(widths.max())
        rest = self._later_least + self._loose_least + [envelope.least(price) for price in self._prices.tolist()]
        rules = Rules(problem.surplus_only, *self._target, self._grain, _NUDGE * abs(problem.overage), cutoff)
        space = states, np.empty((2 * widest + 1, 4)), np.empty(2 * widest)
        begin, end, left_out = sweep(
            self._stages, rest, self._prices, rules, self._ending(envelope), widths, space, flag
        )
        return Sums(states, np.arange(begin, end), left_out)

    def _ending(self, own: Envelope) -> Ending:
        loose, (low, high) = Envelope(self._loose_lines, *self._loose_range), self._sum_range
        prices = {self._price, *(-line.slope for line in own.lines), *(line.slope for line in loose.lines)}
        lines = [Line(-price, 0.0, own.least(price) + loose.least(-price)) for price in prices]
        both = Envelope([line for line in lines if line.value > -math.inf], max(low, -self._slack), high)
        slopes, _, values = np.array(both.lines).T.copy()
        return Ending(-slopes, values, low, high, self._price, both.lowest(self._price)[1])

    def finish(self, states: Array) -> tuple[Array, Array]:
        """For each last state, a lower bound on the loss (infinite if no total is allowed), and the total there."""
        (low, high, step), (least, most), sums = self.total, self._loose_range, states[:, SUM]
        own, loose = self.problem.envelope(self.total), Envelope(self._loose_lines, least, most)
        best, slack = own.best_beside(loose, sums), self._slack
        first, last = np.maximum(low, sums + least), np.minimum(high, sums + most)
        if step:
            first, last = np.ceil((first - slack) / step) * step, np.floor((last + slack) / step) * step
        choices = np.array([np.floor(best / step) * step, np.ceil(best / step) * step] if step else [best])
        choices = np.clip(np.clip(choices, first, last), low, high)
        bounds = np.array([own.heights(each) + loose.heights(np.clip(each - sums, least, most)) for each in choices])
        lowest = np.where(first <= last + slack, states[:, SPENT] + bounds.min(axis=0), math.inf)
        return lowest, choices[bounds.argmin(axis=0), np.arange(len(sums))]

    def allocation(self, states: Array, state: int, total: Limit) -> Allocation:
        """The best one that ends in this state. Pricing it tightens what `finish` gives."""
        Q = np.empty(self.stages)
        for k in reversed(range(self.stages)):
            Q[self._order[k]], state = states[state, COUNT] * self._stages[k, PACK], int(states[state, PARENT])
        found = self.problem.relaxed(total, Q)
        for price in dict.fromkeys(found.prices):
            self._learn(price)
        return found


def _later(values: Array) -> Array:
    """For each row, the sum of those after it."""
    sums = np.zeros_like(values)
    sums[:-1] = np.cumsum(values[:0:-1], axis=0)[::-1]
    return sums


def _stage_order(packs: Array, moves: Array, is_indifferent: NDArray[np.bool_]) -> Integers:
    """The last stages must meet the total, so they go to the retailers of each pack size that move most readily."""
    by_size = np.lexsort((-moves, packs))
    place = np.empty(len(packs), np.int64)
    place[by_size] = np.arange(len(packs)) - np.searchsorted(packs[by_size], packs[by_size])
    return np.lexsort((-packs, moves > 0, -place, is_indifferent))
