"""Works out an item's order for today, and what the forecast says of its stock."""

import datetime
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from solvers.compiled import Array
from solvers.prices import mean_price, tier_at
from solvers.records import DAYS_A_YEAR
from solvers.reorder_point.sizes import at_least
from solvers.reorder_point.solution import tiers_of
from solvers.replay.items import StockedItem
from solvers.replay.ordering import for_lost_sales, loss_today, order_today

from ..core.fields import Json
from ..core.messages import WarningRecord, warning
from ..demand.horizon import days_after
from .intake import StockOnHand
from .schemas import Order, PlannedDemand

_LONGEST_DAYS = 4 * DAYS_A_YEAR  # A longer lead time is looked through only this far.
_NOTICEABLE_DAYS = 90


class DemandPath(NamedTuple):
    """The demand that is expected from today on. After the last point it goes on at its mean."""

    days: Array
    totals: Array

    def by(self, days: Array | float) -> Array:
        beyond = np.maximum(days - self.days[-1], 0) * self.totals[-1] / self.days[-1]
        return np.asarray(np.interp(days, self.days, self.totals) + beyond)

    def days_until(self, units: float) -> float:
        """Return the time after which more than so many units are in demand, or infinity."""
        if units >= self.totals[-1]:
            return float(self.days[-1] * units / self.totals[-1]) if self.totals[-1] > 0 else math.inf
        after = int(self.totals.searchsorted(max(units, 0), "right"))
        return float(np.interp(units, self.totals[after - 1 : after + 1], self.days[after - 1 : after + 1]))


def _season_warnings(
    item: StockedItem, rate: float, level: float, position: float, quantity: float, path: DemandPath
) -> list[WarningRecord]:
    """The order quantity suits today's rate of demand, which the end of a season can leave far behind."""
    planned, lasts = DAYS_A_YEAR * (position + quantity) / rate, path.days_until(position + quantity)
    if lasts <= max(2 * planned, planned + _NOTICEABLE_DAYS):
        return []
    safety_stock = max(level - rate * (item.parameters.lead_time_days + item.parameters.review_days) / DAYS_A_YEAR, 0)
    enough = math.ceil(np.clip(path.by(planned) + safety_stock - position, 0, quantity))
    return [warning("order_outlasts_season", days=min(lasts, _LONGEST_DAYS), planned=planned, enough=enough)]


class Need(NamedTuple):
    """What an item's own policy orders today."""

    quantity: float
    lot: float
    level: float
    position: float  # The stock on hand and on order.


class Ordering(NamedTuple):
    """What holds for all of a plan's orders."""

    today: datetime.date
    lost_sales: bool
    trim: float

    def _date(self, days: float) -> str:
        return str(days_after(self.today, days) or "")

    def _days_due(self, stock: StockOnHand, lead_time: float) -> list[tuple[int, float]]:
        """An overdue order is taken to come today, and one with no date in half a lead time."""
        return [
            (max((due - self.today).days, 0) if due else round(lead_time / 2), quantity)
            for quantity, due in stock.open_orders
        ]

    def _rule(self, item: StockedItem, Q: float, r: float, demand: PlannedDemand) -> list[float]:
        """Return the size of an order, the level that calls for one, and the level that does so whatever is lost."""
        if not self.lost_sales:
            return [Q, r, r]
        years = (item.parameters.lead_time_days + item.parameters.review_days) / DAYS_A_YEAR
        deviation = np.array(demand["demand_deviation"] * math.sqrt(years))
        rule = for_lost_sales(item, np.array([Q, r]), np.array(demand["whole_units"]), deviation, self.trim)
        return [*map(float, rule)]

    def _arrivals(self, stock: StockOnHand, lead_time: float, days: float) -> Array:
        """Return what comes in on each of so many days from today."""
        arrivals = np.zeros(round(min(days, _LONGEST_DAYS)))
        for day, quantity in self._days_due(stock, lead_time):
            arrivals[day : day + 1] += quantity
        return arrivals

    def need(self, item: StockedItem, Q: float, r: float, demand: PlannedDemand, stock: StockOnHand) -> Need:
        on_hand, lead_time = float(stock.on_hand - stock.reserved), item.parameters.lead_time_days
        position = on_hand + math.fsum(quantity for quantity, _ in stock.open_orders)
        (lot, level, sure_level), arrivals = self._rule(item, Q, r, demand), self._arrivals(stock, lead_time, lead_time)
        outlook = np.array(
            [demand["demand_rate"] / DAYS_A_YEAR, demand["demand_deviation"] ** 2 / DAYS_A_YEAR, sure_level]
        )
        quantity = order_today(lot, level, position, on_hand, arrivals if self.lost_sales else np.zeros(0), outlook)
        if quantity and not Q:  # This only serves what is owed, and still has to be an order that can be placed.
            quantity = float(at_least(max(quantity, item.limits.Q.min), item.limits.Q.multiple))
        return Need(quantity, lot, level, position)

    def _fill_rate_of_stock(self, item: StockedItem, demand: PlannedDemand, stock: StockOnHand) -> float:
        """Return the share of demand that is served until an order of today can arrive, and at least today."""
        p, mean = item.parameters, demand["demand_rate"] / DAYS_A_YEAR
        arrivals = self._arrivals(stock, p.lead_time_days, max(p.lead_time_days, 1))
        variance = max(demand["demand_deviation"] ** 2 / DAYS_A_YEAR, mean * demand["whole_units"])
        lost = loss_today(float(stock.on_hand - stock.reserved), arrivals, mean, variance)
        return max(1 - lost / (mean * len(arrivals)), 0.0)

    def order(
        self, item: StockedItem, policy: Json, demand: PlannedDemand, stock: StockOnHand, path: DemandPath,
        fitted: Sequence[Any] = (),
    ) -> tuple[Order, list[WarningRecord]]:  # fmt: skip
        """`fitted` is as in a `Decision`."""
        p, Q, r, on_hand = item.parameters, policy["Q"], policy["r"], float(stock.on_hand - stock.reserved)
        due, arrivals = (
            self._days_due(stock, p.lead_time_days),
            self._arrivals(stock, p.lead_time_days, p.lead_time_days),
        )
        quantity, _, level, position = self.need(item, Q, r, demand, stock)
        quantity, lead_days = fitted[0] if fitted else quantity, len(arrivals)
        on_order = math.fsum(quantity for _, quantity in due)
        tiers = tiers_of(p)
        price, usual_price = (float(mean_price(tier_at(tiers, size), size)) for size in (quantity or 1.0, Q or 1e-9))
        excess = 0.0 if quantity else max(position - max(r + Q, 0.0), 0.0)
        order: Order = {
            "quantity": quantity,
            "value": quantity * price,
            "on_hand": on_hand,
            "on_hand_value": max(on_hand, 0.0) * usual_price,
            "on_order": on_order,
            "excess": excess,
            "excess_value": excess * usual_price,
            "is_dead": bool(excess and path.totals[-1] == 0),
        }
        if stock.reserved:
            order["reserved"] = float(stock.reserved)
        if fitted:
            order["fitted"], order["due"] = fitted[1:]
        if demand["demand_rate"]:
            order["fill_rate"] = self._fill_rate_of_stock(item, demand, stock)
        if quantity and (arrival := self._date(math.ceil(p.lead_time_days - 1e-6))):
            order["arrival"] = arrival
        if (cover := path.days_until(max(on_hand, 0.0))) < math.inf:
            order["days_of_cover"] = cover if on_hand > 0 else 0.0

        # A count is short only once the demand that is expected rounds up to a unit.
        slack = 0.5 if demand["whole_units"] else 1e-9 * max(position, 1.0)
        missing = path.by(np.arange(1.0, lead_days + 1)) - on_hand - np.cumsum(arrivals)
        if (short := float(missing.max(initial=0))) > slack:
            order["stockout"], order["short"] = self._date(int(np.argmax(missing > slack))), short
        lost = short if self.lost_sales else 0.0
        wait = path.days_until(max(position + quantity + lost - level, 0)) if Q else math.inf
        if date := self._date(max(float(np.ceil(wait / p.review_days - 1e-6)), 1) * p.review_days):
            order["next_order"] = date
        warnings = self._late_order_warnings(due, lead_days, on_hand + quantity + lost, path, slack)
        if quantity and Q:
            warnings += _season_warnings(item, demand["demand_rate"], level, position + lost, quantity, path)
        return order, warnings

    def _late_order_warnings(
        self, due: list[tuple[int, float]], lead_days: int, supply: float, path: DemandPath, slack: float
    ) -> list[WarningRecord]:
        """An open order counts as stock however late it is due, and so can hide a stock-out."""
        for day, quantity in sorted(due):
            if day > lead_days and path.by(day) > supply + slack:
                runs_out = self._date(max(path.days_until(supply), lead_days))
                return [warning("open_order_comes_late", quantity=quantity, due=self._date(day), runs_out=runs_out)]
            supply += quantity
        return []
