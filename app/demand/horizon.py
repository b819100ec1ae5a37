"""The periods of a history and those after it: their dates, and their places in the week and the year."""

import datetime
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.forecast.history import Cycle, History
from solvers.records import DAYS_A_YEAR
from solvers.replay.horizon import LONGEST_YEARS

_MEAN_YEAR = 365.2425
_WEEKS = 52
_LAST_DAY = datetime.date.max.toordinal()


def days_after(day: datetime.date, days: float) -> datetime.date | None:
    """Return the day on which so many days have passed, or None if the calendar does not reach that far."""
    return datetime.date.fromordinal(int(end)) if (end := day.toordinal() + days + 1e-6) < _LAST_DAY else None


class Periods(NamedTuple):
    count: int  # type: ignore[assignment]
    dt: float  # A period's length in years.
    end: int  # The ordinal of the day after the last period.
    as_of: int  # The ordinal of the day to plan on.

    @property
    def year(self) -> float:
        """The number of periods in a year."""
        return 1 / self.dt

    @property
    def days(self) -> float:
        return self.dt * DAYS_A_YEAR

    @property
    def _months(self) -> int:
        """The number of calendar months in a period, or 0 if the periods are not those of the calendar."""
        is_whole = math.isclose(12 * self.dt, round(12 * self.dt), rel_tol=1e-3)
        return round(12 * self.dt) if is_whole and datetime.date.fromordinal(self.end).day == 1 else 0

    @property
    def since_end(self) -> float:
        """The periods from the end of the history to the day of the plan."""
        if not self._months:
            return max(self.as_of - self.end, 0) / self.days + 1e-9
        end, today = datetime.date.fromordinal(self.end), datetime.date.fromordinal(max(self.as_of, self.end))
        return (12 * (today.year - end.year) + today.month - end.month + (today.day - 1) / 31) / self._months

    def start_of(self, period: int) -> datetime.date:
        """Return the first day of a period. The history's first is 0."""
        end = datetime.date.fromordinal(self.end)
        if not self._months:
            return datetime.date.fromordinal(
                min(max(self.end + round((period - self.count) * self.days), 1), _LAST_DAY)
            )
        year, month = divmod(12 * end.year + end.month - 1 + (period - self.count) * self._months, 12)
        return datetime.date(min(max(year, 1), datetime.MAXYEAR), month + 1, 1)

    def name_of(self, period: int) -> str:
        return self.start_of(period).isoformat()[: 7 if self._months == 1 else None]

    def cycles(self, *, skips_to_today: bool) -> tuple[Cycle, ...]:
        """Return the seasons. With `skips_to_today`, the period after the history is the one that holds `as_of`."""
        later = np.arange(math.ceil(LONGEST_YEARS * self.year) + 1) + (int(self.since_end) if skips_to_today else 0)
        from_end = np.concatenate([np.arange(-self.count, 0), later])
        length = round(self.year)
        if length < 2:
            return ()
        if math.isclose(self.year, length, rel_tol=1e-4) and length <= 13:
            return (Cycle(length, length, (from_end + self.count) % length),)
        # A year is no whole number of weeks, so each period's place in it comes from its date.
        middles, phases = self.end + (from_end + 0.5) * self.days, min(length, _WEEKS)
        year = Cycle(length, phases, (middles / _MEAN_YEAR % 1 * phases).astype(np.int64))
        return (Cycle(7, 7, (self.end + from_end) % 7), year) if math.isclose(self.days, 1, rel_tol=0.01) else (year,)


def history_of(
    demand: NDArray[np.float64], in_stock: NDArray[np.float32] | None, groups: NDArray[np.int64], periods: Periods
) -> History:
    """Return some items' history as the forecast takes it, for forecasts from any of its periods."""
    shares = np.ones(demand.shape, np.float32) if in_stock is None else in_stock
    return History(demand, shares, groups, periods.cycles(skips_to_today=False), periods.year)


def periods_to_same_weekday(history: History) -> int:
    """Return 7 for a history of days, which alone has a weekly cycle beside its yearly one, and otherwise 1."""
    return history.cycles[0].length if len(history.cycles) > 1 else 1


def up_to_today(history: History, periods: Periods) -> History:
    """Return the history for a forecast whose first period is the one that holds `as_of`."""
    return history._replace(cycles=periods.cycles(skips_to_today=True))
