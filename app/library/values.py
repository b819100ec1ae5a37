"""A program's own values as JSON text, or as the cells of a sheet."""

import json
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from numbers import Integral, Real

import numpy as np

from ..core.errors import Code, excerpt, refusal
from ..formats.reading.documents import too_deep
from ..tables.cells import Cell

_MISSING_IN_PANDAS = {"NAType", "NaTType"}
_LARGEST_EXACT = 2**53  # a longer id would lose digits as a float
_NOT_IN_DAYS = ("Y", "M", "generic")  # numpy's units of time that have no length in days


def _is_missing(value: object) -> bool:
    if isinstance(value, np.datetime64 | np.timedelta64):
        return bool(np.isnat(value))
    return value is None or type(value).__name__ in _MISSING_IN_PANDAS


def _number(value: Decimal | Real) -> float:
    return math.nan if isinstance(value, Decimal) and value.is_nan() else float(value)


def _as_json(value: object) -> object:
    """What `json` cannot write by itself."""
    if _is_missing(value):
        return None
    if isinstance(value, timedelta | np.timedelta64):  # which numpy counts as a whole number
        raise TypeError("a duration does not say whether its field is in days or years")
    if isinstance(value, np.bool_ | np.integer):
        return value.item()
    if isinstance(value, Decimal | Real):
        return _number(value)
    if isinstance(value, date | np.datetime64):
        return _day(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, np.ndarray):
        return value.tolist() if value.dtype.kind in "biuf" else list(value)
    if isinstance(value, Sequence | Iterator) and not isinstance(value, bytes | bytearray):
        return list(value)
    raise TypeError(f"it holds a value of type {type(value).__name__}")


def json_text(body: object, field: str = "body") -> str:
    try:
        return json.dumps(body, default=_as_json)
    except RecursionError:
        raise too_deep() from None
    except (TypeError, ValueError) as error:
        message = f"This is no JSON ({excerpt(error, 100)}): use only dicts, lists, numbers, text and booleans"
        raise refusal(field, message, Code.UNREADABLE_BODY) from None


def _day(value: date | np.datetime64) -> str:
    return value.isoformat() if isinstance(value, date) else str(np.datetime_as_string(value, "auto"))


def _duration(value: timedelta | np.timedelta64) -> str:
    """With its unit, so that the table's reader converts it or refuses it."""
    if isinstance(value, timedelta):
        days = value / timedelta(1)
    elif np.datetime_data(value.dtype)[0] in _NOT_IN_DAYS:
        return str(value)
    else:
        days = float(value / np.timedelta64(1, "D"))
    return f"{days:.0f} days" if days.is_integer() else f"{days:.9f} days"


def cell_of(value: object) -> Cell:
    """Any value makes a cell, since its column may never be read. One that is no number fails only its own row."""
    if _is_missing(value):
        return ""
    if isinstance(value, timedelta | np.timedelta64):
        return _duration(value)
    if isinstance(value, date | np.datetime64):
        return _day(value)
    is_long = isinstance(value, Integral) and abs(int(value)) > _LARGEST_EXACT
    if isinstance(value, Decimal | Real) and not (is_long or isinstance(value, bool)):
        number = _number(value)
        return number if math.isfinite(number) else "" if math.isnan(number) else str(number)  # pandas' empty is NaN
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    elif isinstance(value, Collection) and not isinstance(value, str):
        value = f"{type(value).__name__} {value!r}"  # a bare (5,) would be read as an accountant's -5
    text = str(value).strip()
    return text if text.isascii() else excerpt(text, len(text))
