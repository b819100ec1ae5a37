"""The limits of one solve, its relaxation, and the bound that weak duality gives.

The searches minimise the loss, which is (p - s - v) B less the profit. The loss is the sum of every retailer's cost and
of the total's part, (c + h - s) Q_S + (p + r - s - v) E[(D_S - Q_S)+]. Each of those terms is convex.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array
from solvers.records import TOLERANCE, Limit, NoFiniteOptimum, Unsolvable, tighten
from solvers.retailer_allocation.allocate import COST, HIGH, LOW, PACK, Market, Tail, allocate, respond
from solvers.retailer_allocation.envelope import Envelope, Line
from solvers.retailer_allocation.profit import Parameters
from solvers.retailer_allocation.season import MAX_SPREAD, Season
from solvers.retailer_allocation.total import Shortage
from solvers.stopping import is_stopped

_MAX_GUESSES = 200  # far more than the bisection of any range of totals needs
_NO_TAIL = Tail(1.0, 0.0, 0.0)  # a placeholder for a fixed total, where the tail does not matter
_LAST_DIGITS = 1e-13  # the relative rounding error of adding thousands of quantities


class Allocation(NamedTuple):
    """A quantity for each retailer, and the loss that results."""

    loss: float
    Q: Array
    costs: Array  # each retailer's cost of adjustment
    total: float
    shortage: Shortage
    prices: list[float]  # the prices at which the bound is likely to be tight, the most likely first


def require_sale_above_salvage(p: Parameters) -> None:
    if p.underage < 0:
        raise Unsolvable(
            "parameters.p",
            f"A sale brings less than salvage does: `p` + `r` - `v` ({p.p + p.r - p.v:.10g}) is below `s` "
            f"({p.s:.10g}). Check these four values",
        )


class Problem:
    """A season with the limits on its total and on each retailer.

    It collects tangents to the total's part of the loss.
    """

    def __init__(self, season: Season, total: Limit, each: Sequence[Limit]) -> None:
        self.season, self.total = season, tighten(total, "constraints.Q_S")
        self.underage, self.overage, self.surplus_only = season.p.underage, season.p.overage, season.p.surplus_only
        self.sales = (season.p.p - season.p.s - season.p.v) * season.B  # the profit is this less the loss
        self.table = table = season.table.copy()  # with the true limits, which may be infinite
        self.least, self.most, self.has_packs = 0.0, math.inf, False
        if each:
            table[:, LOW:] = [tighten(limit, "constraints.Q") for limit in each]
            table[table[:, LOW] == table[:, HIGH], PACK] = 0
            self.least, self.most = table[:, LOW : HIGH + 1].sum(axis=0).tolist()
            self.has_packs = bool(table[:, PACK].any())
        self._require_optimum()
        # Above this price, a retailer with no maximum would take infinite stock.
        self.top_price: float = min([row[COST] for row in table.tolist() if row[HIGH] == math.inf], default=math.inf)
        self._closed = self._with_finite_maximums(bool(each))
        # The shortage is never below B - Q_S, nor below 0. Each allocation that is priced adds a tangent.
        at_B = self.overage * season.B
        self._tangents = [Line(self.overage - self.underage, season.B, at_B), Line(self.overage, 0.0, 0.0)]

    def within_reach(self, total: Limit) -> Limit | None:
        """Return the allowed totals that the retailers' limits can add up to, or None if there are none."""
        low, high = max(total.min, self.least), min(total.max, self.most)
        if low <= high:
            return Limit(low, high, total.multiple)
        nearest = self.least if self.least > total.max else self.most
        return Limit(nearest, nearest, total.multiple) if low <= high * (1 + TOLERANCE) else None

    def relaxed(self, total: Limit, packed: Array | None = None) -> Allocation:
        """Return the best allocation if packs could be split. `packed` fixes the quantities of those with packs."""
        table, (low, high, _) = self._closed, total
        if packed is not None:
            table = table.copy()
            held = table[:, PACK] > 0
            table[held, LOW] = table[held, HIGH] = packed
            table[:, PACK] = 0
        if low < high:
            least, most = table[:, LOW : HIGH + 1].sum(axis=0).tolist() if packed is not None else (low, high)
            low, high = min(max(low, least), high), max(min(high, most), low)
        (Q, costs), cheap, dear = self._balance(table, low, high)
        Q_S = sum(Q.tolist())
        for end in total[:2]:
            Q_S = end if abs(Q_S - end) <= _LAST_DIGITS * Q_S else Q_S
        shortage = self.season.total.shortage(Q_S)
        slope, _, own = self._add_tangent(Q_S, shortage)
        prices = [min(max(-slope, cheap), dear), -slope, cheap, dear]
        return Allocation(own + sum(costs.tolist()), Q, costs, Q_S, shortage, prices)

    def price_at(self, Q_S: float) -> float:
        """Return the gain from one more unit at this total, and keep the tangent there."""
        return -self._add_tangent(Q_S, self.season.total.shortage(Q_S)).slope

    def _add_tangent(self, Q_S: float, shortage: Shortage) -> Line:
        slope = self.overage - self.underage * shortage.chance
        self._tangents.append(Line(slope, Q_S, self.overage * Q_S + self.underage * shortage.units))
        return self._tangents[-1]

    def _balance(self, table: Array, low: float, high: float) -> tuple[Array, float, float]:
        """Return the result of `allocate`, repeated until its total lies where the local model of the tail is valid."""
        demand, tried = self.season.total, []
        guess = min(max(self.season.B, low), high)
        for _ in range(_MAX_GUESSES):
            tail = demand.tail_near(guess) if low < high else _NO_TAIL
            found = allocate(table, Market(self.underage, self.overage, self.surplus_only, low, high), tail)
            total = sum(found[0][0].tolist())
            if low >= high * (1 - 1e-12) or (abs(total - guess) < guess and demand.tail_near(total) is tail):
                break
            if is_stopped():
                break
            low, high = (guess, high) if total > guess else (low, guess)
            tried.append(tail)
            guess = min(total, 4 * guess or total)
            if demand.tail_near(guess) in tried or not low <= guess <= high:
                guess = math.sqrt(low * high) if 0 < 4 * low < high else min((low + high) / 2, 4 * low or high / 2)
        return found

    def envelope(self, total: Limit) -> Envelope:
        """Return a lower bound on the total's part of the loss, over a range of totals."""
        return Envelope(self._tangents, total.min, total.max)

    def usable(self, price: float, total: Limit) -> float:
        """Return the nearest price at which no missing maximum makes the bound minus infinity."""
        return min(max(price, -self.overage) if total.max == math.inf else price, self.top_price)

    def least_loss(self, total: Limit, price: float) -> float:
        """Return a lower bound on the loss of every allocation whose total is in this range. Any price gives one."""
        price = self.usable(price, total)
        retailers: float = sum(respond(self.table, self.surplus_only, price)[1].tolist())
        return self.envelope(total).least(price) + retailers

    def magnitude(self, found: Allocation) -> float:
        """Return the size of the terms in an allocation's profit, which sets the scale of its rounding error."""
        return abs(self.sales) + abs(found.loss) + abs(self.overage) * found.total

    def _require_optimum(self) -> None:
        """Refuse prices for which a sale brings less than salvage, or for which more stock always earns more."""
        p = self.season.p
        require_sale_above_salvage(p)
        if self.overage > 0 or self.total.max < math.inf:
            return
        for i in np.flatnonzero(self.table[:, HIGH] == math.inf).tolist():
            margin = self.overage + self.table[i, COST]
            if margin < 0 or (margin == 0 and self.season.spreads.any()):
                raise NoFiniteOptimum(
                    "parameters.s",
                    f"Profit keeps rising with stock, because the salvage value `s` ({p.s:.10g}) covers `c` + `h` and "
                    f"retailer {i}'s `b`: lower `s`, or set `constraints.Q_S.max`",
                )

    def _with_finite_maximums(self, is_limited: bool) -> Array:
        """Return the table to search in, with a finite maximum for every retailer.

        Each missing maximum is set far above any likely demand, and in proportion to the retailer's mean. Retailers
        that are indifferent to more stock then share it by size.
        """
        season, total, table = self.season, self.total, self.table.copy()
        widest = max(season.widest_spread, min(season.sigma_X * math.sqrt(season.p.T), MAX_SPREAD))
        steps = total.multiple + (float(table[:, PACK].sum()) if self.has_packs else 0.0)
        reach = 2 * (season.B * math.exp(8 * widest) + total.min + self.least + steps)
        reach = max(reach, total.max) if self.overage <= 0 and total.max < math.inf else reach
        ends = season.means * (reach / min(season.means.tolist()))
        if self.has_packs:
            packed = table[:, PACK] > 0
            ends[packed] = np.ceil(ends[packed] / table[packed, PACK]) * table[packed, PACK]
        table[:, HIGH] = np.where(table[:, HIGH] == math.inf, ends, table[:, HIGH]) if is_limited else ends
        return table
