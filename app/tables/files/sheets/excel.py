"""The sheets of an xlsx or xls file, from the process that reads their values."""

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
from ....core.settings import MIB, get_settings
from ...cells import ERROR, Cell
from .layout import Allowance, Layout, Merge, Tab, unreadable
from .packing import PackedCopy
from .spool import Spool
from .xlsx import Book

_PROGRAM = Path(__file__).parents[1] / "workbook_process.py"
_LEAST_MEMORY = 128 * MIB
_MEMORY_A_BYTE = 64  # of the unpacked file: several times what a full table needs
_VALUES_ONLY = (
    "Only the values of this workbook could be read, not its number formats, error cells or hidden rows: save it "
    "afresh as xlsx"
)


def damaged() -> Refusal:
    return unreadable(
        "it is damaged, protected by a password, not a workbook, or has stray cells far outside its table"
    )


class _Process:
    """Reads one file. It dies if the file is damaged, or needs more than `memory`."""

    def __init__(self, path: Path, memory: int) -> None:
        command, pipe = [sys.executable, "-P", str(_PROGRAM), str(path), str(memory)], subprocess.PIPE
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
        self._requests, self._replies = cast(IO[bytes], self._process.stdin), cast(IO[bytes], self._process.stdout)
        self._batches: Iterator[bytes] = iter(())

    def close(self) -> None:
        with suppress(OSError), self._process:  # a request may be left that it never took
            self._process.kill()

    def _line(self) -> bytes:
        line = self._replies.readline()
        if not line.endswith(b"\n"):
            raise damaged()
        return line

    def sheets(self) -> list[tuple[str, bool]]:
        """Each one's name, and whether it is hidden. This comes first."""
        return [(name, hidden) for name, hidden in orjson.loads(self._line())]

    def ask_for(self, index: int) -> None:
        for _ in self._batches:  # the rest of the sheet before
            pass
        with suppress(OSError):  # if the process has died, its reply will show it
            self._requests.write(b"%d\n" % index)
            self._requests.flush()

    def values(self) -> Layout:
        """Of the sheet that was asked for."""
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
        if layout.height and "hidden_rows" not in found:
            layout.warn("formats_not_read", _VALUES_ONLY)
        return layout


class _Reader:
    def __init__(self, path: Path, memory: int, book: Book | None, allowance: Allowance, stack: ExitStack) -> None:
        self._path, self._memory, self._book, self._allowance, self._stack = path, memory, book, allowance, stack
        self._process: _Process | None = None

    def _start(self) -> tuple[_Process, list[tuple[str, bool]]]:
        self._process = self._stack.enter_context(closing(_Process(self._path, self._memory)))
        return self._process, self._process.sheets()

    def tabs(self) -> list[Tab]:
        _, sheets = self._start()
        return [Tab(name, hidden, partial(self._read, index, name)) for index, (name, hidden) in enumerate(sheets)]

    def _read(self, index: int, name: str) -> Layout:
        process = self._process or self._start()[0]
        process.ask_for(index)
        notes = self._book.notes_on(name) if self._book else None  # while the process reads the values
        if not (self._book and notes):
            return process.values()
        try:
            values = process.values()
        except Refusal:  # it died, perhaps for lack of memory
            process.close()
            self._process = None
            values = self._read_packed(self._book, index, name)
        return notes.laid_over(values)

    def _read_packed(self, book: Book, index: int, name: str) -> Layout:
        path = self._path.with_name("packed")
        copy = PackedCopy(book.archive, book.part_of(name), path)
        spool = Spool(self._stack.enter_context(tempfile.TemporaryFile()), self._allowance)  # noqa: SIM115
        with closing(_Process(path, self._memory)) as process:
            process.sheets()
            process.ask_for(index)
            return copy.put_back(process.values(), spool)


def _rows_in(batch: bytes, layout: Layout) -> list[list[Cell]]:
    def cell_of(cell: Any) -> Any:
        if type(cell) is not list:
            return ERROR if cell is None else cell  # JSON has no infinity
        return ERROR if cell[0] is None else layout.number(*cell)

    rows: list[list[Any]] = orjson.loads(batch)
    is_plain = batch.count(b"[") == len(rows) + 1 and b"null" not in batch
    return rows if is_plain else [list(map(cell_of, cells)) for cells in rows]


@contextmanager
def tabs_in_excel(file: IO[bytes], unpacked_size: int, book: Book | None, allowance: Allowance) -> Iterator[list[Tab]]:
    """Reading a tab ends the rows of the one before."""
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        path = Path(folder, "workbook")
        file.seek(0)
        with path.open("wb") as copy:
            shutil.copyfileobj(file, copy)
        memory = min(_LEAST_MEMORY + _MEMORY_A_BYTE * unpacked_size, 3 * get_settings().max_unpacked_bytes + 256 * MIB)
        yield _Reader(path, memory, book, allowance, stack).tabs()
