"""Talks to the process that reads the values of an xlsx or xls file, and starts it again if it is killed."""

import io
import signal
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import chain
from typing import IO, Any, cast

import orjson

from ....core.deadline import checkpoint
from ....core.errors import OwnFailure
from ....core.logs import log
from ....core.messages import refusal
from ....core.settings import get_settings
from ....formats.scratch import blocks_of
from ...cells import ERROR, Cell
from .. import workbook_process
from .raw_sheet import Merge, RawSheet

_PROGRAM = workbook_process.__file__
_OUT_OF_MEMORY = (workbook_process.OUT_OF_MEMORY, -signal.SIGABRT)  # Rust aborts when it gets no memory.
_POLL_SECONDS = 0.05


class ValueProcess:
    """A process that reads one file. It refuses a file that is damaged, or that needs more than `memory` bytes."""

    def __init__(self, file: IO[bytes], memory: int) -> None:
        self._file, self._memory = file, memory
        self._process: subprocess.Popen[bytes] | None = None
        self._listener = ThreadPoolExecutor(1, "workbook")  # The calling thread must stay free to be stopped.
        self._asked: int | None = None
        self._lines_taken = self._deaths = 0  # The lines are counted from the last request.
        self._batches: Iterator[bytes] = iter(())

    def end_process(self) -> None:
        """Free the memory. The next request starts another process."""
        if self._process:
            with suppress(OSError), self._process:  # Closing the pipe fails if a request was never read.
                self._process.kill()
        self._process, self._batches = None, iter(())

    def close(self) -> None:
        self.end_process()
        self._listener.shutdown(wait=False)

    def _send(self, data: bytes) -> None:
        assert self._process
        with suppress(OSError):  # If the process has died, reading its reply reports that.
            requests = cast(IO[bytes], self._process.stdin)
            requests.write(data)
            requests.flush()

    def _receive(self) -> bytes:
        """Return the next line, or nothing if the process has died."""
        assert self._process
        reading = self._listener.submit(cast(IO[bytes], self._process.stdout).readline)
        while not wait([reading], _POLL_SECONDS).done:
            checkpoint()
        return line if (line := reading.result()).endswith(b"\n") else b""

    def _start(self) -> None:
        """Start the process, and bring it to where any earlier one had got."""
        command, pipe = [sys.executable, "-P", _PROGRAM, str(self._memory)], subprocess.PIPE
        try:
            self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
        except OSError as error:
            raise OwnFailure(refusal("workbook_reader_not_started", field="request", reason=error.strerror)) from None
        self._send(b"%d\n" % self._file.seek(0, io.SEEK_END))
        for block in blocks_of(self._file):
            self._send(block)
        if self._asked is not None:
            self._send(b"%d\n" % self._asked)
        for _ in range(self._lines_taken + (self._asked is not None)):  # Its first line lists the sheets.
            self._receive()

    def _start_again(self) -> None:
        """Refuse the file if it ended the process. Otherwise someone killed the process, or it has a fault."""
        assert self._process
        code, batches = self._process.wait(), self._batches
        self.end_process()
        if code == workbook_process.DAMAGED:
            raise refusal("workbook_damaged")
        if code in _OUT_OF_MEMORY:
            raise refusal("workbook_needs_too_much_memory", limit=self._memory)
        self._deaths, self._batches = self._deaths + 1, batches
        log.warning(f"The process that reads a workbook ended with the code {code}")
        if self._deaths >= get_settings().job_attempts:
            raise OwnFailure(refusal("workbook_reader_kept_dying", field="request", tries=self._deaths))
        self._start()

    def _line(self) -> bytes:
        while not (line := self._receive()):
            self._start_again()
        self._lines_taken += 1
        return line

    def sheets(self) -> list[tuple[str, bool]]:
        """Return each sheet's name and whether it is hidden. If this is called at all, call it first."""
        self._start()
        return [(name, hidden) for name, hidden in orjson.loads(self._line())]

    def ask_for(self, index: int) -> None:
        for _ in self._batches:  # Skip the rest of the previous sheet.
            pass
        self._asked, self._lines_taken = index, 0
        if self._process:
            self._send(b"%d\n" % index)
        else:
            self._start()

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


def _rows_in(batch: bytes, raw: RawSheet) -> list[list[Cell]]:
    def cell_of(cell: Any) -> Any:
        if type(cell) is not list:
            return ERROR if cell is None else cell  # JSON writes an infinite number as null.
        return ERROR if cell[0] is None else raw.number_cell(*cell)

    rows: list[list[Any]] = orjson.loads(batch)
    is_plain = batch.count(b"[") == len(rows) + 1 and b"null" not in batch
    return rows if is_plain else [list(map(cell_of, cells)) for cells in rows]
