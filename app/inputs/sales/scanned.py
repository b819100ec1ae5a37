"""One file of a history, once its rows have been read and its cells wait on disk."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext

import numpy as np
from numpy.typing import NDArray

from ...core.messages import for_upload
from ...demand.calendars import PeriodNames
from ...tables.table import Table
from ...units.vocabulary import YEARS_IN
from ..history.entries import Block, Entries
from ..history.json_history import JsonHistory
from ..history.layout import Layout
from ..history.reader import read_rows
from ..history.timing import Timing
from .kind import SalesOptions
from .rows import SalesRows


def about_upload(key: str, *, names_fields: bool = True) -> AbstractContextManager[None]:
    """Within the block, messages name this upload and its options. "" stands for options with no prefix."""
    return for_upload(key, names_fields=names_fields) if key else nullcontext()


class ScannedHistory:
    is_beside_items = False  # Whether it is the columns of periods in an item master.

    def __init__(
        self,
        upload: str,
        table: Table,
        document: JsonHistory | None,
        options: SalesOptions,
        rows_type: Callable[[Table], SalesRows] = SalesRows,
    ) -> None:
        """`upload` is as for `about_upload`, inside which to call this."""
        self.upload, self.rows = upload, rows_type(table)
        self.report, self.is_lines = table.report, self.rows.layout is Layout.LINES
        try:
            labels, stated = read_rows(self.rows, document, options)
            stamps = Timing(self.rows, labels, stated, keeps_days=False).stamps()
        except BaseException:
            self.close()
            raise
        dated_by, period = options.get("dated_by") or self.rows.dated_by, stated.get("period", "")
        is_numbered = next(filter(None, stamps)).kind == "count" and not period
        dt = stated.get("dt") or (YEARS_IN.get(self.rows.numbering, 0) if is_numbered else 0)
        self.names = PeriodNames(labels, stamps, self.is_lines, dated_by, dt, period, self.rows.entries.unused_labels())
        self.keys = self.rows.item_keys()

    def blocks(self, entries: Entries, wanted: NDArray[np.bool_]) -> Iterator[Block]:
        return entries.blocks(self.rows.table.decimal_mark.notation(), wanted)

    def close(self) -> None:
        self.rows.close()
