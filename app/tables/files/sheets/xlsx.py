"""What calamine does not tell of an xlsx file: formats, errors, formulas never calculated, and what is hidden."""

import posixpath
import re
import zipfile
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import IO, NamedTuple

from ....core.deadline import checkpoint
from ....core.settings import MIB
from ...cells import ERROR, UNCALCULATED, Cell
from .layout import MOST_COLUMNS, Allowance, Layout, check_height, too_wide, unreadable
from .markup import Attributes, XmlReader, byte_blocks, count, is_true, is_zero
from .number_formats import code_of, is_plain

_LONGEST_ROW = 16 * MIB
_MOST_KINDS_OF_ROW = 4096

# Patterns, since an XML parser takes several times as long as reading the values does. ~ stands for the tags' prefix.
_START = re.compile(rb"<(\w{1,32}:|)sheetData\b")
_ROW = rb"<~row\b([^<>]*)>"
_COLUMN = rb"<~col\b([^<>]*)>"
_CELL = (
    rb'<~c\b(?: r="([A-Z]+)\d+")?([^<>]*+)>\s*+(?:(<~f\b[^<>]*+>)(?:[^<]*+</~f>)?\s*+)?(?:(<~v\b)[^<>]*+>(#[^<]*+)?)?'
)
_ATTRIBUTE = re.compile(rb"""\s([\w:]++)\s*+=\s*+["']([^"']*+)""")
_ROW_NUMBER = re.compile(rb"""\sr\s*+=\s*+["'][A-Z]{0,3}(\d{1,9})""")
_MAY_BE_HIDDEN = re.compile(rb"""hidden\s*=\s*["'][1t]|ht\s*=\s*["'][0.]""")
_PLACE = re.compile(r"\$?([A-Z]{1,3})\$?(\d{1,9})")


class _Mark(NamedTuple):
    column: int
    code: str  # the number format, if it means something
    fault: str  # stands in place of the value
    is_formula: bool  # and so must have a value


class _Kind(NamedTuple):
    """What rows with the same tags have in common."""

    marks: tuple[_Mark, ...]
    arrays: tuple[str, ...]  # the ranges that array formulas fill


class _Elements(XmlReader):
    """The attributes of some elements, by their parent's name and their own."""

    def __init__(self, archive: zipfile.ZipFile, part: str, *wanted: str) -> None:
        super().__init__()
        self.found: dict[str, list[Attributes]] = {path: [] for path in wanted}
        self._open = [""]
        if name := _part(archive, part):
            with archive.open(name) as file:
                self.read(byte_blocks(file))

    def start(self, tag: str, attributes: Attributes) -> None:
        self.found.get(f"{self._open[-1]}/{tag}", []).append(attributes)
        self._open.append(tag)

    def end(self, tag: str) -> None:
        self._open.pop()
        self.text.clear()


def _part(archive: zipfile.ZipFile, path: str) -> str:
    """Some writers spell a part's name in another case, or with backslashes."""
    if path in archive.NameToInfo:
        return path
    return next((name for name in archive.namelist() if name.replace("\\", "/").lower() == path.lower()), "")


def _attributes(text: bytes) -> Attributes:
    return {name.decode(): value.decode(errors="replace") for name, value in _ATTRIBUTE.findall(text)}


@lru_cache(MOST_COLUMNS)
def column_of(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters[:4]))) - 1


def _pattern(pattern: bytes, prefix: bytes) -> re.Pattern[bytes]:
    return re.compile(pattern.replace(b"~", prefix))


def more_of(file: IO[bytes], held: bytes) -> bytes:
    """At least as much as is held, so that searching it again costs no more than a fixed multiple."""
    checkpoint()
    if len(held) > _LONGEST_ROW:
        raise unreadable(f"a row in it is longer than {_LONGEST_ROW:,} bytes")
    return file.read(max(MIB, len(held)))


def _rows(file: IO[bytes], held: bytes, prefix: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Each row's attributes and cells."""
    pattern, end = _pattern(_ROW, prefix), b"</%bsheetData" % prefix
    while True:
        held, ended, _ = held.partition(end)
        block = b"" if ended else more_of(file, held)
        pieces = pattern.split(held)[1:]
        if block and pieces:
            held = b"<%brow%b>%b" % (prefix, *pieces[-2:])
            del pieces[-2:]
        yield from zip(pieces[::2], pieces[1::2], strict=True)
        if not block:
            return
        held += block


class Book:
    def __init__(self, archive: zipfile.ZipFile, allowance: Allowance) -> None:
        self.archive, self._allowance = archive, allowance
        package = _Elements(archive, "_rels/.rels", "Relationships/Relationship").found["Relationships/Relationship"]
        mains = (link.get("Target", "") for link in package if link.get("Type", "").endswith("/officeDocument"))
        main = next(mains, "xl/workbook.xml").lstrip("/")
        if not main.endswith(".xml"):  # as in xlsb
            main = "xl/workbook.xml"
        folder, name = posixpath.split(main)
        (links,) = _Elements(
            archive, f"{folder}/_rels/{name}.rels".lstrip("/"), "Relationships/Relationship"
        ).found.values()
        paths = {
            link.get("Id"): posixpath.normpath(posixpath.join("/", folder, link.get("Target", ""))).lstrip("/")
            for link in links
        }
        book = _Elements(archive, main, "sheets/sheet", "workbook/workbookPr", "workbook/calcPr")
        sheets, properties, calculation = book.found.values()
        self._sheets = {sheet.get("name"): paths.get(sheet.get("id"), "") for sheet in sheets}
        self._from_1904 = any(is_true(found.get("date1904")) for found in properties)
        self._zero_is_uncalculated = any(is_true(found.get("fullCalcOnLoad")) for found in calculation)
        styles = (paths[link.get("Id")] for link in links if link.get("Type", "").endswith("/styles"))
        self._codes = self._codes_in(next(styles, "xl/styles.xml"))

    def _codes_in(self, part: str) -> dict[int, str]:
        """By style, where the format means something."""
        formats, styles = _Elements(self.archive, part, "numFmts/numFmt", "cellXfs/xf").found.values()
        defined = {count(found.get("numFmtId"), -1): found.get("formatCode", "") for found in formats}
        codes = (code_of(count(style.get("numFmtId"), 0), defined) for style in styles)
        return {style: code for style, code in enumerate(codes) if not is_plain(code)}

    def _kind(self, cells: Iterable[tuple[bytes, ...]]) -> _Kind:
        marks, arrays, column = [], [], -1
        for letters, rest, formula, value, error in cells:
            found = _attributes(rest)
            place = _PLACE.match(found.get("r", ""))
            column = column_of(letters.decode()) if letters else column_of(place[1]) if place else column + 1
            if rest.endswith(b"/"):
                continue
            kind, fault = found.get("t"), ""
            if formula and not value and kind != "inlineStr":
                fault = UNCALCULATED
            elif kind == "e":
                fault = error.decode(errors="replace").strip() or ERROR
            code = self._codes.get(count(found.get("s"), 0), "") if kind in (None, "n") else ""
            is_formula = bool(formula) and kind not in ("str", "s", "inlineStr")
            if code or fault or is_formula:
                marks.append(_Mark(column, code, fault, is_formula))
            if b"array" in formula:
                arrays.append(_attributes(formula).get("ref", ""))
        return _Kind(tuple(marks), tuple(arrays))

    def _mark_array(self, reference: str, marks: dict[int, tuple[_Mark, ...]]) -> None:
        """Only its first cell has the formula."""
        places = [(int(row) - 1, column_of(letters)) for letters, row in _PLACE.findall(reference)]
        if len(places) == 2 and self._zero_is_uncalculated:
            (top, left), (bottom, right) = places
            check_height(bottom)
            more = tuple(_Mark(column, "", "", True) for column in range(left, right + 1))
            for index in range(top, bottom + 1):
                marks[index] = marks.get(index, ()) + more
                self._allowance.spend(8 + len(marks[index]))

    def _scan(self, file: IO[bytes], layout: Layout) -> dict[int, tuple[_Mark, ...]] | None:
        held = b""
        while not (start := _START.search(held)):
            if not (block := more_of(file, held)):
                return None
            held += block
        prefix = start[1]
        for found in map(_attributes, _pattern(_COLUMN, prefix).findall(held, 0, start.start())):
            if is_true(found.get("hidden")) or is_zero(found.get("width")):
                layout.hidden_columns.append(range(count(found.get("min")) - 1, count(found.get("max"))))
        cells_in, formula = _pattern(_CELL, prefix).findall, b"<%bf" % prefix
        marks: dict[int, tuple[_Mark, ...]] = {}
        kinds: dict[tuple[tuple[bytes, ...], ...], _Kind] = {}
        index = -1
        for tag, cells in _rows(file, held[start.end() :], prefix):
            number = _ROW_NUMBER.search(tag) or _ROW_NUMBER.search(cells)
            index = int(number[1]) - 1 if number else index + 1
            if _MAY_BE_HIDDEN.search(tag):
                found = _attributes(tag)
                if is_true(found.get("hidden")) or is_zero(found.get("ht")):
                    layout.hidden_rows.append(range(index, index + 1))
            if not (self._codes or formula in cells or b'"e"' in cells or b"'e'" in cells):
                continue
            tags = tuple(cells_in(cells))
            if (kind := kinds.get(tags)) is None:
                if len(kinds) * len(tags) > 16 * _MOST_KINDS_OF_ROW or len(kinds) > _MOST_KINDS_OF_ROW:
                    kinds.clear()
                kind = kinds[tags] = self._kind(tags)
            if index in marks:
                self._allowance.spend(len(marks[index]))
                marks[index] += kind.marks
            elif kind.marks:
                marks[index] = kind.marks
            for reference in kind.arrays:
                self._mark_array(reference, marks)
        return marks

    def part_of(self, sheet: str) -> str:
        """The name of its XML in the archive, or nothing."""
        return _part(self.archive, self._sheets.get(sheet, ""))

    def notes_on(self, sheet: str) -> "Notes | None":
        """None if the sheet's XML is not found."""
        layout = Layout(from_1904=self._from_1904)
        if not (part := self.part_of(sheet)):
            return None
        with self.archive.open(part) as file:
            marks = self._scan(file, layout)
        return None if marks is None else Notes(layout, marks, self._zero_is_uncalculated)


class Notes(NamedTuple):
    layout: Layout  # with what is hidden
    marks: dict[int, tuple[_Mark, ...]]  # by row
    zero_is_uncalculated: bool

    def laid_over(self, values: Layout) -> Layout:
        layout = self.layout
        layout.height, layout.width, layout.merges = values.height, values.width, values.merges
        # To calamine, a cell with no value lies outside the table.
        for index, marks in self.marks.items():
            for column, _, fault, is_formula in marks:
                if (fault or is_formula) and (index >= layout.height or column >= layout.width):
                    layout.height, layout.width = max(layout.height, index + 1), max(layout.width, column + 1)
        if layout.width > MOST_COLUMNS:
            raise too_wide()
        layout.rows = self._rows(values)
        return layout

    def _marked(self, cells: list[Cell], marks: tuple[_Mark, ...]) -> list[Cell]:
        layout, width = self.layout, self.layout.width
        cells += [""] * (width - len(cells))
        for column, code, fault, is_formula in marks:
            if column >= width:
                continue
            cell = cells[column]
            if fault or (is_formula and (cell == "" or (cell == 0 and self.zero_is_uncalculated))):
                cells[column] = fault or UNCALCULATED
            elif code and type(cell) is float:
                cells[column] = layout.number(cell, code)
        return cells

    def _rows(self, values: Layout) -> Iterator[tuple[int, list[Cell]]]:
        waiting = sorted((index for index in self.marks if 0 <= index < self.layout.height), reverse=True)
        for index, cells in values.rows:
            while waiting and waiting[-1] <= index:
                if (marked := waiting.pop()) < index:  # a row with no values
                    yield marked, self._marked([], self.marks[marked])
            marks = self.marks.get(index)
            yield index, self._marked(cells, marks) if marks else cells
        for marked in reversed(waiting):
            yield marked, self._marked([], self.marks[marked])
