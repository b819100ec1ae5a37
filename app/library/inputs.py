"""A program's own values as the bodies and files that the routes take. They are copied, and never changed."""

import io
import json
import math
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from datetime import date
from decimal import Decimal
from numbers import Integral, Real
from pathlib import Path
from typing import IO, cast

import numpy as np

from ..core.errors import Code, excerpt, refusal
from ..core.fields import Json
from ..formats.export.spool import scratch_file
from ..formats.reading.documents import parse, too_deep
from ..formats.tables.cells import Cell, Sheet
from ..formats.tables.source import Upload

Items = str | os.PathLike[str] | IO[bytes] | Json | Iterable[Json]

_REQUEST_PARTS = {"parameters", "constraints", "current"}
_MISSING_IN_PANDAS = {"NAType", "NaTType"}
_LARGEST_EXACT = 2**53  # a longer id would lose digits as a float


def _is_missing(value: object) -> bool:
    return value is None or type(value).__name__ in _MISSING_IN_PANDAS


def _as_json(value: object) -> object:
    """What `json` cannot write by itself."""
    if _is_missing(value):
        return None
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Decimal | Real):
        return float(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Sequence | Iterator) and not isinstance(value, bytes | bytearray):
        return list(value)
    raise TypeError(f"it holds a {type(value).__name__}")


def _text_of(body: object) -> str:
    try:
        return json.dumps(body, default=_as_json)
    except RecursionError:
        raise too_deep() from None
    except (TypeError, ValueError) as error:
        message = f"The request is no JSON, since {excerpt(error)}: use only dicts, lists, numbers, text and booleans"
        raise refusal("body", message, Code.UNREADABLE_BODY) from None


def document_of(request: object) -> object:
    return parse(_text_of(request))


def _cell(value: object) -> Cell | None:
    """As a workbook would hold it. None if no cell can."""
    value = value.item() if isinstance(value, np.bool_) else value
    if _is_missing(value):
        return ""
    if isinstance(value, str | bool):
        return str(value).strip()
    if isinstance(value, Integral) and abs(int(value)) > _LARGEST_EXACT:
        return str(value)
    if isinstance(value, Decimal | Real):
        number = float(value)
        return number if math.isfinite(number) else "" if math.isnan(number) else str(number)  # pandas' empty is NaN
    return value.isoformat() if isinstance(value, date) else None


def _sheet_of(records: Sequence[Json], field: str) -> Sheet:
    headings = list(dict.fromkeys(heading for record in records for heading in record))

    def cell(place: int, heading: str) -> Cell:
        value = records[place].get(heading)
        if (found := _cell(value)) is None:
            cause = f"A table's cell cannot hold a {type(value).__name__}"
            raise refusal(f"{field}[{place}].{excerpt(heading)}", f"{cause}: give a number, text or a date")
        return found

    def rows() -> Iterator[list[Cell]]:
        yield ["" if heading is None else str(heading).strip() for heading in headings]
        yield from ([cell(place, heading) for heading in headings] for place in range(len(records)))

    return Sheet("records", rows())


def _records(given: object, field: str) -> list[Json]:
    records = list(given) if isinstance(given, Iterable) and not isinstance(given, bytes | bytearray) else [given]
    if not records:
        raise refusal(field, "There are no records: give at least one")
    for record in records:
        if not isinstance(record, Mapping):
            raise refusal(
                field,
                f"This is a {type(given).__name__}, and neither a path, a binary file nor dicts: give one of those. "
                "For a DataFrame, use its to_dict('records')",
            )
    return cast(list[Json], records)


def _file(given: Items, field: str) -> IO[bytes] | None:
    """To be closed by the caller, so an open file is copied."""
    if isinstance(given, io.TextIOBase):
        raise refusal(field, "The file is open as text: open it with 'rb', or give its path")
    try:
        if isinstance(given, str | os.PathLike):
            if Path(given).is_file():
                return Path(given).open("rb")
            with Path(given).open("rb") as pipe:
                return _file(pipe, field)
        if not hasattr(given, "read"):
            return None
        copy = scratch_file()
        shutil.copyfileobj(cast(IO[bytes], given), copy)
        return copy
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        message = f"The file {excerpt(given, 200)} cannot be read ({cause}): give one that can"
        raise refusal(field, message, Code.UNREADABLE_BODY) from None


def _as_body(body: object) -> Upload:
    return Upload(io.BytesIO(_text_of(body).encode()))


def _is_request(record: Json) -> bool:
    return any(isinstance(part, Mapping) and str(key).strip().lower() in _REQUEST_PARTS for key, part in record.items())


@contextmanager
def upload_of(given: Items, field: str) -> Iterator[Upload]:
    if file := _file(given, field):
        with closing(file):
            yield Upload(file)
    elif isinstance(given, Mapping):
        yield _as_body(given)
    elif any(map(_is_request, records := _records(given, field))):
        yield _as_body({"items": records})
    else:
        yield Upload(io.BytesIO(), sheet=_sheet_of(records, field))
