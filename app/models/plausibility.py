"""Warns of values far outside the usual range that their schema states. Most such values are in the wrong unit."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ..core.fields import Json, usual
from ..core.messages import WarningRecord, phrase, warning
from ..formats.reading.shape import Path, Shape, spelled
from .shared_types import Request

_PERIODS_OF_SHARES = {"1/year": " a year", "1/sqrt(year)": " over a year", "fraction": ""}
_ADVICE_IF_HIGH = {"years": "unit_advice_days_for_years"}
_ADVICE_IF_LOW = {"days": "unit_advice_years_for_days"}

# Several models share these ranges. Each ends below the smallest figure that is often typed in the wrong unit.
DELAY = usual(0.9)  # in years
LONGEST_USUAL_CYCLE = 3  # in years
CYCLE = usual(LONGEST_USUAL_CYCLE)
DECAY = usual(4)  # At this yearly rate, half the stock is gone in two months.


class _UsualRange(NamedTuple):
    low: float
    high: float
    unit: str
    advice: str  # This is empty unless the schema gives advice of its own.


_RangeTree = dict[str, "_UsualRange | _RangeTree"]


def _ranges_in(shape: Shape) -> _RangeTree:
    """Return the usual ranges of an object's fields, nested as the fields are."""
    ranges: _RangeTree = {}
    for name, child in (shape.item or shape).fields.items():
        if stated := child.schema.get("x-usual"):
            own = _UsualRange(stated.get("min", 0.0), stated["max"], child.unit, stated.get("slip", ""))
            # The range of a constraint applies to each of its fields, such as min and max.
            ranges[name] = dict.fromkeys(child.fields, own) if child.fields else own
        elif nested := _ranges_in(child):
            ranges[name] = nested
    return ranges


def _unusual_values(node: Json, ranges: _RangeTree, path: Path) -> Iterator[tuple[Path, float, _UsualRange]]:
    """Yield each value that is outside its range. A value of 0 is never unusual."""
    for name, expected in ranges.items():
        value: Any = node.get(name)
        if not value:
            continue
        if isinstance(expected, _UsualRange):
            for number in value if type(value) is list else (value,):
                if number and not expected.low <= abs(number) <= expected.high:
                    yield (*path, name), number, expected
                    break
        elif type(value) is list:
            for index, member in enumerate(value):
                yield from _unusual_values(member, expected, (*path, name, index))
        else:
            yield from _unusual_values(value, expected, (*path, name))


def _warning_for(path: Path, value: float, expected: _UsualRange) -> WarningRecord:
    is_high = abs(value) > expected.high
    advice = (_ADVICE_IF_HIGH if is_high else _ADVICE_IF_LOW).get(expected.unit, "unit_advice_general")
    # A share is also given in percent, since the caller may have written it either way.
    is_share = expected.unit in _PERIODS_OF_SHARES
    return warning(
        "share_outside_usual_range" if is_share else "value_outside_usual_range",
        field=spelled(path),
        name=spelled(path[1:] if path[0] == "parameters" else path),
        value=value,
        side="high" if is_high else "low",
        unit=expected.unit,
        percent=100 * value,
        period=_PERIODS_OF_SHARES.get(expected.unit, ""),
        advice=expected.advice or phrase("unit_advice_percentage" if is_share else advice),
    )


class Plausibility:
    """Checks the requests of one model against the usual ranges in its schema."""

    def __init__(self, request: Shape) -> None:
        self._ranges = _ranges_in(request)

    def is_explained(self, request: Request, path: Path, value: float) -> bool:
        """Return whether the request's other figures make an unusual value an ordinary one."""
        return False

    def warnings(self, request: Request) -> list[WarningRecord]:
        """Return one warning for each field. If several members have an unusual value in it, the first is named."""
        by_field: dict[Path, WarningRecord] = {}
        for path, value, expected in _unusual_values(request, self._ranges, ()):
            field = tuple(step for step in path if isinstance(step, str))
            if field not in by_field and not self.is_explained(request, path, value):
                by_field[field] = _warning_for(path, value, expected)
        return list(by_field.values())
