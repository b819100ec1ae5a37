"""The items of one chunk, each with its forecast. This is where a history becomes a request."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from solvers.compiled import Array
from solvers.forecast.model import Forecast, forecast
from solvers.records import DAYS_A_YEAR
from solvers.replay.calibration import Lesson
from solvers.replay.horizon import demand_ahead, running_totals
from solvers.replay.items import StockedItem, in_whole_units
from solvers.replay.replaying import Replayed, replay

from ..analyses.batch.items import Item, ItemReader
from ..core.deadline import checkpoint
from ..core.errors import Refusal
from ..core.messages import WarningRecord
from ..demand.forecast_warnings import item_warnings
from ..demand.horizon import history_of, up_to_today
from ..models.reorder_point.schemas import ReorderRequest
from .intake import ItemFacts
from .orders import DemandPath
from .requests import own_demand, rivals_of, stocked_item, with_demand
from .schemas import PlannedDemand
from .setting import Setting
from .stored import PlanChunk


@dataclass
class PlannedItem:
    """An item that can be planned. It starts with its own demand, or with its history's plain mean."""

    given: ReorderRequest
    stocked: StockedItem
    demand: PlannedDemand
    warnings: list[WarningRecord] = field(default_factory=list)

    @property
    def request(self) -> ReorderRequest:
        return with_demand(self.given, self.demand)


def planned_item(item: Item, facts: ItemFacts) -> PlannedItem | Refusal:
    try:
        request = cast(ReorderRequest, item.request())
        return PlannedItem(request, stocked_item(request, facts), own_demand(request))
    except Refusal as error:
        return error.with_traceback(None)


class ForecastItems:
    """An item is known by its place in the chunk. Those that have a history and can be planned also have a row."""

    def __init__(self, reader: ItemReader, setting: Setting, payload: bytes) -> None:
        chunk = PlanChunk.decode(payload, setting.periods.count)
        self._setting, self.facts, self.items = setting, chunk.facts, reader.items_in(chunk.batch)
        self.planned = list(map(planned_item, self.items, chunk.facts))
        self._forecast_items = {
            place: one
            for place, one in enumerate(self.planned)
            if chunk.has_history[place] and isinstance(one, PlannedItem)
        }
        self.row_of = {place: row for row, place in enumerate(self._forecast_items)}
        self.history = history_of(chunk.demand, chunk.in_stock, chunk.groups, setting.periods).of_items([*self.row_of])
        self.ahead: Forecast | None = None
        self._totals: Array | None = None
        if setting.lesson and self.row_of:
            self.ahead = forecast(up_to_today(self.history, setting.periods), setting.lesson.pattern)
            self._set_demands(self.ahead, setting.lesson)

    def _set_demands(self, ahead: Forecast, lesson: Lesson) -> None:
        (periods, schedule, _, _), items = self._setting, list(self._forecast_items.values())
        stocked = [item.stocked for item in items]
        demand = demand_ahead(ahead, schedule.timing(stocked, periods.since_end % 1), periods.year)
        rates, deviations = demand.mean * periods.year, np.sqrt(demand.variance(lesson.scale) * periods.year)
        whole = in_whole_units(self.history, stocked, [periods.count])[:, 0]
        findings = item_warnings(ahead, self.history, lesson.pattern.is_open, periods)
        figures = rates.tolist(), deviations.tolist(), whole.tolist(), findings
        for item, rate, deviation, is_whole, warnings in zip(items, *figures, strict=True):
            item.demand = {"demand_rate": rate, "demand_deviation": deviation, "whole_units": is_whole}
            item.warnings = warnings

    def path(self, place: int, demand: PlannedDemand) -> DemandPath:
        """Return the demand that is expected over the next year or so."""
        if self.ahead is None or place not in self.row_of:
            return DemandPath(np.array([0.0, DAYS_A_YEAR]), np.array([0.0, demand["demand_rate"]]))
        periods = self._setting.periods
        if self._totals is None:
            self._totals = running_totals(self.ahead, math.ceil(periods.year) + 1, periods.year)
        totals, passed = self._totals[self.row_of[place]], periods.since_end % 1
        days = (np.arange(len(totals)) - passed) * periods.days
        return DemandPath(np.maximum(days, 0), np.maximum(totals - passed * totals[1], 0))

    def replays(self, currents: Mapping[int, tuple[float, float] | None]) -> Iterator[tuple[int, Replayed]]:
        """Replay the items at the places in `currents`, which has today's Q and r for any that gave them."""
        items = {place: self._forecast_items[place] for place in currents if place in self.row_of}
        if items and self._setting.replayed:
            history = self.history.of_items([self.row_of[place] for place in items])
            rivals = [rivals_of(item.given, currents[place]) for place, item in items.items()]
            stocked = [item.stocked for item in items.values()]
            yield from zip(
                items, replay(history, stocked, rivals, self._setting.replayed, self._setting.schedule), strict=False
            )
            checkpoint()  # A replay that was stopped ends early.
