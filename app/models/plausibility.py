"""Warns of values far outside the usual range that their schema states, which are mostly in the wrong unit."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ..core.fields import Json, usual
from ..core.messages import WarningRecord
from ..core.wording import caution
from ..formats.reading.shape import Path, Shape, spelled
from .shared_types import Request

_AS_FRACTION = "If it is a percentage, give it as a fraction: 0.25 for 25%"
_TOO_HIGH = {
    "years": "If it is in days, divide it by 365, or end its column's heading in [days]",
    "1/year": _AS_FRACTION,
    "1/sqrt(year)": _AS_FRACTION,
    "fraction": _AS_FRACTION,
}
_TOO_LOW = {"days": "If it is in years, multiply it by 365"}

# Ranges that several models share. Each ends below the smallest figure that is often typed in the wrong unit.
DELAY = usual(0.9)  # years
CYCLE = usual(3)  # years
DECAY = usual(4)  # a year: half is gone in two months


class _Range(NamedTuple):
    low: float
    high: float
    unit: str
    slip: str


_Watched = dict[str, "_Range | _Watched"]


def _watched(shape: Shape) -> _Watched:
    found: _Watched = {}
    for name, child in (shape.item or shape).fields.items():
        if stated := child.schema.get("x-usual"):
            rule = _Range(stated.get("min", 0.0), stated["max"], child.unit, stated.get("slip", ""))
            found[name] = dict.fromkeys(child.fields, rule) if child.fields else rule  # a constraint's min, max, ...
        elif inside := _watched(child):
            found[name] = inside
    return found


def _caution(path: Path, value: float, rule: _Range) -> WarningRecord:
    is_high = abs(value) > rule.high
    remedy = rule.slip or (_TOO_HIGH if is_high else _TOO_LOW).get(rule.unit, "Check its unit")
    name = spelled(path[path[0] == "parameters" :])
    side = "high" if is_high else "low"
    return caution("suspect_unit", f"{name} ({value:.6g}) is very {side} for a value in {rule.unit}. {remedy}")


def _suspects(node: Json, watched: _Watched, path: Path) -> Iterator[tuple[Path, float, _Range]]:
    for name, rule in watched.items():
        value: Any = node.get(name)
        if not value:
            continue
        if isinstance(rule, _Range):
            for number in value if type(value) is list else (value,):
                if number and not rule.low <= abs(number) <= rule.high:
                    yield (*path, name), number, rule
                    break
        elif type(value) is list:
            for index, member in enumerate(value):
                yield from _suspects(member, rule, (*path, name, index))
        else:
            yield from _suspects(value, rule, (*path, name))


class Plausibility:
    def __init__(self, request: Shape) -> None:
        self._watched = _watched(request)

    def warnings(self, request: Request) -> list[WarningRecord]:
        """One for each field, however many members share the slip."""
        first: dict[Path, WarningRecord] = {}
        for path, value, rule in _suspects(request, self._watched, ()):
            field = tuple(step for step in path if isinstance(step, str))
            if field not in first:
                first[field] = _caution(path, value, rule)
        return list(first.values())
