"""The building blocks of request and reply schemas."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, NotRequired, cast, get_origin

from pydantic import ConfigDict, Field, with_config
from typing_extensions import TypedDict

Json = Mapping[str, Any]
"""An untyped JSON object. Use it only in code that handles every schema, or that looks fields up by name."""

LARGEST = 1e15
SMALLEST = 1e-15
LONGEST_LABEL = 500
NEWER = "1.4"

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


def added(text: str, unit: str = "") -> Any:
    """Describe a field of a reply that came after release 1.3. Its column in a table follows all the older ones."""
    return about(text, unit, since=NEWER)


def usual(high: float, low: float = 0.0, slip: str = "") -> dict[str, object]:
    """Return a field's usual range, for `about(usual=...)`. A nonzero value outside it is probably in another unit.

    `slip` describes the likely mistake and its remedy, if the field's unit does not make them obvious.
    """
    return {key: value for key, value in {"min": low, "max": high, "slip": slip}.items() if value}


def record(name: str, description: str, fields: Mapping[str, Any]) -> Any:
    """Make a `Record` type. Use this when its fields are known only at run time, or are Python keywords."""
    made = cast(Any, TypedDict)(name, dict(fields))
    made.__doc__ = description
    return with_config(_CLOSED)(made)


def required(kind: Any, text: str, unit: str = "", name: str = "", **marks: Any) -> Any:
    """Return the annotation of a required field, for `record`."""
    return Annotated[kind, about(text, unit, name, **marks)]


def optional(kind: Any, text: str, unit: str = "", name: str = "", **marks: Any) -> Any:
    """Return the annotation of an optional field, for `record`."""
    return cast(Any, NotRequired)[required(kind, text, unit, name, **marks)]


def all_optional(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {name: kind if get_origin(kind) is NotRequired else NotRequired[kind] for name, kind in fields.items()}


def list_of(kind: Any) -> Any:
    """Return `list[kind]`, which mypy rejects when `kind` is a variable."""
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
