"""A program's records as the rows of a sheet, with no cell lost that a file would have kept."""

import copy
import csv
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, cast

from ..analyses.tables.layout import Layout
from ..core.errors import excerpt, refusal
from ..core.settings import get_settings
from ..tables.cells import Cell, text_of
from ..tables.files.workbook import too_many_rows
from .values import cell_of

KINDS = "give a path, a binary file, or a dict for each row, as from a DataFrame's to_dict('records')"


class _Repeat(NamedTuple):
    """The key of a column whose heading an earlier one has."""

    heading: object
    turn: int


def _distinct(headings: Iterable[object]) -> Iterator[object]:
    seen = Counter[object]()
    for heading in headings:
        yield _Repeat(heading, seen[heading]) if heading in seen else heading
        seen[heading] += 1


def _keeping_every_cell(reader: "csv.DictReader[Any]") -> "csv.DictReader[Any]":
    """Reads on from the same file, and leaves the caller's reader as it is set."""
    keys, twin = list(_distinct(reader.fieldnames or ())), copy.copy(reader)
    twin.fieldnames, twin.restkey = keys, None
    return twin


def _as_dict(record: Any) -> dict[object, object]:
    """A database's row is no Mapping, and after a join it may have a key twice."""
    found = dict(record)
    if isinstance(record, Mapping) or len(found) == len(keys := list(record.keys())):
        return found
    return dict(zip(_distinct(keys), record, strict=True))


def records_of(given: object, field: str) -> Iterator[dict[object, object]]:
    if not isinstance(given, Iterable) or isinstance(given, bytes | bytearray):
        raise refusal(field, f"This is of type {type(given).__name__}: {KINDS}")
    limit = get_settings().max_rows
    for place, record in enumerate(_keeping_every_cell(given) if type(given) is csv.DictReader else given):
        if place == limit:
            raise too_many_rows()
        if not hasattr(record, "keys"):
            raise refusal(f"{field}[{place}]", f"This record is of type {type(record).__name__}: {KINDS}")
        yield _as_dict(record)


def require_flat(record: Mapping[object, object], layout: Layout, field: str) -> None:
    for key, value in record.items():
        if isinstance(value, list | tuple | Mapping) and value and (column := layout.first_in_group(str(key))):
            message = (
                f"'{excerpt(key)}' holds several values, and a row has one in each cell: give each its own key, as in "
                f"{column.heading}, or give solve requests"
            )
            raise refusal(field, message)


class Rows:
    def __init__(self) -> None:
        self._places: dict[object, int] = {}
        self._rows: list[tuple[list[Cell], list[Cell]]] = []

    def add(self, record: dict[object, object]) -> None:
        """csv.DictReader lists the cells that have no heading under None."""
        beyond = cast(list[object], record.pop(None)) if isinstance(record.get(None), list) else []
        for heading in record:
            self._places.setdefault(heading, len(self._places))
        self._rows.append(([cell_of(record.get(heading)) for heading in self._places], [*map(cell_of, beyond)]))

    def __iter__(self) -> Iterator[list[Cell]]:
        yield [text_of(cell_of(key.heading if isinstance(key, _Repeat) else key)) for key in self._places]
        yield from ([*cells, *[""] * (len(self._places) - len(cells)), *beyond] for cells, beyond in self._rows)
