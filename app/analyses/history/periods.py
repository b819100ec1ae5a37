"""From a history's period names to whole periods of one length, oldest first."""

import datetime
import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from solvers.records import DAYS_A_YEAR

from ...core.errors import Code, excerpt, refusal
from ...core.wording import option
from ...tables.ledger import Ledger
from .dating import Reading, is_even, numbers_in
from .stamps import week_of

YEARS_IN = {"day": 1 / DAYS_A_YEAR, "week": 7 / DAYS_A_YEAR, "month": 1 / 12, "quarter": 1 / 4, "year": 1.0}
MOST_PERIODS = 40_000
LEFT_OUT = -1

_MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
_SAME_LENGTH = 0.06  # a year may be counted as 360 days, or 50 weeks


class Timeline(NamedTuple):
    slots: list[int]  # for each of the file's names, its period, or LEFT_OUT
    names: list[str]
    dt: float  # 0 if the names do not tell
    is_added_up: bool = False  # several of the file's names make one period


def unit_of(dt: float) -> str:
    return next((unit for unit, years in YEARS_IN.items() if math.isclose(dt, years, rel_tol=_SAME_LENGTH)), "")


def length_in_words(dt: float) -> str:
    days = f"{dt * DAYS_A_YEAR:.4g} days"
    return f"a {unit}" + f" ({days})" * (unit != "day") if (unit := unit_of(dt)) else days


def _period_of(day: int, unit: str) -> int:
    if unit in _MONTHS_IN:
        date = datetime.date.fromordinal(day)
        return (date.year * 12 + date.month - 1) // _MONTHS_IN[unit]
    return week_of(day) if unit == "week" else day


def _name_of(number: int, unit: str) -> str:
    if unit == "week":
        return "{}-W{:02}".format(*datetime.date.fromordinal(7 * number + 1).isocalendar())
    if unit == "month":
        return f"{number // 12}-{number % 12 + 1:02}"
    if unit == "quarter":
        return f"{number // 4}-Q{number % 4 + 1}"
    return str(datetime.date.fromordinal(number) if unit == "day" else number)


class Periods:
    def __init__(self, labels: Sequence[str], reading: Reading, ledger: Ledger) -> None:
        self._labels, self._reading, self._ledger = labels, reading, ledger
        self._numbers = numbers_in(reading)
        self.has_no_gap = len(self._numbers) > self._numbers[-1] - self._numbers[0]
        self._stamp = next(filter(None, reading))

    def _timeline(self, period_of: dict[int, int], span: range, unit: str, dt: float, *, is_added_up: bool) -> Timeline:
        if len(span) > MOST_PERIODS:
            message = (
                f"The history spans more than {MOST_PERIODS:,} periods: look for a stray one, or use longer periods"
            )
            raise refusal("period", message, Code.LIMIT_EXCEEDED)
        periods = [period_of[stamp.number] if stamp else None for stamp in self._reading]
        slots = [LEFT_OUT if period is None or period not in span else period - span.start for period in periods]
        own = {} if is_added_up else dict(zip(slots, self._labels, strict=True))
        names = [own.get(slot) or _name_of(period, unit) for slot, period in enumerate(span)]
        return Timeline(slots, names, dt, is_added_up)

    def _own(self, period_of: dict[int, int], unit: str, dt: float) -> Timeline:
        span = range(min(period_of.values()), max(period_of.values()) + 1)
        return self._timeline(period_of, span, unit, dt, is_added_up=False)

    def _whole(self, period_of: dict[int, int], unit: str, before: int, after: int) -> Timeline:
        """`before` and `after` are the periods of the nearest times that the file does not reach."""
        first, last = period_of[self._numbers[0]], period_of[self._numbers[-1]]
        span = range(max(first, before + 1), min(last, after - 1) + 1)
        if parts := [_name_of(period, unit) for period in dict.fromkeys((first, last)) if period not in span]:
            message = f"The file covers only part of {' and of '.join(parts)}, so the demand there was left out"
            self._ledger.warn("part_period", message)
        return self._timeline(period_of, span, unit, YEARS_IN[unit], is_added_up=True)

    def _days_added_up(self, unit: str) -> Timeline:
        days, weekdays = self._numbers, {day % 7 for day in self._numbers}
        # A firm that never sells at weekends has a whole week by Friday.
        before = next(day for day in range(days[0] - 1, days[0] - 8, -1) if day % 7 in weekdays)
        after = next(day for day in range(days[-1] + 1, days[-1] + 8) if day % 7 in weekdays)
        period_of = {day: _period_of(day, unit) for day in days}
        return self._whole(period_of, unit, _period_of(before, unit), _period_of(after, unit))

    def _dated_periods(self) -> Timeline | None:
        """If the dates name weeks, months or the like, rather than days."""
        days, steps = self._numbers, [later - earlier for earlier, later in pairwise(self._numbers)]
        if is_even(days) and min(steps) > 1:
            dt = (days[-1] - days[0]) / len(steps) / DAYS_A_YEAR
            return self._own({day: index for index, day in enumerate(days)}, "", YEARS_IN.get(unit_of(dt), dt))
        in_month = [{datetime.date.fromordinal(day + shift).day for day in days} for shift in (0, 1)]
        unit = "month" if steps and {1} in in_month else "week" if steps and math.gcd(*steps) % 7 == 0 else ""
        return self._own({day: _period_of(day, unit) for day in days}, unit, YEARS_IN[unit]) if unit else None

    def _of_dates(self, wanted: str, for_lines: str) -> Timeline:
        own = self._dated_periods()
        if own and wanted in ("", unit_of(own.dt)):
            return own
        if own and own.dt > YEARS_IN[wanted]:
            message = (
                f"The dates are {length_in_words(own.dt)} apart, so most {wanted}s are empty, and add to the deviation"
            )
            self._ledger.warn("period_mismatch", message)
        if own and unit_of(own.dt) in _MONTHS_IN and wanted in _MONTHS_IN and own.dt < YEARS_IN[wanted]:
            return self._regrouped(
                {day: _period_of(day, unit_of(own.dt)) for day in self._numbers}, unit_of(own.dt), wanted
            )
        unit = wanted or for_lines or ("day" if self.has_no_gap else "week")
        return self._days_added_up(unit)

    def _regrouped(self, own_of: dict[int, int], own: str, wanted: str) -> Timeline:
        size = _MONTHS_IN[wanted] // _MONTHS_IN[own]
        before, after = (min(own_of.values()) - 1) // size, (max(own_of.values()) + 1) // size
        return self._whole({number: period // size for number, period in own_of.items()}, wanted, before, after)

    def timeline(self, wanted: str, for_lines: str) -> Timeline:
        """`wanted` is the caller's unit. Without one, single days are added up to `for_lines`, if that is given."""
        kind, has_year, same = self._stamp.kind, self._stamp.has_year, {number: number for number in self._numbers}
        if kind == "day":
            return self._of_dates(wanted, for_lines)
        if kind == "count":
            step = math.gcd(*(number - self._numbers[0] for number in self._numbers)) if is_even(self._numbers) else 1
            return self._own({number: number // step for number in same}, "", YEARS_IN.get(wanted, 0))
        if wanted in ("", kind):
            step = min(later - earlier for earlier, later in pairwise(self._numbers)) if is_even(self._numbers) else 1
            if step in (3, 6, 12) and kind == "month":  # quarters, named by one of their months
                return self._own({number: index for index, number in enumerate(same)}, "", step / 12)
            return self._own(same, kind if has_year else "", YEARS_IN[kind])
        if has_year and kind in _MONTHS_IN and _MONTHS_IN.get(wanted, 0) > _MONTHS_IN[kind]:
            return self._regrouped(same, kind, wanted)
        label = excerpt(self._labels[self._reading.index(self._stamp)])
        raise refusal(
            "period",
            f"Periods such as '{label}' are {kind}s, and cannot be made {wanted}s: remove {option('period', wanted)}",
        )
