"""Reads the sheets of an xlsx or xls file, whose values come from a separate process (workbook_process.py)."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO, Any, cast

import orjson

from ....core.errors import Refusal
from ....core.messages import refusal
from ....core.settings import MIB, get_settings
from ...cells import ERROR, Cell
from .builder import SheetStorage
from .compact_copy import CompactCopy
from .limits import CellBudget
from .raw_sheet import Merge, RawSheet, Tab
from .xlsx import XlsxBook

_PROGRAM = Path(__file__).parents[1] / "workbook_process.py"
_LEAST_MEMORY = 128 * MIB
_MEMORY_PER_BYTE = 64  # For each byte of the unpacked file, this is several times what a full table needs.


class _ValueProcess:
    """A process that reads one file. It dies if the file is damaged, or if it needs more than `memory` bytes."""

    def __init__(self, path: Path, memory: int) -> None:
        command, pipe = [sys.executable, "-P", str(_PROGRAM), str(path), str(memory)], subprocess.PIPE
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
        self._requests, self._replies = cast(IO[bytes], self._process.stdin), cast(IO[bytes], self._process.stdout)
        self._batches: Iterator[bytes] = iter(())

    def close(self) -> None:
        with suppress(OSError), self._process:  # Closing the pipe fails if a request was never read.
            self._process.kill()

    def _line(self) -> bytes:
        line = self._replies.readline()
        if not line.endswith(b"\n"):
            raise refusal("workbook_damaged")
        return line

    def sheets(self) -> list[tuple[str, bool]]:
        """Return each sheet's name and whether it is hidden. Call this before any other method."""
        return [(name, hidden) for name, hidden in orjson.loads(self._line())]

    def ask_for(self, index: int) -> None:
        for _ in self._batches:  # Skip the rest of the previous sheet.
            pass
        with suppress(OSError):  # If the process has died, reading its reply reports that.
            self._requests.write(b"%d\n" % index)
            self._requests.flush()

    def values(self) -> RawSheet:
        """Return the sheet that was last asked for."""
        found = orjson.loads(self._line())
        self._batches = iter(self._line, b"[]\n")
        raw = RawSheet(
            height=found["height"],
            width=found["width"],
            merges=[Merge(*merge) for merge in found["merges"]],
            hidden_rows=[range(row, row + 1) for row in found.get("hidden_rows", ())],
            hidden_columns=[range(column, column + 1) for column in found.get("hidden_columns", ())],
            from_1904=found.get("from_1904", False),
        )
        raw.rows = enumerate(chain.from_iterable(_rows_in(batch, raw) for batch in self._batches))
        if raw.height and "hidden_rows" not in found:
            raw.warn("workbook_formats_not_read")
        return raw


class _ExcelReader:
    def __init__(self, path: Path, memory: int, book: XlsxBook | None, budget: CellBudget, stack: ExitStack) -> None:
        self._path, self._memory, self._book, self._budget, self._stack = path, memory, book, budget, stack
        self._process: _ValueProcess | None = None

    def _start(self) -> tuple[_ValueProcess, list[tuple[str, bool]]]:
        self._process = self._stack.enter_context(closing(_ValueProcess(self._path, self._memory)))
        return self._process, self._process.sheets()

    def tabs(self) -> list[Tab]:
        _, sheets = self._start()
        return [Tab(name, hidden, partial(self._read, index, name)) for index, (name, hidden) in enumerate(sheets)]

    def _read(self, index: int, name: str) -> RawSheet:
        process = self._process or self._start()[0]
        process.ask_for(index)
        details = self._book.details_of(name) if self._book else None  # Meanwhile the process reads the values.
        if not (self._book and details):
            return process.values()
        try:
            values = process.values()
        except Refusal:  # The process died, perhaps for lack of memory.
            process.close()
            self._process = None
            values = self._read_compact_copy(self._book, index, name)
        return details.applied_to(values)

    def _read_compact_copy(self, book: XlsxBook, index: int, name: str) -> RawSheet:
        path = self._path.with_name("compact")
        copy = CompactCopy(book.archive, book.part_of(name), path)
        store = SheetStorage(self._stack.enter_context(tempfile.TemporaryFile()), self._budget)  # noqa: SIM115
        with closing(_ValueProcess(path, self._memory)) as process:
            process.sheets()
            process.ask_for(index)
            return copy.put_back(process.values(), store)


def _rows_in(batch: bytes, raw: RawSheet) -> list[list[Cell]]:
    def cell_of(cell: Any) -> Any:
        if type(cell) is not list:
            return ERROR if cell is None else cell  # JSON writes an infinite number as null.
        return ERROR if cell[0] is None else raw.number_cell(*cell)

    rows: list[list[Any]] = orjson.loads(batch)
    is_plain = batch.count(b"[") == len(rows) + 1 and b"null" not in batch
    return rows if is_plain else [list(map(cell_of, cells)) for cells in rows]


@contextmanager
def tabs_in_excel(
    file: IO[bytes], unpacked_size: int, book: XlsxBook | None, budget: CellBudget
) -> Iterator[list[Tab]]:
    """Yield the tabs of an xlsx or xls file. Reading a tab discards the unread rows of the previous one."""
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        path = Path(folder, "workbook")
        file.seek(0)
        with path.open("wb") as copy:
            shutil.copyfileobj(file, copy)
        memory = min(
            _LEAST_MEMORY + _MEMORY_PER_BYTE * unpacked_size, 3 * get_settings().max_unpacked_bytes + 256 * MIB
        )
        yield _ExcelReader(path, memory, book, budget, stack).tabs()
