"""A table that is filled block by block, and then shows only the columns that hold something."""

import marshal
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import orjson

from ..scratch import BlobSequence

Cells = Sequence[Any]


class Heading(NamedTuple):
    name: str
    kind: str = "string"  # This is a JSON Schema type, or "mixed".
    unit: str = ""
    always: bool = False  # If this is true, the column is shown even when it is empty.
    is_appended: bool = False  # If several tables share one row of headings, this column comes after all of theirs.
    is_in_words: bool = False  # If this is true, a workbook adds no unit to the name, and shows a fraction in percent.


class Block(NamedTuple):
    """Some rows of a table, as `packed` or `csv_block` makes them. One table must not mix those two kinds."""

    height: int
    filled: list[int]  # These are the indices of the columns that hold something.
    content: bytes


def filled_in(columns: Sequence[Cells]) -> list[int]:
    """Return the indices of the columns that hold something."""
    return [
        index
        for index, cells in enumerate(columns)
        if cells and (cells[0] is not None or cells.count(None) < len(cells))
    ]


def packed(columns: Sequence[Cells]) -> Block:
    """Return a block for some rows, which are given column by column. None is an empty cell."""
    filled = filled_in(columns)
    return Block(len(columns[0]) if columns else 0, filled, marshal.dumps([columns[index] for index in filled]))


class Table:
    """A table whose rows wait in a scratch file, so that memory does not grow with them. Close it after use."""

    def __init__(self, title: str, headings: Sequence[Heading], rows: Sequence[Cells] = ()) -> None:
        self.title, self.height = title, 0
        self._headings = headings
        self._shown = {index for index, heading in enumerate(headings) if heading.always}
        self._blocks = BlobSequence()
        if rows:
            self.add(list(zip(*rows, strict=True)))

    def add(self, columns: Sequence[Cells]) -> None:
        self.add_block(packed(columns))

    def add_block(self, block: Block) -> None:
        if block.height:
            self._shown.update(block.filled)
            self.height += block.height
            self._blocks.add(marshal.dumps(tuple(block)))

    @property
    def shown(self) -> list[int]:
        """The indices of the columns that are written."""
        return sorted(self._shown)

    @property
    def headings(self) -> list[Heading]:
        return [self._headings[index] for index in self.shown]

    def stored_blocks(self) -> Iterator[Block]:
        return (Block(*marshal.loads(blob)) for blob in self._blocks)

    def blocks(self) -> Iterator[list[Cells]]:
        """Yield the rows of packed blocks, each block as the columns under `headings`."""
        for height, filled, content in self.stored_blocks():
            columns = dict(zip(filled, marshal.loads(content), strict=True))
            yield [columns.get(index) or [None] * height for index in self.shown]

    def close(self) -> None:
        self._blocks.close()


def numbers_as_text(cells: Cells) -> list[str]:
    """Format a column of numbers. orjson gives the same digits as repr, several times faster."""
    return orjson.dumps(cells)[1:-1].decode().replace("null", "").split(",")


def notes_table(title: str, notes: Sequence[tuple[str, Any]]) -> Table:
    """Return a table of names and values."""
    return Table(title, [Heading("name"), Heading("value", "mixed")], notes)
