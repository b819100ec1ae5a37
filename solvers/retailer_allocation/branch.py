"""The allocations whose total lies in one range: their sums of whole packs, and a lower bound for each sum."""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array
from solvers.records import Limit
from solvers.retailer_allocation.allocate import COST, HIGH, LOW, PACK, respond
from solvers.retailer_allocation.beam import COUNT, PARENT, SPENT, SUM, Integers, Rules, sweep
from solvers.retailer_allocation.envelope import Envelope, Line
from solvers.retailer_allocation.lattice import common_steps, holds_multiple
from solvers.retailer_allocation.problem import Allocation, Problem
from solvers.stopping import Flag

_OFFSETS = 2.5 ** -np.arange(18.0)  # of the prices around the relaxed one. Tangents this close miss 18% of a parabola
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
        self._prices = self._prices_around(relaxed)
        self._loose_lines: list[Line] = []

        packed = table[~self._is_loose]
        least, moves = np.empty((len(packed), len(self._prices))), np.zeros(len(packed))
        for j, price in enumerate(self._prices.tolist()):
            Q, least[:, j] = respond(packed, problem.surplus_only, price)
            moves += abs(Q - relaxed.Q[~self._is_loose]) > packed[:, PACK] * 0.75
        self._loose_least = np.array([self._learn(price) for price in self._prices.tolist()])
        self._order = _stage_order(packed[:, PACK], moves)
        self._later_least = _later(least[self._order])
        self._grain = _GRAIN * max(relaxed.total, float(packed[:, PACK].max(initial=0.0)))
        self._lay_out(packed[self._order], relaxed.Q[~self._is_loose][self._order])

    @property
    def stages(self) -> int:
        return len(self._order)

    @property
    def can_adjust(self) -> bool:
        """Whether the total is still to choose, and can be any number, once the packs are chosen."""
        return self._loose_range[0] < self._loose_range[1] and not self.total.multiple

    def _prices_around(self, relaxed: Allocation) -> Array:
        problem = self.problem
        span = 2 * max(float(problem.table[:, COST].max()), abs(problem.overage), abs(relaxed.prices[0]))
        middle = problem.usable(relaxed.prices[0], self.total)
        prices = [middle, *relaxed.prices, *(middle + span * _OFFSETS), *(middle - span * _OFFSETS), -problem.overage]
        prices += [problem.top_price] * (problem.top_price < math.inf)
        return np.unique([problem.usable(price, self.total) for price in prices])

    def _learn(self, price: float) -> float:
        """Add a tangent of the loose retailers' cost, as a function of their sum."""
        least = float(respond(self._loose, self.problem.surplus_only, price)[1].sum())
        if least > -math.inf:
            self._loose_lines.append(Line(price, 0.0, least))
        return least

    def _lay_out(self, table: Array, relaxed: Array) -> None:
        (low, high, step), (least, most), slack = self.total, self._loose_range, self._slack
        low, high = low - most - slack, high - least + slack  # of the packed sum
        self._target = (-most - slack, -least + slack) if step else (low, high)
        *moduli, common = common_steps([step, *table[::-1, PACK].tolist()], slack)[1:]
        self._is_possible = not common or bool(holds_multiple(*self._target, common))
        later = _later(table[:, LOW : HIGH + 1])
        starts, carried = [], 0.0
        for Q, pack in zip(relaxed.tolist(), table[:, PACK].tolist(), strict=True):
            starts.append(float(min(max(round((Q + carried) / pack), math.floor(Q / pack)), math.ceil(Q / pack))))
            carried += Q - starts[-1] * pack
        self._stages = np.column_stack([table, starts, low - later[:, 1], high - later[:, 0], moduli[::-1]])

    def sums(self, widths: Integers, cutoff: float, flag: Flag) -> Sums:
        states = np.zeros((1 + int(widths.sum()), 4))
        if not self._is_possible or not self.stages:
            return Sums(states, np.arange(int(self._is_possible)), math.inf)
        envelope, problem, widest = self.problem.envelope(self.total), self.problem, int(widths.max())
        rest = self._later_least + self._loose_least + [envelope.least(price) for price in self._prices.tolist()]
        rules = Rules(problem.surplus_only, *self._target, self._grain, _NUDGE * abs(problem.overage), cutoff)
        space = states, np.empty((2 * widest + 1, 4)), np.empty(2 * widest)
        begin, end, left_out = sweep(self._stages, rest, self._prices, rules, widths, space, flag)
        return Sums(states, np.arange(begin, end), left_out)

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


def _stage_order(packs: Array, moves: Array) -> Integers:
    """The last stages must meet the total, so they go to the retailers of each pack size that move most readily."""
    by_size = np.lexsort((-moves, packs))
    place = np.empty(len(packs), np.int64)
    place[by_size] = np.arange(len(packs)) - np.searchsorted(packs[by_size], packs[by_size])
    return np.lexsort((-packs, moves > 0, -place))
