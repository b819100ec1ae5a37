"""Reads all of a history's period names under one convention, and puts those without a year in order."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from ...core.deadline import checkpoint
from ...core.errors import excerpt, refusal
from ...core.wording import option
from ...tables.ledger import Ledger
from .stamps import A_YEAR, Convention, Stamp, stamp_of

Reading = list[Stamp | None]
"""For each name, its stamp if it is of the kind that most are."""

_UNEVEN = 1.5  # months differ by a tenth, and a missing period doubles a step
_LONG_AGO = 3 * 365
_SHORT = re.compile(r"\d\d\W?[^\W\d]{3,}\.?|[^\W\d]{3,}\W{0,2}\d\d")
_PADDED, _UNPADDED = re.compile(r"\d{4}\.0\d"), re.compile(r"\d{4}\.\d")


def is_even(numbers: Sequence[int]) -> bool:
    """Of numbers in order."""
    steps = [later - earlier for earlier, later in pairwise(numbers)]
    return len(steps) > 1 and max(steps) <= _UNEVEN * min(steps)


def numbers_in(reading: Reading) -> list[int]:
    return sorted({stamp.number for stamp in reading if stamp})


def _span(reading: Reading) -> int:
    numbers = numbers_in(reading)
    return numbers[-1] - numbers[0] if numbers else 0


def _read(labels: Sequence[str], convention: Convention) -> Reading:
    checkpoint()
    stamps = [stamp_of(label, convention) for label in labels]
    kinds = Counter((stamp.kind, stamp.has_year) for stamp in stamps if stamp)
    usual = max(kinds, key=kinds.__getitem__, default=None)
    return [stamp if stamp and (stamp.kind, stamp.has_year) == usual else None for stamp in stamps]


def _fullest(readings: Sequence[Reading]) -> list[Reading]:
    fewest = min(reading.count(None) for reading in readings)
    full = [reading for reading in readings if reading.count(None) == fewest]
    return [reading for index, reading in enumerate(full) if reading not in full[:index]]


def _settle_dates(labels: Sequence[str], readings: list[Reading], ledger: Ledger) -> Reading:
    shortest = min(map(_span, readings))
    readings = [one for one in readings if _span(one) <= max(_LONG_AGO, 40 * shortest)]  # 26-03-14 is not in 2014
    even = [one for one in readings if is_even(numbers_in(one))]
    if len(readings) == 1 or len(even) == 1:
        return (even or readings)[0]
    label = excerpt(next(name for name, *stamps in zip(labels, *readings, strict=True) if len(set(stamps)) > 1))
    remedy = (
        f"{option('dates', 'dmy')}, {option('dates', 'mdy')} or {option('dates', 'ymd')}, by the order of its parts"
    )
    if not even:
        raise refusal("dates", f"The date '{label}' can be read in two ways, and no other settles it: add {remedy}")
    ledger.warn("dates_assumed", f"Dates such as '{label}' were taken for months, not days. To settle it, add {remedy}")
    return max(even, key=_span)


def _in_turn(numbers: Sequence[int], cycle: int) -> bool:
    return all((later - earlier) % cycle == 1 for earlier, later in pairwise(numbers))


def _unwrapped(labels: Sequence[str], reading: Reading, ledger: Ledger) -> Reading:
    """July to June keeps its order, as does a fiscal year whose months all carry its number."""
    first_seen = {stamp: label for stamp, label in zip(reading, labels, strict=True) if stamp}
    stamps = list(first_seen)
    kind, has_year, numbers = stamps[0].kind, stamps[0].has_year, [stamp.number for stamp in stamps]
    if kind not in A_YEAR or (has_year and kind == "week") or numbers in (sorted(numbers), sorted(numbers)[::-1]):
        return reading
    cycle = A_YEAR[kind] if has_year or kind in ("month", "quarter") else max(max(numbers), 52 * (kind == "week"), 1)
    for run in (stamps, stamps[::-1]):
        if _in_turn([stamp.number for stamp in run], cycle):
            ends = f"'{excerpt(first_seen[run[0]])}' to '{excerpt(first_seen[run[-1]])}'"
            ledger.warn("period_order_assumed", f"The periods were taken to run as in the file, from {ends}")
            place = {stamp: stamp._replace(number=run[0].number + index) for index, stamp in enumerate(run)}
            return [stamp and place[stamp] for stamp in reading]
    return reading


def _require_years(labels: Sequence[str], reading: Reading) -> None:
    """06-Jan is January 2006 only among names that make a run of months."""
    short = [
        label
        for label, stamp in zip(labels, reading, strict=True)
        if stamp and stamp.kind == "month" and _SHORT.fullmatch(label)
    ]
    numbers = numbers_in(reading)
    is_yearly = is_even(numbers) and _span(reading) == 12 * (len(numbers) - 1) and bool(short) and short[0][-3] == "-"
    if short and _span(reading) > max(11, 4 * len(numbers)) and not (is_yearly and numbers[0] >= 2010 * 12):
        message = f"'{short[0]}' may be a day with no year: write each year in full, or add a column or a row of years"
        raise refusal("period", message)


def reading_of(labels: Sequence[str], hint: str, order: str, ledger: Ledger) -> Reading:
    """The names come in the file's order. `hint` is what their numbers may count, and `order` that of a date."""
    if any(_PADDED.fullmatch(label) for label in labels):  # as a number, 2026.10 has lost its last zero
        labels = [f"{label}0" if _UNPADDED.fullmatch(label) else label for label in labels]
    numbered = dict.fromkeys(filter(None, (hint, "month", "count", "week")))
    conventions = [Convention(order or "dmy", kind, hint or "count") for kind in numbered]
    reading = _read(labels, conventions[0])
    if None in reading or not is_even(numbers_in(reading)):
        found = _fullest([_read(labels, one) for one in conventions])
        reading = next((one for one in found if is_even(numbers_in(one))), found[0])
    if not order and not any(stamp and stamp.kind != "day" for stamp in reading):
        found = _fullest([reading, *(_read(labels, Convention(other)) for other in ("mdy", "ymd"))])
        reading = _settle_dates(labels, found, ledger)
    if None in reading and all(label.isascii() and label.isdigit() and len(label) < 6 for label in labels):
        counted = _read(labels, Convention(bare=""))
        reading = counted if is_even(numbers_in(counted)) else reading
    _require_years(labels, reading)
    return _unwrapped(labels, reading, ledger) if any(reading) else reading
