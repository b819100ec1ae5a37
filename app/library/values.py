"""Converts a program's Python, numpy and pandas values to JSON text, or to the cells of a sheet."""

import json
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from numbers import Integral, Real

import numpy as np

from ..core.errors import excerpt
from ..core.messages import phrase, refusal
from ..formats.reading.documents import too_deep
from ..tables.cells import Cell

_MISSING_IN_PANDAS = {"NAType", "NaTType"}
_LARGEST_EXACT = 2**53  # A larger whole number is kept as text, since an id would lose digits as a float.
_NOT_IN_DAYS = ("Y", "M", "generic")  # These units of numpy's have no fixed length in days.


def _is_missing(value: object) -> bool:
    if isinstance(value, np.datetime64 | np.timedelta64):
        return bool(np.isnat(value))
    return value is None or type(value).__name__ in _MISSING_IN_PANDAS


def _number(value: Decimal | Real) -> float:
    return math.nan if isinstance(value, Decimal) and value.is_nan() else float(value)


def _as_json(value: object) -> object:
    """Convert a value that `json` cannot write by itself."""
    if _is_missing(value):
        return None
    if isinstance(value, timedelta | np.timedelta64):  # This comes first, since numpy counts a duration as an integer.
        raise TypeError(phrase("duration_in_request")["message"])
    if isinstance(value, np.bool_ | np.integer):
        return value.item()
    if isinstance(value, Decimal | Real):
        return _number(value)
    if isinstance(value, date | np.datetime64):
        return _iso_date(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, np.ndarray):
        return value.tolist() if value.dtype.kind in "biuf" else list(value)
    if isinstance(value, Sequence | Iterator) and not isinstance(value, bytes | bytearray):
        return list(value)
    raise TypeError(phrase("value_of_no_json_type", type=type(value).__name__)["message"])


def json_text(body: object, field: str = "body") -> str:
    try:
        return json.dumps(body, default=_as_json)
    except RecursionError:
        raise too_deep() from None
    except (TypeError, ValueError) as error:
        raise refusal("value_is_not_json", field=field, reason=excerpt(error, 100)) from None


def _iso_date(value: date | np.datetime64) -> str:
    return value.isoformat() if isinstance(value, date) else str(np.datetime_as_string(value, "auto"))


def _duration(value: timedelta | np.timedelta64) -> str:
    """Return a duration as text with its unit, so that the table's reader can convert it or refuse it."""
    if isinstance(value, timedelta):
        days = value / timedelta(1)
    elif np.datetime_data(value.dtype)[0] in _NOT_IN_DAYS:
        return str(value)
    else:
        days = float(value / np.timedelta64(1, "D"))
    return f"{days:.0f} days" if days.is_integer() else f"{days:.9f} days"


def cell_of(value: object) -> Cell:
    """Return any value as a cell. This never raises, since the value's column may not be read at all.

    If the column is read and the value is not a number, only that row fails.
    """
    if _is_missing(value):
        return ""
    if isinstance(value, timedelta | np.timedelta64):
        return _duration(value)
    if isinstance(value, date | np.datetime64):
        return _iso_date(value)
    is_long = isinstance(value, Integral) and abs(int(value)) > _LARGEST_EXACT
    if isinstance(value, Decimal | Real) and not (is_long or isinstance(value, bool)):
        number = _number(value)
        if math.isnan(number):  # pandas uses NaN for an empty cell.
            return ""
        return number if math.isfinite(number) else str(number)
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    elif isinstance(value, Collection) and not isinstance(value, str):
        value = f"{type(value).__name__} {value!r}"  # Without its type, (5,) would be read as an accountant's -5.
    text = str(value).strip()
    return text if text.isascii() else excerpt(text, len(text))
