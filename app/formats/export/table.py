"""A table that is filled block by block, and then shows only the columns that hold something."""

import marshal
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import orjson

from .spool import Spool

Cells = Sequence[Any]


class Heading(NamedTuple):
    name: str
    kind: str = "string"  # a JSON Schema type, or "mixed"
    unit: str = ""
    always: bool = False  # shown even if empty
    is_appended: bool = False  # follows the other tables' columns too, where several share one row of headings


class Table:
    def __init__(self, title: str, headings: Sequence[Heading], rows: Sequence[Cells] = ()) -> None:
        self.title, self.height = title, 0
        self._headings = headings
        self._shown = [heading.always for heading in headings]
        self._spool = Spool()
        if rows:
            self.add(list(zip(*rows, strict=True)))

    def add(self, columns: Sequence[Cells]) -> None:
        """Append some rows, given column by column. None is an empty cell."""
        filled = {index: cells for index, cells in enumerate(columns) if cells.count(None) < len(cells)}
        for index in filled:
            self._shown[index] = True
        self.height += len(columns[0])
        self._spool.add(marshal.dumps((len(columns[0]), filled)))

    @property
    def headings(self) -> list[Heading]:
        return [heading for heading, shown in zip(self._headings, self._shown, strict=True) if shown]

    def blocks(self) -> Iterator[list[Cells]]:
        """The rows in blocks, each as the columns under `headings`."""
        for blob in self._spool:
            height, filled = marshal.loads(blob)
            yield [filled.get(index) or [None] * height for index, shown in enumerate(self._shown) if shown]

    def close(self) -> None:
        self._spool.close()


def numbers_as_text(cells: Cells) -> list[str]:
    """orjson prints a column of floats several times faster than repr does, to the same digits."""
    return orjson.dumps(cells)[1:-1].decode().replace("null", "").split(",")


def notes_table(title: str, notes: Sequence[tuple[str, Any]]) -> Table:
    return Table(title, [Heading("name"), Heading("value", "mixed")], notes)
