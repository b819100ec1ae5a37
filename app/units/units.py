"""A unit as a file gives it, against the unit of its field."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache

from . import unit_words as words
from .currencies import CURRENCIES

_TOKEN = re.compile(r"/|%|\d{1,3}(?:[.,' ]000)+(?!\d)|000s|\d+|[^\s\d/*·×()%,;_']+")  # noqa: RUF001
_IGNORED = re.compile(r"\b[fc]y ?(?:\d\d)?(\d\d)\b")
_ROOT = re.compile(r"(?:sqrt|√) ?\(?([a-z]+)\)?")
_MONTHS_BACK = re.compile(r"(?<![/ \d])[lt]?(\d{1,2})m\b|(?<=last )(\d{1,2})m\b")
_POWER_OF_TEN = re.compile(r"10+")
_LONGEST = 100


@dataclass
class Unit:
    powers: Counter[str] = field(default_factory=Counter)  # of each dimension but time
    size: float = 1.0  # in kg, km, l, kWh and whole money. Time and percent stand apart
    top: set[str] = field(default_factory=set)  # what is named above the line
    per: set[str] = field(default_factory=set)  # and below it: dimensions, "piece", "event", "number"
    period: float = 0.0  # in years
    time_power: float = 0
    may_be_span: bool = False  # "month" and "12 months" can name the time that a total covers
    is_counted: bool = False  # "12 months" can name nothing else
    is_window: bool = False  # "last month" is when a figure was measured, and no unit of a duration
    year: int = 0  # as in "Demand (2025)"
    is_percent: bool = False
    currency: str = ""

    @property
    def says_nothing(self) -> bool:
        return not (self.top or self.per or self.period or self.is_percent) and self.size == 1

    def add_time(self, period: float, power: float, *, may_be_span: bool = False, is_counted: bool = False) -> bool:
        """A period that is named twice counts once. In "Monthly usage (last 12 months)" the rate's own counts."""
        is_counted = is_counted and power > 0
        if self.period and self.is_counted == is_counted:
            self.time_power = min(power, self.time_power)
            return math.isclose(period, self.period)
        if not (self.period and is_counted):
            self.period, self.time_power, self.may_be_span, self.is_counted = period, power, may_be_span, is_counted
        return True

    def add_number(self, digits: str, before: str, after: str, power: int) -> bool:
        number = int(digits)
        if before in words.PER and number and (number == 2000 or not words.is_year(digits)):
            self.size /= number
            self.per.add("number")
        elif words.is_year(digits) and after not in words.MEASURES.keys() - {sign.lower() for sign in CURRENCIES}:
            is_second, self.year = self.year, number  # a range of years is no year
            return not is_second
        elif _POWER_OF_TEN.fullmatch(digits) and (after in words.MEASURES or before in ("x", "in")):
            self.size *= float(number) ** power
        else:
            return number == 1 and after in words.PER
        return True

    def add_measure(self, token: str, power: int) -> None:
        dimension, size = words.MEASURES[token]
        if token.upper() in CURRENCIES and self.currency == CURRENCIES[token.upper()]:
            return
        self.size *= size**power
        self.currency = CURRENCIES.get(token.upper(), self.currency)
        if dimension:
            (self.per if power < 0 or token == "each" else self.top).add(dimension)
        if dimension not in ("", "piece", "event"):
            self.powers[dimension] += power


def _tokens(text: str) -> list[str]:
    text = re.sub(r"co[2₂]e?", " ", words.plainly(text))
    text = _MONTHS_BACK.sub(lambda found: f" {found[1] or found[2]} months", _IGNORED.sub(r" 20\1 ", text))
    found = (token.rstrip(".") or token for token in _TOKEN.findall(_ROOT.sub(r" √ \1 ", text)))
    return [re.sub(r"\D", "", token) if token[0] in "123456789" else token for token in found]


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit | None:
    """None if any part is not understood. The result is shared, so leave it unchanged."""
    if len(text) > _LONGEST:
        return None
    unit, power, tokens = Unit(), 1, _tokens(text)
    for before, token, after in zip(["", *tokens], tokens, [*tokens[1:], ""], strict=False):
        is_understood = True
        if token in words.PER:
            power = -1
        elif token in words.PERCENT:
            unit.is_percent = True
        elif token in words.IN_EACH_PERIOD:
            is_understood = unit.add_time(words.IN_EACH_PERIOD[token], -1)
        elif token in ("a", "each") and words.is_period(after):
            power = -1
        elif words.is_period(token):
            unit.is_window |= before in words.WINDOWS
            count = int(before) if _is_count(before) else 0
            length = (words.ONE_PERIOD.get(token) or words.SEVERAL_PERIODS[token]) * (count or 1)
            is_understood = unit.add_time(
                length,
                power / 2 if before == "√" else power,
                may_be_span=bool(count) or token in words.ONE_PERIOD,
                is_counted=bool(count),
            )
        elif token in words.MEASURES:
            unit.add_measure(token, power)
        elif token.isascii() and token.isdigit() and len(token) < 10:
            counts_periods = words.is_period(after) and _is_count(token)
            is_understood = counts_periods or unit.add_number(token, before, after, power)
        else:
            is_understood = token in words.FILLERS or token == "√" or (token == "x" and after.isdigit())
        if not is_understood:
            return None
    return unit


def _is_count(token: str) -> bool:
    return token.isascii() and token.isdigit() and len(token) < 4 and int(token) > 0


def merged(parts: Iterable[Unit]) -> Unit | None:
    """What a heading's words, its brackets and a row of units say together. None if they disagree."""
    whole = Unit()
    for unit in parts:
        times_agree = not unit.period or whole.add_time(
            unit.period, unit.time_power, may_be_span=unit.may_be_span, is_counted=unit.is_counted
        )
        if not times_agree or len({whole.size, unit.size} - {1}) > 1 or len({whole.currency, unit.currency} - {""}) > 1:
            return None
        whole.size = unit.size if whole.size == 1 else whole.size
        whole.powers = Counter(dict(whole.powers) | dict(unit.powers))
        whole.top, whole.per = whole.top | unit.top, whole.per | unit.per
        whole.year, whole.currency = whole.year or unit.year, whole.currency or unit.currency
        whole.is_percent |= unit.is_percent
        whole.is_window |= unit.is_window
    return whole


def product_of(parts: list[tuple[Unit, int]]) -> Unit | None:
    """The unit of several columns, each to the power 1 or -1. None if their periods do not leave one or none."""
    whole, timed = Unit(), [(unit, power) for unit, power in parts if unit.period]
    for unit, power in parts:
        whole.size *= unit.size**power
        whole.powers.update({name: own * power for name, own in unit.powers.items()})
        whole.top |= unit.top - {"piece", "event"} if power > 0 else set()
        whole.per |= unit.per - {"piece", "event"}
    if len(timed) == 1:
        unit, power = timed[0]
        whole.period, whole.time_power, whole.may_be_span = unit.period, unit.time_power * power, unit.may_be_span
    elif sum(unit.time_power * power for unit, power in timed):
        return None
    else:
        whole.size *= math.prod(unit.period ** (unit.time_power * power) for unit, power in timed)
    return whole


def takes_percent(unit: str) -> bool:
    return unit in ("fraction", "ratio", "1/year", "1/sqrt(year)")


def is_duration(unit: str) -> bool:
    return unit in ("years", "days")


def is_load(unit: str) -> bool:
    """A load is in whatever measure the caller chooses, and is never converted."""
    return unit in ("load", "load/unit")


def _time_factor(given: Unit, wanted: Unit) -> float | None:
    if not given.period:
        return 1.0
    if wanted.time_power > 0:
        is_unit = given.time_power > 0 and not (given.is_counted or given.is_window)
        return given.period / wanted.period if is_unit else None
    if not wanted.time_power or (given.time_power > 0 and not given.may_be_span):
        return None
    if given.time_power == -0.5 != wanted.time_power:
        return None
    # A deviation grows with the root of time, so a month's converts by sqrt(12).
    return float((given.period / wanted.period) ** wanted.time_power)


def _size_factor(given: Unit, wanted: Unit, wanted_text: str) -> float | None:
    kinds = {"piece", "event"}
    if given.per & kinds and wanted.per & kinds and not given.per & wanted.per & kinds:
        return None  # freight for each unit is not freight for each delivery
    if "number" in given.per and not wanted.per:
        return None
    powers, wanted_powers = ({name: power for name, power in one.powers.items() if power} for one in (given, wanted))
    if is_duration(wanted_text) and (given.top or given.per):
        return None
    if powers == wanted_powers:
        return given.size / wanted.size
    # Headings often stop short: "€" for money a kg, or "per 100" for money a unit.
    above = {name: power for name, power in wanted_powers.items() if power > 0}
    below = {name: power for name, power in wanted_powers.items() if power < 0}
    if powers == above and not given.per:
        return given.size / (1000 if wanted_text.startswith("t/") else 1)
    if not given.top and (not (powers or given.per) or (powers == below and wanted.size == 1)):
        return given.size
    return None


def conversion(given: Unit, wanted_text: str) -> float | None:
    """What to multiply by, or None if the units conflict."""
    if given.says_nothing:
        return 1.0
    wanted = parse_unit(wanted_text)
    if wanted is None or (given.is_percent and not takes_percent(wanted_text)):
        return None
    for_time, for_size = _time_factor(given, wanted), _size_factor(given, wanted, wanted_text)
    if for_time is None or for_size is None:
        return None
    return for_time * for_size * (0.01 if given.is_percent else 1)
