"""The sheets of an xlsx or xls file, from the process that reads their values."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO, Any, cast

import orjson

from ....core.errors import Refusal
from ....core.settings import MIB, get_settings
from ..cells import Cell
from .layout import Layout, Merge, Tab, unreadable
from .number_formats import ERROR
from .xlsx import Book

_PROGRAM = Path(__file__).parents[1] / "workbook_process.py"
_VALUES_ONLY = (
    "Only the values of this workbook could be read, not its number formats, error cells or hidden rows: save it "
    "afresh as xlsx"
)


def damaged() -> Refusal:
    return unreadable(
        "it is damaged, protected by a password, not a workbook, or has stray cells far outside its table"
    )


class _Reader:
    def __init__(self, process: "subprocess.Popen[bytes]", book: Book | None) -> None:
        self._requests, self._replies = cast(IO[bytes], process.stdin), cast(IO[bytes], process.stdout)
        self._book = book
        self._batches: Iterator[bytes] = iter(())

    def _line(self) -> bytes:
        line = self._replies.readline()
        if not line.endswith(b"\n"):
            raise damaged()
        return line

    def tabs(self) -> list[Tab]:
        sheets = enumerate(orjson.loads(self._line()))
        return [Tab(name, hidden, partial(self._read, index, name)) for index, (name, hidden) in sheets]

    def _read(self, index: int, name: str) -> Layout:
        for _ in self._batches:  # the rest of the sheet before
            pass
        with suppress(OSError):  # if the process has died, its reply will show it
            self._requests.write(b"%d\n" % index)
            self._requests.flush()
        notes = self._book.notes_on(name) if self._book else None  # while the process reads the values
        found = orjson.loads(self._line())
        self._batches = iter(self._line, b"[]\n")
        layout = Layout(
            height=found["height"],
            width=found["width"],
            merges=[Merge(*merge) for merge in found["merges"]],
            hidden_rows=[range(row, row + 1) for row in found.get("hidden_rows", ())],
            hidden_columns=[range(column, column + 1) for column in found.get("hidden_columns", ())],
            from_1904=found.get("from_1904", False),
        )
        layout.rows = enumerate(chain.from_iterable(_rows_in(batch, layout) for batch in self._batches))
        if notes:
            return notes.laid_over(layout)
        if layout.height and "hidden_rows" not in found:
            layout.warn("formats_not_read", _VALUES_ONLY)
        return layout


def _rows_in(batch: bytes, layout: Layout) -> list[list[Cell]]:
    def cell_of(cell: Any) -> Any:
        if type(cell) is not list:
            return ERROR if cell is None else cell  # JSON has no infinity
        return ERROR if cell[0] is None else layout.number(*cell)

    rows: list[list[Any]] = orjson.loads(batch)
    is_plain = batch.count(b"[") == len(rows) + 1 and b"null" not in batch
    return rows if is_plain else [list(map(cell_of, cells)) for cells in rows]


@contextmanager
def tabs_in_excel(file: IO[bytes], book: Book | None) -> Iterator[list[Tab]]:
    """Reading a tab ends the rows of the one before."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "workbook")
        file.seek(0)
        with path.open("wb") as copy:
            shutil.copyfileobj(file, copy)
        memory = 3 * get_settings().max_unpacked_bytes + 256 * MIB
        command = [sys.executable, "-P", str(_PROGRAM), str(path), str(memory)]
        pipe = subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as process:
            try:
                yield _Reader(process, book).tabs()
            finally:
                process.kill()
