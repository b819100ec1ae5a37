"""The parts from which request and reply schemas are made."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, NotRequired, cast, get_origin

from pydantic import ConfigDict, Field, with_config
from typing_extensions import TypedDict

Json = Mapping[str, Any]
"""Any object, for code that walks any schema or picks fields by their names. All other code has typed records."""

LARGEST = 1e15
SMALLEST = 1e-15
LONGEST_LABEL = 500

Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
NonNegative = Annotated[float, Field(ge=0, le=LARGEST)]
Positive = Annotated[float, Field(ge=SMALLEST, le=LARGEST)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Label = Annotated[str, Field(min_length=1, max_length=LONGEST_LABEL)]

_CLOSED = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)


@with_config(_CLOSED)
class Record(TypedDict):
    """An object with no fields but those declared."""


def about(text: str, unit: str = "", name: str = "", **marks: Any) -> Any:
    """Describe a field. `name` is its plain-word name, and each mark becomes an `x-` keyword of its schema."""
    extra = {f"x-{key}": value for key, value in {"unit": unit, "name": name, **marks}.items() if value}
    return Field(description=f"{text} Unit: {unit}." if unit else text, json_schema_extra=extra or None)


def usual(high: float, low: float = 0.0, slip: str = "") -> dict[str, object]:
    """For `about(usual=...)`: beyond this range, a value other than 0 is probably in another unit.

    `slip` names the likely mistake and its remedy, where the field's unit does not imply them.
    """
    return {key: value for key, value in {"min": low, "max": high, "slip": slip}.items() if value}


def record(name: str, description: str, fields: Mapping[str, Any]) -> Any:
    """A `Record` whose fields are known only at run time, or are Python keywords."""
    made = cast(Any, TypedDict)(name, dict(fields))
    made.__doc__ = description
    return with_config(_CLOSED)(made)


def required(kind: Any, text: str, unit: str = "", name: str = "", **marks: Any) -> Any:
    return Annotated[kind, about(text, unit, name, **marks)]


def optional(kind: Any, text: str, unit: str = "", name: str = "", **marks: Any) -> Any:
    return cast(Any, NotRequired)[required(kind, text, unit, name, **marks)]


def all_optional(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {name: kind if get_origin(kind) is NotRequired else NotRequired[kind] for name, kind in fields.items()}


def list_of(kind: Any) -> Any:
    return cast(Any, list)[kind]


class Quantiles(Record):
    """The values below which 5, 25, 50, 75 and 95% of the outcomes lie."""

    p05: Annotated[float, about("5% quantile.", "as the objective")]
    p25: Annotated[float, about("25% quantile.", "as the objective")]
    p50: Annotated[float, about("Median.", "as the objective")]
    p75: Annotated[float, about("75% quantile.", "as the objective")]
    p95: Annotated[float, about("95% quantile.", "as the objective")]


QUANTILE_LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95]


def quantiles(at_levels: Sequence[float]) -> Quantiles:
    p05, p25, p50, p75, p95 = at_levels
    return {"p05": p05, "p25": p25, "p50": p50, "p75": p75, "p95": p95}
