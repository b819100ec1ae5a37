"""A history in JSON, as the table that it stands for."""

from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from ...core.errors import excerpt, refusal
from ...core.fields import Json
from ...formats.reading.documents import DUPLICATE, parse
from ...formats.reading.schema import Schema
from ...tables.cells import Cell
from ...tables.files.json_stream import JsonStream
from ...tables.files.source import Source
from ...tables.grid import Grid
from .schemas import Beside

_BESIDE = Schema(Beside)
_SAMPLED = 200


class JsonHistory:
    def __init__(self, source: Source) -> None:
        self._stream = JsonStream(source, ("lines", "items"), tuple(Beside.__annotations__))
        objects = self._objects()
        sample = list(islice(objects, _SAMPLED))
        if not sample:
            raise refusal(self._stream.name, f"{self._stream.name} is empty: add the demand")
        self._keys = list(dict.fromkeys(key for entry in sample for key in entry))
        self._series_key = next((key for key, value in sample[0].items() if isinstance(value, list)), "")
        self._length = len(sample[0].get(self._series_key, ()))
        self.late_keys: set[str] = set()
        headings = [key for key in self._keys if key != self._series_key]
        rows = (self._row(index, entry) for index, entry in enumerate(chain(sample, objects)))
        self.grid = Grid([*headings, *(str(period + 1) for period in range(self._length))], rows)

    def _objects(self) -> Iterator[Json]:
        for index, text in enumerate(self._stream.entries()):
            entry = parse(text)
            if not isinstance(entry, dict):
                raise refusal(f"{self._stream.name}[{index}]", "It is not an object: send id, period and demand in one")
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
        cause = (
            "is given more than once: keep one" if value is DUPLICATE else "is neither text nor a number: correct it"
        )
        raise refusal(f"{self._stream.name}[{index}].{excerpt(key)}", f"{excerpt(key)} {cause}")

    def _row(self, index: int, entry: Json) -> list[Cell]:
        cells = [self._cell(entry.get(key), index, key) for key in self._keys if key != self._series_key]
        if index >= _SAMPLED and len(self.late_keys) < _SAMPLED:
            self.late_keys.update(entry.keys() - self._keys)
        if not self._series_key:
            return cells
        series = entry.get(self._series_key)
        if not isinstance(series, list) or len(series) != self._length:
            field = f"{self._stream.name}[{index}].{excerpt(self._series_key)}"
            raise refusal(
                field, f"It must list {self._length} periods, as the first does: give 0 for one with no demand"
            )
        return cells + [self._cell(value, index, self._series_key) for value in series]

    def beside(self) -> Beside:
        """`dt` and `periods`. Call it once the rows have run out."""
        found = _BESIDE.read({name: parse(text) for name, text in self._stream.others.items()})
        if len(found.get("periods", [None] * self._length)) != self._length:
            message = (
                f"periods names {len(found['periods'])} periods, and the items list {self._length}: make them agree"
            )
            raise refusal("periods", message)
        return found
