"""Presents a history in JSON as a grid, so that it is read by the same rules as a table."""

from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from ...core.errors import excerpt
from ...core.fields import Json
from ...core.messages import refusal
from ...demand.periods import MOST_PERIODS
from ...formats.reading.documents import DUPLICATE, parse
from ...formats.reading.schema import Schema
from ...tables.cells import Cell
from ...tables.files.json_stream import JsonStream
from ...tables.files.limits import MOST_COLUMNS, first_rows
from ...tables.files.source import Source
from ...tables.grid import Grid
from ...tables.table import SAMPLED_ROWS
from .schemas import PeriodFields

_PERIOD_FIELDS = Schema(PeriodFields)


class JsonHistory:
    def __init__(self, source: Source) -> None:
        self._stream = JsonStream(source, ("lines", "items"), tuple(PeriodFields.__annotations__), has_rows=True)
        texts = self._stream.entries()
        first_texts = first_rows(texts, SAMPLED_ROWS, len)
        objects = self._objects(chain(first_texts, texts))
        sample = list(islice(objects, len(first_texts)))
        self._sample_size = len(sample)
        if not sample:
            raise refusal("json_history_empty", field=self._stream.name)
        self._keys = list(dict.fromkeys(key for entry in sample for key in entry))
        if len(self._keys) > MOST_COLUMNS:
            raise refusal("too_many_columns", limit=MOST_COLUMNS)
        self._series_key = next((key for key, value in sample[0].items() if isinstance(value, list)), "")
        self._length = len(sample[0].get(self._series_key, ()))
        if self._length > MOST_PERIODS:
            raise refusal("history_too_long", field="period", limit=MOST_PERIODS)
        self.late_keys: set[str] = set()  # These appear only after the sample, so they have no column.
        headings = [key for key in self._keys if key != self._series_key]
        rows = (self._row(index, entry) for index, entry in enumerate(chain(sample, objects)))
        self.grid = Grid([*headings, *(str(period + 1) for period in range(self._length))], rows, source.size)

    def _objects(self, texts: Iterator[str]) -> Iterator[Json]:
        for index, text in enumerate(texts):
            entry = parse(text)
            if not isinstance(entry, dict):
                raise refusal("json_line_no_object", field=f"{self._stream.name}[{index}]")
            yield entry

    def _cell(self, value: Any, index: int, key: str) -> Cell:
        if isinstance(value, str):
            return value.strip() if value.isascii() else excerpt(value.strip(), len(value))
        if value is None or value is False:
            return ""
        if type(value) is float and value - value == 0:
            return value
        if type(value) is int:
            return str(value)
        field = f"{self._stream.name}[{index}].{excerpt(key)}"
        raise refusal("json_key_twice" if value is DUPLICATE else "json_cell_unreadable", field=field, key=excerpt(key))

    def _row(self, index: int, entry: Json) -> list[Cell]:
        cells = [self._cell(entry.get(key), index, key) for key in self._keys if key != self._series_key]
        if index >= self._sample_size and len(self.late_keys) < SAMPLED_ROWS:
            self.late_keys.update(entry.keys() - self._keys)
        if not self._series_key:
            return cells
        series = entry.get(self._series_key)
        if not isinstance(series, list) or len(series) != self._length:
            field = f"{self._stream.name}[{index}].{excerpt(self._series_key)}"
            raise refusal("json_series_length", field=field, count=self._length)
        return cells + [self._cell(value, index, self._series_key) for value in series]

    def period_fields(self) -> PeriodFields:
        """Return `dt` and `periods`. They may follow the list, so call this after all the rows have been read."""
        found = _PERIOD_FIELDS.read({name: parse(text) for name, text in self._stream.others.items()})
        if len(found.get("periods", [None] * self._length)) != self._length:
            raise refusal("json_period_count", field="periods", named=len(found["periods"]), listed=self._length)
        return found
