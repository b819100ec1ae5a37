"""How a table's rows are gathered into records."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

from ..core.errors import listed
from ..core.messages import Message, phrase
from ..core.settings import get_settings
from .cells import Cell
from .columns import Columns
from .row_store import RowStore
from .rows import PickedRow, RowShape

_LONGEST_RECORD = 2**23  # A record is held whole. This is over 1,600 characters for each of 5,000 parts.


class ByKey:
    """Rows with the same key are one record. Where records have members, a row with no id continues the one above."""

    fails_faulty_ids = True  # Whether a formula's error in place of the id fails the row.

    def __init__(self, columns: Columns, shape: RowShape, store: RowStore) -> None:
        self.shape, self.store, self.report = shape, store, columns.table.report
        self.latest_key = ""

    def assign(self, index: int, row: PickedRow, cells: Sequence[Cell]) -> str:
        """Return the key of the record that the next row belongs to. `cells` is that row in full."""
        key = "\0".join([row.cells[at] for at in self.shape.key_at])
        if key or not self.shape.kind.members:
            self.latest_key = key
        return self.latest_key

    def after_last_row(self) -> None:
        """Called when all rows are stored, and the totals among them are removed."""

    def review(self, rows: Sequence[PickedRow]) -> Message | None:
        """Return the fault of a record as a whole, if it has one."""
        if len(rows) > (limit := get_settings().max_members):
            return phrase("too_many_members", limit=limit, members=self.shape.kind.members or "rows")
        return None

    def records(self) -> Iterator[list[PickedRow]]:
        for group in self.store.by_key():
            rows, characters = [], 0
            for row in islice(group, get_settings().max_members + 1):
                rows.append(row)
                if (characters := characters + row.characters) > _LONGEST_RECORD:
                    break
            is_too_long = characters > _LONGEST_RECORD
            fault = phrase("item_too_long", limit=_LONGEST_RECORD) if is_too_long else self.review(rows)
            yield [replace(rows[0], fault=fault)] if fault else rows

    def after_last_record(self) -> None:
        """Called when `records` has run out."""


class EachRowAlone(ByKey):
    """Each row is a record, even if another row has its id."""

    def after_last_row(self) -> None:
        ids, count = self.store.repeated_keys(10)
        if count:
            self.report.warn("rows_share_id", ids=listed(ids, total=count))

    def records(self) -> Iterator[list[PickedRow]]:
        return self.store.singly()
