"""Turns a program's dicts into the rows of a sheet, and keeps every cell that a file would have kept."""

import copy
import csv
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, cast

from ..core.messages import phrase, refusal
from ..core.settings import get_settings
from ..inputs.items.kind import ItemKind
from ..tables.cells import Cell, text_of
from ..tables.files.limits import too_many_rows
from .values import cell_of


class _RepeatedHeading(NamedTuple):
    """The key of a column whose heading repeats that of an earlier column."""

    heading: object
    occurrence: int


def _distinct(headings: Iterable[object]) -> Iterator[object]:
    seen = Counter[object]()
    for heading in headings:
        yield _RepeatedHeading(heading, seen[heading]) if heading in seen else heading
        seen[heading] += 1


def _keeping_every_cell(reader: "csv.DictReader[Any]") -> "csv.DictReader[Any]":
    """Return a reader of the same file that keeps repeated headings and extra cells. The original is unchanged."""
    keys, twin = list(_distinct(reader.fieldnames or ())), copy.copy(reader)
    twin.fieldnames, twin.restkey = keys, None
    return twin


def _as_dict(record: Any) -> dict[object, object]:
    """Copy a record into a dict. A database's row is not a Mapping, and after a join it may have a key twice."""
    found = dict(record)
    if isinstance(record, Mapping) or len(found) == len(keys := list(record.keys())):
        return found
    return dict(zip(_distinct(keys), record, strict=True))


def records_of(given: object, field: str) -> Iterator[dict[object, object]]:
    if not isinstance(given, Iterable) or isinstance(given, bytes | bytearray):
        raise refusal("input_of_wrong_type", field=field, type=type(given).__name__, advice=phrase("give_file_or_rows"))
    limit = get_settings().max_rows
    for place, record in enumerate(_keeping_every_cell(given) if type(given) is csv.DictReader else given):
        if place == limit:
            raise too_many_rows()
        if not hasattr(record, "keys"):
            advice = phrase("give_file_or_rows")
            raise refusal("record_of_wrong_type", field=f"{field}[{place}]", type=type(record).__name__, advice=advice)
        yield _as_dict(record)


def require_flat(record: Mapping[object, object], kind: ItemKind, field: str) -> None:
    """Refuse a row that nests fields of the model, such as a list of price breaks, under one key."""
    for key, value in record.items():
        if isinstance(value, list | tuple | Mapping) and value and (column := kind.first_in_group(str(key))):
            raise refusal("row_with_nested_fields", field=field, key=key, example=column.name)


class Rows:
    """Collects records. Iterating gives the row of headings, and then a row of cells for each record."""

    def __init__(self) -> None:
        self._headings: dict[object, int] = {}
        self._rows: list[tuple[list[Cell], list[Cell]]] = []

    def add(self, record: dict[object, object]) -> None:
        # csv.DictReader puts the cells that have no heading in a list under the key None.
        extra_cells = cast(list[object], record.pop(None)) if isinstance(record.get(None), list) else []
        for heading in record:
            self._headings.setdefault(heading, len(self._headings))
        self._rows.append(([cell_of(record.get(heading)) for heading in self._headings], [*map(cell_of, extra_cells)]))

    def __iter__(self) -> Iterator[list[Cell]]:
        yield [text_of(cell_of(key.heading if isinstance(key, _RepeatedHeading) else key)) for key in self._headings]
        yield from (
            [*cells, *[""] * (len(self._headings) - len(cells)), *extra_cells] for cells, extra_cells in self._rows
        )
