"""Reads the sheets of an xlsx or xls file, whose values come from a separate process (value_process.py)."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import IO

from ....core.errors import Refusal
from ....core.settings import MIB, get_settings
from ..limits import CellBudget
from .builder import SheetStorage
from .compact_copy import CompactCopy
from .raw_sheet import RawSheet, Tab
from .value_process import ValueProcess
from .xlsx import XlsxBook

_LEAST_MEMORY = 128 * MIB
_MEMORY_PER_BYTE = 64  # For each byte of the unpacked file, this is several times what a full table needs.
_MOST_COPIED_BYTES = 32 * MIB


class _ExcelReader:
    def __init__(
        self, file: IO[bytes], memory: int, book: XlsxBook | None, budget: CellBudget, stack: ExitStack
    ) -> None:
        self._memory, self._book, self._budget, self._stack = memory, book, budget, stack
        self._process = stack.enter_context(closing(ValueProcess(file, memory)))

    def tabs(self) -> list[Tab]:
        sheets = enumerate(self._process.sheets())
        return [Tab(name, hidden, partial(self._read, index, name)) for index, (name, hidden) in sheets]

    def _read(self, index: int, name: str) -> RawSheet:
        book, process = self._book, self._process
        if book and book.copied_bytes(name) > _MOST_COPIED_BYTES and (details := book.details_of(name)):
            return details.applied_to(self._read_compact_copy(book, index, name))
        process.ask_for(index)
        details = book.details_of(name) if book else None  # Meanwhile the process reads the values.
        if not (book and details):
            return process.values()
        try:
            values = process.values()
        except Refusal:  # The process may only have lacked memory.
            values = self._read_compact_copy(book, index, name)
        return details.applied_to(values)

    def _read_compact_copy(self, book: XlsxBook, index: int, name: str) -> RawSheet:
        self._process.end_process()
        store = SheetStorage(self._stack.enter_context(tempfile.TemporaryFile()), self._budget)  # noqa: SIM115
        with tempfile.TemporaryFile() as file, closing(ValueProcess(file, self._memory)) as process:
            copy = CompactCopy(book, book.part_of(name), file)
            process.ask_for(index)
            return copy.put_back(process.values(), store)


@contextmanager
def tabs_in_excel(
    file: IO[bytes], unpacked_size: int, book: XlsxBook | None, budget: CellBudget
) -> Iterator[list[Tab]]:
    """Yield the tabs of an xlsx or xls file. Reading a tab discards the unread rows of the previous one."""
    memory = min(_LEAST_MEMORY + _MEMORY_PER_BYTE * unpacked_size, 3 * get_settings().max_unpacked_bytes + 256 * MIB)
    with ExitStack() as stack:
        yield _ExcelReader(file, memory, book, budget, stack).tabs()
