"""What a table's cells hold, whatever the file's format."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from ..core.messages import WarningRecord

Cell = str | float
"""Text is stripped, and an empty cell is "". A workbook's numbers stay numbers, so they need no decimal mark."""

ERROR = "#ERROR"  # where the file does not say which
UNCALCULATED = "#UNCALCULATED FORMULA"
RECALCULATE = "open the workbook, let it recalculate, and save it"

_ERRORS = re.compile(
    rf"{ERROR}|{UNCALCULATED}|#(N/A|NV|NAME\?|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC|BEZUG|WERT|ZAHL)!)|Err:\d{{3}}"
)


class Formatted(float):
    """A workbook's number whose format adds to its meaning."""

    unit = ""  # "%" for a percent format, whose value is the fraction; else the format's own text: "days", "€"
    digits = 0  # the width to which it is padded with zeros


class Spanned(str):
    """The text of a merged cell, in the columns after its first."""


class Sheet(NamedTuple):
    """What is hidden, and the warnings, are complete once the rows have run out."""

    name: str
    rows: Iterator[list[Cell]]  # from row 1 and column A, empty ones included
    hidden_rows: Collection[int] = ()  # counted from 1
    hidden_columns: Collection[int] = ()  # counted from 0
    warnings: Sequence[WarningRecord] = ()
    may_shift: bool = False  # whether its rows may have been split from lines of text


def text_of(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    if not cell.is_integer():
        return repr(float(cell))
    return str(int(cell)).zfill(cell.digits if isinstance(cell, Formatted) else 0)


def is_error(cell: object) -> bool:
    """A formula that failed, or was never calculated. An id such as #12 is none."""
    return isinstance(cell, str) and _ERRORS.fullmatch(cell) is not None


def fault_of(error: str) -> str:
    """What is wrong with such a cell, and the remedy."""
    if error == UNCALCULATED:
        return f"a formula that was never calculated: {RECALCULATE}"
    return f"the error {error}: correct its formula"
