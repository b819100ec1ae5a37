"""Finds the table in a file: its delimiter or sheet, its headings, and the rows around them."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from ..core.deadline import checkpoint
from ..core.errors import listed
from ..core.messages import WarningRecord, quoted_list, refusal, warning
from ..core.settings import get_settings
from .cells import Cell, Sheet, describe_error, is_error, letters_of, text_of
from .files.counting import COUNT_AFTER, has_more_rows
from .files.delimited import DELIMITERS, lines_of, rows_of
from .files.limits import MOST_COLUMNS, TextAllowance, characters_in, check_row, first_rows, too_many_rows
from .files.source import Source
from .files.workbook import sheets_of
from .heading_rows import HeadingRows, HeadingScore, find_headings

_SEARCHED_ROWS = 100
_MOST_EMPTY_ROWS = 2**22  # A printed list may have an empty row and a ruled line beside each item.
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)
_RULE = re.compile(r"[-=_+|:\s]{3,}|\x1a|```\w*")


class Row(NamedTuple):
    number: int  # As a spreadsheet shows it.
    cells: list[Cell]


def _is_filled(cells: Sequence[Cell]) -> bool:
    """Return whether a row holds more than empty cells or a ruled line."""
    if cells and type(cells[0]) is str and cells[0][:1].isalnum():
        return True
    first = next((cell for cell in cells if cell != ""), None)
    if isinstance(first, str) and _RULE.fullmatch(first):
        return not _RULE.fullmatch("".join(map(text_of, cells)))
    return first is not None


def length_of_row(cells: Sequence[Cell]) -> int:
    """Return about as many characters as the row has in a text file."""
    return len(cells) + characters_in(cells)


class Grid:
    """The cells of one table, before anything is known of their meaning."""

    def __init__(self, headings: Sequence[str] = (), rows: Iterable[list[Cell]] = (), file_size: int = 0) -> None:
        self._allowance = TextAllowance(file_size)
        self.delimiter = ""
        self.headings = list(headings)
        self.above: list[Row] = []  # The filled rows above the headings, such as titles.
        self.repeats: list[list[Cell]] = []  # Rows that a printed list repeats on every page.
        self._warnings: list[WarningRecord] = []
        self._split_rows: list[int] = []
        self._sheet = Sheet("", iter(()))
        self._rows = self._within_limits(rows, max(len(headings), MOST_COLUMNS))
        self._heading_row = 0
        self._text: Source | None = None  # The file, if it is a text table.

    @classmethod
    def in_file(
        cls, source: Source, score: HeadingScore, is_complete: Callable[[Sequence[str]], bool] = bool
    ) -> "Grid":
        """Find the table. In a workbook it is the first sheet whose headings pass `is_complete`."""
        grid = cls(file_size=source.size)
        grid._warnings += source.warnings
        if source.form == "workbook":
            grid._open_workbook(source, score, is_complete)
        else:
            grid._open_text(source, score)
        return grid

    def _within_limits(self, rows: Iterable[list[Cell]], most_columns: int = MOST_COLUMNS) -> Iterator[list[Cell]]:
        """Every row of every file passes through here, so this is also where reading can be stopped."""
        most_rows = get_settings().max_rows + _MOST_EMPTY_ROWS
        for number, cells in enumerate(rows, 1):
            checkpoint()
            if len(cells) > most_columns:
                raise refusal("too_many_columns", limit=most_columns, row=number)
            if number > most_rows:
                raise refusal("file_has_too_many_lines", limit=most_rows)
            self._allowance.spend(check_row(number, cells))
            yield cells

    def _take(self, head: Sequence[list[Cell]], found: HeadingRows, rest: Iterator[list[Cell]]) -> None:
        self.headings, self.repeats = list(found.headings), list(head[found.first : found.last + 1])
        self.above = [
            Row(number, cells)
            for number, cells in enumerate(head[: found.first], 1)
            if _is_filled(cells) and not _SEP_LINE.fullmatch(self.delimiter.join(map(text_of, cells)))
        ]
        self._heading_row, self._rows = found.last + 1, chain(head[found.last + 1 :], rest)

    def _open_text(self, source: Source, score: HeadingScore) -> None:
        self._text, lines = source, lines_of(source.content, source.encoding)
        first = first_rows(lines, _SEARCHED_ROWS, len)
        stated = _SEP_LINE.fullmatch(first[0].rstrip("\r\n")) if first else None
        marks = stated[1] if stated else DELIMITERS
        found = {mark: find_headings(list(rows_of(iter(first), mark)), score) for mark in marks}
        self.delimiter = max(found, key=lambda mark: (found[mark].rank, sum(line.count(mark) for line in first)))
        cells = rows_of(chain(first, lines), self.delimiter, self._split_rows)
        rows = self._within_limits(cells)  # type: ignore[arg-type]
        self._take(list(islice(rows, found[self.delimiter].last + 1)), found[self.delimiter], rows)
        if source.encoding.assumed:
            self._warnings.append(warning("encoding_assumed"))

    def _open_workbook(self, source: Source, score: HeadingScore, is_complete: Callable[[Sequence[str]], bool]) -> None:
        sheets = (sheet._replace(rows=self._within_limits(sheet.rows)) for sheet in sheets_of(source))
        closest = (-1, 0)

        def look(sheet: Sheet) -> tuple[list[list[Cell]], HeadingRows, bool]:
            head = first_rows(sheet.rows, _SEARCHED_ROWS, length_of_row)
            found = find_headings(head, score)
            return head, found, score(found.headings) > 0 and is_complete(found.headings)

        def then_other_sheets(sheet: Sheet) -> Iterator[list[Cell]]:
            yield from sheet.rows
            for other in sheets:
                if look(other)[2]:
                    self._warnings.append(warning("sheet_not_read", sheet=sheet.name, other=other.name))

        for sheet in sheets:
            head, found, fits = look(sheet)
            if fits:
                self._sheet = sheet
                self._take(head, found, then_other_sheets(sheet))
                return
            if found.rank > closest:  # If no sheet fits, the closest one's headings explain the refusal.
                closest = found.rank
                self._take(head, found, iter(()))

    @property
    def may_shift(self) -> bool:
        """Whether a delimiter inside a cell could have moved the cells after it."""
        return bool(self.delimiter) or self._sheet.may_shift

    def _has_more(self, limit: int, rows_read: int) -> bool:
        return self._text is not None and has_more_rows(self._text, limit, self.delimiter, rows_read, self.repeats)

    def rows(self) -> Iterator[Row]:
        """Yield the rows below the headings, except empty rows, ruled lines and repeated headings."""
        count, limit, repeats = 0, get_settings().max_rows, self.repeats
        for number, cells in enumerate(self._rows, self._heading_row + 1):
            if cells in repeats or not _is_filled(cells):
                continue
            count += 1
            if len(cells) < len(self.headings):  # The row will be filled up with empty cells.
                self._allowance.spend(len(self.headings) - len(cells))
            if count > limit or (count == COUNT_AFTER and self._has_more(limit - count, number)):
                raise too_many_rows()
            yield Row(number, cells)

    def warnings(self, places_read: Collection[int]) -> list[WarningRecord]:
        """Return the warnings about the file itself. Call this after all the rows have been read."""
        found = [*self._warnings, *self._sheet.warnings]
        if self._split_rows:
            found.append(warning("quotes_taken_for_stray", numbers=listed(self._split_rows), rows=self._split_rows))
        if faulty := [place for place, heading in enumerate(self.headings) if is_error(heading)]:
            letters, error = listed([*map(letters_of, faulty)]), describe_error(self.headings[faulty[0]])
            found.append(warning("heading_is_error", count=len(faulty), letters=letters, error=error))
        if rows := sorted(number for number in self._sheet.hidden_rows if number > self._heading_row):
            found.append(warning("hidden_rows", numbers=listed(rows), rows=rows))
        if hidden := [self.headings[place] for place in sorted(self._sheet.hidden_columns) if place in places_read]:
            found.append(warning("hidden_columns", headings=quoted_list(hidden), column=hidden[0]))
        return found
