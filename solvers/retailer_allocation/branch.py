"""Searches the allocations whose total lies in one range: finds their sums of whole packs, and bounds each sum."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.compiled import Array
from solvers.records import Limit
from solvers.retailer_allocation.allocate import COST, HIGH, LOW, PACK, respond
from solvers.retailer_allocation.beam import COUNT, PARENT, SPENT, STEP_FROM, SUM, Ending, Integers, Rules, sweep
from solvers.retailer_allocation.envelope import Envelope, Line
from solvers.retailer_allocation.lattice import common_steps, holds_multiple
from solvers.retailer_allocation.problem import Allocation, Problem
from solvers.stopping import Flag, is_stopped

# The spacing of the prices around the relaxed one. Tangents this close miss 18% of a parabola.
_OFFSETS = 2.5 ** -np.arange(18.0)
_MOVED = 0.75  # a retailer has moved if its quantity changes by this share of a pack, which is more than rounding does
# At this share of the total's standard deviation from the optimum, the profit lost is well within the proof's gap.
_DRIFT = 0.01
_NUDGE = 1e-12  # as a share of c + h - s. It is above the rounding error, and far below any gap that matters
_GRAIN = 1e-14  # the rounding error of a sum, as a share of the total


class Sums(NamedTuple):
    """The result of a sweep."""

    states: Array
    last: Integers  # the indices of the states that have passed every stage
    left_out: float  # a lower bound on the loss of every allocation that does not end in one of those states
    order: Integers  # the retailer of each stage, as an index among those with packs


class Branch:
    """The search in one range of totals.

    Retailers with packs are called packed, and the others loose. The sweep chooses the packed quantities. The loose
    retailers and the total then adjust to that sum.
    """

    def __init__(self, problem: Problem, total: Limit, relaxed: Allocation, slack: float) -> None:
        self.problem, self.total, self._slack = problem, total, slack
        table = problem.table
        self._is_loose = table[:, PACK] == 0
        self._loose = table[self._is_loose]
        self._loose_range: list[float] = self._loose[:, LOW : HIGH + 1].sum(axis=0).tolist()
        self._sum_range = total.min - self._loose_range[1] - slack, total.max - self._loose_range[0] + slack
        self._loose_lines: list[Line] = []
        self._price = problem.usable(relaxed.prices[0], total)
        offsets = 2 * max(float(table[:, COST].max()), abs(problem.overage), abs(self._price)) * _OFFSETS
        prices = [self._price, *relaxed.prices, *(self._price + offsets), *(self._price - offsets), -problem.overage]
        prices += [problem.price_at(Q_S) for Q_S in self._totals_around(relaxed.total)]
        if problem.top_price < math.inf:
            prices.append(problem.top_price)
        self._prices = np.unique(prices)
        self._loose_least = np.array([self._add_loose_tangent(price) for price in self._prices.tolist()])

        packed, sizes = table[~self._is_loose], relaxed.Q[~self._is_loose]
        Q, least = np.stack([respond(packed, problem.surplus_only, price) for price in self._prices.tolist()], axis=2)
        moves = (abs(Q - sizes[:, None]) > _MOVED * packed[:, [PACK]]).sum(axis=1)
        just_below, middle, just_above = np.searchsorted(self._prices, self._price + offsets[-1] * np.arange(-1, 2))
        is_indifferent = Q[:, just_above] > Q[:, just_below] + 2 * _MOVED * packed[:, PACK]
        self._grain = _GRAIN * max(relaxed.total, float(packed[:, PACK].max(initial=0.0)))
        self._packed, self._sizes, self._least, self._least_at_price = packed, sizes, least, least[:, middle]
        self.orders = _stage_orders(packed[:, PACK], moves, is_indifferent)
        self._layouts: dict[int, Array] = {}

    @property
    def stages(self) -> int:
        return len(self._packed)

    @property
    def can_adjust(self) -> bool:
        """Whether the total can still vary continuously once the packs are chosen."""
        return self._loose_range[0] < self._loose_range[1] and not self.total.multiple

    def _totals_around(self, middle: float) -> list[float]:
        """Return the totals that need a tangent too. With only one, a sweep would see no cost in moving the total."""
        season, pack = self.problem.season, float(self.problem.table[:, PACK].max())
        wider = max(8 * pack, _DRIFT * season.B * season.sigma_X * math.sqrt(season.p.T))
        totals = {middle + way * reach for reach in (pack, wider) for way in (-1, 1)}
        return [Q_S for Q_S in sorted(totals) if self.total.min < Q_S < self.total.max and not is_stopped()]

    def _add_loose_tangent(self, price: float) -> float:
        """Add a tangent to the loose retailers' cost as a function of their sum, and return its intercept."""
        least = float(respond(self._loose, self.problem.surplus_only, price)[1].sum())
        if least > -math.inf:
            self._loose_lines.append(Line(price, 0.0, least))
        return least

    def _lay_out(self, order: Integers) -> Array:
        """Return the table of stages for `sweep`, with the retailers in this order."""
        table, costs, (low, high) = self._packed[order], self._least_at_price[order], self._sum_range
        steps = common_steps([self.total.multiple, *table[::-1, PACK].tolist()], self._slack)[:0:-1]
        starts, carried = [], 0.0
        for Q, pack in zip(self._sizes[order].tolist(), table[:, PACK].tolist(), strict=True):
            starts.append(float(min(max(round((Q + carried) / pack), math.floor(Q / pack)), math.ceil(Q / pack))))
            carried += Q - starts[-1] * pack
        least, most = _later_sums(table[:, LOW : HIGH + 1]).T
        return np.column_stack(
            [table, starts, low - most, high - least, steps[1:], steps[:-1], costs + _later_sums(costs)]
        )

    def sums(self, ordering: int, widths: Integers, cutoff: float, flag: Flag) -> Sums:
        """Run one sweep, with the stages in the order `self.orders[ordering]`."""
        states, order = np.zeros((1 + int(widths.sum()), 5)), self.orders[ordering]
        if not self.stages:
            return Sums(states, np.arange(1), math.inf, order)
        if ordering not in self._layouts:
            self._layouts[ordering] = self._lay_out(order)
        table, (least, most) = self._layouts[ordering], self._loose_range
        low, high = (-most - self._slack, -least + self._slack) if self.total.multiple else self._sum_range
        if not holds_multiple(low, high, table[0, STEP_FROM]):
            return Sums(states, np.arange(0), math.inf, order)
        envelope, problem, widest = self.problem.envelope(self.total), self.problem, int(widths.max())
        rest = _later_sums(self._least[order])
        rest += self._loose_least + [envelope.least(price) for price in self._prices.tolist()]
        rules = Rules(problem.surplus_only, low, high, self._grain, _NUDGE * abs(problem.overage), cutoff)
        space = states, np.empty((2 * widest + 1, 4)), np.empty(2 * widest)
        begin, end, left_out = sweep(table, rest, self._prices, rules, self._ending(envelope), widths, space, flag)
        return Sums(states, np.arange(begin, end), left_out, order)

    def _ending(self, own: Envelope) -> Ending:
        """Return the bound on the loss of the total and the loose retailers, as a function of the packed sum."""
        loose, (low, high) = Envelope(self._loose_lines, *self._loose_range), self._sum_range
        prices = {self._price, *(-line.slope for line in own.lines), *(line.slope for line in loose.lines)}
        lines = [Line(-price, 0.0, own.least(price) + loose.least(-price)) for price in prices]
        both = Envelope([line for line in lines if line.value > -math.inf], max(low, -self._slack), high)
        slopes, _, values = np.array(both.lines).T.copy()
        return Ending(-slopes, values, low, high, self._price, both.lowest(self._price)[1])

    def finish(self, states: Array) -> tuple[Array, Array]:
        """Return a lower bound on the loss of each final state, and the total at which it is reached.

        The bound is infinite for a state that no allowed total fits.
        """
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

    def allocation(self, sums: Sums, state: int, total: Limit) -> Allocation:
        """Return the best allocation that ends in this state. Pricing it adds tangents, which tighten `finish`."""
        counts = np.empty(self.stages)
        for i in sums.order[::-1].tolist():
            counts[i], state = sums.states[state, COUNT], int(sums.states[state, PARENT])
        found = self.problem.relaxed(total, counts * self._packed[:, PACK])
        for price in dict.fromkeys(found.prices):
            self._add_loose_tangent(price)
        return found


def _later_sums(values: Array) -> Array:
    """Return, for each row, the sum of the rows after it."""
    sums = np.zeros_like(values)
    sums[:-1] = np.cumsum(values[:0:-1], axis=0)[::-1]
    return sums


def _stage_orders(packs: Array, moves: Array, is_indifferent: NDArray[np.bool_]) -> list[Integers]:
    """Return one or two orders in which to take the retailers.

    The last stages must meet the total, so the first order ends with the retailers of each pack size that move most
    readily. The second order takes one pack size after another. It does better where few sums are possible, because the
    common step then rules out most states early.
    """
    by_size = np.lexsort((-moves, packs))
    place = np.empty(len(packs), np.int64)
    place[by_size] = np.arange(len(packs)) - np.searchsorted(packs[by_size], packs[by_size])
    mixed = np.lexsort((-packs, moves > 0, -place, is_indifferent))
    return [mixed] if (np.diff(packs[mixed]) <= 0).all() else [mixed, by_size[::-1]]
