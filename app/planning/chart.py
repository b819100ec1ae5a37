"""The chart of one item of a plan: its demand and forecast, and its stock in the replay."""

import math

import numpy as np

from solvers.compiled import Array
from solvers.forecast.accuracy import COVERAGE, interval, outlook_of
from solvers.forecast.history import History
from solvers.forecast.model import Forecast
from solvers.replay.replaying import Replayed
from solvers.replay.simulation import SERVED, STOCK

from ..core.fields import Json
from ..demand.periods import period_named
from ..formats.charts.panels import Chart, Curves, Line, Panel
from ..models import captions
from .outcomes import full_name, item_replay
from .setting import Setting

_YEARS_BACK, _YEARS_AHEAD = 3, 0.5


def item_chart(result: Json, setting: Setting, history: History, ahead: Forecast, replayed: Replayed | None) -> Chart:
    """`history` and `ahead` are those of this item alone."""
    periods, unit = setting.periods, period_named(setting.periods.dt) or "period"
    x_label = f"{unit.capitalize()}s from {periods.start_of(periods.count)}"

    def past(label: str, values: Array) -> Line:
        return Line(label, range(-len(values), 0), values.tolist())

    def by_period(by_plan: Array) -> Array:
        return np.repeat(by_plan, setting.schedule.for_replay().step)

    count, skipped = math.ceil(_YEARS_AHEAD * periods.year), int(periods.since_end)
    outlook, coming = outlook_of(ahead, history.is_whole, count), list(range(skipped, skipped + count))
    low, high = (end[0].tolist() for end in interval(outlook, setting.lesson.scale if setting.lesson else 1.0))
    demand = [
        past("Demand", history.demand[0, -math.ceil(_YEARS_BACK * periods.year) :]),
        Line("Forecast", coming, outlook.mean[0].tolist()),
        Line(f"{COVERAGE:.0%} interval", [*coming, math.nan, *coming], [*low, math.nan, *high], "dashed"),
    ]
    panels: list[Panel] = [
        Curves("Demand and forecast", x_label, f"Units a {unit}", demand, whole_x=True, from_zero=True)
    ]
    note = "There is no replay of this item."
    if replayed:
        shown = slice(setting.first_scored - periods.count, None)
        missed = replayed.sales - replayed.ours[:, SERVED]
        stock = [past("Mean stock on hand", replayed.ours[shown, STOCK]), past("Short", missed[shown])]
        stock.append(Line("Reorder point", stock[0].x, by_period(replayed.plans[:, 1])[shown].tolist(), "dashed"))
        if replayed.current is not None:
            stock.append(past("Stock under today's policy", replayed.current[shown, STOCK]))
        panels.append(Curves("Stock in the replay", x_label, "Units", stock, whole_x=True, from_zero=True))
        figures = item_replay(replayed, 0.0, periods.year)
        note = "The replay scored no demand for this item."
        if figures and "fill_rate" in figures:
            note = (
                f"In replay it served {figures['fill_rate']:.1%} of demand from stock, and had promised "
                f"{figures['promised_fill_rate']:.1%}. "
                f"Plans from the mean served {figures['from_mean']['fill_rate']:.1%}."
            )
    return Chart(captions.title(full_name(result), result["plan"]), panels, note)
