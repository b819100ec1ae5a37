"""A program's files, records and options as the routes take them. They are copied, and never changed."""

import io
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from typing import IO, Any, cast

from ..analyses.tables.layout import Layout
from ..core.errors import Code, excerpt, refusal
from ..formats.scratch import open_seekable, scratch_copy
from ..tables.cells import Sheet, text_of
from ..tables.files.source import Upload
from .records import KINDS, Rows, records_of, require_flat
from .values import cell_of, json_text

Items = str | os.PathLike[str] | IO[bytes] | io.BufferedIOBase | Mapping[str, object] | Iterable[Mapping[Any, object]]


def _file(given: object, field: str) -> IO[bytes] | None:
    """To be closed by the caller, so an open file is copied."""
    if isinstance(given, io.TextIOBase) or isinstance(getattr(given, "file", None), io.TextIOBase):
        raise refusal(field, "The file is open as text: open it with 'rb', or give its path")
    try:
        if isinstance(given, str | os.PathLike):
            return open_seekable(given)
        if not hasattr(given, "read"):
            return None
        file = cast(IO[bytes], given)
        copy = scratch_copy(file)
        if not copy.read(1) and hasattr(file, "seekable") and file.seekable():  # as one just written
            copy.close()
            file.seek(0)
            return scratch_copy(file)
        return copy
    except (OSError, ValueError, TypeError, EOFError) as error:
        is_write_only = isinstance(error, io.UnsupportedOperation)
        cause = "it is not open for reading" if is_write_only else getattr(error, "strerror", None) or error
        message = f"The file {excerpt(given, 200)} cannot be read ({cause}): give one that can"
        raise refusal(field, message, Code.UNREADABLE_BODY) from None


def _is_request(record: Mapping[object, object]) -> bool:
    return any(isinstance(part, Mapping) and str(key).strip().lower() == "parameters" for key, part in record.items())


def _from_records(given: object, field: str, layout: Layout | None) -> Upload:
    """Each is taken as it comes, since a generator may fill the same dict again."""
    rows, requests, count = Rows(), list[str](), 0
    for count, record in enumerate(records_of(given, field), 1):
        if _is_request(record):
            requests.append(json_text(record, f"{field}[{count - 1}]"))
        else:
            if layout:
                require_flat(record, layout, f"{field}[{count - 1}]")
            rows.add(record)
        if 0 < len(requests) < count:
            message = "Some records have parameters, and others are a table's rows: give all in one form"
            raise refusal(f"{field}[{count - 1}]", message)
    if not count:
        raise refusal(field, "There are no records: give at least one")
    if requests:
        return Upload(io.BytesIO(f'{{"items": [{",".join(requests)}]}}'.encode()))
    return Upload(io.BytesIO(), sheet=Sheet("records", iter(rows), may_shift=True))


@contextmanager
def upload_of(given: Items, field: str, layout: Layout | None = None) -> Iterator[Upload]:
    """A history has no `layout`."""
    if file := _file(given, field):
        with closing(file):
            yield Upload(file)
    elif not isinstance(given, Mapping):
        yield _from_records(given, field, layout)
    elif any(str(key).strip().lower() in ("items", "lines") for key in given):
        yield Upload(io.BytesIO(json_text(given, field).encode()))
    else:
        raise refusal(field, f"One dict is taken for a route's whole body, and this has no items: {KINDS}")


def _pairs(name: str, value: object) -> Iterator[str]:
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield from _pairs(f"{name}.{key}", inner)
    elif isinstance(value, list | tuple) and all(isinstance(one, str) for one in value):  # a heading's several fields
        yield from (f"{name}:{one}" for one in value)
    elif (cell := cell_of(value)) != "":
        yield f"{name}:{text_of(cell)}"


def option_of(given: object) -> object:
    """As a query has it: {"Usage": "demand_rate"} is ["Usage:demand_rate"]."""
    if isinstance(given, Mapping):
        return [pair for name, value in given.items() for pair in _pairs(str(name), value)]
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str | bytes) else given
