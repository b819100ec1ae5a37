"""Finds the table in a file: its delimiter or sheet, its headings, and the rows around them."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from ..core.deadline import checkpoint
from ..core.errors import excerpt, listed
from ..core.messages import WarningRecord
from ..core.settings import get_settings
from ..core.wording import caution, option
from .cells import Cell, Sheet, fault_of, is_error, text_of
from .files.counting import COUNT_AFTER, has_more_rows
from .files.delimited import DELIMITERS, lines_of, rows_of
from .files.source import Source
from .files.workbook import sheets_of, too_many_rows
from .heading_rows import HeadingRows, Knows, find_headings

_SEARCHED_ROWS = 100
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)
_RULE = re.compile(r"[-=_+|:\s]{3,}|\x1a|```\w*")


class Row(NamedTuple):
    number: int  # as a spreadsheet would show it
    cells: list[Cell]


def _is_filled(cells: Sequence[Cell]) -> bool:
    if cells and type(cells[0]) is str and cells[0][:1].isalnum():
        return True
    first = next((cell for cell in cells if cell != ""), None)
    if isinstance(first, str) and _RULE.fullmatch(first):
        return not _RULE.fullmatch("".join(map(text_of, cells)))
    return first is not None


def letters_of(place: int) -> str:
    """A column as a spreadsheet names it."""
    return (letters_of(place // 26 - 1) if place >= 26 else "") + chr(ord("A") + place % 26)


class Grid:
    def __init__(self, headings: Sequence[str] = (), rows: Iterable[list[Cell]] = ()) -> None:
        self.delimiter = ""
        self.headings = list(headings)
        self.above: list[Row] = []  # titles and the like
        self.repeats: list[list[Cell]] = []  # rows that may come again on every page
        self._warnings: list[WarningRecord] = []
        self._sheet = Sheet("", iter(()))
        self._rows = iter(rows)
        self._heading_row = 0
        self._text: Source | None = None  # the file, if it is a text table

    @classmethod
    def in_file(cls, source: Source, knows: Knows, enough: Callable[[Sequence[str]], bool] = bool) -> "Grid":
        """In a workbook, the first sheet whose headings are `enough` is read."""
        grid = cls()
        if source.form == "workbook":
            grid._open_workbook(source, knows, enough)
        else:
            grid._open_text(source, knows)
        return grid

    def _take(self, head: Sequence[list[Cell]], found: HeadingRows, rest: Iterator[list[Cell]]) -> None:
        self.headings, self.repeats = list(found.headings), list(head[found.first : found.last + 1])
        self.above = [
            Row(number, cells)
            for number, cells in enumerate(head[: found.first], 1)
            if _is_filled(cells) and not _SEP_LINE.fullmatch(self.delimiter.join(map(text_of, cells)))
        ]
        self._heading_row, self._rows = found.last + 1, chain(head[found.last + 1 :], rest)

    def _open_text(self, source: Source, knows: Knows) -> None:
        self._text, lines = source, lines_of(source.content, source.encoding)
        first = list(islice(lines, _SEARCHED_ROWS))
        stated = _SEP_LINE.fullmatch(first[0].rstrip("\r\n")) if first else None
        marks = stated[1] if stated else DELIMITERS
        found = {mark: find_headings(list(rows_of(iter(first), mark)), knows) for mark in marks}
        self.delimiter = max(found, key=lambda mark: (found[mark].rank, sum(line.count(mark) for line in first)))
        rows: Iterator[list[Cell]] = rows_of(chain(first, lines), self.delimiter)  # type: ignore[assignment]
        self._take(list(islice(rows, found[self.delimiter].last + 1)), found[self.delimiter], rows)
        if source.encoding.assumed:
            message = (
                "What is not UTF-8 in the file was read as Windows-1252. If ids look wrong, name its encoding, as in "
                + option("encoding", "cp850")
            )
            self._warnings.append(caution("encoding_assumed", message))

    def _open_workbook(self, source: Source, knows: Knows, enough: Callable[[Sequence[str]], bool]) -> None:
        sheets, closest = sheets_of(source), (-1, 0)

        def look(sheet: Sheet) -> tuple[list[list[Cell]], HeadingRows, bool]:
            head = list(islice(sheet.rows, _SEARCHED_ROWS))
            found = find_headings(head, knows)
            return head, found, knows(found.headings) > 0 and enough(found.headings)

        def then_other_sheets(sheet: Sheet) -> Iterator[list[Cell]]:
            yield from sheet.rows
            for other in sheets:
                if look(other)[2]:
                    name = excerpt(other.name)
                    message = (
                        f"Only the sheet '{excerpt(sheet.name)}' was read. For another, use {option('sheet', name)}"
                    )
                    self._warnings.append(caution("sheet_not_read", message))

        for sheet in sheets:
            head, found, fits = look(sheet)
            if fits:
                self._sheet = sheet
                self._take(head, found, then_other_sheets(sheet))
                return
            if found.rank > closest:  # its headings will explain the refusal
                closest = found.rank
                self._take(head, found, iter(()))

    @property
    def may_shift(self) -> bool:
        """Whether a delimiter inside a cell could have moved the cells after it."""
        return bool(self.delimiter) or self._sheet.may_shift

    def _has_more(self, limit: int, rows_read: int) -> bool:
        return self._text is not None and has_more_rows(self._text, limit, self.delimiter, rows_read, self.repeats)

    def rows(self) -> Iterator[Row]:
        """Every row below the headings, but for empty ones, rules, and the headings again on a later page."""
        count, limit, repeats = 0, get_settings().max_rows, self.repeats
        for number, cells in enumerate(self._rows, self._heading_row + 1):
            if number % 1024 == 0:
                checkpoint()
            if cells in repeats or not _is_filled(cells):
                continue
            count += 1
            if count > limit or (count == COUNT_AFTER and self._has_more(limit - count, number)):
                raise too_many_rows()
            yield Row(number, cells)

    def warnings(self, places_read: Collection[int]) -> list[WarningRecord]:
        """Call it once the rows have run out."""
        found = [*self._warnings, *self._sheet.warnings]
        if faulty := [place for place, heading in enumerate(self.headings) if is_error(heading)]:
            cause = f"Column(s) {listed([*map(letters_of, faulty)])} were not read, since the heading is"
            found.append(caution("unnamed_column", f"{cause} {fault_of(self.headings[faulty[0]])}"))
        if rows := sorted(number for number in self._sheet.hidden_rows if number > self._heading_row):
            message = f"Hidden rows were read like the others: {listed(rows)}. Delete any that should not count"
            found.append(caution("hidden_rows", message))
        hidden = [place for place in self._sheet.hidden_columns if place in places_read]
        if hidden:
            names = listed([f"'{excerpt(self.headings[place])}'" for place in sorted(hidden)])
            found.append(caution("hidden_columns", f"Hidden columns were read like the others: {names}"))
        return found
