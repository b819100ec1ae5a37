"""A table that is filled block by block, and then shows only the columns that hold something."""

import marshal
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import orjson

from ..scratch import BlobSequence

Cells = Sequence[Any]


class Heading(NamedTuple):
    name: str
    kind: str = "string"  # a JSON Schema type, or "mixed"
    unit: str = ""
    always: bool = False  # shown even if empty
    is_appended: bool = False  # follows the other tables' columns too, where several share one row of headings


class Block(NamedTuple):
    """Some rows, as `packed` or `csv_block` makes them. A table holds only one of those kinds."""

    height: int
    filled: list[int]  # the columns that hold something
    content: bytes


def filled_in(columns: Sequence[Cells]) -> list[int]:
    return [
        at for at, cells in enumerate(columns) if cells and (cells[0] is not None or cells.count(None) < len(cells))
    ]


def packed(columns: Sequence[Cells]) -> Block:
    """Of some rows, given column by column. None is an empty cell."""
    filled = filled_in(columns)
    return Block(len(columns[0]) if columns else 0, filled, marshal.dumps([columns[at] for at in filled]))


class Table:
    def __init__(self, title: str, headings: Sequence[Heading], rows: Sequence[Cells] = ()) -> None:
        self.title, self.height = title, 0
        self._headings = headings
        self._shown = {at for at, heading in enumerate(headings) if heading.always}
        self._spool = BlobSequence()
        if rows:
            self.add(list(zip(*rows, strict=True)))

    def add(self, columns: Sequence[Cells]) -> None:
        self.add_block(packed(columns))

    def add_block(self, block: Block) -> None:
        if block.height:
            self._shown.update(block.filled)
            self.height += block.height
            self._spool.add(marshal.dumps(tuple(block)))

    @property
    def shown(self) -> list[int]:
        return sorted(self._shown)

    @property
    def headings(self) -> list[Heading]:
        return [self._headings[at] for at in self.shown]

    def stored_blocks(self) -> Iterator[Block]:
        return (Block(*marshal.loads(blob)) for blob in self._spool)

    def blocks(self) -> Iterator[list[Cells]]:
        """The rows in blocks, each as the columns under `headings`."""
        for height, filled, content in self.stored_blocks():
            columns = dict(zip(filled, marshal.loads(content), strict=True))
            yield [columns.get(at) or [None] * height for at in self.shown]

    def close(self) -> None:
        self._spool.close()


def numbers_as_text(cells: Cells) -> list[str]:
    """orjson prints a column of floats several times faster than repr does, to the same digits."""
    return orjson.dumps(cells)[1:-1].decode().replace("null", "").split(",")


def notes_table(title: str, notes: Sequence[tuple[str, Any]]) -> Table:
    return Table(title, [Heading("name"), Heading("value", "mixed")], notes)
