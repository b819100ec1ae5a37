"""Prints the sheets of an xlsx or xls file as lines of JSON. Its argument is a memory limit in bytes.

It runs as a separate process because calamine and xlrd allocate a sheet's whole rectangle at once, so a tiny file with
one distant cell could take the service down. It imports nothing from this package, so that it starts quickly.

Standard input has a line with the file's size, and then the file. A copy under a name could outlive a killed server.
The first line of output lists the sheets. Then, for each sheet index on standard input, it prints the sheet's
description, its rows in batches, and an empty batch. A cell is text, a number, or a pair of a number and its format.
"""

import ctypes
import datetime
import io
import mmap
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from operator import length_hint
from pathlib import Path
from typing import Any, NamedTuple

import orjson
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

DAMAGED, OUT_OF_MEMORY = 71, 72
"""These exit codes mean that the file is at fault. Any other exit code does not."""

_LENGTH_OF_A_BATCH, _LENGTH_OF_A_CELL = 2**18, 24
_WATCH_SECONDS = 0.005
_BYTES_FOR_ROWS = 48 * 2**20
_DAY = datetime.timedelta(1)

Contents = tuple[dict[str, Any], Iterator[list[Any]]]


class _Sheet(NamedTuple):
    name: str
    hidden: bool
    read: Callable[[], Contents]


def _as_json(cell: Any) -> Any:
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, datetime.timedelta):
        return [cell / _DAY, "[h]"]
    return float(cell) if isinstance(cell, int) else cell.isoformat()


def _calamine_sheet(book: CalamineWorkbook, name: str) -> Contents:
    sheet = book.get_sheet_by_name(name)
    if sheet.start is None or sheet.end is None:
        return {"height": 0, "width": 0, "merges": []}, iter(())
    left = [""] * sheet.start[1]
    rows = (
        left + [cell if type(cell) is float else cell.strip() if type(cell) is str else _as_json(cell) for cell in row]
        for row in sheet.iter_rows()
    )
    merges = [[*first, *last] for first, last in sheet.merged_cell_ranges or ()]
    return {"height": sheet.end[0] + 1, "width": sheet.end[1] + 1, "merges": merges}, rows


def _calamine_sheets(content: bytes) -> list[_Sheet]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return [
        _Sheet(sheet.name, sheet.visible != SheetVisibleEnum.Visible, partial(_calamine_sheet, book, sheet.name))
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    ]


def _xls_sheet(book: Any, sheet: Any) -> Contents:
    import xlrd

    def code_of(key: int) -> str:
        stated = book.format_map.get(key)
        is_date = stated is not None and stated.type == xlrd.formatting.FDT
        return (stated and stated.format_str) or ("yyyy-mm-dd" if is_date else "General")

    codes = [code_of(style.format_key) for style in book.xf_list]

    def cell_of(row: int, column: int, kind: int, value: Any) -> Any:
        if kind in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            code = codes[sheet.cell_xf_index(row, column)]
            return float(value) if code == "General" else [float(value), code]
        if kind == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(value, "#ERROR")
        return _as_json(bool(value)) if kind == xlrd.XL_CELL_BOOLEAN else value.strip()

    def cells_of(row: int) -> list[Any]:
        found = zip(range(width), sheet.row_types(row), sheet.row_values(row), strict=False)
        return [cell_of(row, column, kind, value) for column, kind, value in found]

    # xlrd's own height and width include cells that have a style but no value, so measure the sheet here.
    blank = bytes([xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK])
    widths = [len(bytes(sheet.row_types(row)).rstrip(blank)) for row in range(sheet.nrows)]
    height, width = max((row + 1 for row, used in enumerate(widths) if used), default=0), max(widths, default=0)
    description = {
        "height": height,
        "width": width,
        "merges": [[top, left, bottom - 1, right - 1] for top, bottom, left, right in sheet.merged_cells],
        "hidden_rows": [row for row, found in sheet.rowinfo_map.items() if found.hidden],
        "hidden_columns": [column for column, found in sheet.colinfo_map.items() if found.hidden or not found.width],
        "from_1904": bool(book.datemode),
    }
    return description, map(cells_of, range(height))


def _xls_sheets(content: bytes) -> list[_Sheet]:
    """Open the file with xlrd, which is slower than calamine but reports formats, errors and hidden cells."""
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), formatting_info=True, ragged_rows=True)
    return [_Sheet(sheet.name, bool(sheet.visibility), partial(_xls_sheet, book, sheet)) for sheet in book.sheets()]


def _sheets(content: bytes) -> list[_Sheet]:
    if not content.startswith(b"PK"):
        with suppress(Exception):  # calamine reads some files that xlrd calls corrupt.
            return _xls_sheets(content)
    return _calamine_sheets(content)


def _batches(rows: Iterator[list[Any]]) -> Iterator[list[list[Any]]]:
    batch, length = [], 0
    for cells in rows:
        batch.append(cells)
        if (length := length + _LENGTH_OF_A_CELL * len(cells) + sum(map(length_hint, cells))) > _LENGTH_OF_A_BATCH:
            yield batch
            batch, length = [], 0
    if batch:
        yield batch


def _received_file() -> bytes:
    size = int(sys.stdin.buffer.readline())
    return sys.stdin.buffer.read(size)


def _replies(memory: int) -> Iterator[Any]:
    sheets = _sheets(_received_file())
    yield [[sheet.name, sheet.hidden] for sheet in sheets]
    for line in sys.stdin.buffer:
        description, rows = sheets[int(line)].read()
        if _resident_bytes() + _BYTES_FOR_ROWS > memory:  # Fail now, while the parent can still try a compact copy.
            raise MemoryError
        yield description
        yield from _batches(rows)
        yield []


def _resident_bytes() -> int:
    if sys.platform == "win32":
        counters = (ctypes.c_uint64 * 9)()  # The third word of PROCESS_MEMORY_COUNTERS is the working set.
        ctypes.windll.kernel32.K32GetProcessMemoryInfo(ctypes.c_void_p(-1), counters, ctypes.sizeof(counters))
        return int(counters[2])
    if sys.platform == "linux":  # On Linux, ru_maxrss would start from the parent's peak.
        return int(Path("/proc/self/statm").read_bytes().split()[1]) * mmap.PAGESIZE
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _exit_when_above(memory: int) -> None:
    while _resident_bytes() <= memory:
        time.sleep(_WATCH_SECONDS)
    os._exit(OUT_OF_MEMORY)


def _limit_memory(memory: int) -> None:
    """Set a limit, and watch it from a thread too, because macOS, Windows and some sandboxes do not enforce one.

    The thread can run while a sheet is being read, because calamine releases the GIL.
    """
    threading.Thread(target=_exit_when_above, args=[memory], daemon=True).start()
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (memory, memory))


def main(memory: str) -> None:
    _limit_memory(int(memory))
    try:
        for reply in _replies(int(memory)):
            sys.stdout.buffer.write(orjson.dumps(reply, option=orjson.OPT_APPEND_NEWLINE))
            sys.stdout.buffer.flush()
    except MemoryError:
        os._exit(OUT_OF_MEMORY)
    except (ImportError, KeyboardInterrupt):
        raise
    except BaseException:  # A panic in a Rust library is not an Exception.
        os._exit(DAMAGED)


if __name__ == "__main__":
    main(*sys.argv[1:])
